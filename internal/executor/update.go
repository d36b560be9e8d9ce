package executor

import (
	"slices"

	"github.com/mk2x/mk2x/ir"
)

// prepare has the Source fill in a node, and returns the node that stands for it.
func (b *Build) prepare(n, parent *Node) *Node {
	for {
		if !n.prepared {
			n.prepared, n.parent = true, parent
			if err := b.source.Prepare(n, parent); err != nil {
				b.abort(err)
			}
		}
		if n.Same == nil {
			return n
		}
		n = n.Same
	}
}

// update takes a node as far as it can go without waiting. In a serial build that is to its end.
func (b *Build) update(n, parent *Node) *Node {
	if parent != nil && n.phase == unvisited {
		n.optional = parent.optional
	}
	n = b.prepare(n, parent)
	switch {
	case n.phase == unvisited:
		n.phase, n.parent = checking, parent
		b.timeOf(n)
		b.advance(n)
	case n.unreported && (parent == nil && !n.optional || parent != nil && !parent.optional):
		n.optional = false
		b.fail(n, n.Pos, "'%s' could not be made", n.Name)
	}
	return n
}

// resume continues a node whose prerequisites, or lock, it had to wait for.
func (b *Build) resume(n *Node) {
	if n.phase == done || n.phase == running {
		b.unlock(n)
		return
	}
	// The nodes that asked for this one are on the path again while it reaches new prerequisites.
	var path []*Node
	if int(n.cursor) < len(n.Prereqs) {
		for up := n.parent; up != nil && !up.onPath; up = up.parent {
			up.onPath = true
			path = append(path, up)
		}
	}
	b.advance(n)
	for _, up := range path {
		up.onPath = false
	}
}

func (b *Build) advance(n *Node) {
	if n.phase == checking {
		if !b.walk(n, b.check) {
			return
		}
		if b.prereqFailed(n) {
			return
		}
		lookAgain(n)
		n.outOfDate = b.isOutOfDate(n)
		if n.outOfDate || b.AlwaysMake {
			n.phase, n.cursor = supplying, 0
		}
	}
	if n.phase == supplying && (!b.walk(n, b.supply) || b.prereqFailed(n)) {
		return
	}
	b.decide(n)
}

// walk applies visit to the remaining prerequisites, and reports whether all of them are done.
func (b *Build) walk(n *Node, visit func(n *Node, i int)) bool {
	n.onPath, n.walking = true, true
	for ; int(n.cursor) < len(n.Prereqs) && !b.stopped; n.cursor++ {
		edge := &n.Prereqs[n.cursor]
		if (edge.Wait || n.DoubleColon) && !b.awaitInOrder(n) {
			break
		}
		if n.blocked && !b.KeepGoing {
			n.cursor = int32(len(n.Prereqs))
			break
		}
		edge.Node = b.prepare(edge.Node, n)
		if b.stopped {
			break
		}
		if edge.Node.onPath {
			b.dropCycle(n, int(n.cursor))
			n.cursor--
			continue
		}
		visit(n, int(n.cursor))
		if n.revisit {
			n.revisit = false
			if !b.awaitInOrder(n) {
				break
			}
			n.cursor--
		}
	}
	// Whether a recipe is a task shows only as it starts, so nothing later may start before it.
	if n.HasRecipe {
		b.awaitInOrder(n)
	}
	n.onPath, n.walking = false, false
	if b.stopped {
		b.unlock(n)
	}
	return n.pending == 0 && !b.stopped
}

// awaitInOrder reports whether the prerequisites that a node has reached are done. Under InOrder it waits for that.
func (b *Build) awaitInOrder(n *Node) bool {
	for b.InOrder && n.pending > 0 && b.step() {
	}
	return n.pending == 0
}

func (b *Build) dropCycle(n *Node, i int) {
	b.say(b.Stderr, "circular dependency: '%s' does not wait for '%s'", n.Name, n.Prereqs[i].Node.Name)
	n.Prereqs = slices.Delete(slices.Clone(n.Prereqs), i, i+1)
}

// lookAgain forgets the times that a serial build would have read later, so that a parallel one sees the same: a link
// to a file that was being built, or a header that an earlier prerequisite writes on the side.
func lookAgain(n *Node) {
	forget := func(n *Node) { n.timed = n.timed && (!n.early || n.time == Newest) }
	forget(n)
	for i := 0; n.waited && i < len(n.Prereqs); i++ {
		if prereq := n.Prereqs[i].Node; !prereq.HasRecipe {
			forget(prereq)
		}
	}
}

func lazy(n *Node) bool { return n.Intermediate && !n.Phony }

// check brings one prerequisite up to date; for an intermediate file, only what it is made from.
func (b *Build) check(n *Node, i int) {
	edge := n.Prereqs[i]
	if n.pending > 0 && edge.Node.phase == unvisited && !edge.Node.HasRecipe {
		edge.Node.early, n.waited = true, true
	} else if edge.Node.phase != unvisited && edge.Node.phase != done {
		n.early = true
	}
	if !n.HasRecipe && !n.Phony {
		n.before = append(n.before, b.timeOf(edge.Node))
	}
	if lazy(edge.Node) {
		b.epoch++
		b.checkThrough(n, edge.Node, n, b.baseline(n), b.epoch)
	} else if !edge.Soft || edge.Node.HasRule || edge.Node.HasRecipe {
		b.await(n, b.update(edge.Node, n))
		// l.so: | l.so.1, where l.so.1 waits for a file that was already being built.
		n.early = n.early || edge.Node.early && edge.Node.phase != done
	}
}

