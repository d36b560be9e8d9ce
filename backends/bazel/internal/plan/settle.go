package plan

import (
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/ir"
)

// settle decides, once every recipe has been read, which actions can stand.
func (w *walker) settle() {
	w.Actions = slices.DeleteFunc(w.Actions, func(a *Action) bool { return a.superseded })
	for _, a := range slices.Backward(w.Actions) {
		if a.Kept && !a.Problem.Late {
			w.keepIngredients(a)
		}
		if a.Kind == Generate && len(a.Outputs) == 0 {
			a.Kind = Task
			a.fail("its recipe makes no file that can be named", "If it is a tool for developers, make it an sh_binary for `bazel run`.")
		}
		for _, out := range a.Outputs {
			if a.Kept {
				out.Maker = nil
			} else if a.Kind != Object && w.files[out.Path] != out && a.Kind != Task {
				a.fail("a later recipe makes "+w.Rel(out.Path)+" in another way", "Give the two files different names.")
			}
		}
	}
	behind := map[*Action]map[*Action]bool{}
	for _, a := range w.Actions {
		if a.Kind != Object {
			continue
		}
		// A header that is made only later is behind a conditional, or else the makefile works by luck.
		a.Inputs = append(a.Inputs[:1], slices.DeleteFunc(slices.Clone(a.Inputs[1:]), func(f *File) bool {
			if f.Maker == nil {
				return !w.tree.OnDisk(f.Path)
			}
			if f.Maker.order < a.order {
				return false
			}
			if behind[f.Maker] == nil {
				behind[f.Maker] = map[*Action]bool{}
				markInputs(f.Maker, behind[f.Maker])
			}
			return f.Maker.Problem != nil || behind[f.Maker][a]
		})...)
	}
	w.propagate()
	w.nameAfterCopies()
}

// nameAfterCopies has a product that is built in a subfolder, and copied up beside its makefile, made in that place.
// The file in the subfolder is then the copy.
func (w *walker) nameAfterCopies() {
	for _, a := range w.Actions {
		if a.Kind != Copy || a.Problem != nil {
			continue
		}
		from, to := a.Inputs[0], a.Outputs[0]
		if (from.MadeBy(Binary) || from.MadeBy(Archive)) && path.Base(from.Path) == path.Base(to.Path) &&
			path.Dir(to.Path) == w.dir(from.Maker.Step) && within(path.Dir(to.Path), from.Path) {
			to.Maker, from.Maker = from.Maker, a
			to.Maker.Outputs[0], a.Inputs[0], a.Outputs[0] = to, to, from
		}
	}
	for _, a := range w.Actions {
		for i := 0; a.Link != nil && i < len(a.Link.Libraries); i++ {
			a.Link.Libraries[i].File = a.Link.Libraries[i].File.Origin()
		}
	}
}

// keepIngredients takes from the disk what a kept file is made from, too.
func (w *walker) keepIngredients(kept *Action) {
	for _, prereq := range kept.Step.Prereqs {
		for _, a := range w.done[prereq.Step] {
			if a.Kind == Generate && w.tree.OnDisk(a.Target) && kept.Kind == Task {
				a.Problem, a.Kept = kept.Problem, true
			}
		}
	}
}

func markInputs(a *Action, marked map[*Action]bool) {
	for _, f := range a.Inputs {
		if f.Maker != nil && !marked[f.Maker] {
			marked[f.Maker] = true
			markInputs(f.Maker, marked)
		}
	}
}

// inherit leaves out an action if one of its inputs is left out. The map is false for those being looked at.
func (p *Plan) inherit(a *Action, finished map[*Action]bool) {
	if done, seen := finished[a]; seen {
		if !done {
			a.fail("it depends on its own output", "Break the cycle in the makefile.")
		}
		return
	}
	finished[a] = false
	for _, f := range a.Inputs {
		switch {
		case f.Maker != nil:
			if p.inherit(f.Maker, finished); f.Maker.Problem == nil {
				continue
			}
			name := f.Path
			if name == "" {
				name = f.Maker.Compile.Source
			}
			a.fail("it needs "+p.Rel(name)+", which is left out", "Convert that first.")
		case !nameable(p.Rel(f.Path)):
			a.fail("Bazel has no label for the name "+p.Rel(f.Path), "Rename the file.")
		}
	}
	finished[a] = true
}

