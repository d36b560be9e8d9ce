package flat

import (
	"slices"

	"github.com/mk2x/mk2x/ir"
)

// needs is what a step's prerequisites add up to.
type needs struct {
	inputs, after []Ref
	// forced are the prerequisites that make the step out of date in every build.
	forced []ir.StepID
	// inline are prerequisites that only make's own algorithm can judge, so that the step must build them itself.
	inline []ir.StepID
	// unsure are the inputs that may stay missing.
	unsure []Ref
	// volatile means that a file which no input stands for can make the step out of date.
	volatile bool
	// always is make's -B; linked means that one of inputs is the step's own file under another name.
	always, linked bool
	// beforeSources are the prerequisites that make is done with when it looks at the last of the sources.
	beforeSources []Ref
	circular      []string
	entangled     bool
}

func (n *needs) all() []Ref { return append(slices.Clip(n.inputs), n.after...) }

// prerequisites visits what a step depends on, in order.
func (f *flattener) prerequisites(id ir.StepID, at place) *needs {
	step := f.g.Steps[id]
	n := &needs{always: f.g.Makes[step.Make].AlwaysMake}
	w := walk{f: f, at: at, needs: n, owner: step, serial: f.g.Serial || f.g.Makes[step.Make].NotParallel}
	if spare := len(f.spare); spare > 0 {
		w.reached, f.spare = f.spare[spare-1][:0], f.spare[:spare-1]
	}
	w.through(step, false)
	for _, peer := range step.Also {
		w.through(f.g.Steps[peer], false)
	}
	if step.Depfile != "" {
		w.listed(step)
	}
	for _, prereq := range w.postponed {
		w.wait()
		f.visit(prereq.Step, w.at)
		w.reached = append(w.reached, prereq)
	}

	// Visits use the marks too, so the lists are gathered once they are over.
	f.mark++
	n.inputs = make([]Ref, 0, len(w.reached))
	for _, prereq := range w.reached {
		r := &f.results[prereq.Step]
		n.entangled = n.entangled || r.entangled
		switch {
		case prereq.OrderOnly:
		case r.force:
			n.forced = append(n.forced, prereq.Step)
		default:
			n.inputs = f.gather(n.inputs, r.value)
			if r.unsure {
				n.unsure = append(n.unsure, r.value)
			}
		}
	}
	for _, prereq := range w.reached {
		if r := &f.results[prereq.Step]; f.nodeOf(r.done) != nil {
			n.after = f.gather(n.after, r.done)
		}
	}
	if f.anyWild && !step.Phony {
		n.beforeSources = w.beforeSources(step)
	}
	f.spare = append(f.spare, w.reached)
	return n
}

// walk goes through the prerequisites of one step, and of those that it builds inline.
type walk struct {
	f      *flattener
	at     place
	needs  *needs
	owner  *ir.Step
	serial bool
	// reached are the visited prerequisites. Those before the index waited are behind the gate.
	reached []ir.Prereq
	waited  int
	// due is how many of them the next new step must wait for, and explicit means that it was asked to.
	due      int
	explicit bool
	// postponed are intermediate files, which make builds only after it has judged the other prerequisites without them.
	postponed []ir.Prereq
	inlined   map[ir.StepID]bool
	// depth is how many inline steps lie between the owner and the one being gone through.
	depth int
}

