package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/mk2x/mk2x/internal/ninjatool"
	"github.com/mk2x/mk2x/internal/run"
	"github.com/mk2x/mk2x/ir"
)

// These commands are for build.ninja, not for people.
func init() {
	registerHelper("ninja-guard PID CONVERSION…", ninjaGuard)
	registerHelper("ninja-step [--late] STEP…", ninjaStep)
	registerHelper("ninja-recheck CHECKPOINT", ninjaRecheck)
}

func registerHelper(use string, do func(context.Context, *ninjatool.Helper, []string) error) {
	register(func() *cobra.Command {
		return &cobra.Command{
			Use: use, Hidden: true, DisableFlagParsing: true, Args: cobra.MinimumNArgs(1),
			RunE: func(cmd *cobra.Command, args []string) error {
				root, err := os.Getwd()
				if err == nil {
					root, err = filepath.EvalSymlinks(root)
				}
				if err == nil {
					err = do(cmd.Context(), &ninjatool.Helper{Root: root, Stdout: os.Stdout, Stderr: os.Stderr}, args)
				}
				if errors.Is(err, run.ErrFailed) {
					return exitStatus(2)
				}
				return err
			},
		}
	})
}

func ninjaGuard(ctx context.Context, h *ninjatool.Helper, args []string) error {
	pid, err := strconv.Atoi(args[0])
	if err != nil {
		return fmt.Errorf("%q is not the number of a process", args[0])
	}
	conversion, err := ninjatool.ParseConversion(args[1:])
	if err != nil {
		return err
	}
	return h.Guard(ctx, pid, conversion, func(r ninjatool.Regeneration) error { return regenerateNinja(ctx, h.Root, r) })
}

func ninjaStep(ctx context.Context, h *ninjatool.Helper, args []string) error {
	late := args[0] == "--late" && len(args) > 1
	if late {
		args = args[1:]
	}
	steps := make([]ir.StepID, len(args))
	for i, arg := range args {
		id, err := strconv.ParseInt(arg, 10, 32)
		if err != nil {
			return fmt.Errorf("%q is not the number of a step", arg)
		}
		steps[i] = ir.StepID(id)
	}
	return h.Step(ctx, steps, late)
}

func ninjaRecheck(ctx context.Context, h *ninjatool.Helper, args []string) error {
	index, err := strconv.Atoi(args[0])
	if err != nil {
		return fmt.Errorf("%q is not the number of a checkpoint", args[0])
	}
	return h.Recheck(ctx, index)
}
