package lift

import (
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/bazel/internal/plan"
	"github.com/mk2x/mk2x/backends/bazel/internal/rule"
	"github.com/mk2x/mk2x/backends/internal/cc"
)

// plainTest is a program that exists only to be run once, as a test.
type plainTest struct {
	test *plan.Action
	args []string
}

// plainTests finds the tests that do nothing but run such programs, and maps each program's link to its run.
func (l *lifter) plainTests() map[*plan.Action]*plainTest {
	found := map[*plan.Action]*plainTest{}
	for _, a := range l.actions {
		if a.Kind != plan.Test {
			continue
		}
		for program, run := range l.runsOf(a) {
			found[program] = run
		}
	}
	return found
}

func (l *lifter) runsOf(a *plan.Action) map[*plan.Action]*plainTest {
	s := a.Script
	text := "\n" + strings.Join(s.Commands, "\n")
	if len(s.Env) > 0 || len(a.Notes) > 0 || slices.ContainsFunc([]string{"\n-", "!", "if ", "=", l.Plan.Workspace}, func(part string) bool { return strings.Contains(text, part) }) ||
		strings.Count(text, "||") != strings.Count(text, "|| exit") {
		return nil
	}
	// A cc_test starts at the top of the workspace.
	if (len(a.Inputs) > len(s.Tools) || s.Unseen) && s.Dir != l.Plan.Workspace {
		return nil
	}
	runs := map[*plan.Action]*plainTest{}
	for _, call := range s.Calls {
		if len(call.Writes)+len(call.Reads) > 0 || call.Piped || call.Dir != s.Dir {
			return nil
		}
		if slices.Contains([]string{"echo", "printf", "exit", "set"}, call.Program()) {
			continue
		}
		if len(call.Args) == 0 || call.Uncertain || strings.Contains(strings.Join(call.Args, ""), cc.Unknown) {
			return nil
		}
		f := l.File(cc.Abs(call.Dir, call.Args[0]))
		if f == nil || !f.MadeBy(plan.Binary) || f.Maker.Requested || f.Maker.Link.Driver.Target != "" || len(l.users[f]) != 1 || runs[f.Maker] != nil {
			return nil
		}
		runs[f.Maker] = &plainTest{a, call.Args[1:]}
	}
	if len(runs) != len(s.Tools) {
		return nil
	}
	return runs
}

func (l *lifter) fillTest(t *target, run *plainTest) {
	var args rule.List
	for _, arg := range run.args {
		args = append(args, option(arg))
	}
	t.Set("args", args)
	l.fillData(t, run.test, slices.DeleteFunc(slices.Clone(run.test.Inputs), func(f *plan.File) bool {
		return slices.Contains(run.test.Script.Tools, f)
	}))
}

func (l *lifter) test(a *plan.Action, plain map[*plan.Action]*plainTest) (fill func()) {
	if tools := a.Script.Tools; len(tools) > 0 && plain[tools[0].Maker] != nil {
		for _, tool := range tools {
			l.tests[a] = append(l.tests[a], l.makers[tool])
		}
		l.place(a, l.tests[a][0])
		return func() {}
	}
	pkg, name := l.locate(a.Target)
	t := l.add(pkg, "sh_test", l.fresh(pkg, name), a.Step.Pos)
	l.tests[a] = []*target{t}
	l.place(a, t)
	return func() {
		runner := "mk2x_test.sh"
		if top := l.Result.Workspace.Package(""); pkg != "" {
			if !slices.Contains(top.Exports, runner) {
				top.Exports = append(top.Exports, runner)
			}
			runner = "//:" + runner
		}
		t.Set("srcs", rule.Set{runner})
		t.Set("args", l.recipeCall(a, "test_recipe"))
		l.fillData(t, a, slices.Clone(a.Inputs))
	}
}

// goals writes a rule for each name that only stands for others.
func (l *lifter) goals() {
	for _, goal := range l.Plan.Goals {
		if goal.Problem != nil || len(goal.Files)+len(goal.Tests) == 0 && !goal.Everything {
			continue
		}
		pkg, name := l.locate(cc.Abs(l.Graph.Root, goal.Name))
		if name == "all" || goal.Everything || !l.Inside(cc.Abs(l.Graph.Root, goal.Name)) {
			l.Result.Goals[goal] = &Placement{Kind: "wildcard", Label: "//..."}
			continue
		}
		kind, members := l.goalMembers(goal)
		if len(members) == 1 && members[0].pkg == pkg && members[0].Name == name || kind == "filegroup" && len(members) == 1 && l.taken[path.Join(pkg, name)] {
			l.Result.Goals[goal] = &Placement{Kind: members[0].Kind, Label: fullLabel(members[0].pkg, members[0].Name)}
			continue
		}
		if len(members) == 0 {
			continue
		}
		if !l.free(pkg, name) || !plainPath(name) || strings.Contains(name, ":") {
			name = l.fresh(pkg, name+"_goal")
		}
		var labels rule.Set
		for _, t := range members {
			labels = append(labels, t.label(pkg))
		}
		t := l.add(pkg, kind, name, goal.Pos)
		switch {
		case kind == "test_suite":
			t.Set("tests", labels)
		case len(labels) == 1:
			t.Kind = "alias"
			t.Set("actual", rule.String(labels[0]))
		default:
			t.Set("srcs", labels)
		}
		l.Result.Goals[goal] = &Placement{Kind: t.Kind, Label: fullLabel(pkg, name)}
	}
}

func (l *lifter) goalMembers(goal *plan.Goal) (kind string, members []*target) {
	for _, test := range goal.Tests {
		members = append(members, l.tests[test]...)
	}
	if len(members) > 0 {
		return "test_suite", members
	}
	seen := map[*target]bool{}
	files := slices.Clone(goal.Files)
	for _, f := range goal.Files {
		if origin := f.Origin(); origin.MadeBy(plan.Binary) || origin.MadeBy(plan.Archive) {
			files = append(files, origin)
		}
	}
	for _, f := range files {
		t := l.makers[f]
		if g := l.groupOf[f]; t == nil && g != nil {
			t = g.target
		}
		if t != nil && !seen[t] && t.Kind != "cc_test" {
			seen[t], members = true, append(members, t)
		}
	}
	return "filegroup", members
}
