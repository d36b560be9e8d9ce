package lower

import (
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/makefile/eval"
	"github.com/mk2x/mk2x/internal/shell"
	"github.com/mk2x/mk2x/internal/shell/steps"
	"github.com/mk2x/mk2x/ir"
)

// markShared finds the targets of an ordinary rule whose one recipe may write them all.
func (u *unit) markShared() {
	const fewTargets = 16
	seen := map[*eval.Recipe]bool{}
	for _, id := range u.steps {
		recipe := u.infos[id].file.Recipe
		if recipe == nil || recipe.Targets == nil || seen[recipe] {
			continue
		}
		seen[recipe] = true
		byText := map[string][]*ir.Step{}
		var peers []*ir.Step
		for _, file := range recipe.Targets {
			if file.Step == 0 || file.Recipe != recipe {
				continue
			}
			if step := u.graph.Steps[file.Step-1]; !step.Phony && !step.Entry && len(step.Commands) > 0 {
				text := strings.Join(steps.Scripts(step), "\n")
				byText[text], peers = append(byText[text], step), append(peers, step)
			}
		}
		if len(peers) == 1 && len(recipe.Targets) > 1 && peers[0].Depfile == "" {
			// Another make may run the recipe for another of its targets.
			peers[0].Shared = true
		}
		for text, same := range byText {
			for _, step := range same {
				step.Shared = step.Shared || len(same) > 1
			}
			for i := 0; len(peers) <= fewTargets && i < len(peers); i++ {
				if other := peers[i]; other != same[0] && slices.Contains(shell.Analyze(text).Words, other.Name) {
					other.Shared, same[0].Shared = true, true
				}
			}
		}
	}
}
