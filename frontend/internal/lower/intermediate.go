package lower

import (
	"github.com/mk2x/mk2x/internal/graph/graphfile"
	"github.com/mk2x/mk2x/internal/makefile/eval"
	"github.com/mk2x/mk2x/ir"
)

// supplyFor settles the recipes of a step's intermediate prerequisites, once all its prerequisites have been visited.
// Make builds them only then, so they inherit from the first target that gets this far, not the first that names them.
func (u *unit) supplyFor(id ir.StepID, scope *eval.Scope, deps []eval.Dep) error {
	// If every file is intermediate, so are the targets, and make keeps to the order in which it meets them.
	// Only the conversion's goals are built in one run.
	if u.m.AllSecondary || u.otherGoals || u.remaking {
		return nil
	}
	if step := u.graph.Steps[id]; step.Intermediate && !step.Phony && !u.infos[id].file.IsGoal {
		u.unsupplied[id] = deps
		return nil
	}
	return u.supplyBelow(id, scope)
}

func (u *unit) supplyBelow(id ir.StepID, inherited *eval.Scope) error {
	for i := 0; len(u.unsupplied) > 0 && i < len(u.graph.Steps[id].Prereqs); i++ {
		below := u.graph.Steps[id].Prereqs[i].Step
		deps, waiting := u.unsupplied[below]
		if !waiting {
			continue
		}
		delete(u.unsupplied, below)
		step, file := u.graph.Steps[below], u.infos[below].file
		scope, err := u.m.Scope(file, inherited)
		if err == nil {
			err = u.supplyBelow(below, scope)
		}
		if err == nil && u.infos[below].sensitive && u.infos[below].inherited != inherited.Key() && isOwnRecipe(step) {
			u.infos[below].inherited = inherited.Key()
			err = u.addRecipe(below, step, scope, deps)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// isOwnRecipe reports whether a step has a recipe on which no other step rests.
func isOwnRecipe(step *ir.Step) bool {
	return step.Recipe != ir.None && len(step.Also) == 0 && !graphfile.CallsMake(step.Commands)
}
