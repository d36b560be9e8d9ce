package lower

import (
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/shell"
	"github.com/mk2x/mk2x/ir"
)

// keepTasksInOrder makes each task among a step's prerequisites wait for those before it, and those after it wait for
// it. Makefiles that were never run with -j rely on this.
func (u *unit) keepTasksInOrder(step *ir.Step) {
	if u.parallel || step.DoubleColon || len(step.Prereqs) < 2 {
		return
	}
	var together compilation
	afterTask := false
	for i := range step.Prereqs {
		prereq := &step.Prereqs[i]
		task := u.isTask(prereq.Step)
		var own *compilation
		if task {
			own = u.compilationOf(prereq.Step)
		}
		independent := own != nil && together.outputs != nil && !own.uses(&together)
		if i > 0 && (task || afterTask) && !independent {
			prereq.Wait = true
		}
		if prereq.Wait || own == nil {
			together = compilation{}
		}
		if afterTask = task; own != nil {
			together.add(own)
		}
	}
}

// isTask reports whether a step does something other than make a file, or merely groups steps that do.
func (c *converter) isTask(id ir.StepID) bool {
	step := c.graph.Steps[id]
	if !step.Phony && (!step.Missing || step.Source) {
		return false
	}
	if c.infos[id].task == undecided {
		task := step.Phony
		switch {
		case len(step.Commands) == 0 && !step.Deferred:
			task = slices.ContainsFunc(step.Prereqs, func(p ir.Prereq) bool { return c.isTask(p.Step) })
		case !task && !strings.ContainsAny(step.Name, "./"):
			// Old makefiles seldom say .PHONY.
			effects := shell.AnalyzeAll(scripts(step)...)
			task = !effects.Compiles && !slices.Contains(effects.Writes, step.Name) && !slices.Contains(effects.MakesDirs, step.Name)
		}
		c.infos[id].task = verdictOf(task)
	}
	return c.infos[id].task == yes
}
