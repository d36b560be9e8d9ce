package flat

import (
	"path"
	"runtime"
	"slices"
	"strings"
	"sync"

	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/shell"
	"github.com/mk2x/mk2x/ir"
)

// effect is what commands do to files. Paths are relative to the graph's root.
type effect struct {
	// writes and removes leave out the step's own target.
	writes, removes []string
	// folders are those that a plain mkdir creates.
	folders []string
	// writesTarget means that the target is surely written; mayWriteTarget that it can be.
	writesTarget, mayWriteTarget bool
	wild, late, readOnly         bool
}

// analyzeSteps reads the commands of every step that has no folded call, on all cores.
func analyzeSteps(g *ir.Graph) []effect {
	effects := make([]effect, len(g.Steps))
	const least = 256
	share := max(least, len(g.Steps)/runtime.GOMAXPROCS(0)+1)
	var workers sync.WaitGroup
	for start := 0; start < len(g.Steps); start += share {
		workers.Go(func() {
			for id := start; id < min(start+share, len(g.Steps)); id++ {
				if step := g.Steps[id]; step.Recipe != ir.None && !folds(step) {
					effects[id] = analyze(g, step, ownCommands(step))
				}
			}
		})
	}
	workers.Wait()
	return effects
}

// folds reports whether a step calls a sub-make that is part of the graph.
func folds(step *ir.Step) bool {
	for i := range step.Commands {
		if slices.ContainsFunc(step.Commands[i].Pieces, func(p ir.Piece) bool { return p.Make != ir.None }) {
			return true
		}
	}
	return false
}

// ownCommands returns what a step without a folded call runs. A command that names make but turns out not to call it
// is replaced by its pieces.
func ownCommands(step *ir.Step) []ir.Command {
	if !slices.ContainsFunc(step.Commands, func(c ir.Command) bool { return c.Pieces != nil }) {
		return step.Commands
	}
	var commands []ir.Command
	for _, command := range step.Commands {
		if command.Pieces == nil || command.Ignore && len(command.Pieces) > 1 {
			commands = append(commands, command)
			continue
		}
		for _, piece := range command.Pieces {
			commands = append(commands, ir.Command{Text: piece.Script, Ignore: piece.Ignore || command.Ignore, Late: piece.Late})
		}
	}
	return commands
}

func isLate(c ir.Command) bool {
	return c.Late != "" || slices.ContainsFunc(c.Pieces, func(p ir.Piece) bool { return p.Late != "" || p.Make != ir.None })
}

func analyze(g *ir.Graph, step *ir.Step, commands []ir.Command) effect {
	var e effect
	scripts := make([]string, len(commands))
	for i, command := range commands {
		scripts[i] = command.Text
		e.late = e.late || isLate(command)
	}
	found := shell.AnalyzeChanges(scripts...)
	e.wild = found.Wild || e.late || step.Deferred && len(commands) == 0 || !proc.IsPosixShell(g.Recipes[step.Recipe].Shell)
	e.readOnly = found.ReadOnly && !e.wild && !step.Deferred
	dir, target := g.Makes[step.Make].Dir, g.Path(step)
	others := func(list, names []string, own *bool) []string {
		for _, name := range names {
			if name != step.Name {
				name = g.Locate(dir, name)
			} else {
				name = target
			}
			if name != target || step.Phony {
				list = append(list, name)
			} else if own != nil {
				*own = true
			}
		}
		return list
	}
	e.writes = others(others(nil, found.Writes, &e.writesTarget), found.MayWrite, &e.mayWriteTarget)
	for _, name := range found.IfFolder {
		if path.Dir(name) != step.Name || step.Phony {
			e.writes = others(e.writes, []string{name}, &e.mayWriteTarget)
		}
	}
	e.removes = others(nil, found.Removes, nil)
	folders := others(nil, found.MakesDirs, &e.writesTarget)
	if slices.ContainsFunc(folders, func(folder string) bool { return strings.HasPrefix(folder, target+"/") }) {
		e.writesTarget = true
	}
	if len(folders) > 0 && slices.ContainsFunc(scripts, hasPlainMkdir) {
		e.folders = folders
	}
	e.mayWriteTarget = e.mayWriteTarget || e.writesTarget || e.wild || step.Deferred
	return e
}

// hasPlainMkdir reports whether a script runs a mkdir that fails on a folder which is already there.
func hasPlainMkdir(script string) bool {
	if strings.Count(script, "mkdir") == strings.Count(script, "mkdir -p") {
		return false
	}
	commands, _ := shell.Simple(script)
	return slices.ContainsFunc(commands, func(c shell.Command) bool {
		return len(c.Args) > 0 && path.Base(c.Args[0]) == "mkdir" && !slices.ContainsFunc(c.Args, func(arg string) bool {
			return arg == "--parents" || strings.HasPrefix(arg, "-") && strings.Contains(arg, "p")
		})
	})
}
