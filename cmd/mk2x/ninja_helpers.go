package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"syscall"

	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/executor"
	"github.com/mk2x/mk2x/internal/graph/guard"
	"github.com/mk2x/mk2x/internal/graph/ninjahelper"
	"github.com/mk2x/mk2x/ir"
)

type helper func(context.Context, *ninjahelper.Helper, []string) error

// helperNamed returns one of the commands that are for generated builds and not for people, or nil. They run for each
// step of some builds, so they do without the setup of the others.
func helperNamed(name string) helper {
	switch name {
	case "ninja-guard": // PID CONVERSION…
		return ninjaGuard
	case "ninja-step": // [--late] STEP…
		return ninjaStep
	case "ninja-recheck": // CHECKPOINT
		return ninjaRecheck
	case "ninja-scan": // ROOT COMMAND
		return ninjaScan
	case "go-graph": // FORMAT [FILE SERIAL DEFAULTS ARG…]
		return goGraph
	}
	return nil
}

func (do helper) run(ctx context.Context, args []string) error {
	// Unlike os.Getwd, this gives the path without links.
	root, err := syscall.Getwd()
	if err == nil {
		err = do(ctx, &ninjahelper.Helper{Root: root, Stdout: os.Stdout, Stderr: os.Stderr}, args)
	}
	if errors.Is(err, executor.ErrFailed) {
		return exitStatus(2)
	}
	return err
}

func ninjaGuard(ctx context.Context, h *ninjahelper.Helper, args []string) error {
	pid, err := strconv.Atoi(args[0])
	if err != nil {
		return fmt.Errorf("%q is not the number of a process", args[0])
	}
	conversion, err := ninjahelper.ParseConversion(args[1:])
	if err != nil {
		return err
	}
	return h.Guard(ctx, pid, conversion, func(r ninjahelper.Regeneration) error { return regenerateNinja(ctx, h.Root, r) })
}

func ninjaStep(ctx context.Context, h *ninjahelper.Helper, args []string) error {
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

func ninjaRecheck(ctx context.Context, h *ninjahelper.Helper, args []string) error {
	index, err := strconv.Atoi(args[0])
	if err != nil {
		return fmt.Errorf("%q is not the number of a checkpoint", args[0])
	}
	return h.Recheck(ctx, index)
}

func ninjaScan(ctx context.Context, h *ninjahelper.Helper, args []string) error {
	if len(args) != 2 {
		return errors.New("ninja-scan takes a folder and a command")
	}
	status, err := guard.RunCommand(ctx, args[0], args[1], proc.Cmd{
		Argv: proc.ShellArgv(args[1], nil), Dir: h.Root, Env: os.Environ(), Stdin: os.Stdin, Stdout: h.Stdout, Stderr: h.Stderr,
	})
	if err == nil && !status.OK() {
		return exitStatus(status.Code)
	}
	return err
}
