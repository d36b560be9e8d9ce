package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/mk2x/mk2x/backends/ninja"
	"github.com/mk2x/mk2x/cmd/mk2x/internal/summary"
	"github.com/mk2x/mk2x/frontend"
	"github.com/mk2x/mk2x/internal/base/shellmemo"
	"github.com/mk2x/mk2x/internal/graph/ninjahelper"
	"github.com/mk2x/mk2x/internal/ninjatool"
	"github.com/mk2x/mk2x/internal/shell"
	"github.com/mk2x/mk2x/ir"
)

func init() { register(ninjaCommand) }

func ninjaCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "ninja [options] [VAR=value…] [goal…]",
		Short: "Write a build.ninja",
		Long: "Write build.ninja, with its side files in .mk2x/, in the folder where make would run.\n" +
			"It converts itself again when a makefile, the tree, the environment or the goals call for that.",
		Example: "  mk2x ninja && ninja\n  mk2x ninja -C lib CFLAGS=-O0 && ninja -C lib check\n  mk2x ninja --strict linux && ninja linux",
	}
	force := cmd.Flags().Bool("force", false, "replace a build.ninja that mk2x did not write")
	return newConversion(cmd, func(ctx context.Context, c *conversion) error {
		ctx, saveProbes := rememberProbes(ctx, c.Options)
		g, err := c.load(ctx)
		if err != nil {
			return err
		}
		if err := (&ninjahelper.Helper{Root: g.Root, Stderr: os.Stderr}).AwaitBuild(ctx); err != nil {
			return err
		}
		result, err := ninja.Emit(g, ninja.Options{Program: ownPath(), Force: *force, Strict: c.Strict, NoShell: c.NoShell})
		if err != nil {
			return err
		}
		saveProbes()
		next := []string{"ninja"}
		if here, err := filepath.Abs("."); err == nil {
			if here, _ = filepath.EvalSymlinks(here); here != g.Root {
				next = append(next, "-C", relativeTo(here, g.Root))
			}
		}
		summarize(g, result.Late, shell.Join(append(next, g.Goals...)), append(ninjaNotes(g, result), summary.Attention(g, result.Late)...)...)
		if _, err := exec.LookPath("ninja"); err != nil {
			fmt.Fprintln(os.Stderr, "mk2x: there is no ninja on PATH; install Ninja 1.11 or newer (on Debian, the package ninja-build)")
		}
		return nil
	})
}

func ninjaNotes(g *ir.Graph, result ninja.Result) []string {
	needs := "it builds without mk2x, until a change to the makefiles or the goals calls for converting again"
	if helped := result.Deferred + len(result.Late) + len(g.LateSteps()); helped > 0 {
		needs = "keep mk2x installed: " + summary.Count(helped, "recipe calls", "recipes call") + " it during the build"
	}
	return []string{"wrote " + result.Path + ", with " + summary.Count(result.Edges, "recipe", "recipes") + " to run, and its side files in .mk2x/", needs}
}

func relativeTo(here, path string) string {
	if relative, err := filepath.Rel(here, path); err == nil && len(relative) < len(path) {
		return relative
	}
	return path
}

// ownPath is empty if the running program cannot be found.
func ownPath() string {
	path, _ := os.Executable()
	return path
}

// regenerateNinja converts again on behalf of a running build.
func regenerateNinja(ctx context.Context, root string, r ninjahelper.Regeneration) error {
	c := r.Conversion
	ctx, saveProbes := rememberProbes(ctx, frontend.Options{Dir: root, Env: r.Env})
	defer saveProbes()
	g, err := frontend.Load(shellmemo.With(ctx, r.Memo), frontend.Options{
		Dir: root, Args: slices.Concat(c.Args, []string{"--"}, r.Goals), Env: r.Env, Transient: r.Transient, Stdin: os.Stdin,
		Strict: r.Strict, Serial: c.Serial, NoShell: c.NoShell, Stdout: os.Stdout, Stderr: os.Stderr,
	})
	if err != nil {
		return err
	}
	_, err = ninja.Emit(g, ninja.Options{Program: ownPath(), Strict: c.Strict, NoShell: c.NoShell, Regeneration: (*ninjatool.Regeneration)(&r)})
	return err
}
