package audit

import (
	"slices"

	"github.com/mk2x/mk2x/internal/rehearsal"
)

// place is a target of a make, or with a nil target what the make does outside its recipes.
type place struct {
	make   *rehearsal.Make
	target *rehearsal.Target
}

func placeOf(step *rehearsal.Step) place { return place{step.Make, step.Target} }

// callers returns a place and those of the recipes around it, outermost first.
func (p place) callers() []place {
	chain := []place{p}
	for step := p.make.Caller; step != nil; step = step.Make.Caller {
		chain = append(chain, placeOf(step))
	}
	slices.Reverse(chain)
	return chain
}

// siblings finds the two targets of one make that two places are part of. It reports false if there are none, which
// means that one recipe or one reading runs the two in turn.
func siblings(p, q place) (first, second *rehearsal.Target, ok bool) {
	ps, qs := p.callers(), q.callers()
	for i := range min(len(ps), len(qs)) {
		if ps[i] != qs[i] {
			first, second = ps[i].target, qs[i].target
			return first, second, ps[i].make == qs[i].make && first != nil && second != nil
		}
	}
	return nil, nil, false
}

// order tells what make -j is sure to finish before it starts something else.
type order struct {
	users map[*rehearsal.Target][]use
	after map[*rehearsal.Target]*followers
}

// use is the mention of a target as one of another's prerequisites.
type use struct {
	by    *rehearsal.Target
	index int
}

// followers are the targets that wait for a given one.
type followers struct {
	// need holds the target itself, and all that have it among their prerequisites, at any depth.
	need map[*rehearsal.Target]bool
	// heldBack remembers the answers of order.heldBack.
	heldBack map[*rehearsal.Target]bool
}

func newOrder(build *rehearsal.Build) *order {
	o := &order{users: map[*rehearsal.Target][]use{}, after: map[*rehearsal.Target]*followers{}}
	for _, m := range build.Makes {
		for _, t := range m.Targets {
			for i, prereq := range t.Prereqs {
				o.users[prereq.Target] = append(o.users[prereq.Target], use{t, i})
			}
		}
	}
	return o
}

// sure reports whether the earlier of two places in make's serial order is the earlier under -j too.
func (o *order) sure(earlier, later place) bool {
	first, second, ok := siblings(earlier, later)
	if !ok || first.Make.Serial || first.Early && !second.Early {
		return true
	}
	f := o.followersOf(first)
	return f.need[second] || o.heldBack(f, second)
}

func (o *order) followersOf(t *rehearsal.Target) *followers {
	if f := o.after[t]; f != nil {
		return f
	}
	f := &followers{need: map[*rehearsal.Target]bool{}, heldBack: map[*rehearsal.Target]bool{}}
	for queue := append([]*rehearsal.Target{t}, t.Also...); len(queue) > 0; queue = queue[1:] {
		if !f.need[queue[0]] {
			f.need[queue[0]] = true
			for _, u := range o.users[queue[0]] {
				queue = append(queue, u.by)
			}
		}
	}
	o.after[t] = f
	return f
}

// heldBack reports whether every way to a target opens only after the followed one is done:
//
//	all: generate .WAIT compile
func (o *order) heldBack(f *followers, t *rehearsal.Target) bool {
	held, known := f.heldBack[t]
	if known {
		return held
	}
	f.heldBack[t] = false
	open := func(u use) bool { return !u.waitsFor(f) && !o.heldBack(f, u.by) }
	held = !t.Goal && len(o.users[t]) > 0 && !slices.ContainsFunc(o.users[t], open)
	f.heldBack[t] = held
	return held
}

// waitsFor reports whether make finishes one of the followers before it turns to this prerequisite. That is so for
// those before a .WAIT; and an intermediate file is built only when all the ordinary prerequisites are done.
func (u use) waitsFor(f *followers) bool {
	barrier := u.index
	for barrier > 0 && !u.by.Prereqs[barrier].Wait {
		barrier--
	}
	intermediate := u.by.Prereqs[u.index].Intermediate
	for i, prereq := range u.by.Prereqs {
		if f.need[prereq.Target] && (i < barrier || intermediate && !prereq.Intermediate) {
			return true
		}
	}
	return false
}
