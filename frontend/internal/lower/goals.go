package lower

import (
	"io"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/makefile/eval"
	"github.com/mk2x/mk2x/internal/makefile/interpret"
	"github.com/mk2x/mk2x/ir"
)

// customaryGoals are those that users expect of any makefile, so their sub-makes are worth folding whatever it takes.
var customaryGoals = []string{"all", "check", "test", "tests", "install", "clean"}

// spareFolds is how many sub-makes are read for all other goals together.
const spareFolds = 32

// isOffered reports whether a target is one that a user might name: not a special target, and not a suffix rule.
func isOffered(file *eval.File) bool {
	return file.Name[0] != '.' || strings.Contains(file.Name, "/") || file.Phony || file.Step > 0
}

// convertOthers adds the targets that the goals do not need, and lists all that can be asked for.
func (u *unit) convertOthers() {
	u.unasked, u.otherGoals, u.m.Stdout, u.m.Stderr = true, true, io.Discard, io.Discard
	files := slices.Clone(u.m.Targets)
	if goal, _ := u.m.DefaultGoal(); goal != nil {
		u.graph.DefaultGoal = goal.Name
		files = slices.Insert(files, 0, goal)
	}
	for _, id := range u.steps {
		if file := u.infos[id].file; file.Head == nil && (file.Recipe != nil || file.IsGoal) {
			files = append(files, file)
		}
	}
	for _, rule := range u.m.PatternRules {
		if rule.Recipe != nil && rule.Pos.File != "" {
			u.graph.Patterns = append(u.graph.Patterns, ir.Target{Name: rule.Targets[0].String(), Step: ir.None, Pos: rule.Pos})
		}
	}
	fromDepfile := map[string]bool{}
	for i := range u.isDepfile {
		fromDepfile[u.locate(u.m.Makefiles[i].File.Name)] = true
	}
	readsGoals, spare := u.m.Used("MAKECMDGOALS"), spareFolds
	listed := make(map[*eval.File]bool, len(files))
	u.graph.Targets = make([]ir.Target, 0, len(u.m.Targets)+1)
	for _, file := range files {
		isDefault := file.Name == u.graph.DefaultGoal
		if listed[file] || !isDefault && (!isOffered(file) || file.Recipe == nil && fromDepfile[file.Pos.File]) {
			continue
		}
		listed[file] = true
		target := ir.Target{Name: file.Name, Step: ir.None, Phony: file.Phony, Pos: file.Pos}
		switch goals := u.make.Goals; {
		case len(goals) == 1 && ir.StepID(file.Step-1) == goals[0]:
			target.Step = goals[0]
		case readsGoals:
			target.Late = "the makefiles read MAKECMDGOALS"
		case !u.FoldOthers:
			u.foldBudget = 0
			u.convertOther(file, &target)
		case isDefault || slices.Contains(customaryGoals, file.Name):
			u.foldBudget = -1
			u.convertOther(file, &target)
		default:
			u.foldBudget = spare
			u.convertOther(file, &target)
			spare = u.foldBudget
		}
		u.graph.Targets = append(u.graph.Targets, target)
	}
	if !readsGoals && u.m.Used("MAKECMDGOALS") {
		for i := range u.graph.Targets {
			if target := &u.graph.Targets[i]; len(u.make.Goals) > 1 || target.Step != u.make.Goals[0] {
				target.Step, target.Late = ir.None, "the makefiles read MAKECMDGOALS"
			}
		}
	}
}

// convertOther finds the step that builds a target when it is the only goal.
func (u *unit) convertOther(file *eval.File, target *ir.Target) {
	guards := len(u.m.Guards)
	if file.Step == 0 && u.foldBudget != 0 {
		u.replan(file)
	}
	id, err := u.visit(file, nil)
	prints := func(g ir.Guard) bool { return g.Kind == ir.EffectPrint || g.Kind == ir.EffectWarn }
	if added := u.m.Guards[guards:]; slices.ContainsFunc(added, prints) {
		u.m.Guards = u.m.Guards[:guards+len(slices.DeleteFunc(added, prints))]
		if err == nil {
			err = cannot(file.Pos, "working out its prerequisites prints something")
			u.infos[id].broken = err
		}
	}
	switch {
	case err != nil:
		target.Late = reasonOf(err)
	case u.infos[id].foreign || u.infos[id].sensitive && u.infos[id].inherited != nil:
		target.Late = "another goal builds the same files in another way"
	case u.graph.Steps[id].Temporary:
		target.Late = "it is an intermediate file unless it is the goal"
	default:
		target.Step = id
	}
}

// replan starts the plan again for another goal, from those of its prerequisites that have steps already.
func (u *unit) replan(goal *eval.File) {
	*u.plan = *newPlan(u.converter)
	for _, dep := range goal.Deps {
		if dep.File.Step > 0 && !u.graph.Steps[dep.File.Step-1].Source {
			u.plan.roots = append(u.plan.roots, ir.StepID(dep.File.Step-1))
		}
	}
}

// watch describes the watched variable.
func (u *unit) watch() {
	v := u.m.Global(u.Watch)
	if u.Watch == "" || v == nil && u.m.History == nil {
		return
	}
	w := &ir.Watched{Name: u.Watch, Flavor: "undefined", Origin: "undefined", Assignments: u.m.History, PinnedAt: u.m.PinnedAt}
	if v != nil {
		w.Flavor, w.Origin, w.Text = string(ir.Simple), v.Origin.String(), v.Value
		if v.Recursive {
			w.Flavor = string(ir.Recursive)
		}
		if value, err := u.m.Describe(u.Watch); err != nil || value.Unknown {
			w.Deferred = true
		} else {
			w.Value = value.Text
		}
	}
	u.graph.Watched = w
}

// leaveAllLate returns a graph whose one step evaluates the makefiles at build time.
func (u *unit) leaveAllLate(call interpret.Call, why *ir.Error) (*ir.Graph, error) {
	goals, err := u.session.Goals()
	if err != nil {
		return nil, err
	}
	u.reset(call)
	late := u.newUnit(nil, call, u.Env)
	late.session, late.m, late.make.PinsAll, late.make.Silent = u.session, u.m, true, u.make.Silent
	// The late make repeats all that reading does, so only a changed makefile matters.
	u.m.Guards = slices.DeleteFunc(u.m.Guards, func(g ir.Guard) bool { return g.Kind != ir.GuardFile })
	u.m.IncludeGlobs = nil
	for i, goal := range goals {
		id, step := late.newStep(goal)
		*step = ir.Step{Name: goal.Name, Pos: why.Pos, Phony: true, Recipe: ir.None}
		if i == 0 {
			late.giveLateRecipe(id, step, call.Options.Goals, why.Message)
		} else {
			step.Prereqs = []ir.Prereq{{Step: 0}}
		}
		late.make.Goals = append(late.make.Goals, id)
	}
	if goal, _ := u.m.DefaultGoal(); goal != nil {
		u.graph.DefaultGoal = goal.Name
	}
	for _, file := range slices.Concat(goals, u.m.Targets) {
		target := ir.Target{Name: file.Name, Step: ir.None, Late: why.Message, Phony: file.Phony, Pos: file.Pos}
		if len(goals) == 1 && file == goals[0] {
			target.Step, target.Late = 0, ""
		}
		if isOffered(file) && (len(u.graph.Targets) < len(goals) || !slices.Contains(goals, file)) {
			u.graph.Targets = append(u.graph.Targets, target)
		}
	}
	late.finish()
	u.converter.finish()
	return u.graph, nil
}
