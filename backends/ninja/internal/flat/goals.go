package flat

import (
	"os"
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/ir"
)

// goals lays out the conversion's goals, then the other targets, and gives each its name.
func (f *flattener) goals() {
	start := place{gate: NoRef}
	top := f.g.Makes[0]
	dones, done := f.invocation(0, start)
	for i, id := range top.Goals {
		if i == len(dones)-1 {
			dones[i] = done
		}
		f.markRoot(id)
	}
	requested := len(f.tasks)

	// Another target is built in a run of its own, so nothing that the goals do comes before it.
	f.wild = nil
	joined := make([]*ir.Target, 0, len(f.g.Targets))
	for i := range f.g.Targets {
		target := &f.g.Targets[i]
		if target.Step == ir.None || slices.Contains(top.Goals, target.Step) || !f.fits(target.Step) {
			continue
		}
		f.changes, f.wild = changes{}, nil
		fresh := !f.results[target.Step].visited
		if r := f.visit(target.Step, start); !r.entangled {
			joined = append(joined, target)
			if fresh {
				f.markRoot(target.Step)
			}
		}
	}

	named := map[string]bool{}
	f.plan.Served = make([]string, 0, len(joined)+1)
	for i, id := range top.Goals {
		f.name(f.path(f.g.Steps[id]), dones[i], named)
		if i < len(f.g.Goals) {
			f.name(path.Clean(f.g.Goals[i]), dones[i], named)
		}
	}
	for _, target := range joined {
		name, done := target.Name, f.results[target.Step].done
		if done == NoRef || f.plan.Path(done) != name {
			name = path.Clean(name)
			if known, claimed := f.claims[name]; claimed && known.file != NoRef && known.file != done {
				continue
			}
			f.name(name, done, named)
		}
		f.plan.Served = append(f.plan.Served, name)
	}
	for _, id := range f.tasks[:requested] {
		if name := f.path(f.g.Steps[id]); f.results[id].done != NoRef && f.isFree(name) {
			f.name(name, f.results[id].done, named)
		}
	}
	for _, target := range f.g.Targets {
		// A file may turn up in a dependency file, which must not start a make.
		if target.Phony {
			f.handOver(target.Name, named)
		}
	}
	if f.g.DefaultGoal != "" {
		f.handOver(f.g.DefaultGoal, named)
	}
}

func (f *flattener) markRoot(id ir.StepID) {
	if n := f.nodeOf(f.results[id].done); n != nil && n.Step == id {
		n.Root = true
	}
}

func (f *flattener) isFree(name string) bool {
	known, claimed := f.claims[name]
	return (!claimed || known.file == NoRef) && (f.Unfit == nil || !f.Unfit(name))
}

// name makes sure that asking for a name completes done.
func (f *flattener) name(name string, done Ref, named map[string]bool) {
	if named[name] {
		return
	}
	named[name] = true
	var waits []Ref
	if done != NoRef {
		waits = []Ref{done}
	}
	n := f.nodeOf(done)
	if known, claimed := f.claims[name]; claimed && known.file != NoRef {
		// The name is taken by a file, which may be only a part of the work.
		if f.nodeOf(known.file) == nil {
			f.add(&Node{Kind: Group, Step: ir.None}, known.file)
		}
		if owner := f.nodeOf(known.file); owner != n {
			owner.Along = append(owner.Along, waits...)
		}
	} else if n != nil && n.Task && f.isPrivate(done) && (n.Kind == Group || f.canBeOutput(name)) {
		f.plan.Files[done].Path = name
	} else {
		f.add(&Node{Kind: Group, Step: ir.None, Inputs: waits, Task: true}, f.newFile(name))
	}
}

func (f *flattener) isPrivate(ref Ref) bool {
	return strings.HasPrefix(f.plan.Path(ref), f.Private+"/")
}

// canBeOutput reports whether a task can bear a name without a folder being created, or a file cleaned, on its behalf.
func (f *flattener) canBeOutput(name string) bool {
	_, err := os.Lstat(disk.Join(f.g.Root, name))
	return err != nil && !strings.Contains(name, "/") && f.isFree(name)
}

// handOver gives a target that has no name yet to a make of its own.
func (f *flattener) handOver(target string, named map[string]bool) {
	name := path.Clean(target)
	if named[name] || !f.isFree(name) {
		return
	}
	n := &Node{Kind: Goal, Step: ir.None, Subject: target, Always: true, Task: true, Root: true}
	f.name(name, f.add(n, f.private("task", name)), named)
}

type verdict uint8

const (
	undecided verdict = iota
	fitting
	unfitting
)

// fits reports whether a step can be laid out beside the others, and mean the same whatever else is asked for.
func (f *flattener) fits(id ir.StepID) bool {
	if f.results[id].visited {
		return !f.results[id].entangled
	}
	if f.verdicts[id] == undecided {
		f.verdicts[id] = unfitting
		if f.standsAlone(id) && !slices.ContainsFunc(f.g.Steps[id].Prereqs, func(p ir.Prereq) bool {
			return !f.fits(p.Step)
		}) {
			f.verdicts[id] = fitting
		}
	}
	return f.verdicts[id] == fitting
}

func (f *flattener) standsAlone(id ir.StepID) bool {
	step := f.g.Steps[id]
	if f.remade[id] {
		return true
	}
	_, claimed := f.claims[f.location(step)]
	if step.Source {
		return !step.Missing
	}
	if folds(step) || step.DoubleColon || step.Intermediate && step.Missing || claimed && !step.Phony && step.Recipe != ir.None {
		return false
	}
	return !f.isOrdered(step)
}

// isOrdered reports whether some of a step's prerequisites that do work must wait for others.
func (f *flattener) isOrdered(step *ir.Step) bool {
	serial, working := f.g.Serial || f.g.Makes[step.Make].NotParallel, false
	waiting := false
	for _, prereq := range step.Prereqs {
		waiting = waiting || working && (prereq.Wait || serial)
		if next := f.g.Steps[prereq.Step]; next.Recipe != ir.None || len(next.Prereqs) > 0 {
			if waiting {
				return true
			}
			working = true
		}
	}
	return false
}
