package ninja

import (
	"github.com/mk2x/mk2x/backends/ninja/internal/flat"
	"github.com/mk2x/mk2x/internal/graph/ninjahelper"
	"github.com/mk2x/mk2x/ir"
)

// checkpoints returns the plan's checkpoints as ninja-recheck reads them.
func (gen *generator) checkpoints() []*ninjahelper.Checkpoint {
	depfiles := map[*flat.Node]string{}
	for i, n := range gen.plan.Nodes {
		if n.Turn() != flat.NoRef && gen.edges[i].depfile != "" {
			depfiles[n] = gen.edges[i].depfile
		}
	}
	stored := make([]*ninjahelper.Checkpoint, len(gen.plan.Checkpoints))
	for i, c := range gen.plan.Checkpoints {
		s := &ninjahelper.Checkpoint{Make: c.Make, Strict: gen.Strict, Stamp: gen.plan.Path(c.Node.Outputs[0])}
		if c.Make != ir.None {
			call := ir.Command{Text: c.Script, Silent: true, Always: true, Late: "a guard failed at its turn"}
			s.Flag, s.Fallback = c.Fallback.Flag, gen.addPart(c.Node.Step, []ir.Command{call})
		}
		for scope := c.Node.Scope; scope != nil; scope = scope.Parent {
			s.Outer = append(s.Outer, scope.Flag)
		}
		files := fileList{plan: gen.plan, to: s, index: map[flat.Ref]int32{}}
		for _, n := range c.Watched {
			edge := ninjahelper.Edge{
				Stamp: gen.plan.Path(n.Turn()), Depfile: depfiles[n], Outputs: files.add(n.Outputs), Inputs: files.add(n.Inputs),
			}
			if n.Stamp {
				edge.Inputs, s.Files = append(edge.Inputs, int32(len(s.Files))), append(s.Files, n.Subject)
			}
			s.Edges = append(s.Edges, edge)
		}
		for _, inner := range c.Inner {
			if !gen.isEmpty(inner) {
				s.Inner = append(s.Inner, ninjahelper.Inner{Index: gen.checkIndex[inner.Node], Stamp: gen.plan.Path(inner.Node.Turn())})
			}
		}
		stored[i] = s
	}
	return stored
}

// fileList fills a checkpoint's Files, with each file once.
type fileList struct {
	plan  *flat.Plan
	to    *ninjahelper.Checkpoint
	index map[flat.Ref]int32
}

func (l fileList) add(refs []flat.Ref) []int32 {
	indexes := make([]int32, len(refs))
	for i, ref := range refs {
		index, known := l.index[ref]
		if !known {
			index = int32(len(l.to.Files))
			l.index[ref], l.to.Files = index, append(l.to.Files, l.plan.Path(ref))
		}
		indexes[i] = index
	}
	return indexes
}
