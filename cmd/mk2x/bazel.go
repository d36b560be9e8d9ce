package main

import (
	"context"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mk2x/mk2x/backends/bazel"
	"github.com/mk2x/mk2x/ir"
)

func init() { register(bazelCommand) }

func bazelCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "bazel [options] [VAR=value…] [goal…]",
		Short: "Write MODULE.bazel, BUILD.bazel files and a migration report",
		Long: "Write the goals, and the makefile's tests, as cc_* rules and genrules. BAZEL_MIGRATION.md says what became\n" +
			"of each target. Converting again keeps the rules that you added, and whatever you marked \"# keep\".",
		Example: "  mk2x bazel && bazel build //...\n  mk2x bazel --observe\n" +
			"  mk2x bazel --variant debug:DEBUG=1 && bazel build --config=debug //...",
	}
	force := cmd.Flags().Bool("force", false, "replace BUILD files that mk2x did not write")
	variants := cmd.Flags().StringArray("variant", nil, "also evaluate with `NAME:VAR=value`, and select the differences with --config=NAME")
	observation := addObserveFlags(cmd, "build and test once in a scratch copy, and convert from what happens")
	newConversion(cmd, func(ctx context.Context, c *conversion) error {
		assignments, err := variantAssignments(*variants)
		if err != nil {
			return err
		}
		// An observed sub-make is not late, so it is for the backend to refuse.
		strict := c.Strict
		c.Forecast, c.FoldOthers, c.Strict = true, true, false
		g, err := c.load(ctx)
		if err != nil {
			return err
		}
		options := bazel.Options{Force: *force, Strict: strict, Variants: map[string]*ir.Graph{}}
		for _, name := range slices.Sorted(maps.Keys(assignments)) {
			variant := *c
			variant.Args, variant.Stdout = slices.Concat(c.Args, assignments[name]), io.Discard
			if options.Variants[name], err = variant.load(ctx); err != nil {
				return fmt.Errorf("variant %s: %w", name, err)
			}
		}
		if observation.wanted {
			if options.Observed, err = observeForBazel(ctx, g, observation, c); err != nil {
				return err
			}
		}
		result, err := bazel.Emit(g, options)
		if err != nil {
			return err
		}
		summarizeBazel(result, observation.wanted)
		return nil
	})
	cmd.Flags().Lookup("strict").Usage = "fail if anything that the goals need would be left out"
	return cmd
}

func observeForBazel(ctx context.Context, g *ir.Graph, o *observation, c *conversion) ([]byte, error) {
	options, err := o.begin(c)
	if err != nil {
		return nil, err
	}
	record, unfinished, err := bazel.Observe(ctx, g, options)
	o.end()
	for _, goal := range unfinished {
		fmt.Fprintf(os.Stderr, "mk2x: the goal %s could not be observed to its end, and is converted from its text\n", goal)
	}
	return record, err
}

// variantAssignments groups the values of --variant by name.
func variantAssignments(variants []string) (map[string][]string, error) {
	assignments := map[string][]string{}
	for _, variant := range variants {
		name, assignment, _ := strings.Cut(variant, ":")
		if name == "" || strings.Contains(name, "=") || strings.Index(assignment, "=") < 1 || assignment[0] == '-' {
			return nil, fmt.Errorf("--variant takes NAME:VAR=value, not %q", variant)
		}
		assignments[name] = append(assignments[name], assignment)
	}
	return assignments, nil
}

// maxListed bounds the summary's list of what is left out. The report has it all.
const maxListed = 20

func summarizeBazel(result bazel.Result, observed bool) {
	g := result.Graph
	report, next := result.Report, "bazel build //..."
	if here, err := os.Getwd(); err == nil {
		if relative, err := filepath.Rel(here, report); err == nil {
			report = relative
		}
	}
	fmt.Fprintf(os.Stderr, "mk2x: %d native, %d genrule, %d left out of the goals; see %s\n", result.Native, result.Genrules, len(result.Late), report)
	if result.LostTests > 0 {
		fmt.Fprintf(os.Stderr, "mk2x: %d left out of the tests, so \"bazel test\" checks less than make does\n", result.LostTests)
	}
	for _, step := range result.Stale[:min(len(result.Stale), maxListed)] {
		fmt.Fprintf(os.Stderr, "mk2x: %s: %s: %s\n", step.Pos, step.Target, step.Reason)
	}
	if doubtful := result.Guesses + len(result.Stale); doubtful > 0 && !observed {
		fmt.Fprintf(os.Stderr, "mk2x: %d rest on a guess or cannot be known from the text; --observe settles that by building once\n", doubtful)
	}
	late := withoutLateSteps(g, result.Late)
	summarize(g, late[:min(len(late), maxListed)], next)
}

// withoutLateSteps drops the entries that the summary takes from the graph anyway.
func withoutLateSteps(g *ir.Graph, late []ir.Late) []ir.Late {
	known := map[ir.Pos]bool{}
	for _, each := range g.LateSteps() {
		known[each.Pos] = true
	}
	return slices.DeleteFunc(slices.Clone(late), func(each ir.Late) bool { return known[each.Pos] })
}
