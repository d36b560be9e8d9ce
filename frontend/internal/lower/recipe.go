package lower

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/makefile/eval"
	"github.com/mk2x/mk2x/internal/shell"
	"github.com/mk2x/mk2x/internal/shell/steps"
	"github.com/mk2x/mk2x/ir"
)

// addRecipe expands a step's recipe as far as it can be, and folds the sub-makes that it calls.
func (u *unit) addRecipe(id ir.StepID, step *ir.Step, scope *eval.Scope, deps []eval.Dep) error {
	file := u.infos[id].file
	site := eval.Site{File: file, Scope: scope, Autos: u.m.AutosFor(file, deps), MayRun: u.mayCommit}
	step.Stem, step.DeleteOnError = site.Autos.Stem, u.m.DeleteOnError
	trace, err := u.m.TraceRecipe(site, eval.Defer)
	env := &eval.TracedEnv{}
	if err == nil && (trace.Unknown || len(trace.Commands) > 0 && !isToken(trace)) {
		env, err = u.m.TraceEnv(site, eval.Defer)
	}
	if err != nil {
		return u.postpone(id, step, err)
	}
	if err := u.useGlobs(step, trace, env); err != nil {
		return err
	}
	u.infos[id].sensitive = u.infos[id].sensitive || trace.Scoped || u.exportsPerTarget
	calls := callsMake(trace)
	committed := calls && trace.Unknown && !u.remaking
	if committed {
		u.plan.catchUp()
		if now, err := u.m.TraceRecipe(site, eval.Commit); err == nil && !now.Unknown {
			trace, calls = now, callsMake(now)
		}
	}
	recipes, lastEnv := len(u.local.recipes), u.local.lastEnv
	step.Recipe, step.Env, step.Commands = u.local.recipe(file.Recipe, trace, u.m.OneShell), u.local.env(env), trace.Commands
	// Where a prerequisite is, depends on whether the one found by directory search has to be rebuilt.
	moves := slices.ContainsFunc(step.Prereqs, func(p ir.Prereq) bool { return u.graph.Steps[p.Step].Found != "" })
	step.Deferred = trace.Unknown || env.Unknown != nil || moves && len(trace.Commands) > 0
	if trace.Unknown {
		u.infos[id].idle = u.forecast(step, site) && step.Commands == nil
	}
	step.Effects = nil
	if trace.Unknown && !calls {
		readKnownText(step, trace)
	}
	switch {
	case !calls:
		u.adoptDepfile(step, file, deps, trace)
		if len(u.local.recipes) == recipes && env == lastEnv && !step.Deferred && !committed {
			u.m.Discard(trace)
		}
		if !u.remaking {
			u.plan.add(step)
		}
		return nil
	case trace.Unknown || moves:
		step.Dormant = u.remaking || !u.isStale(id)
		u.leaveLate(step, trace, "its command is known only as the recipe starts")
		return nil
	}
	return u.foldCalls(id, step, site, trace, env)
}

// readKnownText takes what it can from a recipe that has parts which are known only as it starts:
//
//	$(CC) $(shell pkg-config --cflags gtk4) -c -o $@ $<
func readKnownText(step *ir.Step, trace eval.Trace) {
	step.Task = slices.ContainsFunc(trace.Lines, func(line ir.Line) bool { return asksUser(line.Expr) })
	if step.Commands != nil {
		return
	}
	var known []ir.Command
	for i, text := range trace.Known {
		known = proc.AppendCommands(known, text, trace.Lines[i], false, trace.Shell)
	}
	seen := steps.Effects(&ir.Step{Commands: known})
	step.Effects = &ir.Effects{
		Wild: true, MayWrite: slices.Concat(seen.Writes, seen.MayWrite, seen.MakesDirs), FirstDirs: seen.FirstDirs, Background: seen.Background,
	}
}

// asksUser looks for a $(shell) that reads the build's input.
func asksUser(expr ir.Expr) bool {
	return slices.ContainsFunc(expr, func(part ir.Part) bool {
		if part.Kind == ir.Call && part.Text == "shell" && len(part.Args[0]) == 1 && part.Args[0][0].Kind == ir.Literal {
			return shell.Analyze(part.Args[0][0].Text).ReadsInput
		}
		return slices.ContainsFunc(part.Args, asksUser)
	})
}

// isToken reports whether a recipe is just ":", for which make starts no shell and works out no environment.
func isToken(trace eval.Trace) bool {
	return len(trace.Lines) == 1 && len(trace.Lines[0].Expr) == 1 && trace.Lines[0].Expr[0].Kind == ir.Literal &&
		len(trace.Commands) == 1 && proc.IsToken(trace.Commands[0].Text, trace.Shell)
}

