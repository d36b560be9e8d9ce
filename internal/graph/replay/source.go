package replay

import (
	"context"
	"fmt"
	"os"
	"slices"

	"github.com/mk2x/mk2x/internal/base/depfile"
	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/executor"
	"github.com/mk2x/mk2x/ir"
)

// source supplies the nodes for one pass over one make.
type source struct {
	*Player
	ctx context.Context
	id  ir.MakeID
	dir string
	// deleted means that the makefiles are gone, and count as present and old.
	deleted bool
	// alone is the goal, if nothing can run beside it.
	alone *executor.Node
	// entered is set once the make has said that it works in its folder.
	entered bool

	created  []ir.StepID
	nodeSlab []executor.Node
	edgeSlab []executor.Edge
	scratch  ir.Step
	pending  []ir.Prereq
	// steps and headers resolve the names in dependency files.
	steps   map[string]ir.StepID
	headers map[string]*executor.Node
}

func (s *source) node(id ir.StepID) *executor.Node {
	if n := s.nodes[id]; n != nil {
		return n
	}
	if len(s.nodeSlab) == 0 {
		s.nodeSlab = make([]executor.Node, min(16+len(s.created), 1024))
	}
	n := &s.nodeSlab[0]
	s.nodeSlab = s.nodeSlab[1:]
	_, n.Name, n.Phony = s.Graph.File(id)
	n.ID, s.nodes[id], s.created = int32(id), n, append(s.created, id)
	return n
}

// forget lets the make start afresh.
func (s *source) forget() {
	for _, id := range s.created {
		s.nodes[id] = nil
	}
	s.created, s.headers = nil, nil
}

// Prepare implements executor.Source.
func (s *source) Prepare(n, parent *executor.Node) error {
	if n.ID == ir.None {
		return nil
	}
	if ahead := s.times.ahead.Load(); ahead != nil && parent != nil && !s.alwaysMakes() && s.settle(ahead, ir.StepID(n.ID)) {
		n.Freeze()
		n.SetTime(s.times.read(ahead, s.id, ir.StepID(n.ID), n.Name))
		return nil
	}
	step, lock := s.Graph.Step(ir.StepID(n.ID), &s.scratch)
	if s.standsIn(n) {
		n.Freeze()
		return nil
	}
	step = s.Part.limit(ir.StepID(n.ID), step)
	n.Phony = n.Phony || step.Entry && s.Part != nil && s.Part.Forced
	n.Pos, n.Lock = step.Pos, lock
	n.HasRule, n.HasRecipe = !step.Source, step.Recipe != ir.None
	n.DoubleColon, n.Entry, n.Intermediate, n.Temporary = step.DoubleColon, step.Entry, step.Intermediate, step.Temporary
	n.Precious, n.DeleteOnError, n.LowResolution = step.Precious, step.DeleteOnError, step.LowResolution
	n.ByPattern = step.ByPattern
	if step.Spared && step.Found == "" && s.Part == nil && s.times.of(s.id, n) == executor.Missing {
		n.Intermediate, n.Temporary = true, !step.Precious
	}
	// An earlier build may have made the file under its own name.
	if step.Found != "" && s.times.stat(s.id, n.Name) == executor.Missing && s.times.stat(s.id, step.Found) != executor.Missing {
		n.Found = step.Found
	}
	count := len(step.Prereqs)
	if len(s.edgeSlab) < count {
		s.edgeSlab = make([]executor.Edge, max(count, min(4*len(s.created), 8192)))
	}
	n.Prereqs, s.edgeSlab = s.edgeSlab[:count:count], s.edgeSlab[count:]
	for i, p := range step.Prereqs {
		n.Prereqs[i] = executor.Edge{Node: s.node(p.Step), OrderOnly: p.OrderOnly, Wait: p.Wait, Hidden: p.Hidden}
	}
	for _, peer := range step.Also {
		n.Also = append(n.Also, s.node(peer))
	}
	if step.Depfile != "" {
		s.readDepfile(n, step.Depfile)
	}
	return nil
}

// standsIn reports whether a node is a deleted makefile whose text the graph carries.
func (s *source) standsIn(n *executor.Node) bool {
	return s.deleted && !n.Phony && s.checker.IsCarried(disk.Join(s.dir, n.Name)) && s.times.stat(s.id, n.Name) == executor.Missing
}

