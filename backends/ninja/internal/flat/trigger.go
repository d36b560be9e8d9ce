package flat

import (
	"math/big"
	"slices"

	"github.com/mk2x/mk2x/ir"
)

// selection picks the nodes whose running matters to a checkpoint.
type selection int

const (
	wildNodes selection = iota
	// tameNodes are the others that change files.
	tameNodes
)

func (s selection) has(n *Node) bool {
	if s == wildNodes {
		return n.Wild
	}
	return !n.Wild && (n.Kind == Run || n.Kind == Exact) && !n.readOnly
}

// upstream sums up the selected nodes that a file waits for.
type upstream struct {
	// trigger is out of date whenever one of them runs. It is NoRef if there are none.
	trigger Ref
	// always means that one of them runs in every build.
	always bool
}

type upstreamKey struct {
	node  *Node
	s     selection
	after *Checkpoint
}

// upstream leaves out the checkpoint after, if there is one, and all that it waits for.
func (f *flattener) upstream(ref Ref, s selection, after *Checkpoint) upstream {
	n := f.nodeOf(ref)
	if n == nil || s == wildNodes && !f.anyWild || after != nil && f.precedes(n, after) {
		return upstream{trigger: NoRef}
	}
	key := upstreamKey{n, s, after}
	if known, ok := f.upstreams[key]; ok {
		return known
	}
	// A checkpoint changes nothing unless it runs a make late, and then its own stamp shows that.
	sum := upstream{always: s.has(n) && n.Always && n.Kind != Check}
	var triggers []Ref
	for before := range n.waits {
		if u := f.upstream(before, s, after); u.trigger != NoRef {
			triggers, sum.always = append(triggers, u.trigger), sum.always || u.always
		}
	}
	switch {
	case sum.always:
		// Nothing need tell when it has run.
		sum.trigger = n.Outputs[0]
	case s.has(n):
		if n.Wild && n.Kind != Check && !f.effectOf(n.Step).writesTarget {
			// A script may change other files and leave its target as it was. What makes it run is then the only sign.
			triggers = append(triggers, n.Inputs...)
		}
		sum.trigger = f.trigger(n.Subject, append(triggers, n.Outputs[0]))
	default:
		sum.trigger = f.trigger(n.Subject, triggers)
	}
	f.upstreams[key] = sum
	return sum
}

// waits yields the files that must be complete before a node runs, apart from a checkpoint's trigger.
func (n *Node) waits(yield func(Ref) bool) {
	for _, ref := range n.After {
		if !yield(ref) {
			return
		}
	}
	for i := 0; n.Kind != Check && i < len(n.Inputs); i++ {
		if !yield(n.Inputs[i]) {
			return
		}
	}
}

// precedes reports whether a node is a checkpoint's own, or is sure to be over before that starts.
func (f *flattener) precedes(n *Node, c *Checkpoint) bool {
	if n.index < 0 || n.index > c.Node.index {
		return false
	}
	return f.nodesBefore(c).Bit(int(n.index)) == 1
}

// nodesBefore returns the set of indexes for which precedes holds.
func (f *flattener) nodesBefore(c *Checkpoint) *big.Int {
	if c.before != nil {
		return c.before
	}
	c.before = new(big.Int)
	if c.outer != nil {
		c.before.Set(f.nodesBefore(c.outer))
	}
	for pending := []*Node{c.Node}; len(pending) > 0; {
		n := pending[len(pending)-1]
		if pending = pending[:len(pending)-1]; n.index < 0 || c.before.Bit(int(n.index)) == 1 {
			continue
		}
		c.before.SetBit(c.before, int(n.index), 1)
		for ref := range n.waits {
			if earlier := f.nodeOf(ref); earlier != nil {
				pending = append(pending, earlier)
			}
		}
	}
	return c.before
}

// trigger returns a file that is out of date whenever one of refs is.
func (f *flattener) trigger(about string, refs []Ref) Ref {
	refs = slices.Clone(refs)
	slices.Sort(refs)
	switch refs = slices.Compact(refs); len(refs) {
	case 0:
		return NoRef
	case 1:
		return refs[0]
	}
	n := &Node{Kind: Group, Step: ir.None, Inputs: refs, Task: true}
	ref := f.add(n, f.private("ran", about))
	// It waits for no gate, so it must not seem to have come after one.
	n.index = -1
	return ref
}