// useGlobs has the globs behind a recipe guarded. A goal that was not asked for does not get to add guards, since those
// of "clean" would break with every build.
func (u *unit) useGlobs(step *ir.Step, trace eval.Trace, env *eval.TracedEnv) error {
	if env != u.local.lastEnv {
		for _, change := range env.Vars {
			u.m.UseGlobs(change.Expr)
		}
	}
	for _, line := range trace.Lines {
		if u.parent == nil && u.otherGoals && !u.Forecast && u.m.HasUnguardedGlob(line.Expr) {
			return cannot(step.Pos, "it uses a $(wildcard) that the conversion's goals do not")
		}
		u.m.UseGlobs(line.Expr)
	}
	return nil
}

func callsMake(trace eval.Trace) bool {
	if trace.Unknown {
		return trace.NamesMake || slices.ContainsFunc(trace.Known, func(line string) bool {
			return shell.CallsMake(strings.TrimLeft(line, "@-+ \t"))
		})
	}
	return slices.ContainsFunc(trace.Commands, func(c ir.Command) bool { return shell.CallsMake(c.Text) })
}

// postpone turns an error in a recipe into one that is raised if the recipe ever runs, unless it is sure to.
func (u *unit) postpone(id ir.StepID, step *ir.Step, err error) error {
	var fault *ir.Error
	if !errors.As(err, &fault) || errors.As(err, &eval.NeedsMakefiles{}) {
		return err
	}
	if u.parent == nil && !u.unasked && !u.remaking && !u.make.KeepGoing && !step.Intermediate && (step.Phony || step.Missing) {
		return err
	}
	raise := ir.Expr{{Kind: ir.Call, Text: "error", Args: []ir.Expr{{{Text: fault.Message}}}}}
	step.Recipe, step.Deferred = u.local.recipe(u.infos[id].file.Recipe, eval.Trace{Lines: []ir.Line{{Expr: raise}}}, false), true
	return nil
}

// forecast guesses the commands of a deferred step in a clean build, and reports whether it could.
func (u *unit) forecast(step *ir.Step, site eval.Site) bool {
	site.Autos.Newer = site.Autos.Deps
	site.MayRun = func(command string) bool {
		if !u.Forecast || u.NoShell || u.unasked {
			return false
		}
		u.plan.catchUp()
		effects := shell.Analyze(command)
		return (effects.ReadOnly || effects.Tools != nil) && !u.readsOutput(effects)
	}
	trace, err := u.m.TraceRecipe(site, eval.Forecast)
	if err == nil {
		step.Commands = trace.Commands
	}
	return err == nil && !trace.Unknown
}

// mayCommit reports whether a command in a recipe can be run now in place of when the recipe starts.
func (u *unit) mayCommit(command string) bool {
	effects := shell.Analyze(command)
	return !u.NoShell && !u.unasked && effects.ReadOnly && !effects.ReadsInput && !u.readsOutput(effects) &&
		(!effects.ReadsFiles || !u.plan.wild) && (!effects.ReadsMore || len(u.plan.outputs) == 0)
}

// readsOutput reports whether a command may read a file that an earlier step writes.
func (u *unit) readsOutput(effects shell.Effects) bool {
	return effects.ReadsFiles && slices.ContainsFunc(effects.Words, func(word string) bool { return u.plan.outputs[u.m.Abs(word)] })
}

// leaveLate marks the commands that call make as late.
func (u *unit) leaveLate(step *ir.Step, trace eval.Trace, reason string) {
	marked := false
	for i := range step.Commands {
		if shell.CallsMake(step.Commands[i].Text) {
			step.Commands[i].Late, marked = reason, true
		}
	}
	if !marked && step.Commands == nil {
		step.Commands = []ir.Command{{Text: strings.Join(trace.Known, "\n"), Always: true, Late: reason}}
	}
	u.plan.wild = u.plan.wild || !step.Dormant
}

// giveLateRecipe makes a step call this same make again, for some goals.
func (u *unit) giveLateRecipe(id ir.StepID, step *ir.Step, goals []string, reason string) {
	o := u.call.Options
	words := slices.Concat([]string{"make", "--no-print-directory"}, o.Args(), o.Assignments, []string{"--"}, goals)
	text := "MAKELEVEL=" + strconv.Itoa(u.call.Level) + " " + shell.Join(words)
	line := ir.Line{Expr: ir.Expr{{Text: text}}, Silent: true, Always: true}
	step.Recipe = u.local.recipe(&eval.Recipe{Pos: step.Pos}, eval.Trace{Lines: []ir.Line{line}}, false)
	step.Env = u.local.env(&eval.TracedEnv{})
	step.Commands = []ir.Command{{Text: text, Silent: true, Always: true, Late: reason}}
	u.infos[id].sensitive = true
	u.make.PinsAll = u.make.PinsAll || o.Assignments != nil
}
