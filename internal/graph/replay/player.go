// Package replay runs a converted graph on the executor: it checks each make's guards at its turn, and puts commands
// together from live variables and deferred expressions.
package replay

import (
	"context"
	"io"
	"os"
	"strings"
	"sync"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/makeflags"
	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/base/shellmemo"
	"github.com/mk2x/mk2x/internal/executor"
	"github.com/mk2x/mk2x/internal/graph/graphfile"
	"github.com/mk2x/mk2x/internal/graph/guard"
	"github.com/mk2x/mk2x/ir"
)

// Config describes one build.
type Config struct {
	Graph *graphfile.Graph
	// Root is the absolute folder in which the tree now is.
	Root string
	// Environ is the build's own environment.
	Environ []string
	// Overrides are the assignments on the build's command line.
	Overrides []Override
	// Flags are the options that bear on running, such as -k and -n.
	Flags makeflags.Options
	// Pool supplies job slots. If it is nil, the build is serial.
	Pool *proc.Pool
	// PrivatePool keeps the pool from late sub-makes, which then run serially.
	PrivatePool bool
	// Code holds the parts of the graph that are written in Go.
	Code Code

	// Part is set when another tool drives the build.
	Part *Part
	// StoredProbe, if set, supplies the output of a Live guard that another process has checked.
	StoredProbe func(m ir.MakeID, guard int) (output string, ok bool)
	// Unguarded skips remaking makefiles and checking guards.
	Unguarded bool
	// JustRead means that the graph's conversion is this build's reading of the top-level makefiles.
	JustRead bool
	// Outdated, if set, is called when a sub-make is evaluated because its guard fails.
	Outdated func()
	// RefuseLate, if set, may say why a sub-make whose guard fails must stop the build, and not run late.
	RefuseLate func() string
	// Carried and IgnoreRules are as in guard.Checker.
	Carried     bool
	IgnoreRules func() bool

	// Name starts each message.
	Name           string
	Stdin          *os.File
	Stdout, Stderr io.Writer
	// Collect and Started are as in executor.Options.
	Collect bool
	Started func(name string)
	// Quiet stops commands from being echoed, but unlike -s is not passed on to them.
	Quiet bool
	// Console, if set, gives the streams for a task that runs alone, and so may talk to the user.
	Console func() (stdout, stderr io.Writer)
	// GoalTask, if set, is called as the recipe of a goal that is a task starts.
	GoalTask func()
}

// Override is a command line's assignment, with its value expanded.
type Override struct{ Name, Value string }

// Code replaces expressions with Go functions. A nil or missing entry leaves the graph's expression.
type Code struct {
	Variables map[*ir.Variable]func(*Scope) string
	// Recipes call Scope.Line for each line.
	Recipes []func(*Scope)
}

// BrokenGuard means that the top-level graph no longer holds. No goal has been started.
type BrokenGuard struct {
	Reason string
	// Memo holds the commands that have already run.
	Memo *shellmemo.Memo
}

func (e *BrokenGuard) Error() string { return e.Reason }

// Player runs one build of a graph.
type Player struct {
	Config
	head      *ir.Graph
	checker   *guard.Checker
	overrides map[string]string
	// fromEnv holds the consulted variables that the build's environment sets differently.
	fromEnv map[string]string
	times   *times
	makes   []makeState
	// nodes holds each step's node in the current run of its make.
	nodes     []*executor.Node
	stepsOf   func() [][]ir.StepID
	exports   func() map[export]ir.Expr
	baseEnv   func() []string
	lateNoted sync.Once

	mu     sync.Mutex
	simple map[*ir.Variable]string
	probes map[probe]string
	envs   map[envKey][]string
}

type probe struct {
	make  ir.MakeID
	guard int
}

type makeState struct {
	// running is held while the make runs.
	running    sync.Mutex
	remembered map[string]string
}

