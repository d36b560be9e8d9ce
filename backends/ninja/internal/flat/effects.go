package flat

import (
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/shell/steps"
	"github.com/mk2x/mk2x/ir"
)

// effect is what commands do to files. Paths are relative to the graph's root.
type effect struct {
	// writes and removes leave out the step's own target.
	writes, removes, folders []string
	// writesTarget means that the target is surely written; mayWriteTarget that it can be.
	writesTarget, mayWriteTarget bool
	// providesFolder means that the commands begin by making sure of the target's folder.
	providesFolder       bool
	wild, late, readOnly bool
}

// effectOf returns what a step without a folded call does.
func (f *flattener) effectOf(id ir.StepID) *effect {
	if f.effects[id] == nil {
		f.effects[id] = new(effect)
		if step := f.g.Steps[id]; folds(step) {
			*f.effects[id] = effect{wild: true, late: true, mayWriteTarget: true}
		} else if step.Recipe != ir.None {
			*f.effects[id] = f.locate(step, step.Commands, steps.Effects(step))
		}
	}
	return f.effects[id]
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

// locate states the effects of some of a step's commands in paths from the root.
func (f *flattener) locate(step *ir.Step, commands []ir.Command, found *ir.Effects) effect {
	g, e := f.g, effect{late: slices.ContainsFunc(commands, isLate)}
	e.wild = found.Wild || e.late || !proc.IsPosixShell(g.Recipes[step.Recipe].Shell)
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
	e.removes, e.folders = others(nil, found.Removes, nil), others(nil, found.MakesDirs, &e.writesTarget)
	e.writesTarget = e.writesTarget || slices.ContainsFunc(e.folders, func(folder string) bool { return strings.HasPrefix(folder, target+"/") })
	e.mayWriteTarget = e.mayWriteTarget || e.writesTarget || e.wild || step.Deferred
	e.providesFolder = slices.ContainsFunc(found.FirstDirs, func(folder string) bool {
		return strings.HasPrefix(g.Locate(dir, folder)+"/", parent(target)+"/")
	})
	return e
}
