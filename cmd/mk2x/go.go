package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mk2x/mk2x/backends/golang"
	"github.com/mk2x/mk2x/cmd/mk2x/internal/summary"
	"github.com/mk2x/mk2x/internal/shell"
)

func init() { register(goCommand) }

// defaultModuleDir is where the module goes if neither it nor the binary is named.
const defaultModuleDir = "gobuild"

func goCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "go [options] [VAR=value…] [goal…]",
		Short: "Write a Go program that builds the tree",
		Long: "Write a Go module that needs only the standard library, or go straight to the compiled program.\n" +
			"The program is parallel and incremental, and runs without make, mk2x or Go.",
		Example: "  mk2x go --binary build && ./build\n" +
			"  mk2x go --eject --out tools/build\n" +
			"  mk2x go --out tools/build CC=clang && go build -C tools/build -o ../../build .",
	}
	var options golang.Options
	cmd.Flags().StringVar(&options.Dir, "out", "", "write the module to this `folder` (default \""+defaultModuleDir+"\", unless --binary is given)")
	cmd.Flags().StringVar(&options.Binary, "binary", "", "compile the program to this `file`")
	cmd.Flags().BoolVar(&options.Force, "force", false, "replace files that were edited, or that mk2x did not write")
	ejecting := cmd.Flags().Bool("eject", false, "translate the makefiles' logic into Go code that replaces them")
	updating := cmd.Flags().Bool("update-runtime", false, "renew internal/ in an ejected module, and leave your code alone")
	return newConversion(cmd, func(ctx context.Context, c *conversion) error {
		if *updating {
			return updateRuntime(c, options)
		} else if *ejecting {
			return eject(ctx, c, options)
		}
		if options.Dir == "" && options.Binary == "" {
			options.Dir = defaultModuleDir
		}
		// A strict program cannot evaluate the sub-makes of other goals later.
		options.Strict, c.FoldOthers = c.Strict, c.Strict
		cwd, err := os.Getwd()
		if err == nil {
			options.StartedIn, err = filepath.EvalSymlinks(cwd)
		}
		if err != nil {
			return err
		}
		ctx, saveProbes := rememberProbes(ctx, c.Options)
		g, err := c.load(ctx)
		if err != nil {
			return err
		}
		result, err := golang.Emit(g, options)
		if err != nil {
			return err
		}
		saveProbes()
		summarize(g, result.Late, goCommandLine(options, g.Goals), append(goNotes(options, result), summary.Attention(g, result.Late)...)...)
		return nil
	})
}

func goNotes(options golang.Options, result golang.Result) []string {
	var wrote []string
	if options.Dir != "" {
		wrote = append(wrote, "a Go module in "+options.Dir)
	}
	if options.Binary != "" {
		wrote = append(wrote, "the program "+options.Binary)
	}
	notes := []string{"wrote " + strings.Join(wrote, " and ") + "; the program needs neither make nor mk2x"}
	if result.Private != nil {
		notes = append(notes, result.Private.String()+": this line reads a private file, so the module holds no rules and the program "+
			"reads the makefiles in every run; --binary alone keeps the rules, and leaves no source to commit")
	}
	return notes
}

// inGoWorkspace reports whether Go would look for the module in a go.work, which does not list it.
func inGoWorkspace(dir string) bool {
	if chosen := os.Getenv("GOWORK"); chosen != "" && chosen != "auto" {
		return chosen != "off"
	}
	for dir, _ = filepath.Abs(dir); ; dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.work")); err == nil || dir == filepath.Dir(dir) {
			return err == nil
		}
	}
}

// goCommandLine is what to run after the conversion.
func goCommandLine(options golang.Options, goals []string) string {
	run := func(program string) string {
		if !strings.Contains(program, "/") {
			program = "./" + program
		}
		return shell.Join(append([]string{program}, goals...))
	}
	if options.Binary != "" {
		return run(options.Binary)
	}
	outsideWorkspace := ""
	if inGoWorkspace(options.Dir) {
		outsideWorkspace = "GOWORK=off "
	}
	return fmt.Sprintf("%sgo build -C %s && %s", outsideWorkspace, shell.Quote(options.Dir), run(filepath.Join(options.Dir, "build")))
}