// New prepares a build.
func New(config Config) *Player {
	head := config.Graph.Head
	p := &Player{
		Config: config, head: head, makes: make([]makeState, len(head.Makes)),
		overrides: map[string]string{}, fromEnv: map[string]string{},
		simple: map[*ir.Variable]string{}, probes: map[probe]string{}, envs: map[envKey][]string{},
	}
	if p.Name == "" {
		p.Name = "mk2x"
	}
	if p.Stdout == nil {
		p.Stdout = io.Discard
	}
	if p.Stderr == nil {
		p.Stderr = io.Discard
	}
	p.times = &times{player: p}
	p.checker = &guard.Checker{
		Graph: p.Graph, Root: p.Root, Environ: p.Environ, AtTurn: true, Carried: p.Carried, IgnoreRules: p.IgnoreRules,
		Stdin: p.Stdin, Stdout: p.Stdout, Stderr: p.Stderr, Live: p.SetProbe, Changed: p.times.invalidate,
		Env: p.guardEnv,
	}
	for _, override := range p.Overrides {
		p.overrides[override.Name] = override.Value
		p.checker.Overrides = append(p.checker.Overrides, override.Name)
	}
	for _, v := range head.Environment {
		if value, set := proc.Getenv(p.Environ, v.Name); set && (!v.Set || value != v.Value) {
			p.fromEnv[v.Name] = strings.ReplaceAll(value, "$$", "$")
		}
	}
	p.baseEnv = sync.OnceValue(func() []string { return guard.WithDefaults(p.Environ, head.Environment) })
	p.exports = sync.OnceValue(p.findExports)
	p.stepsOf = sync.OnceValue(func() [][]ir.StepID {
		steps := make([][]ir.StepID, len(head.Makes))
		for id := range ir.StepID(p.Graph.NumSteps()) {
			owner, _, _ := p.Graph.File(id)
			steps[owner] = append(steps[owner], id)
		}
		return steps
	})
	return p
}

// Build brings steps of one make up to date, in order. The error may be a *BrokenGuard, or one of the executor's.
func (p *Player) Build(ctx context.Context, m ir.MakeID, goals []ir.StepID) error {
	p.nodes = make([]*executor.Node, p.Graph.NumSteps())
	p.times.start()
	defer p.times.invalidate()
	if !p.Unguarded {
		if len(p.fromEnv) == 0 {
			p.checker.UseFresh(guard.FreshFile)
		}
		_ = os.Remove(disk.Join(p.Root, guard.FreshFile)) // It stands for one build, and most trees have none.
		if !p.Flags.DryRun && !p.Flags.Question {
			defer p.checker.Save()
		}
	}
	return p.runMake(ctx, m, goals, &executor.Slot{Pool: p.Pool}, nil)
}

// SetProbe supplies the output of a Live guard. Without it, the conversion's output is used.
func (p *Player) SetProbe(m ir.MakeID, guard int, output string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.probes[probe{m, guard}] = output
}

// Remembered is the store behind a make's "set" and "get". The caller may use it before and after a build.
func (p *Player) Remembered(m ir.MakeID) map[string]string {
	state := &p.makes[m]
	if state.remembered == nil {
		state.remembered = map[string]string{}
	}
	return state.remembered
}

// Deleted reports whether the graph stands in for a make's makefiles, which are gone.
func (p *Player) Deleted(m ir.MakeID) bool { return p.checker.Deleted(m) }

// Commands expands a step's recipe outside a build, with newer as $?. Its prerequisites are named as at conversion.
// If pure, a call that would run, write, print or remember something fails with ErrImpure.
func (p *Player) Commands(ctx context.Context, id ir.StepID, newer []string, pure bool) ([]ir.Command, error) {
	s := p.stepScope(ctx, id, newer, pure)
	return s.commands(), s.err
}

func (p *Player) stepScope(ctx context.Context, id ir.StepID, newer []string, pure bool) *Scope {
	step := p.Graph.FullStep(id)
	s := p.scope(ctx, step.Make)
	s.step, s.pure = step, pure
	s.files = func(which byte) (names []string) {
		if which == '?' {
			return newer
		}
		for _, prereq := range step.Prereqs {
			if !prereq.Hidden && (which == '^' || prereq.OrderOnly == (which == '|')) {
				other := p.Graph.FullStep(prereq.Step)
				if names = append(names, other.Name); other.Found != "" {
					names[len(names)-1] = other.Found
				}
			}
		}
		return names
	}
	return s
}
