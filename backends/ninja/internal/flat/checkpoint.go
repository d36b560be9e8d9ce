package flat

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/ir"
)

// recheckFiles puts a checkpoint at a gate, if a wild node has come before it since the last one.
func (f *flattener) recheckFiles(at place, about string) place {
	wild := f.upstream(at.gate, wildNodes, at.check)
	if wild.trigger == NoRef {
		return at
	}
	c := &Checkpoint{Make: ir.None, outer: at.check}
	return f.checkpoint(at, c, ir.None, about, f.followLatest(at, c, wild))
}

// followLatest spares a checkpoint from running in every build, where one inside an earlier sub-make comes after all that
// always runs, and so can look on its behalf. It returns the wild nodes that are then left.
//
//	all: ; $(MAKE) depend && $(MAKE) build && $(MAKE) docs
func (f *flattener) followLatest(at place, c *Checkpoint, wild upstream) upstream {
	if !wild.always {
		return wild
	}
	latest := f.latestCheck(at.gate)
	if latest == nil || latest == c.outer {
		return wild
	}
	since := f.upstream(at.gate, wildNodes, latest)
	if since.always {
		return wild
	}
	c.outer = latest
	return since
}

// latestCheck returns the last checkpoint that a file waits for, or nil.
func (f *flattener) latestCheck(ref Ref) *Checkpoint {
	n := f.nodeOf(ref)
	if n == nil {
		return nil
	}
	latest, known := f.latestChecks[n]
	if !known {
		for before := range n.waits {
			if c := f.latestCheck(before); c != nil && (latest == nil || c.Node.index > latest.Node.index) {
				latest = c
			}
		}
		f.latestChecks[n] = latest
	}
	return latest
}

type recheckKey struct {
	wild string
	at   place
}

// recheckSources puts a checkpoint between a step and those of its prerequisites that may rewrite one of its sources:
//
//	app.o: | headers.stamp
//	-include app.d
func (f *flattener) recheckSources(at place, step *ir.Step, needs *needs) place {
	wild := slices.DeleteFunc(needs.beforeSources, func(ref Ref) bool { return f.upstream(ref, wildNodes, at.check).trigger == NoRef })
	if len(wild) == 0 {
		return at
	}
	key := recheckKey{fmt.Sprint(wild), at}
	behind, known := f.rechecks[key]
	if !known {
		behind = f.recheckFiles(f.then(at, f.join(at, f.path(step), wild...)), f.path(step))
		f.rechecks[key] = behind
	}
	behind.since = int32(len(f.plan.Nodes))
	return behind
}

// recheckMake puts a checkpoint before a sub-make, if what has come before it may break its guards.
func (f *flattener) recheckMake(at place, piece ir.Piece, caller ir.StepID) place {
	m := f.g.Makes[piece.Make]
	c := &Checkpoint{Make: piece.Make, Script: piece.Script, outer: at.check}
	once := f.OnlyAtTurn != nil && f.OnlyAtTurn(m)
	alone := len(m.Remake) > 0 || once
	if alone {
		// An outer checkpoint would have to run recipes, or write files, to look at this make.
		c.outer = nil
	}
	wild, tame := f.upstream(at.gate, wildNodes, c.outer), upstream{trigger: NoRef}
	if at.gate != NoRef && f.readsOutputs(m) {
		tame = f.upstream(at.gate, tameNodes, nil)
	}
	if !alone && !tame.always {
		wild = f.followLatest(at, c, wild)
	}
	if tame.always = tame.always || once; !once && wild.trigger == NoRef && tame.trigger == NoRef && c.outer == nil {
		return at
	}
	about := m.Dir
	if len(m.Goals) > 0 {
		about = f.path(f.g.Steps[m.Goals[0]])
	}
	c.Fallback = &Scope{Parent: at.scope, Flag: f.privateName("run", "late-"+about+".flag")}
	at = f.checkpoint(at, c, caller, about, wild, tame)
	at.scope = c.Fallback
	return at
}

