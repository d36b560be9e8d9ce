package ninja

import (
	"bytes"
	"fmt"
	"os"
	"slices"

	"github.com/mk2x/mk2x/backends/ninja/internal/flat"
	"github.com/mk2x/mk2x/ir"
)

// turns deals with a compile whose dependency file may name a header that another make builds afterwards. Make uses
// that header as it stands; Ninja would find a cycle.
type turns struct {
	// early are the compiles that come before such a header.
	early map[*flat.Node]bool
	// text lists them and the headers in order for depfile.awk, each after the number of its make.
	text []byte
	// changed means that the copies of dependency files were written for another list.
	changed bool
}

func (gen *generator) headerTurns() *turns {
	if gen.turns != nil {
		return gen.turns
	}
	t := &turns{early: map[*flat.Node]bool{}}
	gen.turns = t
	var lines [][]byte
	laterMakes := map[ir.MakeID]bool{}
	for _, n := range slices.Backward(gen.plan.Nodes) {
		if n.Step == ir.None || n.Task || n.Kind == flat.Check || len(gen.g.Makes) == 1 {
			continue
		}
		step := gen.g.Steps[n.Step]
		if step.Depfile != "" && (len(laterMakes) > 1 || len(laterMakes) == 1 && !laterMakes[step.Make]) {
			t.early[n] = true
		}
		for i, output := range n.Outputs {
			name := gen.plan.Path(output)
			if flat.IsHeader(name) {
				laterMakes[step.Make] = true
			} else if i > 0 || !t.early[n] {
				continue
			}
			lines = append(lines, fmt.Appendf(nil, "%d %s\n", step.Make, name))
		}
	}
	if len(t.early) > 0 {
		slices.Reverse(lines)
		t.text = bytes.Join(lines, nil)
	}
	// A list that cannot be read counts as empty.
	before, _ := os.ReadFile(gen.inRoot(turnsFile))
	t.changed = !bytes.Equal(before, t.text)
	return t
}
