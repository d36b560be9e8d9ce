// Package frontend evaluates GNU makefiles, with the sub-makes that they call, into one graph.
package frontend

import (
	"context"
	"io"
	"path/filepath"

	"github.com/mk2x/mk2x/frontend/internal/lower"
	"github.com/mk2x/mk2x/ir"
)

// Options say what to convert.
type Options struct {
	// Dir is the folder that make would be started in. Empty means the current one.
	Dir string
	// Args are make's arguments: options, assignments and goals.
	Args []string
	// Env is make's whole environment.
	Env []string

	// Strict refuses a graph in which the goals need a late step.
	Strict bool
	// Serial keeps make's serial order for all steps.
	Serial bool
	// NoShell stops at the first line that would run a command or write a file.
	NoShell bool
	// Forecast lets the commands of a deferred step be forecast by running those of its $(shell) calls that only read.
	Forecast bool
	// FoldOthers folds the sub-makes of goals that were not named too, as far as that takes no command.
	FoldOthers bool
	// Watch names a variable for Graph.Watched.
	Watch string

	// Transient names the variables of Env that belong to one run. Where only recipes use one, the graph does not hold
	// its value, and those steps are deferred.
	Transient []string
	// Stdin, if it is a file, is the input of the makefiles' commands.
	Stdin io.Reader
	// Stdout and Stderr get the makefiles' own output. Nil discards it.
	Stdout, Stderr io.Writer
	// Progress, if set, is told of each sub-make's folder as it is read.
	Progress func(dir string)
}

// Load evaluates the makefiles. Like make, it runs their $(shell) commands and remakes the makefiles that they include.
// A fault in a makefile is an *ir.Error.
func Load(ctx context.Context, options Options) (*ir.Graph, error) {
	var err error
	if options.Dir, err = filepath.Abs(options.Dir); err != nil {
		return nil, err
	}
	for _, w := range []*io.Writer{&options.Stdout, &options.Stderr} {
		if *w == nil {
			*w = io.Discard
		}
	}
	return lower.Convert(ctx, lower.Options(options))
}