// planGoals describes the names that the makefile offers, other than files that have an action.
func (w *walker) planGoals() {
	own := map[string]bool{}
	for _, a := range w.Actions {
		if a.Kind != Test && a.Kind != Copy && !a.Step.Phony || a.Kind == Task {
			own[a.Target] = true
		}
	}
	covered := make([]int8, len(w.g.Steps))
	for _, target := range w.g.Targets {
		goal := &Goal{Name: target.Name, Pos: target.Pos}
		if target.Step == ir.None {
			goal.Problem = unrequested(target.Name)
			if isTestGoal(target.Name) {
				goal.Problem = &Problem{Reason: target.Late, Advice: "Name it as a goal when converting."}
			}
			w.Goals = append(w.Goals, goal)
			continue
		}
		step := w.g.Steps[target.Step]
		name := w.path(step)
		if own[name] || !step.Phony && (w.made(name) || step.Recipe == ir.None && w.tree.OnDisk(name) || w.visited[target.Step] && w.tree.IsFolder(name)) {
			continue
		}
		w.Goals = append(w.Goals, goal)
		if !w.covers(target.Step, covered) {
			goal.Problem = unrequested(target.Name)
			continue
		}
		w.gather(goal, target.Step)
		goal.Everything = slices.Equal(w.g.Makes[0].Goals, []ir.StepID{target.Step}) && len(w.subGoals(step)) > 0 && len(goal.Tests) == 0
		if len(goal.Files)+len(goal.Tests) == 0 && goal.Problem == nil {
			goal.Problem = &Problem{Reason: "it builds nothing"}
			if !w.visited[target.Step] {
				goal.Problem = unrequested(target.Name)
			}
		}
	}
}

func unrequested(name string) *Problem {
	switch {
	case strings.Contains(name, "clean") || name == "mrproper" || name == "clobber":
		return &Problem{Reason: "Bazel writes nothing into the source tree", Advice: "Use `bazel clean`."}
	case strings.Contains(name, "install"):
		return &Problem{Reason: "a Bazel build does not install", Advice: "Package the products with rules_pkg, or copy them from bazel-bin."}
	}
	return &Problem{Reason: "it is not among the converted goals", Advice: "Name it as a goal when converting, if it is needed."}
}

// covers reports whether all that a step would do has been planned, under this goal or another.
func (w *walker) covers(id ir.StepID, known []int8) bool {
	if known[id] != 0 || w.visited[id] {
		return known[id] >= 0
	}
	step := w.g.Steps[id]
	ok := step.Recipe == ir.None
	if !ok {
		if w.done[id], ok = w.recipes[w.signature(step)]; !ok && len(step.LateReasons()) == 0 && len(step.Commands) > 0 {
			ok = !slices.ContainsFunc(strings.Split(w.signature(step), "\x00")[1:], func(text string) bool {
				return text != "" && (!strings.HasPrefix(text, "echo ") || strings.ContainsAny(text, ";&|>`"))
			})
		}
	}
	for _, prereq := range step.Prereqs {
		ok = ok && w.covers(prereq.Step, known)
	}
	for _, goal := range w.subGoals(step) {
		ok = ok && w.covers(goal, known)
	}
	if known[id] = -1; ok {
		known[id] = 1
	}
	return ok
}

func (w *walker) gather(goal *Goal, id ir.StepID) {
	seen := map[*File]bool{}
	var lost *Action
	w.prerequisites(&ir.Step{Prereqs: []ir.Prereq{{Step: id}}}, func(id ir.StepID, f *File) {
		for _, a := range w.done[id] {
			if a.Kind == Test && a.Problem == nil && !slices.Contains(goal.Tests, a) {
				goal.Tests = append(goal.Tests, a)
			}
			if a.Problem != nil && !a.Kept && !a.Requested && lost == nil {
				lost = a
			}
		}
		if f != nil && f.Maker != nil && f.Maker.Problem == nil && !seen[f] {
			seen[f] = true
			goal.Files = append(goal.Files, f)
		}
	})
	if lost != nil && len(goal.Tests) == 0 {
		goal.Files, goal.Problem = nil, &Problem{Reason: "it needs " + w.Rel(lost.Target) + ", which is left out", Advice: "Convert that first."}
	} else if isTestGoal(goal.Name) && len(goal.Tests) == 0 {
		goal.Files, goal.Problem = nil, &Problem{Reason: "none of its tests could be converted", Advice: "Write a cc_test or sh_test for each."}
	}
}

// LeaveOut gives up an action, and those that need it.
func (p *Plan) LeaveOut(a *Action, reason, advice string) {
	a.fail(reason, advice)
	p.propagate()
	for _, goal := range p.Goals {
		goal.Files = slices.DeleteFunc(goal.Files, func(f *File) bool { return f.Maker.Problem != nil })
		goal.Tests = slices.DeleteFunc(goal.Tests, func(test *Action) bool { return test.Problem != nil })
	}
}

func (p *Plan) propagate() {
	finished := map[*Action]bool{}
	for _, a := range p.Actions {
		p.inherit(a, finished)
	}
}
