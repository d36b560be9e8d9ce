package main

import (
	"context"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/mk2x/mk2x/backends/compdb"
)

func init() { register(compdbCommand) }

func compdbCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "compdb [options] [VAR=value…] [goal…]",
		Short:   "Write compile_commands.json without building",
		Long:    "Write the command that compiles each source of the goals, for clangd, clang-tidy and other tools.",
		Example: "  mk2x compdb && clang-tidy -p . src/main.c",
	}
	out := cmd.Flags().String("out", "", "the `file` to write, in place of compile_commands.json in make's folder")
	force := cmd.Flags().Bool("force", false, "replace a file that is not a compilation database")
	observation := addObserveFlags(cmd, "build once in a scratch copy, and list the compilers' calls that happen")
	return newConversion(cmd, func(ctx context.Context, c *conversion) error {
		options := compdb.Options{Out: *out, Force: *force, Strict: c.Strict}
		c.Forecast, c.Strict = true, c.Strict && !observation.wanted
		g, err := c.load(ctx)
		if err != nil {
			return err
		}
		if observation.wanted {
			setup, err := observation.begin(c)
			if err != nil {
				return err
			}
			options.Observed, err = compdb.Observe(ctx, g, setup)
			if observation.end(); err != nil {
				return err
			}
		}
		result, err := compdb.Emit(g, options)
		if err != nil {
			return err
		}
		fmt.Fprintf(os.Stderr, "mk2x: %d entries in %s\n", result.Entries, result.Path)
		if observation.wanted {
			for _, step := range result.Late {
				fmt.Fprintf(os.Stderr, "mk2x: no entry: %s: %s: %s\n", step.Pos, step.Target, step.Reason)
			}
			return nil
		}
		summarize(g, withoutLateSteps(g, result.Late), "")
		if len(result.Late) > 0 {
			fmt.Fprintln(os.Stderr, "mk2x: --observe finds the missing entries by building once")
		}
		return nil
	})
}
