package bazel

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/mk2x/mk2x/backends/bazel/internal/observed"
	"github.com/mk2x/mk2x/backends/bazel/internal/plan"
	"github.com/mk2x/mk2x/backends/internal/rehearse"
	"github.com/mk2x/mk2x/ir"
)

// ObserveOptions say how make would be run: in the absolute folder Dir, with Args and Env. Root names a folder to copy,
// if the build needs more than the workspace. Mk2x is the program that builds, if that is not the running one.
// Progress, if set, is told of each target as its recipe starts.
type ObserveOptions = rehearse.Options

// Observe builds the goals of g and runs its tests in a scratch copy, and returns what they did, for Options.Observed.
// Unfinished are the test goals that could not be observed to their end. It needs Linux.
func Observe(ctx context.Context, g *ir.Graph, options ObserveOptions) (record []byte, unfinished []string, err error) {
	configurations, err := configure(g, nil, nil)
	if err != nil {
		return nil, nil, err
	}
	p := configurations[0].plan
	if options.Root, err = filepath.Abs(cmp.Or(options.Root, p.Workspace)); err != nil {
		return nil, nil, err
	}
	task := rehearse.Task{Kept: map[string]bool{}}
	for _, a := range p.Actions {
		if task.Kept[a.Target] = a.Kept && !a.Problem.Late; task.Kept[a.Target] {
			continue
		}
		files := &task.Products
		if a.Script != nil {
			files = &task.Generated
		}
		for _, out := range a.Outputs {
			*files = append(*files, out.Path)
		}
		if !a.Step.Phony {
			*files = append(*files, a.Target)
		}
	}
	for _, target := range g.Targets {
		if plan.IsTestGoal(target.Name) && !slices.Contains(g.Goals, target.Name) && target.Step != ir.None {
			task.Tests = append(task.Tests, target.Name)
		}
	}
	result, err := rehearse.Run(ctx, options, task)
	if err != nil {
		return nil, nil, err
	}
	return observed.Capture(g, options.Root, options.Env, result.Builds...).Encode(), result.Unfinished, nil
}

// readRecord returns the given record, or else the stored one, or nil.
func readRecord(g *ir.Graph, given []byte) (*observed.Record, error) {
	if given != nil {
		return observed.Decode(given)
	}
	stored, err := os.ReadFile(filepath.Join(g.Root, observed.File))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return observed.Decode(stored)
}