// readDepfile adds what a dependency file lists for a node. A GuardDepfiles has made sure that it says no more.
func (s *source) readDepfile(n *executor.Node, file string) {
	data, _ := os.ReadFile(disk.Join(s.dir, file)) // Make includes nothing for a missing one.
	names, _ := depfile.Prerequisites(string(data), func(target string) bool {
		return target == n.Name || slices.ContainsFunc(n.Also, func(peer *executor.Node) bool { return peer.Name == target })
	})
	n.Prereqs = slices.Grow(n.Prereqs, len(names))
	for _, name := range names {
		if prereq := s.named(name); prereq != n {
			n.Prereqs = append(n.Prereqs, executor.Edge{Node: prereq, Soft: true})
		}
	}
}

// named returns the node for a name in a dependency file.
func (s *source) named(name string) *executor.Node {
	if n := s.headers[name]; n != nil {
		return n
	}
	if s.steps == nil {
		s.steps = map[string]ir.StepID{}
		for _, id := range s.stepsOf()[s.id] {
			step, _ := s.Graph.Step(id, new(ir.Step))
			if _, seen := s.steps[step.Name]; !step.Entry && (!seen || s.nodes[id] != nil) {
				s.steps[step.Name] = id
			}
		}
	}
	if s.headers == nil {
		s.headers = map[string]*executor.Node{}
	}
	if id, ok := s.steps[name]; ok {
		s.headers[name] = s.node(id)
	} else {
		s.headers[name] = &executor.Node{Name: name, ID: ir.None}
	}
	return s.headers[name]
}

// Script implements executor.Source.
func (s *source) Script(n *executor.Node, newer []*executor.Node) (*executor.Script, error) {
	step := s.Graph.FullStep(ir.StepID(n.ID))
	scope := s.scope(s.ctx, s.id)
	scope.step = step
	scope.files = func(which byte) (names []string) {
		if which == '?' {
			for _, prereq := range newer {
				names = append(names, prereq.Path())
			}
			return names
		}
		for _, edge := range n.Prereqs {
			if !edge.Hidden && (which == '^' || edge.OrderOnly == (which == '|')) {
				names = append(names, edge.Node.Path())
			}
		}
		return names
	}
	commands := scope.commands()
	recipe := s.Graph.Recipe(step.Recipe)
	script := &executor.Script{Shell: recipe.Shell, OneShell: recipe.OneShell}
	call := &call{source: s, script: script, env: func() ([]string, error) { return scope.env(step.Env), scope.err }}
	call.alone = n == s.alone || s.Pool == nil || s.Pool.Serial()
	task := step.Phony || step.Task
	call.console = n == s.alone || task && (call.alone || !s.head.Makes[s.id].Parallel)
	folded := true
	for _, command := range commands {
		runnable := executor.Command{Command: command}
		runnable.Silent = command.Silent || s.Quiet
		var err error
		if runnable.Text, err = s.readingCopies(command.Text); err != nil {
			return nil, err
		}
		if pretending := s.Flags.DryRun || s.Flags.Question || s.Flags.Touch; len(command.Pieces) > 0 && (command.Always || !pretending) {
			runnable.Run = func(ctx context.Context, slot *executor.Slot) error { return call.run(ctx, slot, command.Pieces) }
		}
		folded = folded && len(command.Pieces) > 0 && s.Part == nil &&
			!slices.ContainsFunc(command.Pieces, func(p ir.Piece) bool { return p.Make == ir.None })
		script.Commands = append(script.Commands, runnable)
	}
	if proc.OnlyTokens(commands, recipe.Shell) {
		return script, scope.err
	}
	if !folded || step.Deferred {
		script.Env = scope.env(step.Env)
	}
	if !folded && scope.err == nil {
		s.times.invalidate()
		s.enter()
		if call.console && s.Console != nil {
			script.Stdout, script.Stderr = s.Console()
		}
		if n == s.alone && task && s.GoalTask != nil {
			s.GoalTask()
		}
	}
	return script, scope.err
}

// enter tells editors, in make's words, which folder the file names in compilers' messages start from.
func (s *source) enter() {
	quiet := s.Quiet || s.Part != nil || s.Flags.NoPrintDirectory || s.silent() && !s.Flags.PrintDirectory
	if !s.entered && !quiet && s.id != 0 && s.dir != s.Root {
		s.entered = true
		_, _ = fmt.Fprintf(s.Stdout, "%s: Entering directory '%s'\n", s.name(), s.dir)
	}
}

func (s *source) leave() {
	if s.entered {
		_, _ = fmt.Fprintf(s.Stdout, "%s: Leaving directory '%s'\n", s.name(), s.dir)
	}
}

// Finished implements executor.Source. Times that were read ahead were dropped when the recipe started.
func (s *source) Finished(*executor.Node) {}
