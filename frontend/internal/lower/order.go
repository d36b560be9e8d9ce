package lower

import (
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/graph/graphfile"
	"github.com/mk2x/mk2x/internal/shell/steps"
	"github.com/mk2x/mk2x/ir"
)

// keepTasksInOrder marks the tasks. Unless a make has -j, a prerequisite that leads to a task then waits for those
// before it, and those after it wait for it: makefiles that were never run with -j rely on this.
func (c *converter) keepTasksInOrder() {
	g := c.graph
	o := ordering{steps: g.Steps, leads: make([]verdict, len(g.Steps)), marks: make([]int32, len(g.Steps))}
	for id, step := range g.Steps {
		step.Task = step.Task || c.isTask(ir.StepID(id))
	}
	for id, step := range g.Steps {
		if !g.Makes[step.Make].Parallel && !step.DoubleColon && len(step.Prereqs) > 1 && o.leadsToTask(ir.StepID(id)) {
			o.order(step, int32(id)+1)
		}
	}
	counted := map[ir.StepID]bool{}
	g.Walk(g.Makes[0].Goals, func(id ir.StepID, _ *ir.Step) {
		for _, waiting := range o.behindTask[int32(id)+1] {
			counted[waiting] = true
		}
	})
	g.InOrder = len(counted)
}

// isTask reports whether a step runs commands that are not seen to write its target. Its name proves nothing.
func (c *converter) isTask(id ir.StepID) bool {
	step := c.graph.Steps[id]
	if step.Recipe == ir.None || c.infos[id].idle && !step.Phony ||
		(!step.Deferred || step.Commands != nil) && proc.OnlyTokens(step.Commands, c.graph.Recipes[step.Recipe].Shell) {
		return false
	}
	e := steps.Effects(step)
	if step.Phony || e.Background || graphfile.CallsMake(step.Commands) {
		return true
	}
	return !c.showsWriting(e, step) && !slices.ContainsFunc(step.Also, func(peer ir.StepID) bool { return c.showsWriting(e, c.graph.Steps[peer]) })
}

func (c *converter) showsWriting(e *ir.Effects, step *ir.Step) bool {
	if slices.Contains(e.Writes, step.Name) {
		return true
	}
	name, dir := step.Name, c.graph.Makes[step.Make].Dir
	if archive, _, member := disk.SplitMember(name); member {
		name = archive
	}
	target := c.graph.Locate(dir, name)
	isTarget := func(file string) bool { return c.graph.Locate(dir, file) == target }
	return slices.ContainsFunc(slices.Concat(e.Writes, e.MayWrite, e.IfFolder), isTarget) ||
		slices.ContainsFunc(e.MakesDirs, func(made string) bool { return strings.HasPrefix(c.graph.Locate(dir, made)+"/", target+"/") })
}

// ordering finds the prerequisites that are the first to reach a task.
type ordering struct {
	steps []*ir.Step
	leads []verdict
	// marks tell the steps that an earlier prerequisite of the current step has reached.
	marks []int32
	// behindTask lists, by a step's mark, its prerequisites with a task that now wait for an earlier such one.
	behindTask map[int32][]ir.StepID
}

func (o *ordering) order(step *ir.Step, mark int32) {
	afterTask, anyTask := false, false
	for i := range step.Prereqs {
		prereq := &step.Prereqs[i]
		task := o.reachesNewTask(prereq.Step, mark)
		if task && anyTask && !prereq.Wait {
			if o.behindTask == nil {
				o.behindTask = map[int32][]ir.StepID{}
			}
			o.behindTask[mark] = append(o.behindTask[mark], prereq.Step)
		}
		prereq.Wait = prereq.Wait || i > 0 && (task || afterTask)
		afterTask, anyTask = task, anyTask || task
	}
}

func (o *ordering) reachesNewTask(id ir.StepID, mark int32) bool {
	if o.marks[id] == mark || !o.leadsToTask(id) {
		return false
	}
	o.marks[id] = mark
	found := o.steps[id].Task
	for _, prereq := range o.steps[id].Prereqs {
		found = o.reachesNewTask(prereq.Step, mark) || found
	}
	return found
}

func (o *ordering) leadsToTask(id ir.StepID) bool {
	if o.leads[id] == undecided {
		step := o.steps[id]
		o.leads[id] = verdictOf(step.Task || slices.ContainsFunc(step.Prereqs, func(p ir.Prereq) bool { return o.leadsToTask(p.Step) }))
	}
	return o.leads[id] == yes
}
