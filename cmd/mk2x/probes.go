package main

import (
	"context"
	"path/filepath"

	"github.com/mk2x/mk2x/frontend"
	"github.com/mk2x/mk2x/internal/base/shellmemo"
	"github.com/mk2x/mk2x/internal/graph/guard"
	"github.com/mk2x/mk2x/internal/makefile/interpret"
)

// rememberProbes has the conversion that runs under the new context share the builds' memory of probes. Nothing is
// written to the tree until save is called.
func rememberProbes(ctx context.Context, o frontend.Options) (_ context.Context, save func()) {
	dir, _ := filepath.Abs(o.Dir)
	call, err := interpret.Parse(dir, o.Args, o.Env)
	if err != nil {
		// The conversion reports it.
		return ctx, func() {}
	}
	probes := guard.OpenProbes(call.Dir, o.Env)
	return shellmemo.WithProbes(ctx, probes), func() { guard.SaveProbes(probes, call.Dir) }
}
