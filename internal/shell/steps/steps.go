// Package steps works out, once for each step of a graph, what its commands are seen to do.
package steps

import (
	"os"
	"runtime"
	"slices"
	"sync"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/shell"
	"github.com/mk2x/mk2x/ir"
)

// Effects returns those of a step's own commands, and keeps them on the step. The frontend leaves none to work out, but
// a graph that was read from JSON does.
func Effects(step *ir.Step) *ir.Effects {
	if step.Effects == nil {
		step.Effects = Analyze(Scripts(step)...)
		if step.Deferred && step.Commands == nil {
			step.Effects.Wild, step.Effects.ReadOnly = true, false
		}
	}
	return step.Effects
}

// Analyze returns the effects of scripts that run in turn.
func Analyze(scripts ...string) *ir.Effects {
	e := shell.AnalyzeChanges(scripts...)
	return &ir.Effects{
		Writes: e.Writes, MayWrite: e.MayWrite, IfFolder: e.IfFolder, Removes: e.Removes, MakesDirs: e.MakesDirs,
		FirstDirs: e.FirstDirs, Depfile: e.Depfile, Wild: e.Wild, ReadOnly: e.ReadOnly, Compiles: e.Compiles, Background: e.Background,
	}
}

// Complete gives every step that has a recipe its effects, on all cores.
func Complete(g *ir.Graph) {
	const least = 256
	var workers sync.WaitGroup
	for share := range slices.Chunk(g.Steps, max(least, len(g.Steps)/runtime.GOMAXPROCS(0)+1)) {
		workers.Go(func() {
			for _, step := range share {
				if step.Recipe != ir.None {
					Effects(step)
				}
			}
		})
	}
	workers.Wait()
}

// Scripts returns the shell text that a step runs itself.
func Scripts(step *ir.Step) []string {
	var texts []string
	for _, command := range step.Commands {
		if command.Pieces == nil {
			texts = append(texts, command.Text)
		}
		for _, piece := range command.Pieces {
			if piece.Make == ir.None {
				texts = append(texts, piece.Script)
			}
		}
	}
	return texts
}

// Footprint lists every file that scripts in an absolute folder read or write, if their text shows them all. Env is
// what the makefiles export to them.
func Footprint(dir string, env []ir.EnvVar, scripts ...string) (files []string, complete bool) {
	e := shell.AnalyzeThrough(func(name string) (string, bool) {
		const largestScript = 64 << 10
		if info, err := os.Stat(disk.Join(dir, name)); err != nil || !info.Mode().IsRegular() || info.Size() > largestScript {
			return "", false
		}
		text, err := os.ReadFile(disk.Join(dir, name))
		return string(text), err == nil
	}, scripts...)
	fromUser := func(name string) bool {
		return !slices.ContainsFunc(env, func(v ir.EnvVar) bool { return v.Name == name })
	}
	complete = !e.ReadsMore && !e.ReadsInput && !slices.ContainsFunc(e.UsesEnv, fromUser)
	return slices.Concat(e.Words, e.Writes, e.MayWrite, e.IfFolder, e.Removes, e.MakesDirs), complete
}
