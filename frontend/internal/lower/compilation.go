package lower

import (
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/shell"
	"github.com/mk2x/mk2x/internal/shell/toolchain"
	"github.com/mk2x/mk2x/ir"
)

// compilation is a task that does nothing but compile and link in sub-makes. What it reads stands in its commands, so
// it need not wait for another such task whose files it does not name.
type compilation struct {
	// headerDirs are those of outputDirs that get more than objects and libraries.
	outputs, outputDirs, headerDirs map[string]bool
	// names are the files that it names; includes, the folders in which it looks for headers and modules; searches,
	// those in which it may look for anything.
	names, includes, searches []string
}

func (c *compilation) add(other *compilation) {
	if c.outputs == nil {
		c.outputs, c.outputDirs, c.headerDirs = map[string]bool{}, map[string]bool{}, map[string]bool{}
	}
	maps.Copy(c.outputs, other.outputs)
	maps.Copy(c.outputDirs, other.outputDirs)
	maps.Copy(c.headerDirs, other.headerDirs)
}

func (c *compilation) write(output string) {
	dir, name := path.Dir(output), path.Base(output)
	c.outputs[output], c.outputDirs[dir], c.names = true, true, append(c.names, output)
	if name[0] != '.' && !slices.Contains([]string{".o", ".lo", ".a", ".la", ".so", ".d"}, path.Ext(name)) {
		c.headerDirs[dir] = true
	}
}

func (c *compilation) uses(earlier *compilation) bool {
	isOutput := func(name string) bool {
		return earlier.outputs[name] || disk.HasMeta(name) && (disk.HasMeta(path.Dir(name)) || earlier.outputDirs[path.Dir(name)])
	}
	return slices.ContainsFunc(c.names, isOutput) ||
		slices.ContainsFunc(c.includes, func(dir string) bool { return earlier.headerDirs[dir] }) ||
		slices.ContainsFunc(c.searches, func(dir string) bool { return earlier.outputDirs[dir] })
}

// notCompilation is remembered for a task or a step that does anything else.
var notCompilation = new(compilation)

// compilationOf returns nil if a task does anything else.
func (c *converter) compilationOf(task ir.StepID) *compilation {
	info := &c.infos[task]
	if info.asTask == nil {
		info.asTask = c.surveyTask(task)
	}
	if info.asTask == notCompilation {
		return nil
	}
	return info.asTask
}

// surveyTask sums up the steps below a task. Those that were reached before it are not its own.
func (c *converter) surveyTask(task ir.StepID) *compilation {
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
		if c.infos[id].asStep == nil {
			c.infos[id].asStep = c.surveyStep(id)
		}
		own := c.infos[id].asStep
		if own == notCompilation {
			return false
		}
		found.add(own)
		found.names, found.searches = append(found.names, own.names...), append(found.searches, own.searches...)
		found.includes = append(found.includes, own.includes...)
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
		return notCompilation
	}
	for _, names := range []*[]string{&found.names, &found.includes, &found.searches} {
		slices.Sort(*names)
		*names = slices.Compact(*names)
	}
	return found
}

// surveyStep returns what one step adds to a compilation.
func (c *converter) surveyStep(id ir.StepID) *compilation {
	g, step, to := c.graph, c.graph.Steps[id], &compilation{}
	idle := c.infos[id].idle && !step.Phony
	if step.LateReasons() != nil || step.Deferred && step.Commands == nil && !idle {
		return notCompilation
	}
	dir, own, texts := g.Makes[step.Make].Dir, g.Path(step), scripts(step)
	if !step.Phony {
		to.names = append(to.names, own)
	}
	if texts == nil && !idle {
		return to
	}
	effects := shell.AnalyzeAll(texts...)
	switch {
	case idle:
	case effects.ReadOnly && !effects.ReadsFiles:
		return to
	case !effects.Compiles:
		return notCompilation
	}
	to.add(to)
	for _, name := range slices.Concat(effects.Writes, effects.MayWrite) {
		to.write(g.Locate(dir, name))
	}
	if !step.Phony {
		to.write(own)
	}
	if effects.Generates {
		to.headerDirs = to.outputDirs
	}
	for _, word := range slices.Concat(effects.Words, effects.Removes) {
		name := g.Locate(dir, word)
		to.names, to.searches = append(to.names, name), append(to.searches, name)
	}
	var commands []shell.Command
	for _, text := range texts {
		more, _ := shell.Simple(text)
		commands = append(commands, more...)
	}
	// A task that does more than call the compiler may be a test or an installation.
	if step.Phony && len(commands) != 1 || slices.ContainsFunc(commands, func(c shell.Command) bool { return c.Opaque && !c.OnFailure }) {
		return notCompilation
	}
	for _, command := range commands {
		for _, flag := range toolchain.ParseFlags(command.Args) {
			to.noteSearch(flag, func(folder string) string { return g.Locate(dir, command.Path(folder)) })
		}
	}
	return to
}

// noteSearch reads an option that has a compiler or a linker look in a folder.
func (c *compilation) noteSearch(flag toolchain.Flag, locate func(string) string) {
	if options, ok := strings.CutPrefix(flag.Name, "-Wl,"); ok {
		for _, option := range toolchain.ParseFlags(strings.Split(options, ",")) {
			c.noteSearch(option, locate)
		}
	} else if flag.SearchesHeaders() {
		c.includes = append(c.includes, locate(flag.Value))
	} else if flag.Name == "-L" {
		c.searches = append(c.searches, locate(flag.Value))
	}
}
