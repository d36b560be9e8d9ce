package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/mk2x/mk2x/backends/bazel"
)

// observation is the --observe option of a conversion.
type observation struct {
	wanted bool
	root   string
	// shown means that a line of progress is on the terminal.
	shown bool
}

func addObserveFlags(cmd *cobra.Command, usage string) *observation {
	o := &observation{}
	cmd.Flags().BoolVar(&o.wanted, "observe", false, usage)
	cmd.Flags().StringVar(&o.root, "root", "", "the `folder` that --observe copies, if the build reads files above its sources")
	return o
}

// begin announces the build, and returns its options.
func (o *observation) begin(c *conversion) (bazel.ObserveOptions, error) {
	if c.NoShell {
		return bazel.ObserveOptions{}, errors.New("--observe runs the recipes, which --no-shell forbids")
	}
	dir, err := os.Getwd()
	options := bazel.ObserveOptions{Dir: dir, Args: c.Args, Env: c.Env, Root: o.root}
	fmt.Fprintln(os.Stderr, "mk2x: building in a scratch copy")
	if isTerminal(os.Stderr) {
		options.Progress = func(target string) {
			o.shown = true
			fmt.Fprintf(os.Stderr, "\r\x1b[Kmk2x: %.70s", target)
		}
	}
	return options, err
}

func (o *observation) end() {
	if o.shown {
		fmt.Fprint(os.Stderr, "\r\x1b[K")
	}
}
