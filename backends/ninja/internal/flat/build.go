package flat

import (
	"os"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/shell/steps"
	"github.com/mk2x/mk2x/ir"
)

// build lays out a step as one node that runs its recipe.
func (f *flattener) build(id ir.StepID, at place, needs *needs) result {
	step, e := f.g.Steps[id], f.effectOf(id)
	path := f.path(step)
	if step.Depfile != "" && f.Listable != nil && !f.Listable(path) {
		needs.volatile = true
	}
	at = f.recheckSources(at, step, needs)
	n := &Node{
		Kind: Run, Step: id, Subject: path, Commands: ownCommands(step), Inputs: needs.inputs, After: needs.after,
		readOnly: e.readOnly, Wild: e.wild, Late: e.late, Console: f.hasConsole(step), Circular: needs.circular,
		Exists: !step.Missing, Always: needs.volatile || needs.always || len(needs.forced) > 0,
	}
	if step.Deferred || e.late || step.LowResolution || step.Found != "" || len(needs.inline) > 0 || needs.volatile ||
		(step.Shared || needs.linked) && step.Depfile != "" {
		f.makeExact(n, needs)
	}
	if inliners := f.inliners[id]; inliners != nil {
		// They judge their own targets without this file, and may build it.
		n.Kind, n.Commands, n.After = Exact, nil, append(n.After, inliners...)
	}
	// The tool has seen the file missing, but a wild node before the checkpoint may have written it since.
	mayAppear := step.Missing && at.check != nil && step.Depfile == ""
	if n.Wary = step.Shared || needs.linked || mayAppear || f.mayStayFresh(step); step.Shared {
		n.Lock = step.Pos.String()
	}
	for _, ref := range needs.unsure {
		f.guardAbsent(f.plan.Path(ref))
	}

	var r result
	known, claimed := f.claims[path]
	switch {
	case step.Phony || f.hasPhonyPeer(step):
		r = f.task(at, n)
	case claimed:
		r = f.again(at, n, known)
	case n.Kind == Run && step.Missing && !e.mayWriteTarget && len(step.Also) == 0 && f.changes.paths[path].by == nil:
		f.guardAbsent(path)
		r = f.task(at, n)
	default:
		r = f.first(at, n)
	}
	if f.nodeOf(r.done) == n {
		f.changes.record(n, e)
		f.noteTemporaries(n)
		for _, inline := range n.Inline {
			f.inliners[inline] = append(f.inliners[inline], n.Outputs[0])
		}
		r.entangled = r.entangled || f.inliners[id] != nil
		r.entangled = r.entangled || step.Temporary && step.Missing
	}
	return r
}

func (f *flattener) makeExact(n *Node, needs *needs) {
	step := f.g.Steps[n.Step]
	n.Kind, n.Commands, n.Inline = Exact, nil, needs.inline
	for _, id := range needs.inline {
		inline, e := f.g.Steps[id], f.effectOf(id)
		n.readOnly = false
		n.Late = n.Late || e.late || folds(inline)
		n.Wild = n.Wild || e.wild || n.Late
		if !inline.Entry {
			// Another node may build the same file inline.
			n.Lock = "inline"
		}
	}
	if step.Found != "" || isMember(step) {
		n.Always, n.Lock = true, "inline"
	} else if step.Deferred && !step.Missing && !step.Phony && !needs.volatile && !needs.always && len(needs.forced) > 0 && f.Idle != nil {
		n.Always = !f.Idle(n.Step, needs.forced)
	}
}

// mayStayFresh reports whether a missing prerequisite can come back no newer than the step's file, as a link does. The
// tool would take its return for a change.
func (f *flattener) mayStayFresh(step *ir.Step) bool {
	return !step.Missing && step.Depfile == "" && slices.ContainsFunc(step.Prereqs, func(p ir.Prereq) bool {
		below := f.g.Steps[p.Step]
		return below.Missing && !p.OrderOnly && below.Recipe != ir.None && !steps.Effects(below).Compiles
	})
}

// hasConsole tells the tasks that run alone. A job in the background would hold up a node whose output is collected.
func (f *flattener) hasConsole(step *ir.Step) bool {
	return step.Recipe != ir.None && ((step.Task || step.Phony) && !f.g.Makes[step.Make].Parallel || steps.Effects(step).Background)
}

