package plan

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/bazel/internal/deferred"
	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/ir"
)

// job is a step whose recipe has been read.
type job struct {
	id       ir.StepID
	step     *ir.Step
	dir      string
	target   string
	commands []ir.Command
	recipe   *cc.Recipe
	// deferred is set if the recipe must be expanded in the action.
	deferred *deferred.Recipe
	actions  []*Action
}

func (w *walker) signature(step *ir.Step) string {
	text := strings.Join(cc.Texts(cc.Scripts(step)), "\x00")
	if step.Deferred && len(step.Commands) == 0 {
		text = fmt.Sprint(step.Recipe, step.Name)
	}
	return w.dir(step) + "\x00" + text
}

func (w *walker) step(id ir.StepID, step *ir.Step) {
	j := &job{id: id, step: step, dir: w.dir(step), target: w.path(step), commands: cc.Scripts(step)}
	if step.Recipe == ir.None {
		w.sideEffect(j)
		return
	}
	signature := w.signature(step)
	if actions, again := w.recipes[signature]; again && w.repeat(j, actions) {
		return
	}
	if old := w.files[j.target]; old != nil && old.Maker != nil && !step.Phony && !step.Entry && !w.removed[j.target] &&
		len(w.subGoals(step)) == 0 && len(step.LateReasons()) == 0 {
		// Make finds the file up to date.
		w.done[id] = []*Action{old.Maker}
		return
	}
	w.convert(j)
	w.done[id], w.recipes[signature] = j.actions, j.actions
}

// repeat handles a recipe that has been read before, and reports whether that is all there is to do.
func (w *walker) repeat(j *job, actions []*Action) bool {
	if old := w.files[j.target]; !j.step.Phony && (old == nil || old.Maker == nil) {
		if len(actions) != 1 || actions[0].Kind != Generate || len(actions[0].Outputs) == 0 || actions[0].Step.Pos != j.step.Pos {
			return false
		}
		w.output(actions[0], j.target)
	}
	w.done[j.id] = actions
	return true
}

func (w *walker) convert(j *job) {
	var untranslated error
	texts := cc.Texts(j.commands)
	if j.step.Deferred && len(w.subGoals(j.step)) == 0 {
		j.deferred, untranslated = deferred.Translate(w.g, j.step)
		if len(j.step.Commands) == 0 {
			texts = j.deferred.Sketch
		}
	}
	j.recipe = w.Reader.Read(texts, j.dir, w.envs[j.step.Env])
	w.noteRemovals(j.recipe)
	switch {
	case len(j.recipe.Calls) == 0 && j.deferred == nil && !j.recipe.Unreadable:
		w.sideEffect(j)
	case w.configured[j.target] && w.tree.OnDisk(j.target) || w.reconfigures(j):
		w.keep(j, &Problem{
			Reason: "it belongs to the project's configuration",
			Advice: "After configuring again, convert again.",
		})
	case w.callsMake(j) != "":
		w.leaveLate(j)
	case j.recipe.Native() && j.recipe.Understood() && w.native(j):
	case j.deferred != nil && (j.deferred.Observes || len(j.step.Commands) == 0):
		j.recipe = w.Reader.Read(j.deferred.Sketch, j.dir, w.envs[j.step.Env])
		w.script(j)
		for _, a := range j.actions {
			if untranslated == nil {
				untranslated = w.checkAssignments(a)
			}
			if untranslated != nil {
				a.fail(untranslated.Error(), "Write a genrule that computes the value in its cmd.")
			} else if a.Kind == Test {
				a.fail("its commands are computed as it starts", "Write an sh_test for it.")
			}
		}
	case j.recipe.Understood() && !j.recipe.Native() && w.copies(j):
	default:
		if j.deferred != nil {
			j.deferred = j.deferred.Forecast(j.commands, w.readsEnvironment(j))
		}
		if j.deferred != nil {
			j.recipe = w.Reader.Read(j.deferred.Sketch, j.dir, w.envs[j.step.Env])
		}
		w.script(j)
	}
}

// readsEnvironment reports whether a recipe may read a variable that is exported with a value computed as it starts.
func (w *walker) readsEnvironment(j *job) bool {
	for name := range j.deferred.Env {
		if slices.Contains(j.recipe.Variables, name) {
			return true
		}
	}
	return slices.ContainsFunc(j.recipe.Other, func(c cc.Call) bool { return scriptOf(c) != "" || slices.Contains(interpreters, c.Program()) })
}

// checkAssignments makes sure that a recipe repeats the earlier ones whose $(eval) it relies on.
func (w *walker) checkAssignments(a *Action) error {
	for _, name := range a.Script.gets {
		for _, other := range w.assigns[name] {
			if !slices.Contains(a.Script.repeats, other) {
				return fmt.Errorf("it reads %s, which the recipe of %s assigns with $(eval)", name, w.Rel(other.Target))
			}
		}
	}
	for _, name := range a.Script.sets {
		w.assigns[name] = append(w.assigns[name], a)
	}
	return nil
}

func (w *walker) noteRemovals(recipe *cc.Recipe) {
	for _, call := range recipe.Calls {
		if call.Program() == "rm" {
			for _, arg := range call.Args[1:] {
				if file := cc.Abs(call.Dir, arg); w.files[file] != nil {
					w.removed[file] = true
				}
			}
		}
	}
}

// reconfigures reports whether a recipe has a script that also writes the makefiles remake a file that is there.
func (w *walker) reconfigures(j *job) bool {
	return w.tree.OnDisk(j.target) && slices.ContainsFunc(j.recipe.Other, func(c cc.Call) bool {
		script := scriptOf(c)
		return script != "" && w.configured[script]
	})
}

func (w *walker) callsMake(j *job) string {
	if reasons := j.step.LateReasons(); len(reasons) > 0 {
		return reasons[0]
	}
	for _, call := range j.recipe.Other {
		if args := cc.Unwrap(call.Args); len(args) > 0 && slices.Contains([]string{"make", "gmake"}, path.Base(args[0])) {
			return "the call could not be taken apart"
		}
	}
	return ""
}

// action starts an action for a job.
func (w *walker) action(j *job, kind Kind) *Action {
	a := &Action{Kind: kind, Step: j.step, Target: j.target, Requested: w.requested, order: len(w.Actions)}
	w.Actions, j.actions = append(w.Actions, a), append(j.actions, a)
	return a
}

func (a *Action) fail(reason, advice string) {
	if a.Problem == nil {
		a.Problem = &Problem{Reason: reason, Advice: advice}
	}
}

func (a *Action) note(text string) {
	if !slices.Contains(a.Notes, text) {
		a.Notes = append(a.Notes, text)
	}
}

// keep takes a step's file from the disk.
func (w *walker) keep(j *job, why *Problem) {
	a := w.action(j, Task)
	a.Problem, a.Kept = why, true
	delete(w.targets, j.target)
}

func (w *walker) leaveLate(j *job) {
	problem := &Problem{
		Reason: "it calls make, and " + w.callsMake(j),
		Advice: "Build once with make and convert again, or convert that folder by itself.",
		Late:   true,
	}
	if !w.requested && strings.Contains(problem.Reason, "would run") {
		problem.Advice = "Name it as a goal when converting."
	}
	if old := w.files[j.target]; old != nil && old.Maker != nil || j.step.Phony {
		w.action(j, Task).Problem = problem
	} else if w.tree.OnDisk(j.target) {
		w.keep(j, problem)
		return
	} else {
		w.action(j, Task).Problem = problem
		w.output(j.actions[0], j.target)
	}
	if w.late == nil {
		w.late = j.actions[0]
	}
}
