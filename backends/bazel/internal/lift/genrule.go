package lift

import (
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/bazel/internal/plan"
	"github.com/mk2x/mk2x/backends/bazel/internal/rule"
	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/ir"
)

// topMarker is what the helpers in mk2x.bzl replace by the top of the tree that a recipe runs in.
const topMarker = "@WORKSPACE@"

func (l *lifter) genrule(a *plan.Action) (fill func()) {
	pkg, name := l.locate(a.Outputs[0].Path)
	if short := path.Base(name); l.free(pkg, ruleName("gen_"+short)) {
		name = short
	}
	t := l.add(pkg, "genrule", l.fresh(pkg, "gen_"+name), a.Step.Pos)
	var outs rule.List
	for _, out := range a.Outputs {
		_, name := l.locate(out.Path)
		outs, l.makers[out] = append(outs, name), t
	}
	l.place(a, t)
	return func() {
		tools := l.files(pkg, a.Script.Tools)
		inputs := slices.DeleteFunc(slices.Clone(a.Inputs), func(f *plan.File) bool { return slices.Contains(a.Script.Tools, f) })
		l.Tools = l.Tools || len(tools) > 0
		t.Set("srcs", l.inputs(pkg, inputs))
		t.Set("outs", rule.Set(outs))
		if command, ok := l.direct(a, pkg); ok {
			t.Set("cmd", l.text(a, command))
		} else {
			t.Set("cmd", l.staged(a, inputs, tools))
		}
		t.Set("tools", tools)
		if a.Script.Git {
			t.Set("stamp", rule.Bool(true))
		}
	}
}

// inputs returns the labels of files, with a glob for each large and nearly complete family of sources.
func (l *lifter) inputs(pkg string, files []*plan.File) rule.Value {
	set := make(map[*plan.File]bool, len(files))
	for _, f := range files {
		set[f] = true
	}
	return l.globbed(pkg, set, 3*minGlob)
}

// plainPath reports whether $(SRCS) and $(execpath) can carry a path.
func plainPath(name string) bool {
	return plan.Quote(name) == name
}

func (l *lifter) staged(a *plan.Action, inputs []*plan.File, tools rule.Set) rule.Value {
	call := l.recipeCall(a, "recipe")
	add := func(name string, value rule.Value) {
		call.Args = append(call.Args, rule.Attr{Name: name, Value: value})
	}
	if a.Script.Git {
		add("git", rule.Bool(true))
	}
	if a.Script.Optional && !slices.ContainsFunc(a.Outputs, func(f *plan.File) bool { return len(l.users[f]) > 0 }) {
		add("optional", rule.Bool(true))
		l.note(a, "if its recipe fails, which make ignores, the file is empty")
	}
	if len(tools) > 0 {
		add("tools", tools)
	}
	for i, files := range [][]*plan.File{inputs, a.Outputs} {
		var paths rule.Set
		for _, f := range files {
			paths = append(paths, l.Rel(f.Path))
		}
		if slices.ContainsFunc(paths, func(name string) bool { return !plainPath(name) }) {
			add([]string{"inputs", "outputs"}[i], paths)
		}
	}
	return call
}

// recipeCall returns a call of one of the helpers that run a recipe, with the arguments that they share.
func (l *lifter) recipeCall(a *plan.Action, helper string) rule.Call {
	s := a.Script
	portable := func(text, marker string) string {
		moved := cc.ReplacePath(text, l.Plan.Workspace, marker)
		if moved != text {
			l.note(a, "the tree's own path in its commands becomes that of a scratch folder")
		}
		return moved
	}
	var commands rule.Seq
	for _, command := range s.Commands {
		if a.Kind == plan.Test {
			commands = append(commands, l.text(a, portable(command, topMarker)))
		} else if command = plan.WithoutMessages(command); command != "" {
			commands = append(commands, l.text(a, portable(command, topMarker)))
		}
	}
	call := rule.Call{Func: helper, Args: []rule.Attr{{Value: commands}}}
	add := func(name string, value rule.Value) {
		if !rule.Empty(value) {
			call.Args = append(call.Args, rule.Attr{Name: name, Value: value})
		}
	}
	if dir := l.Rel(s.Dir); dir != "" {
		add("folder", rule.String(dir))
	}
	add("folders", l.folders(a))
	if !slices.Equal(s.Shell, []string{"/bin/sh", "-c"}) {
		var shell rule.List
		for _, word := range s.Shell {
			shell = append(shell, portable(word, topMarker))
		}
		if len(shell) > 0 {
			add("shell", l.constant("SHELL", ir.Pos{}, shell))
		}
	}
	var env rule.Dict
	for _, name := range slices.Sorted(maps.Keys(s.Env)) {
		env = append(env, rule.Attr{Name: name, Value: rule.String(cc.ReplacePath(s.Env[name], l.Plan.Workspace, topMarker))})
	}
	if len(env) > 2 || slices.ContainsFunc(env, func(v rule.Attr) bool { return len(s.Env[v.Name]) > 60 }) {
		add("env", l.constant("EXPORTS", ir.Pos{}, env))
	} else {
		add("env", env)
	}
	return call
}

// folders returns those that a script expects, and that neither hold one of its inputs nor are made by itself.
func (l *lifter) folders(a *plan.Action) rule.Set {
	there := map[string]bool{}
	mark := func(dir string) {
		for ; l.Inside(dir) && !there[dir]; dir = path.Dir(dir) {
			there[dir] = true
		}
	}
	mark(a.Script.Dir)
	for _, f := range a.Inputs {
		mark(path.Dir(f.Path))
	}
	wanted := slices.Clone(a.Script.Folders)
	for _, f := range a.Outputs {
		wanted = append(wanted, path.Dir(f.Path))
	}
	slices.Sort(wanted)
	var folders rule.Set
	for _, dir := range slices.Backward(wanted) {
		for slices.Contains(a.Script.Makes(), dir) {
			dir = path.Dir(dir)
		}
		made := slices.ContainsFunc(a.Script.Makes(), func(made string) bool { return strings.HasPrefix(dir, made+"/") })
		if l.Inside(dir) && !there[dir] && !made {
			mark(dir)
			folders = append(folders, l.Rel(dir))
		}
	}
	slices.Sort(folders)
	return folders
}
