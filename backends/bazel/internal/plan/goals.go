package plan

import (
	"maps"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/ir"
)

// planGoals describes the names that the makefile offers, other than files that have an action.
func (w *walker) planGoals() {
	own := maps.Clone(w.absorbed)
	for _, a := range w.Actions {
		if a.Kind != Test && a.Kind != Copy && !a.Step.Phony || a.Kind == Task {
			own[a.Target] = true
		}
	}
	covered, yields := make([]int8, len(w.g.Steps)), make([]*yield, len(w.g.Steps))
	for _, target := range w.g.Targets {
		goal := &Goal{Name: target.Name, Pos: target.Pos}
		if target.Step == ir.None {
			goal.Problem = unrequested(target.Name)
			if IsTestGoal(target.Name) {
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
		w.describe(goal, w.yieldOf(target.Step, yields))
		goal.Everything = goal.Everything || slices.Equal(w.g.Makes[0].Goals, []ir.StepID{target.Step}) && len(w.subGoals(step)) > 0 && len(goal.Tests) == 0
		if len(goal.Files)+len(goal.Tests) == 0 && goal.Problem == nil && !goal.Everything {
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

// yield is what asking for a step gives. Steps that add nothing to their one prerequisite share its yield.
type yield struct {
	files []*File
	tests []*Action
	// lost is something that it needs, that only tests need, and that is left out.
	lost *Action
	// vast means that it has too many files to list.
	vast bool
}

// maxGroup is the number of files beyond which a goal is not written out.
const maxGroup = 1000

func (w *walker) yieldOf(id ir.StepID, known []*yield) *yield {
	if known[id] != nil {
		return known[id]
	}
	step, own := w.g.Steps[id], &yield{}
	known[id] = own
	target := w.files[w.path(step)]
	isFile := !step.Phony && target != nil && target.Maker != nil
	if isFile && target.Maker.Problem == nil {
		own.files = []*File{target}
	}
	for _, a := range w.done[id] {
		switch {
		case a.Problem != nil && !a.Kept && !a.Requested:
			own.lost = a
		case a.Problem != nil:
		case a.Kind == Test:
			own.tests = append(own.tests, a)
		case !isFile && a.Kind != Object:
			own.files = append(own.files, a.Outputs...)
		}
	}
	if isFile {
		return own
	}
	below := w.subGoals(step)
	for _, prereq := range step.Prereqs {
		below = append(below, prereq.Step)
	}
	parts := []*yield{own}
	for _, each := range below {
		parts = append(parts, w.yieldOf(each, known))
	}
	parts = slices.DeleteFunc(parts, func(y *yield) bool { return len(y.files)+len(y.tests) == 0 && y.lost == nil && !y.vast })
	if len(parts) == 1 {
		known[id] = parts[0]
	} else if len(parts) > 1 {
		known[id] = unite(parts)
	}
	return known[id]
}

func unite(parts []*yield) *yield {
	all := &yield{}
	files, tests := map[*File]bool{}, map[*Action]bool{}
	for _, part := range parts {
		if all.vast = all.vast || part.vast || len(all.files) > maxGroup; all.lost == nil {
			all.lost = part.lost
		}
		for _, f := range part.files {
			if !files[f] && !all.vast {
				files[f], all.files = true, append(all.files, f)
			}
		}
		for _, test := range part.tests {
			if !tests[test] {
				tests[test], all.tests = true, append(all.tests, test)
			}
		}
	}
	if all.vast {
		all.files = nil
	}
	return all
}

func (w *walker) describe(goal *Goal, y *yield) {
	switch {
	case len(y.tests) > 0:
		goal.Tests = slices.Clone(y.tests)
	case y.lost != nil && y.lost.Step.Name == goal.Name:
		goal.Problem = y.lost.Problem
	case y.lost != nil:
		goal.Problem = &Problem{Reason: "it needs " + w.Rel(y.lost.Target) + ", which is left out", Advice: "Convert that first."}
	case IsTestGoal(goal.Name):
		goal.Problem = &Problem{Reason: "it runs no test that could be converted", Advice: "Write a cc_test or sh_test for each."}
	default:
		goal.Files, goal.Everything = slices.Clone(y.files), y.vast
	}
}
