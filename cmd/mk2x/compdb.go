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
	return newConversion(cmd, func(ctx context.Context, c *conversion) error {
		c.Forecast = true
		g, err := c.load(ctx)
		if err != nil {
			return err
		}
		result, err := compdb.Emit(g, compdb.Options{Out: *out, Force: *force, Strict: c.Strict})
		if err != nil {
			return err
		}
		fmt.Fprintf(os.Stderr, "mk2x: %d entries in %s\n", result.Entries, result.Path)
		summarize(g, withoutLateSteps(g, result.Late), "")
		return nil
	})
}
