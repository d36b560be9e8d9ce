package main

import (
	"context"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/mk2x/mk2x/internal/base/shellmemo"
	"github.com/mk2x/mk2x/internal/makefile/interpret"
	"github.com/mk2x/mk2x/internal/rehearsal/witness"
)

func init() { register(makeCommand) }

func makeCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "make [options] [VAR=value…] [goal…]",
		Short: "Build now, as make would",
		Long: "Build straight from the makefiles, with make's options and exit statuses:\n" +
			"-C -f -I -E -e -r -R -s -j -k -n -p -q -t -B -i -w -o -W -O, and their long forms.\n" +
			"A recipe or script that calls make gets mk2x too.",
		Example:            "  mk2x make -j8\n  mk2x make -C lib CFLAGS=-O0 check",
		DisableFlagParsing: true,
		RunE: func(cmd *cobra.Command, args []string) error {
			if slices.Contains(args, "--help") || slices.Contains(args, "-h") {
				return cmd.Help()
			}
			return runMake(cmd.Context(), "mk2x", args)
		},
	}
}

func runMake(ctx context.Context, name string, args []string) error {
	dir, err := os.Getwd()
	if err != nil {
		return err
	}
	memo, env := shellmemo.Import(os.Environ())
	status := interpret.Main(ctx, interpret.Invocation{
		Dir: dir, Args: args, Env: env, Memo: memo, Name: name, Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr,
		Witness: witness.IfRehearsing(),
	})
	if status != 0 {
		return exitStatus(status)
	}
	return nil
}
