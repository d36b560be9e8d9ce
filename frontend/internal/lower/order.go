package lower

import (
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/disk"
	"github.com/mk2x/mk2x/internal/eval"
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

// compilation is a task that does nothing but compile and link in sub-makes. What it reads stands in its commands, so
// it need not wait for another such task whose files it does not name.
type compilation struct {
	outputs, outputDirs map[string]bool
	// names are the files that it names; searches, the folders in which it looks for headers, modules and libraries.
	names, searches []string
}

func (c *compilation) add(other *compilation) {
	if c.outputs == nil {
		c.outputs, c.outputDirs = map[string]bool{}, map[string]bool{}
	}
	maps.Copy(c.outputs, other.outputs)
	maps.Copy(c.outputDirs, other.outputDirs)
}

func (c *compilation) uses(earlier *compilation) bool {
	isOutput := func(name string) bool {
		return earlier.outputs[name] || disk.HasMeta(name) && (disk.HasMeta(path.Dir(name)) || earlier.outputDirs[path.Dir(name)])
	}
	return slices.ContainsFunc(c.names, isOutput) || slices.ContainsFunc(c.searches, func(dir string) bool { return earlier.outputDirs[dir] })
}

// compilationOf returns nil if a task does anything else. Steps that were reached before it are not its own.
func (c *converter) compilationOf(task ir.StepID) *compilation {
	g := c.graph
	found, seen, folds := &compilation{}, map[ir.StepID]bool{}, false
	found.add(found)
	var walk func(ir.StepID) bool
	walk = func(id ir.StepID) bool {
		step := g.Steps[id]
		if id < task || seen[id] {
			return true
		}
		seen[id] = true
		if step.LateReasons() != nil || step.Deferred && step.Commands == nil || !c.noteCompile(found, step) {
			return false
		}
		for _, command := range step.Commands {
			for _, piece := range command.Pieces {
				if piece.Make == ir.None {
					continue
				}
				sub := g.Makes[piece.Make]
				for i := range sub.Guards {
					for _, name := range sub.Guards[i].Assume {
						found.names = append(found.names, g.Locate(sub.Dir, name))
					}
				}
				if folds = true; slices.ContainsFunc(sub.Goals, func(goal ir.StepID) bool { return !walk(goal) }) {
					return false
				}
			}
		}
		return !slices.ContainsFunc(step.Prereqs, func(p ir.Prereq) bool { return !walk(p.Step) })
	}
	if !walk(task) || !folds || len(found.outputs) == 0 {
		return nil
	}
	return found
}

// noteCompile adds a step to a compilation, and reports false if it does not belong in one.
func (c *converter) noteCompile(to *compilation, step *ir.Step) bool {
	g := c.graph
	dir, own, texts := g.Makes[step.Make].Dir, g.Path(step), scripts(step)
	if !step.Phony {
		to.names = append(to.names, own)
	}
	if texts == nil {
		return true
	}
	effects := shell.AnalyzeAll(texts...)
	if effects.ReadOnly && !effects.ReadsFiles {
		return true
	}
	if step.Phony || !effects.Compiles {
		return false
	}
	for _, name := range slices.Concat(effects.Writes, effects.MayWrite, []string{step.Name}) {
		output := g.Locate(dir, name)
		to.outputs[output], to.outputDirs[path.Dir(output)], to.names = true, true, append(to.names, output)
	}
	for _, word := range slices.Concat(effects.Words, effects.Removes) {
		name := g.Locate(dir, word)
		to.names, to.searches = append(to.names, name), append(to.searches, name)
	}
	for _, text := range texts {
		commands, _ := shell.Simple(text)
		for _, command := range commands {
			if command.Opaque {
				return false
			}
			for _, arg := range command.Args {
				if len(arg) > 2 && (arg[:2] == "-L" || arg[:2] == "-I") {
					to.searches = append(to.searches, g.Locate(dir, command.Path(arg[2:])))
				}
			}
		}
	}
	return true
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

// markShared finds the targets of an ordinary rule whose one recipe may write them all.
func (u *unit) markShared() {
	const fewTargets = 16
	seen := map[*eval.Recipe]bool{}
	for _, id := range u.steps {
		recipe := u.infos[id].file.Recipe
		if recipe == nil || recipe.Targets == nil || seen[recipe] {
			continue
		}
		seen[recipe] = true
		byText := map[string][]*ir.Step{}
		var steps []*ir.Step
		for _, file := range recipe.Targets {
			if file.Step == 0 || file.Recipe != recipe {
				continue
			}
			if step := u.graph.Steps[file.Step-1]; !step.Phony && !step.Entry && len(step.Commands) > 0 {
				text := strings.Join(scripts(step), "\n")
				byText[text], steps = append(byText[text], step), append(steps, step)
			}
		}
		for text, same := range byText {
			for _, step := range same {
				step.Shared = step.Shared || len(same) > 1
			}
			for i := 0; len(steps) <= fewTargets && i < len(steps); i++ {
				if other := steps[i]; other != same[0] && slices.Contains(shell.Analyze(text).Words, other.Name) {
					other.Shared, same[0].Shared = true, true
				}
			}
		}
	}
}
