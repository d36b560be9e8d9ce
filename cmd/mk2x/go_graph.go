package main

import (
	"context"
	"errors"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/frontend"
	"github.com/mk2x/mk2x/internal/graph/graphfile"
	"github.com/mk2x/mk2x/internal/graph/guard"
	"github.com/mk2x/mk2x/internal/graph/ninjahelper"
	"github.com/mk2x/mk2x/internal/shell/steps"
)

// goGraph converts again on behalf of a Go program whose own graph no longer holds. The format alone asks whether it can.
func goGraph(ctx context.Context, h *ninjahelper.Helper, args []string) error {
	const ownArgs = 4
	if args[0] != strconv.Itoa(graphfile.Version) || len(args) > 1 && len(args) < ownArgs {
		return errors.New("the program was written by another release of mk2x")
	} else if len(args) == 1 {
		return nil
	}
	file, serial, defaults := args[1], args[2] == "true", strings.Split(args[3], "=")
	options := frontend.Options{
		Dir: h.Root, Args: args[ownArgs:], Env: os.Environ(), Serial: serial, Stdin: os.Stdin, Stdout: h.Stdout, Stderr: h.Stderr,
	}
	for _, entry := range options.Env {
		if name, _, _ := strings.Cut(entry, "="); !slices.Contains(defaults, name) && !ninjahelper.IsAmbient(name) {
			options.Transient = append(options.Transient, name)
		}
	}
	ctx, saveProbes := rememberProbes(ctx, options)
	defer saveProbes()
	g, err := frontend.Load(ctx, options)
	if err == nil {
		err = errors.Join(guard.Store(h.Root, file, graphfile.Encode(g)), guard.MarkFresh(g, guard.FreshFile, steps.Footprint))
	}
	if err != nil {
		// The program goes on to evaluate the makefiles, which reports a fault of theirs in its place.
		return exitStatus(2)
	}
	return nil
}
