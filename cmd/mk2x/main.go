// Mk2x converts GNU makefiles to Ninja, to Bazel, or to a Go build program.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/mk2x/mk2x/internal/base/proc"
)

// version is set when a package is built.
var version string

// commands make the subcommands. Each file adds its own with register.
var commands []func() *cobra.Command

func register(command func() *cobra.Command) { commands = append(commands, command) }

// startProfile does nothing unless the program is built for profiling.
var startProfile = func() (stop func()) { return func() {} }

// exitStatus is an error that has been reported already, and only sets the exit status.
type exitStatus int

func (s exitStatus) Error() string { return fmt.Sprint("exit status ", int(s)) }

func main() {
	ctx := proc.NotifyContext(context.Background())
	stopProfile := startProfile()
	tuneCollector()
	var err error
	switch args := os.Args[1:]; {
	case proc.CalledAsMake():
		err = runMake(ctx, "make", args)
	case len(args) > 1 && helperNamed(args[0]) != nil:
		err = helperNamed(args[0]).run(ctx, args[1:])
	default:
		err = rootCommand().ExecuteContext(ctx)
	}
	stopProfile()
	proc.DieIfInterrupted(ctx)
	os.Exit(report(err))
}

func report(err error) int {
	var status exitStatus
	switch {
	case err == nil:
		return 0
	case errors.As(err, &status):
		return int(status)
	}
	fmt.Fprintln(os.Stderr, paint(os.Stderr, red, "mk2x:"), err)
	return 2
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "mk2x",
		Short: "Convert GNU makefiles to Ninja, Bazel or a Go build program",
		Long: "mk2x evaluates GNU makefiles, recursive ones too, into one graph, and writes that out as another build.\n" +
			"The result does what GNU make 4.4.1 would have done, or says at which line and why it cannot.",
		Example:       "  mk2x ninja && ninja\n  mk2x go --binary build && ./build -j8\n  mk2x bazel && bazel build //...",
		Version:       currentVersion(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	for _, command := range commands {
		root.AddCommand(command())
	}
	return root
}

func currentVersion() string {
	if info, ok := debug.ReadBuildInfo(); version == "" && ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return version
}
