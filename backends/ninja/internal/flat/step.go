package flat

import (
	"slices"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/ir"
)

// visit lays out a step and all that it needs, unless it has been reached before.
func (f *flattener) visit(id ir.StepID, at place) result {
	if f.results[id].visited {
		return f.results[id]
	}
	step := f.g.Steps[id]
	var r result
	linked := f.behindLink(step)
	f.results[id].open = true
	switch {
	case step.Source:
		r = f.source(id, at)
	case f.remade[id]:
		r = f.withoutRecipe(id, at, &needs{})
	case step.DoubleColon && (step.Phony || step.Missing):
		r = f.entries(id, at)
	default:
		n := f.prerequisites(id, at)
		if linked != NoRef && len(step.Commands) > 0 {
			if n.linked = true; !slices.Contains(n.inputs, linked) {
				n.inputs, n.entangled = append(n.inputs, linked), true
			}
			linked = NoRef
		}
		r = f.target(id, at, n)
		r.entangled = r.entangled || n.entangled
	}
	if linked != NoRef && r.value != NoRef {
		n := &Node{Inputs: []Ref{r.value, linked}, Always: f.nodeOf(linked).Always}
		if r.done != NoRef && r.done != r.value {
			n.After = []Ref{r.done}
		}
		r.value = f.watch(id, at, f.location(step), n)
		r.done, r.entangled = r.value, true
	}
	r.visited, r.source, r.open = true, step.Source, false
	r.entangled = r.entangled || at.gate != NoRef && (r.done != NoRef && f.nodeOf(r.done) != nil)
	f.results[id] = r
	if step.Make == 0 && r.force && !step.Entry {
		f.tasks = append(f.tasks, id)
	}
	for _, peer := range step.Also {
		if !f.results[peer].visited && f.nodeOf(r.done) != nil {
			f.results[peer] = f.peer(peer, id, r)
		}
	}
	return r
}

func isMember(step *ir.Step) bool {
	if step.Name[len(step.Name)-1] != ')' {
		return false
	}
	_, _, ok := disk.SplitMember(step.Name)
	return ok
}

// source lays out a file that no rule of its make names.
func (f *flattener) source(id ir.StepID, at place) result {
	step := f.g.Steps[id]
	path := f.location(step)
	if step.Phony {
		return result{value: NoRef, done: NoRef, force: true}
	}
	if isMember(step) {
		return f.build(id, at, &needs{volatile: true})
	}
	known, claimed := f.claims[path]
	if !claimed && step.Missing {
		n := &Node{Kind: Need, Step: id, Subject: path, Restat: true}
		if changed := f.changes.latest(path); changed.by != nil && !changed.removal {
			n.Inputs = changed.by.Outputs[:1:1]
		} else if linker := f.changes.writerAbove(path); linker != nil {
			// Once the link is there, the plan can follow it.
			n.Inputs = linker.Outputs[:1:1]
			f.guardAbsent(path)
		} else if len(f.wild) > 0 {
			f.wild = []Ref{f.trigger(path, f.wild)}
			n.Inputs = f.wild[:1:1]
		}
		ref := f.addAt(at, n, f.newClaim(path))
		return result{value: ref, done: ref, entangled: true}
	}
	if !claimed {
		known.value = f.newClaim(path)
		if len(f.wild) > 0 || f.changes.paths[path].by != nil {
			// An earlier step may be what makes this file, and must get the chance once it is gone.
			f.guardPresent(path)
		}
	}
	return f.asItStands(id, at, path, known.value)
}

// asItStands is the result for a file that this step does not write, though an earlier one may.
func (f *flattener) asItStands(id ir.StepID, at place, path string, value Ref) result {
	producer := f.nodeOf(value)
	if changed := f.changes.latest(path); changed.by != nil && (producer == nil || changed.by.index > producer.index) {
		n := &Node{Inputs: []Ref{value, changed.by.Outputs[0]}, Always: changed.by.Always}
		value = f.watch(id, at, path, n)
		return result{value: value, done: value, entangled: true}
	}
	if producer == nil {
		return result{value: value, done: NoRef}
	}
	return result{value: value, done: value, unsure: !producer.Restat, entangled: true}
}

// watch completes a node whose stamp follows the time of a file.
func (f *flattener) watch(id ir.StepID, at place, path string, n *Node) Ref {
	n.Kind, n.Step, n.Subject, n.Stamp, n.Restat = Watch, id, path, true, true
	return f.addAt(at, n, f.privateFile("stamp", path))
}

