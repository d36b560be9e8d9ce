package main

import (
	"context"
	"errors"
	"os"

	"github.com/spf13/cobra"

	"github.com/mk2x/mk2x/cmd/mk2x/internal/explain"
)

func init() { register(explainCommand) }

func explainCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "explain NAME [options] [VAR=value…] [goal…]",
		Short: "Show where a variable or target comes from, and what becomes of it",
		Long: "For a variable, show its flavour, each assignment, its value, and why it is resolved, live or deferred.\n" +
			"For a target, show the rule chosen, its prerequisites and its commands.",
		Example: "  mk2x explain CFLAGS\n  mk2x explain src/main.o -C project linux",
	}
	return newConversion(cmd, func(ctx context.Context, c *conversion) error {
		name, args, err := explain.CutName(c.Args)
		if err != nil {
			return err
		}
		c.Watch, c.Args, c.Stdout = name, args, os.Stderr
		g, err := c.load(ctx)
		if err != nil {
			return err
		}
		if explain.Knows(g, name) {
			return explain.Write(os.Stdout, g, name)
		}
		// A pattern rule may build it.
		c.Args, c.Stdout = append(c.Args, name), nil
		if asGoal, err := c.load(ctx); err == nil {
			return explain.Write(os.Stdout, asGoal, name)
		}
		return errors.New(explain.Unknown(g, name))
	})
}
