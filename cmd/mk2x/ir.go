package main

import (
	"bufio"
	"context"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/mk2x/mk2x/cmd/mk2x/internal/dot"
	"github.com/mk2x/mk2x/frontend"
	"github.com/mk2x/mk2x/ir"
)

func init() { register(irCommand) }

func irCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "ir [options] [VAR=value…] [goal…]",
		Short:   "Print the build graph",
		Long:    "Print the graph that the backends work from: all of it as JSON, or the goals' part as a Graphviz drawing.",
		Example: "  mk2x ir > graph.json\n  mk2x ir --format dot libfoo.a | dot -Tsvg > libfoo.svg",
	}
	format := cmd.Flags().String("format", "json", "json or dot")
	statements := cmd.Flags().Bool("statements", false, "add the makefiles' logic, from which 'mk2x go --eject' works")
	return newConversion(cmd, func(ctx context.Context, c *conversion) error {
		if *format != "json" && *format != "dot" {
			return fmt.Errorf("--format is json or dot, not %q", *format)
		}
		// Standard output is the graph's alone.
		c.Stdout = os.Stderr
		g, err := c.load(ctx)
		if err != nil {
			return err
		}
		if *statements {
			logic, err := frontend.LoadSource(ctx, c.Options)
			if err != nil {
				return err
			}
			g.Source = logic.Source
		}
		out := bufio.NewWriter(os.Stdout)
		if *format == "dot" {
			err = dot.Write(out, g, g.Makes[0].Goals)
		} else {
			err = ir.Encode(out, g)
		}
		if err != nil {
			return err
		}
		summarize(g, nil, "")
		return out.Flush()
	})
}