// target lays out a step whose prerequisites have been visited.
func (f *flattener) target(id ir.StepID, at place, n *needs) result {
	step := f.g.Steps[id]
	switch {
	case len(n.inline) > 0 && (!folds(step) || !f.surelyRuns(step, n)):
		return f.build(id, at, n)
	case step.Recipe == ir.None:
		return f.withoutRecipe(id, at, n)
	case folds(step) && f.surelyRuns(step, n):
		return f.caller(id, at, n)
	case len(step.Commands) == 0 && !step.Deferred || f.forwards(id):
		return f.afterWork(id, at, n, f.join(at, f.path(step), n.all()...), false)
	}
	return f.build(id, at, n)
}

// surelyRuns reports whether a step's recipe runs in every build, for as long as its target stays as it is.
func (f *flattener) surelyRuns(step *ir.Step, n *needs) bool {
	if step.Phony || n.always || len(n.forced) > 0 {
		return true
	}
	path := f.path(step)
	if known, claimed := f.claims[path]; claimed && f.nodeOf(known.value) != nil {
		return false
	}
	if !step.Missing {
		return !step.Dormant && f.isOlderThanInput(path, n)
	}
	f.guardAbsent(path)
	return true
}

// forwards reports whether a step has only a token recipe, for a file that a sub-make among its prerequisites builds.
func (f *flattener) forwards(id ir.StepID) bool {
	step := f.g.Steps[id]
	if step.Deferred || len(step.Commands) != 1 || step.Commands[0].Text != ":" && step.Commands[0].Text != "true" {
		return false
	}
	known, claimed := f.claims[f.path(step)]
	return step.Phony || claimed && f.nodeOf(known.value) != nil
}

// withoutRecipe lays out a step that runs nothing. Make does not look at its file a second time.
func (f *flattener) withoutRecipe(id ir.StepID, at place, n *needs) result {
	step := f.g.Steps[id]
	path := f.location(step)
	known, claimed := f.claims[path]
	if step.Phony || step.Missing && (!claimed || f.nodeOf(known.value) == nil) {
		if !step.Phony {
			f.guardAbsent(path)
		}
		return result{value: NoRef, done: f.group(id, at, n.all()), force: true}
	}
	if !claimed {
		known.value = f.newClaim(path)
		f.guardPresent(path)
	}
	r := f.asItStands(id, at, path, known.value)
	if waits := append(n.all(), r.done); slices.ContainsFunc(waits, func(ref Ref) bool { return f.nodeOf(ref) != nil }) {
		r.done = f.join(at, path, waits...)
	}
	return r
}

// group is join for a step without a file. At the top level it is a node of its own, which can take the step's name.
func (f *flattener) group(id ir.StepID, at place, refs []Ref) Ref {
	step := f.g.Steps[id]
	if !slices.ContainsFunc(refs, func(ref Ref) bool { return f.nodeOf(ref) != nil }) {
		return NoRef
	}
	if step.Make != 0 {
		return f.join(at, f.path(step), refs...)
	}
	if !f.behind(at, refs) {
		refs = append(refs, at.gate)
	}
	return f.add(&Node{Kind: Group, Step: id, Inputs: refs, Task: true}, f.private("task", f.path(step)))
}

// afterWork is the result for a step whose recipe has no node that writes the target, and is over once done is.
// Make then looks at the file again. Rewritten means that a command of the recipe may have changed it.
func (f *flattener) afterWork(id ir.StepID, at place, n *needs, done Ref, rewritten bool) result {
	step := f.g.Steps[id]
	path := f.location(step)
	known, claimed := f.claims[path]
	produced := claimed && f.nodeOf(known.value) != nil
	switch {
	case step.Phony || step.Missing && !produced:
		if !step.Phony {
			f.guardAbsent(path)
		}
		return result{value: NoRef, done: f.group(id, at, []Ref{done}), force: true}
	case produced && !rewritten:
		r := f.asItStands(id, at, path, known.value)
		r.done = f.join(at, path, done, r.done)
		return r
	case !claimed && f.nodeOf(done) == nil:
		return f.withoutRecipe(id, at, n)
	}
	watch := &Node{Always: true}
	if done != NoRef {
		watch.After = []Ref{done}
	}
	if produced {
		watch.After = append(watch.After, known.value)
	}
	stamp := f.watch(id, at, path, watch)
	if claimed {
		f.claims[path] = claim{known.file, stamp}
	}
	return result{value: stamp, done: stamp}
}

func (f *flattener) leaveLate(step *ir.Step, reason string) {
	f.plan.Late = append(f.plan.Late, ir.Late{Target: f.path(step), Pos: step.Pos, Reason: reason})
}