func (f *flattener) hasPhonyPeer(step *ir.Step) bool {
	return slices.ContainsFunc(step.Also, func(id ir.StepID) bool { return f.g.Steps[id].Phony })
}

// task completes a node that runs in every build and leaves no file.
func (f *flattener) task(at place, n *Node) result {
	n.Task, n.Always = true, true
	return result{value: NoRef, done: f.addAt(at, n, f.private("task", n.Subject)), force: true}
}

// first completes the first node that builds a file.
func (f *flattener) first(at place, n *Node) result {
	step, e := f.g.Steps[n.Step], f.effectOf(n.Step)
	var r result
	if changed := f.changes.latest(n.Subject); changed.by != nil && !f.sharesRecipe(changed.by, step) {
		r.entangled = true
		if changed.removal && step.Missing {
			// There is nothing to remove yet.
			f.guardAbsent(n.Subject)
			n.After = append(n.After, changed.by.Outputs[0])
		} else {
			follow(n, changed.by)
		}
	}
	sure := !step.Missing || e.writesTarget
	unfit := f.Unfit != nil && f.Unfit(n.Subject) || step.Found != "" || isMember(step)
	f.noteRealName(n.Subject)
	if unfit || !f.mayCreateFolder(n, n.Subject, e) {
		if n.Always = true; unfit || !step.Missing {
			n.Kind, n.Commands = Exact, nil
		} else {
			f.guardAbsent(n.Subject)
		}
		r.value = f.stamped(at, n)
		f.claims[n.Subject] = claim{NoRef, r.value}
	} else {
		n.Restat, r.unsure = sure, !sure
		r.value = f.addAt(at, n, f.newClaim(n.Subject))
	}
	r.done = r.value
	return r
}

// sharesRecipe reports whether a node runs the same ordinary rule as a step, which then checks for itself.
func (f *flattener) sharesRecipe(n *Node, step *ir.Step) bool {
	return step.Shared && n.Step != ir.None && f.g.Steps[n.Step].Shared && f.g.Steps[n.Step].Pos == step.Pos
}

// follow has a node judged afresh whenever an earlier one has run.
func follow(n, earlier *Node) {
	n.Kind, n.Commands, n.Follows = Exact, nil, true
	n.Always = n.Always || earlier.Always
	if !slices.Contains(n.Inputs, earlier.Outputs[0]) {
		n.Inputs = append(n.Inputs, earlier.Outputs[0])
	}
}

func (f *flattener) stamped(at place, n *Node) Ref {
	n.Stamp, n.Restat = true, true
	return f.addAt(at, n, f.privateFile("stamp", n.Subject))
}

// again completes a node for a file that an earlier step has built or read.
func (f *flattener) again(at place, n *Node, known claim) result {
	earlier := f.nodeOf(known.value)
	changed := f.changes.latest(n.Subject)
	if earlier != nil && changed.by != nil && changed.by.index <= earlier.index {
		changed = change{}
	}
	if earlier != nil && changed.by == nil && f.covers(earlier, n) {
		done := f.join(at, n.Subject, append(n.After, known.value)...)
		return result{value: known.value, done: done, entangled: true}
	}
	n.Kind, n.Commands = Exact, nil
	if earlier != nil {
		follow(n, earlier)
		// A recipe that leaves its target missing or out of date runs in each make that reaches it.
		if step := f.g.Steps[n.Step]; !f.effectOf(n.Step).writesTarget {
			n.Always, n.Follows = n.Always || step.Missing, false
		}
	} else {
		// No node would notice that the file is gone.
		n.Always = true
	}
	if changed.by != nil {
		follow(n, changed.by)
	}
	stamp := f.stamped(at, n)
	f.claims[n.Subject] = claim{known.file, stamp}
	return result{value: stamp, done: stamp, entangled: true}
}

// covers reports whether a file is surely up to date for the node n once the earlier node has run.
func (f *flattener) covers(earlier, n *Node) bool {
	if n.Always || !earlier.Restat || earlier.Kind != Run && earlier.Kind != Exact || len(n.Inline) > 0 {
		return false
	}
	if !f.effectOf(earlier.Step).writesTarget || f.g.Steps[n.Step].Depfile != f.g.Steps[earlier.Step].Depfile {
		return false
	}
	f.mark++
	for _, ref := range earlier.Inputs {
		f.marks[ref] = f.mark
	}
	return !slices.ContainsFunc(n.Inputs, func(ref Ref) bool { return f.marks[ref] != f.mark })
}

