package flat

import (
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/disk"
	"github.com/mk2x/mk2x/ir"
)

// selection picks the nodes whose running matters to a checkpoint.
type selection int

const (
	wildNodes selection = iota
	workingNodes
)

func (s selection) has(n *Node) bool {
	return n.Wild || s == workingNodes && (n.Kind == Run || n.Kind == Exact) && !n.readOnly
}

// upstream sums up the selected nodes that a file waits for.
type upstream struct {
	// trigger is out of date whenever one of them runs. It is NoRef if there are none.
	trigger Ref
	// newest is the index of the last of them.
	newest int32
}

func (f *flattener) upstream(ref Ref, s selection) upstream {
	n := f.nodeOf(ref)
	if n == nil || s == wildNodes && len(f.wild) == 0 {
		return upstream{NoRef, -1}
	}
	if known, ok := f.upstreams[s][n]; ok {
		return known
	}
	sum := upstream{NoRef, -1}
	var triggers []Ref
	lists := [][]Ref{n.After, n.Inputs}
	if n.Kind == Check {
		lists = lists[:1]
	}
	for _, list := range lists {
		for _, before := range list {
			if u := f.upstream(before, s); u.trigger != NoRef {
				triggers, sum.newest = append(triggers, u.trigger), max(sum.newest, u.newest)
			}
		}
	}
	if s.has(n) {
		triggers, sum.newest = append(triggers, n.Outputs[0]), n.index
	}
	// A node that runs in every build may change other files while its own keeps its time.
	sum.trigger = f.trigger(n.Subject, triggers, s.has(n) && n.Always && n.Restat && n.Kind != Check)
	if f.upstreams[s] == nil {
		f.upstreams[s] = map[*Node]upstream{}
	}
	f.upstreams[s][n] = sum
	return sum
}

// trigger returns a file that is out of date whenever one of refs is.
func (f *flattener) trigger(about string, refs []Ref, always bool) Ref {
	refs = slices.Clone(refs)
	slices.Sort(refs)
	switch refs = slices.Compact(refs); {
	case len(refs) == 0:
		return NoRef
	case len(refs) == 1 && !always:
		return refs[0]
	}
	n := &Node{Kind: Group, Step: ir.None, Inputs: refs, Always: always, Task: true}
	ref := f.add(n, f.private("ran", about))
	// It waits for no gate, so it must not seem to have come after one.
	n.index = -1
	return ref
}

// recheckFiles puts a checkpoint at a gate, if a wild node has come before it since the last one.
func (f *flattener) recheckFiles(at place, about string) place {
	wild := f.upstream(at.gate, wildNodes)
	if wild.trigger == NoRef || at.check != nil && wild.newest <= at.check.Node.index {
		return at
	}
	return f.checkpoint(at, &Checkpoint{Make: ir.None}, ir.None, about, wild.trigger)
}

// recheckMake puts a checkpoint before a sub-make, if what has come before it may break its guards.
func (f *flattener) recheckMake(at place, piece ir.Piece, caller ir.StepID) place {
	m := f.g.Makes[piece.Make]
	s := wildNodes
	if at.gate != NoRef && f.readsOutputs(m) {
		s = workingNodes
	}
	trigger := f.upstream(at.gate, s).trigger
	if trigger == NoRef {
		return at
	}
	about := m.Dir
	if len(m.Goals) > 0 {
		about = f.g.Path(f.g.Steps[m.Goals[0]])
	}
	fallback := &Scope{Parent: at.scope, Flag: f.privateName("run", "late-"+about)}
	at = f.checkpoint(at, &Checkpoint{Make: piece.Make, Script: piece.Script, Fallback: fallback}, caller, about, trigger)
	at.scope = fallback
	return at
}

func (f *flattener) checkpoint(at place, c *Checkpoint, step ir.StepID, about string, trigger Ref) place {
	c.Node = &Node{
		Kind: Check, Step: step, Subject: about, Inputs: []Ref{trigger}, After: []Ref{at.gate},
		Scope: at.scope, Restat: true, Wild: c.Make != ir.None,
	}
	own := f.add(c.Node, f.private("turn", "start-"+about))
	if c.Node.Wild {
		f.wild = append(f.wild, own)
	}
	f.plan.Checkpoints = append(f.plan.Checkpoints, c)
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
			if len(guard.Tools) == 0 {
				return true
			}
		case ir.GuardFile, ir.GuardAbsent, ir.GuardRecord, ir.GuardRealpath:
			if f.isChanged(f.g.Locate(m.Dir, guard.Subject)) {
				return true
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
