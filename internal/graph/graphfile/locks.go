package graphfile

import "github.com/mk2x/mk2x/ir"

// Locks returns a name for each step that it shares with the steps that must not run beside it, or "": those of
// other makes that write the same file, and the Shared targets of one rule.
func Locks(g *ir.Graph) []string {
	locks := make([]string, len(g.Steps))
	writer := map[string]int{}
	for id, step := range g.Steps {
		if step.Recipe == ir.None || step.Phony {
			continue
		}
		if step.Shared {
			locks[id] = g.Makes[step.Make].Dir + "\x00" + step.Pos.String()
		}
		if len(g.Makes) == 1 {
			continue
		}
		file := g.Path(step)
		first, ok := writer[file]
		if !ok {
			writer[file] = id
		} else if g.Steps[first].Make != step.Make && !step.Shared {
			if locks[first] == "" {
				locks[first] = file
			}
			locks[id] = locks[first]
		}
	}
	return locks
}
