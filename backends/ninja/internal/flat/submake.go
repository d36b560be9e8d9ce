package flat

import (
	"slices"

	"github.com/mk2x/mk2x/internal/shell/steps"
	"github.com/mk2x/mk2x/ir"
)

// caller lays out a recipe that is sure to run, as a sequence of commands and folded sub-makes.
func (f *flattener) caller(id ir.StepID, at place, n *needs) result {
	step := f.g.Steps[id]
	path := f.path(step)
	waits := n.all()
	for _, inline := range n.inline {
		// Nothing is left to decide: the recipe runs, so it needs them all.
		waits = append(waits, f.visit(inline, at).done)
	}
	s := sequence{f: f, id: id, at: f.then(at, f.join(at, path, waits...))}
	for _, command := range step.Commands {
		s.command(command)
	}
	s.flush()
	r := f.afterWork(id, at, n, s.at.gate, s.rewrites)
	r.entangled = true
	return r
}

// sequence turns the commands of one recipe into nodes that follow one another.
type sequence struct {
	f  *flattener
	id ir.StepID
	// at has the last node so far as its gate.
	at      place
	pending []ir.Command
	// rewrites means that a command may have written the step's target.
	rewrites bool
}

func (s *sequence) command(command ir.Command) {
	if !slices.ContainsFunc(command.Pieces, func(p ir.Piece) bool { return p.Make != ir.None }) {
		s.pending = append(s.pending, command)
		return
	}
	s.tolerating(command.Ignore, func() {
		for _, piece := range command.Pieces {
			if piece.Make == ir.None {
				part := ir.Command{Text: piece.Script, Silent: true, Ignore: piece.Ignore, Late: piece.Late}
				s.pending = append(s.pending, part)
				continue
			}
			s.flush()
			s.tolerating(piece.Ignore, func() {
				s.at = s.f.then(s.at, s.f.submake(piece, s.id, s.at))
			})
		}
	})
}

// tolerating lays out nodes of which, if ignore is set, the first to fail calls off the rest and not the build.
func (s *sequence) tolerating(ignore bool, lay func()) {
	if !ignore {
		lay()
		return
	}
	s.flush()
	outer := s.at.scope
	s.at.scope = &Scope{Parent: outer, Flag: s.f.privateName("run", "failed-"+s.f.path(s.f.g.Steps[s.id])+".flag"), Tolerant: true}
	lay()
	s.flush()
	s.at.scope = outer
}

// flush makes one node of the commands since the last sub-make.
func (s *sequence) flush() {
	if len(s.pending) == 0 {
		return
	}
	f, step := s.f, s.f.g.Steps[s.id]
	e := f.locate(step, s.pending, steps.Analyze(steps.Scripts(&ir.Step{Commands: s.pending})...))
	n := &Node{
		Kind: Run, Step: s.id, Subject: f.path(step), Commands: s.pending, Partial: true,
		readOnly: e.readOnly, Wild: e.wild, Late: e.late, Console: f.hasConsole(step),
	}
	if e.late || step.Deferred {
		n.Kind = Exact
	}
	s.at = f.then(s.at, f.task(s.at, n).done)
	f.changes.record(n, &e)
	s.pending, s.rewrites = nil, s.rewrites || e.mayWriteTarget
}

// submake lays out one folded call, and returns what is complete once it has ended.
func (f *flattener) submake(piece ir.Piece, caller ir.StepID, at place) Ref {
	at = f.recheckMake(at, piece, caller)
	_, done := f.invocation(piece.Make, at)
	return done
}