func (w *walk) through(step *ir.Step, orderOnly bool) {
	f := w.f
	for _, prereq := range step.Prereqs {
		prereq.OrderOnly = prereq.OrderOnly || orderOnly
		if f.results[prereq.Step].source && !prereq.Wait && !w.serial {
			// Most edges lead to a header that has been seen before.
			w.reached = append(w.reached, prereq)
			continue
		}
		next := f.g.Steps[prereq.Step]
		if next == w.owner || f.results[prereq.Step].open || len(w.owner.Also) > 0 && slices.Contains(w.owner.Also, prereq.Step) {
			continue
		}
		if prereq.Wait || w.serial || next.Entry {
			w.due, w.explicit = len(w.reached), w.explicit || prereq.Wait
		}
		visited := f.results[prereq.Step].visited
		if !visited {
			// A step that was reached before has its place, and a gate for it would hold up nothing.
			w.wait()
		}
		if !next.Source && (!visited || next.Found != "" || isMember(next)) && w.buildsInline(next, prereq, w.depth > 0) {
			w.inline(prereq)
			if prereq.OrderOnly = true; !visited {
				continue
			}
		}
		if next.Intermediate && next.Missing && !next.Phony {
			// The file is built for certain only while it and its user are missing.
			for _, missing := range []*ir.Step{next, w.owner} {
				if missing.Missing && !missing.Temporary && !missing.Phony {
					f.guardAbsent(f.path(missing))
				}
			}
			if !visited && f.usage(prereq.Step)&byExisting != 0 {
				w.postponed = append(w.postponed, prereq)
				continue
			}
		}
		f.visit(prereq.Step, w.at)
		w.reached = append(w.reached, prereq)
	}
}

func (w *walk) beforeSources(step *ir.Step) (dones []Ref) {
	end := len(w.reached)
	for ; end > 0 && step.Depfile == ""; end-- {
		if last := w.reached[end-1]; !last.OrderOnly && w.f.g.Steps[last.Step].Recipe == ir.None && w.f.results[last.Step].value != NoRef {
			break
		}
	}
	for _, prereq := range w.reached[:end] {
		if done := w.f.results[prereq.Step].done; w.f.nodeOf(done) != nil && (step.Depfile != "" || prereq != w.reached[end-1]) {
			dones = append(dones, done)
		}
	}
	return dones
}

// wait puts the prerequisites that are due behind the gate.
func (w *walk) wait() {
	f, explicit := w.f, w.explicit
	var dones []Ref
	afterTask := false
	for _, prereq := range w.reached[w.waited:w.due] {
		if r := &f.results[prereq.Step]; f.nodeOf(r.done) != nil {
			dones, afterTask = append(dones, r.done), afterTask || r.force
		}
	}
	if w.waited, w.explicit = w.due, false; len(dones) == 0 {
		return
	}
	about := f.path(f.g.Steps[w.reached[w.waited-1].Step])
	w.at = f.then(w.at, f.join(w.at, about, dones...))
	if explicit || afterTask || w.serial {
		w.at = f.recheckFiles(w.at, about)
	}
}

// buildsInline reports whether a prerequisite can be judged only together with the step that needs it.
func (w *walk) buildsInline(step *ir.Step, prereq ir.Prereq, forInline bool) bool {
	f := w.f
	switch {
	case step.Entry:
		return true
	case step.Phony || f.remade[prereq.Step]:
		return false
	case isMember(step):
		return true
	case step.Found != "":
		return step.Recipe != ir.None && w.owner.Recipe != ir.None
	case !step.Intermediate && !step.Spared:
		return false
	case !step.Missing:
		f.guardPresent(f.path(step))
		return false
	}
	if _, claimed := f.claims[f.path(step)]; claimed || w.owner.Phony && !forInline {
		return false
	}
	return !w.owner.Missing || forInline
}

func (w *walk) inline(prereq ir.Prereq) {
	if w.inlined[prereq.Step] {
		return
	}
	if w.inlined == nil {
		w.inlined = map[ir.StepID]bool{}
	}
	w.inlined[prereq.Step] = true
	f, step := w.f, w.f.g.Steps[prereq.Step]
	w.needs.inline = append(w.needs.inline, prereq.Step)
	switch {
	case step.Entry:
		w.needs.volatile = w.needs.volatile || len(step.Prereqs) == 0
	case step.Found != "" || isMember(step):
		w.needs.volatile = true
	case step.Temporary:
		w.needs.entangled = true
	}
	if folds(step) && !step.Entry && !step.Dormant {
		f.leaveLate(step, "its target is built only when another target needs it")
	}
	w.depth++
	w.through(step, prereq.OrderOnly)
	w.depth--
}
