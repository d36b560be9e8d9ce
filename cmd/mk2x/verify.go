package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/mk2x/mk2x/cmd/mk2x/internal/verify"
)

func init() { register(verifyCommand) }

func verifyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "verify ninja|go|bazel [options] [VAR=value…] [goal…]",
		Short: "Build with GNU make and through a conversion, and compare",
		Long: "Build scratch copies of the tree with GNU make and with a backend, and compare the files after a clean build,\n" +
			"a no-op, and an edit to the file named with --change. The tree itself is left untouched.\n" +
			"The exit status is 1 if the builds differ.",
		Example: "  mk2x verify ninja -j8 --change src/util.h\n  mk2x verify go -C build CFLAGS=-O0 all\n  mk2x verify go --eject\n" +
			"  mk2x verify bazel --json",
		ValidArgs: []string{"ninja", "go", "bazel"},
	}
	var opts verify.Options
	flags := cmd.Flags()
	flags.StringVar(&opts.Change, "change", "", "edit this `file` in each copy, and compare a third build")
	flags.StringVar(&opts.Clean, "clean", "", "run make with this `goal` in each copy first")
	flags.StringVar(&opts.Root, "root", "", "the `folder` to copy, if the build reads files above the current one")
	flags.StringVar(&opts.Make, "make", "", "the GNU make `program`, if it is not on PATH as make or gmake")
	flags.BoolVar(&opts.Keep, "keep", false, "keep the copies and the logs")
	flags.Bool("eject", false, "with go: verify the program that 'mk2x go --eject' writes")
	asJSON := flags.Bool("json", false, "print the report as JSON")
	return newConversion(cmd, func(ctx context.Context, c *conversion) (err error) {
		if len(c.Args) == 0 {
			return errors.New("verify needs a backend: ninja, go or bazel")
		}
		if opts.Dir, err = os.Getwd(); err != nil {
			return err
		}
		if opts.Mk2x, err = os.Executable(); err != nil {
			return err
		}
		opts.Backend, opts.Args, opts.Env = c.Args[0], c.Args[1:], c.Env
		if ejecting, _ := flags.GetBool("eject"); ejecting && opts.Backend != "go" {
			return errors.New("--eject goes only with the backend go")
		}
		for _, name := range []string{"strict", "serial", "no-shell", "eject"} {
			if set, _ := flags.GetBool(name); set {
				opts.ConvertArgs = append(opts.ConvertArgs, "--"+name)
			}
		}
		opts.Progress = func(stage string) { fmt.Fprintln(os.Stderr, "mk2x:", stage) }
		report, err := verify.Run(ctx, opts)
		if err != nil {
			return err
		}
		return printReport(report, *asJSON)
	})
}

func printReport(report *verify.Report, asJSON bool) (err error) {
	if asJSON {
		encoder := json.NewEncoder(os.Stdout)
		encoder.SetIndent("", "  ")
		encoder.SetEscapeHTML(false)
		err = encoder.Encode(report)
	} else {
		_, err = fmt.Print(report)
	}
	if err == nil && !report.Equal {
		return exitStatus(1)
	}
	return err
}
