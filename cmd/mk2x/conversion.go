package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/mk2x/mk2x/cmd/mk2x/internal/summary"
	"github.com/mk2x/mk2x/frontend"
	"github.com/mk2x/mk2x/ir"
)

const makeArguments = "\n\nMake's own arguments are taken in its spellings: -C -f -I -E -e -r -R -s -j -k -i\n" +
	"--no-print-directory, assignments with any operator, and goals."

// conversion is a command that evaluates makefiles. Its own options are long ones; all other arguments are make's.
type conversion struct {
	frontend.Options
}

// newConversion gives a command the shared options, and makes it call run once its arguments are read.
// Add the command's own options to its Flags as usual.
func newConversion(cmd *cobra.Command, run func(ctx context.Context, c *conversion) error) *cobra.Command {
	c := &conversion{frontend.Options{Env: os.Environ(), Stdout: os.Stdout, Stderr: os.Stderr}}
	cmd.Long += makeArguments
	cmd.DisableFlagParsing = true
	flags := cmd.Flags()
	flags.BoolVar(&c.Strict, "strict", false, "fail if the goals would need a late step")
	flags.BoolVar(&c.Serial, "serial", false, "keep make's serial order, for makefiles that lack dependencies")
	flags.BoolVar(&c.NoShell, "no-shell", false, "run no command and write no file on the makefile's behalf")
	flags.BoolVar(&wantCounts, "counts", false, "count the resolved, live, deferred and late steps on a terminal too")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		var err error
		if c.Args, err = takeOwnOptions(cmd, args); err != nil {
			return err
		}
		if help, _ := flags.GetBool("help"); help {
			return cmd.Help()
		}
		useHugePages()
		return run(cmd.Context(), c)
	}
	return cmd
}

// takeOwnOptions sets the command's flags from its arguments, and returns those that are left for make.
func takeOwnOptions(cmd *cobra.Command, args []string) ([]string, error) {
	var rest []string
	for i := 0; i < len(args); i++ {
		if args[i] == "--" {
			return append(rest, args[i:]...), nil
		}
		if args[i] == "-h" {
			args[i] = "--help"
		}
		name, value, hasValue := strings.Cut(strings.TrimPrefix(args[i], "--"), "=")
		flag := cmd.Flags().Lookup(name)
		switch {
		case flag == nil || !strings.HasPrefix(args[i], "--"):
			rest = append(rest, args[i])
			continue
		case hasValue:
		case flag.NoOptDefVal != "":
			value = flag.NoOptDefVal
		case i+1 == len(args):
			return nil, errors.New("--" + name + " needs a value")
		default:
			i++
			value = args[i]
		}
		if err := cmd.Flags().Set(name, value); err != nil {
			return nil, err
		}
	}
	return rest, nil
}

// load evaluates the makefiles, and on a terminal shows how far a long conversion has got.
func (c *conversion) load(ctx context.Context) (*ir.Graph, error) {
	options := c.Options
	if isTerminal(os.Stderr) {
		const quiet, interval = 500 * time.Millisecond, 100 * time.Millisecond
		due, read, shown := time.Now().Add(quiet), 0, false
		options.Progress = func(dir string) {
			if read++; time.Now().After(due) {
				due, shown = time.Now().Add(interval), true
				fmt.Fprintf(os.Stderr, "\r\x1b[Kmk2x: reading sub-make %d, in %.50s", read, dir)
			}
		}
		defer func() {
			if shown {
				fmt.Fprint(os.Stderr, "\r\x1b[K")
			}
		}()
	}
	return frontend.Load(ctx, options)
}

// wantCounts is set by --counts.
var wantCounts bool

// summarize ends a conversion. Late is what the backend left late, and next the command to run. Notes come first.
func summarize(g *ir.Graph, late []ir.Late, next string, notes ...string) {
	// Scripts read the line of counts, and a person who has the notes does not need it.
	counts := wantCounts || notes == nil || !isTerminal(os.Stderr)
	text := summary.Conversion{Graph: g, Notes: notes, Late: late, Counts: counts, Next: paint(os.Stderr, bold, next)}.Text()
	fmt.Fprint(os.Stderr, strings.ReplaceAll(text, "mk2x: late:", "mk2x: "+paint(os.Stderr, yellow, "late:")))
}