// invocation lays out the goals of one make. It returns what is complete with each of them, and with the whole.
func (f *flattener) invocation(id ir.MakeID, at place) (goals []Ref, done Ref) {
	m := f.g.Makes[id]
	f.plan.Makes = append(f.plan.Makes, id)
	seen := map[ir.StepID]bool{}
	for _, remake := range m.Remake {
		f.markRemade(remake.Step, seen)
	}
	about := m.Dir
	for i, goal := range m.Goals {
		step := f.g.Steps[goal]
		if i > 0 {
			at = f.recheckFiles(f.then(at, f.join(at, about, goals[i-1])), about)
		}
		about = f.path(step)
		goals = append(goals, f.visit(goal, at).done)
	}
	done = f.join(at, about, goals[max(0, len(goals)-1):]...)
	if sweep := f.temporaries[id]; sweep != nil {
		delete(f.temporaries, id)
		sweep.After = []Ref{done}
		done = f.addAt(at, sweep, f.privateFile("stamp", "sweep-"+sweep.Subject))
		for _, path := range sweep.Remove {
			f.changes.record(sweep, &effect{removes: []string{path}})
		}
	}
	return goals, done
}

// markRemade notes the steps that make has finished with by the time it turns to its goals. It reports false for one
// that lacks a source: make forgives that for an optional makefile, but not for a goal.
func (f *flattener) markRemade(id ir.StepID, seen map[ir.StepID]bool) bool {
	step := f.g.Steps[id]
	if made, known := seen[id]; known {
		return made
	}
	if step.Source || step.Intermediate && step.Missing {
		return !step.Source || !step.Missing
	}
	made := true
	seen[id] = true
	for _, prereq := range step.Prereqs {
		made = made && f.markRemade(prereq.Step, seen)
	}
	for _, peer := range step.Also {
		f.remade[peer] = made
	}
	seen[id], f.remade[id] = made, made
	return made
}

// entries lays out a double-colon rule whose target is phony or missing, so that each of its recipes runs.
func (f *flattener) entries(id ir.StepID, at place) result {
	head := f.g.Steps[id]
	next, entangled := at, false
	var dones []Ref
	for _, prereq := range head.Prereqs {
		entry := f.g.Steps[prereq.Step]
		n := f.prerequisites(prereq.Step, next)
		entangled = entangled || n.entangled
		var done Ref
		switch {
		case f.results[prereq.Step].visited:
			// It is the peer of an entry that has run.
			done, entangled = f.join(next, f.path(head), append(n.all(), f.results[prereq.Step].done)...), true
		case folds(entry):
			s := sequence{f: f, id: prereq.Step, at: f.then(next, f.join(next, f.path(head), n.all()...))}
			for _, command := range entry.Commands {
				s.command(command)
			}
			s.flush()
			done, entangled = s.at.gate, true
		case len(entry.Commands) == 0 && !entry.Deferred && len(n.inline) == 0:
			done = f.join(next, f.path(head), n.all()...)
		default:
			done = f.entry(prereq.Step, next, n)
		}
		dones = append(dones, done)
		for _, peer := range entry.Also {
			f.results[peer] = result{value: NoRef, done: done, visited: true, force: true}
		}
		// Entries that only list prerequisites need not hold one another up, as the recipes must.
		if entry.Recipe != ir.None || f.g.Serial || f.g.Makes[head.Make].NotParallel {
			next = f.then(next, f.join(next, f.path(head), dones...))
			dones = dones[:0]
		}
	}
	r := f.afterWork(id, at, &needs{}, f.join(next, f.path(head), dones...), true)
	r.entangled = entangled
	return r
}

func (f *flattener) entry(id ir.StepID, at place, needs *needs) Ref {
	step, e := f.g.Steps[id], f.effectOf(id)
	n := &Node{
		Kind: Run, Step: id, Subject: f.path(step), Commands: ownCommands(step), Inputs: needs.inputs, After: needs.after,
		Wild: e.wild, Late: e.late, Console: f.hasConsole(step),
	}
	if step.Deferred || e.late || len(needs.inline) > 0 {
		f.makeExact(n, needs)
	}
	done := f.task(at, n).done
	f.changes.record(n, e)
	f.noteTemporaries(n)
	return done
}