// peer is the result for another file that the recipe of the step by makes.
func (f *flattener) peer(id, by ir.StepID, r result) result {
	step, n := f.g.Steps[id], f.nodeOf(r.value)
	path := f.path(step)
	if r.force && step.Make == 0 {
		f.tasks = append(f.tasks, id)
	}
	if _, claimed := f.claims[path]; claimed || n == nil || n.Step != by || n.Stamp || f.Unfit != nil && f.Unfit(path) {
		return r
	}
	// A pattern rule's other target may be left unwritten, and as an output it would keep the node out of date.
	if step.Missing && !slices.Contains(f.effectOf(by).writes, path) && !f.isGrouped(step) {
		if f.effectOf(by).mayWriteTarget {
			f.guardAbsent(path)
		}
		if f.usage(id) == 0 {
			return r
		}
	}
	n.Exists = n.Exists && !step.Missing
	if step.Missing && !slices.Contains(f.effectOf(by).writes, path) {
		n.Restat, r.unsure = false, true
	}
	if parent(path) != parent(n.Subject) && !f.mayCreateFolder(n, path, f.effectOf(by)) {
		if n.Always = true; !step.Missing {
			n.Kind, n.Commands = Exact, nil
		}
		f.guardAbsent(path)
		return r
	}
	r.value = f.newClaim(path)
	f.addOutput(n, r.value)
	return r
}

func (f *flattener) isGrouped(step *ir.Step) bool {
	return step.Recipe != ir.None && strings.Contains(f.g.Recipes[step.Recipe].Rule, "&:")
}

// uses is a set of ways in which a step is needed.
type uses uint8

const (
	byAny uses = 1 << iota
	// byExisting means that it is a prerequisite of an existing file, perhaps through intermediate ones.
	byExisting
)

func (f *flattener) usage(id ir.StepID) uses {
	if f.uses != nil {
		return f.uses[id]
	}
	f.uses = make([]uses, len(f.g.Steps))
	var note func(step *ir.Step, use uses)
	note = func(step *ir.Step, use uses) {
		for _, prereq := range step.Prereqs {
			next := f.g.Steps[prereq.Step]
			isNew := use&^f.uses[prereq.Step]&byExisting != 0
			if f.uses[prereq.Step] |= use; isNew && next.Intermediate && next.Missing {
				note(next, use)
			}
		}
	}
	for _, step := range f.g.Steps {
		if step.Missing || step.Phony {
			note(step, byAny)
		} else {
			note(step, byAny|byExisting)
		}
	}
	for _, m := range f.g.Makes {
		for _, goal := range m.Goals {
			f.uses[goal] |= byAny
		}
	}
	return f.uses[id]
}

// noteTemporaries tells the sweep of a node's make which intermediate files the node may create.
func (f *flattener) noteTemporaries(n *Node) {
	note := func(id ir.StepID) {
		step := f.g.Steps[id]
		if !step.Temporary || !step.Missing || step.Phony {
			return
		}
		sweep := f.temporaries[step.Make]
		if sweep == nil {
			sweep = &Node{Kind: Sweep, Step: id, Subject: f.path(step)}
			f.temporaries[step.Make] = sweep
		}
		sweep.Remove = append(sweep.Remove, f.path(step))
		sweep.Inputs = append(sweep.Inputs, n.Outputs[0])
		sweep.Always = sweep.Always || n.Always
	}
	for _, id := range append([]ir.StepID{n.Step}, n.Inline...) {
		note(id)
		for _, peer := range f.g.Steps[id].Also {
			note(peer)
		}
	}
}

// isOlderThanInput reports whether an existing target is out of date as things stand, and guards that.
func (f *flattener) isOlderThanInput(path string, needs *needs) bool {
	own, err := os.Stat(disk.Join(f.g.Root, path))
	if err != nil {
		return false
	}
	for _, ref := range needs.inputs {
		input := f.plan.Path(ref)
		if n := f.nodeOf(ref); n != nil && n.Stamp {
			input = n.Subject
		}
		if info, err := os.Stat(disk.Join(f.g.Root, input)); err != nil || info.ModTime().After(own.ModTime()) {
			f.plan.Stale[path] = own.ModTime().UnixNano()
			return true
		}
	}
	return false
}