// checkpoint adds a checkpoint that runs after its causes have, or when the outer one finds that it must.
func (f *flattener) checkpoint(at place, c *Checkpoint, step ir.StepID, about string, causes ...upstream) place {
	n := &Node{Kind: Check, Step: step, Subject: about, Scope: at.scope, Restat: true, Wild: c.Make != ir.None}
	if at.gate != NoRef {
		n.After = []Ref{at.gate}
	}
	// It may have to run the sub-make's tasks itself.
	n.Console = c.Make != ir.None && !f.g.Makes[c.Make].Parallel
	n.Always = slices.ContainsFunc(causes, func(u upstream) bool { return u.always })
	for _, cause := range causes {
		if !n.Always && cause.trigger != NoRef {
			n.Inputs = append(n.Inputs, cause.trigger)
		}
	}
	c.Node, c.Sure = n, n.Always || c.outer != nil && c.outer.Sure
	own := f.add(n, f.privateFile("turn", "start-"+about))
	if n.Wild {
		f.wild, f.anyWild = append(f.wild, own), true
	}
	if c.outer != nil && !n.Always {
		n.turn = f.privateFile("turn", "look-"+about)
		f.addOutput(c.outer.Node, n.turn)
		c.outer.Inner = append(c.outer.Inner, c)
	}
	f.plan.Checkpoints, f.latestChecks[n] = append(f.plan.Checkpoints, c), c
	at = f.then(at, own)
	at.check = c
	return at
}

// readsOutputs reports whether reading a make's makefiles may depend on a file that an earlier node changes.
func (f *flattener) readsOutputs(m *ir.Make) bool {
	seen := map[ir.StepID]bool{}
	if slices.ContainsFunc(m.Remake, func(r ir.Remake) bool { return f.mayBeRemade(r.Step, seen) }) {
		return true
	}
	for i := range m.Guards {
		guard := &m.Guards[i]
		switch guard.Kind {
		case ir.GuardShell:
			return true
		case ir.GuardFile, ir.GuardAbsent, ir.GuardRecord, ir.GuardRealpath:
			if f.isChanged(f.g.Locate(m.Dir, guard.Subject)) {
				return true
			}
		case ir.GuardEntries:
			for name := range strings.SplitSeq(guard.Subject, " ") {
				if f.changes.latest(f.g.Locate(m.Dir, name)).by != nil {
					return true
				}
			}
		case ir.GuardGlob:
			if f.globIsChanged(m, guard) {
				return true
			}
		}
	}
	return false
}

// mayBeRemade reports whether a makefile that was up to date as the build began may have another fate by now.
func (f *flattener) mayBeRemade(id ir.StepID, seen map[ir.StepID]bool) bool {
	if seen[id] {
		return false
	}
	seen[id] = true
	step := f.g.Steps[id]
	return step.Phony || step.Missing && !step.Source || f.isChanged(f.location(step)) ||
		slices.ContainsFunc(step.Prereqs, func(p ir.Prereq) bool { return f.mayBeRemade(p.Step, seen) })
}

func (f *flattener) isChanged(path string) bool {
	known, claimed := f.claims[path]
	return claimed && f.nodeOf(known.value) != nil || f.changes.latest(path).by != nil
}

// globIsChanged looks only at what happens on the side: the guard already counts the targets of earlier steps.
func (f *flattener) globIsChanged(m *ir.Make, guard *ir.Guard) bool {
	if f.changes.paths == nil {
		return false
	}
	pattern := f.g.Locate(m.Dir, guard.Subject)
	if disk.HasMeta(parent(pattern)) {
		return true
	}
	if !disk.HasMeta(pattern) {
		return f.changes.latest(pattern).by != nil
	}
	if slices.ContainsFunc(f.changes.written[parent(pattern)], func(path string) bool { return matchesStart(pattern, path) }) {
		return true
	}
	for match := range strings.FieldsSeq(guard.Value) {
		if f.changes.removes && f.changes.latest(f.g.Locate(m.Dir, match)).removal {
			return true
		}
	}
	return false
}
