package plan

import (
	"bytes"
	"fmt"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/bazel/internal/deferred"
	"github.com/mk2x/mk2x/backends/bazel/internal/observed"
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
	// deferred is set if the recipe must be expanded in the action, and untranslated if that cannot be done.
	deferred     *deferred.Recipe
	untranslated error
	// defines are the options that have been cut from recipe, since a genrule is to compute them.
	defines *deferred.Defines
	// seen is what the recipe did in an observed build, or nil.
	seen    *observed.Step
	actions []*Action
}

func (w *walker) signature(step *ir.Step) string {
	texts := cc.Texts(cc.Scripts(step))
	for i := range texts {
		// "echo GEN $@; ./generate" is one recipe for all its targets.
		if strings.HasPrefix(texts[i], "echo ") {
			texts[i] = WithoutMessages(texts[i])
		}
	}
	text := strings.Join(texts, "\x00")
	if step.Deferred && len(step.Commands) == 0 {
		text = fmt.Sprint(step.Recipe, step.Name)
	}
	return w.dir(step) + "\x00" + text
}

func (w *walker) step(id ir.StepID, step *ir.Step) {
	j := &job{id: id, step: step, dir: w.dir(step), target: w.path(step), commands: cc.Scripts(step), seen: w.seenOf(step)}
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
	texts := cc.Texts(j.commands)
	if len(w.subGoals(j.step)) == 0 && w.translator.Needed(j.step) {
		j.deferred, j.untranslated = w.translator.Translate(j.step, func(string) bool { return false })
		if len(j.step.Commands) == 0 {
			texts = slices.Concat(j.deferred.Sketch, j.deferred.Lookups)
		}
	}
	if !w.readWithoutDefines(j) {
		w.read(j, texts)
	}
	w.noteRemovals(j.recipe)
	computed := j.deferred != nil && (j.deferred.Observes || len(j.step.Commands) == 0)
	switch {
	case len(j.recipe.Calls) == 0 && j.deferred == nil && !j.recipe.Unreadable:
		w.sideEffect(j)
	case w.configured[j.target] && w.tree.OnDisk(j.target) || w.reconfigures(j):
		w.keep(j, &Problem{Reason: Configuration, Advice: "After configuring again, convert again."})
	case w.callsMake(j) != "":
		w.leaveLate(j)
	case w.isUsersOwn(j):
		w.keep(j, &Problem{
			Reason: "it is there, so make does not remake it, and it may have been edited",
			Advice: "If it is left over from a build, delete it and convert again.",
		})
	case w.liftObserved(j):
	case j.recipe.Native() && j.recipe.Understood() && w.native(j):
	case !computed && j.recipe.Understood() && !j.recipe.Native() && w.copies(j):
	default:
		w.readAsScript(j, texts)
		w.script(j)
	}
}

// Configuration is the Reason for which the files that the makefiles are made from are kept.
const Configuration = "it belongs to the project's configuration"

func (w *walker) read(j *job, texts []string) {
	j.recipe = w.Reader.Read(texts, j.dir, w.envs[j.step.Env])
}

// readAsScript decides whether the recipe's text is computed by its action, and reads what that would run.
func (w *walker) readAsScript(j *job, texts []string) {
	if j.defines != nil {
		w.read(j, texts)
	}
	exportsComputed := slices.ContainsFunc(w.g.Envs[j.step.Env], w.translator.Computed)
	if j.deferred == nil && !exportsComputed {
		return
	}
	r, err := w.translator.Translate(j.step, func(name string) bool { return name != "PATH" && w.readsVariable(j, name) })
	texts = cc.Texts(j.commands)
	switch {
	case j.deferred != nil && (r.Observes || len(j.step.Commands) == 0):
		texts = r.Sketch
	case j.deferred != nil && r.Volatile:
	case len(r.Exports) > 0:
		r.UseForecast(j.commands)
	default:
		j.deferred, j.untranslated = nil, nil
		return
	}
	j.deferred, j.untranslated = r, err
	w.read(j, slices.Concat(texts, r.Lookups))
}

// isUsersOwn reports whether a file is one that people edit, and that its rule only supplies the first time:
//
//	config.h: ; cp config.def.h $@
func (w *walker) isUsersOwn(j *job) bool {
	if j.step.Phony || j.step.Entry || !w.tree.OnDisk(j.target) || j.recipe.Native() || onlyTouches(j) && !j.recipe.Unreadable && isEmpty(j.target) {
		return false
	}
	if !slices.ContainsFunc(j.step.Prereqs, func(p ir.Prereq) bool { return !p.OrderOnly }) {
		return true
	}
	// With "config.h: config.def.h", only a copy that is newer and differs has been edited.
	return len(j.step.Prereqs) == 1 && slices.ContainsFunc(j.recipe.Calls, func(c cc.Call) bool {
		source := w.source(w.g.Steps[j.step.Prereqs[0].Step])
		return c.Program() == "cp" && slices.Contains(w.tree.Transfers(c), cc.Copy{From: source, To: j.target}) &&
			!slices.ContainsFunc(j.recipe.Other, func(other cc.Call) bool { return other.Program() != "cp" }) &&
			!w.made(source) && wasEdited(j.target, source)
	})
}

func isEmpty(file string) bool {
	info, err := os.Stat(file)
	return err == nil && info.Size() == 0
}

func wasEdited(file, original string) bool {
	info, err := os.Stat(file)
	originalInfo, originalErr := os.Stat(original)
	return err == nil && originalErr == nil && !originalInfo.ModTime().After(info.ModTime()) && !bytes.Equal(readText(file), readText(original))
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
	if seen := w.seen[j.step]; seen != nil && seen.HidesMake {
		return "the call is inside a script"
	}
	return ""
}

// action starts an action for a job.
func (w *walker) action(j *job, kind Kind) *Action {
	a := &Action{Kind: kind, Step: j.step, Target: j.target, Requested: w.requested, order: len(w.Actions)}
	a.Observed = j.seen != nil
	a.forTests = w.testing && !w.built[j.target]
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
		Advice: "Convert with " + Observe + ", or convert that folder by itself.",
		Late:   true,
	}
	if w.seen[j.step] != nil {
		problem.Advice = "Give the call of make a command of its own, with no private value, or convert that folder by itself."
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