func (b *Build) checkThrough(owner, middle, parent *Node, baseline Time, epoch uint32) {
	if middle.mark == epoch || b.timeOf(middle) > baseline {
		return
	}
	middle.mark = epoch
	if middle.phase != unvisited {
		b.await(owner, middle)
		return
	}
	middle.parent, middle.optional, middle.onPath = parent, parent.optional, true
	for i := 0; i < len(middle.Prereqs) && !b.stopped; i++ {
		edge := &middle.Prereqs[i]
		if edge.Wait && owner.pending > 0 {
			// The rest is reached when the owner comes back to this prerequisite.
			owner.revisit = true
			break
		}
		edge.Node = b.prepare(edge.Node, middle)
		switch {
		case edge.Node.onPath:
			b.dropCycle(middle, i)
			i--
		case lazy(edge.Node):
			b.checkThrough(owner, edge.Node, middle, baseline, epoch)
		case !edge.Soft || edge.Node.HasRule || edge.Node.HasRecipe:
			b.await(owner, b.update(edge.Node, middle))
		}
		if owner.revisit {
			break
		}
	}
	middle.onPath = false
}

// supply builds an intermediate prerequisite of a target that is out of date.
func (b *Build) supply(n *Node, i int) {
	if edge := n.Prereqs[i]; lazy(edge.Node) && (!edge.Soft || edge.Node.HasRule || edge.Node.HasRecipe) {
		b.await(n, b.update(edge.Node, n))
	}
}

func (b *Build) await(n, prereq *Node) {
	if prereq.phase != done {
		n.pending++
		prereq.waiters = append(prereq.waiters, n)
	} else if prereq.failed {
		n.blocked = true
	}
}

func (b *Build) prereqFailed(n *Node) bool {
	if !n.blocked {
		return false
	}
	if n.parent == nil && b.KeepGoing && !n.optional && !b.DryRun && !b.Question {
		b.say(b.Stderr, "'%s' was not made, because of the errors above", n.Name)
	}
	n.failed, n.unreported = true, n.optional
	b.finish(n)
	return true
}

func (b *Build) isOutOfDate(n *Node) bool {
	baseline := b.baseline(n)
	b.epoch++
	return baseline == Missing || b.anyNewer(n, baseline)
}

func (b *Build) anyNewer(n *Node, baseline Time) bool {
	for _, edge := range n.Prereqs {
		if edge.OrderOnly {
			continue
		}
		prereq := edge.Node
		t := b.timeOf(prereq)
		switch {
		case t > baseline:
			return true
		case !lazy(prereq) || edge.Soft && !prereq.HasRecipe:
			if t == Missing {
				return true
			}
		case prereq.mark != b.epoch:
			prereq.mark = b.epoch
			if b.anyNewer(prereq, baseline) {
				return true
			}
		}
	}
	return false
}

// decide runs the recipe of a node whose prerequisites are done, if it is out of date.
func (b *Build) decide(n *Node) {
	if n.DoubleColon {
		for _, edge := range n.Prereqs {
			if edge.Node.ran {
				n.Found = ""
				b.noteRun(n)
			}
		}
		b.finish(n)
		return
	}
	remake := n.outOfDate || n.Entry && len(n.Prereqs) == 0 || n.HasRecipe && b.AlwaysMake
	switch {
	case !remake:
		b.finish(n)
	case n.HasRecipe:
		b.start(n)
	case n.HasRule || n.Phony:
		if b.timeOf(n) == Missing || b.prereqChanged(n) {
			n.Found = ""
		}
		b.finish(n)
	case b.timeOf(n) != Missing:
		b.finish(n)
	default:
		b.noRule(n)
		b.finish(n)
	}
}

func (b *Build) prereqChanged(n *Node) bool {
	for i, edge := range n.Prereqs {
		if i < len(n.before) && !edge.OrderOnly && (n.before[i] == Missing || n.before[i] != b.timeOf(edge.Node)) {
			return true
		}
	}
	return false
}

func (b *Build) noRule(n *Node) {
	message, pos := "no rule to make '"+n.Name+"'", n.Pos
	if n.parent != nil {
		message += ", which '" + n.parent.Name + "' needs"
		if pos.File == "" {
			pos = n.parent.Pos
		}
	}
	if b.Hint != nil && !n.optional {
		if near := b.Hint(n.Name); near != "" {
			message += "; did you mean '" + near + "'?"
		}
	}
	b.fail(n, pos, "%s", message)
}

// fail marks a node as failed, says why, and stops the build unless it may go on.
func (b *Build) fail(n *Node, pos ir.Pos, format string, args ...any) {
	n.failed, n.unreported = true, n.optional
	if n.optional {
		return
	}
	if pos.File != "" {
		format, args = "%s: "+format, append([]any{pos}, args...)
	}
	b.say(b.Stderr, "*** "+format, args...)
	b.stopped = b.stopped || !b.KeepGoing
}

func (b *Build) finish(n *Node) {
	n.phase, n.before = done, nil
	b.unlock(n)
	for _, waiter := range n.waiters {
		waiter.blocked = waiter.blocked || n.failed
		if waiter.pending--; waiter.pending == 0 && !waiter.walking {
			b.ready = append(b.ready, waiter)
		}
	}
	n.waiters = nil
}
