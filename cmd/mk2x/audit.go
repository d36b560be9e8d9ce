package main

import (
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/mk2x/mk2x/cmd/mk2x/internal/audit"
	"github.com/mk2x/mk2x/internal/rehearsal"
)

func init() { register(auditCommand) }

func auditCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "audit [options] [VAR=value…] [goal…]",
		Short: "Find missing prerequisites, races and undeclared outputs",
		Long: "Build a scratch copy of the tree, watch what each step reads and writes, and compare that with the rules.\n" +
			"The tree itself is left untouched. This needs Linux.\n" +
			"The exit status is 0 for no finding, 1 for findings and 2 for an error." + makeArguments,
		Example:            "  mk2x audit\n  mk2x audit -C build CFLAGS=-O0 all\n  mk2x audit --json --clean clean",
		DisableFlagParsing: true,
	}
	var options audit.Options
	flags := cmd.Flags()
	flags.StringVar(&options.Clean, "clean", "", "run this `goal` in the copy first")
	flags.StringVar(&options.Root, "root", "", "the `folder` to copy, if the build reads files above the current one")
	all := flags.Bool("all", false, "print every line to add, however many")
	asJSON := flags.Bool("json", false, "print the findings as JSON")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		if options.Args, err = takeOwnOptions(cmd, args); err != nil {
			return err
		}
		if help, _ := flags.GetBool("help"); help {
			return cmd.Help()
		}
		if options.Dir, err = os.Getwd(); err != nil {
			return err
		}
		progress := &stepProgress{terminal: isTerminal(os.Stderr)}
		options.Env, options.Progress, options.Stage = os.Environ(), progress.step, progress.stage
		report, err := audit.Run(cmd.Context(), options)
		if progress.clear(); err != nil {
			return err
		}
		return printAudit(report, *asJSON, *all)
	}
	return cmd
}

func printAudit(report *audit.Report, asJSON, all bool) (err error) {
	if asJSON {
		err = report.WriteJSON(os.Stdout)
		fmt.Fprint(os.Stderr, report.Verdict())
	} else {
		_, err = fmt.Print(report.Text(all), report.Verdict())
	}
	if err == nil && len(report.Findings) > 0 {
		return exitStatus(1)
	}
	return err
}

// stepProgress shows how far an observed build has got: on a terminal in one line, elsewhere now and then.
type stepProgress struct {
	terminal, shown bool
	steps           int
	due             time.Time
}

const progressInterval = 10 * time.Second

func (p *stepProgress) stage(name string) {
	p.clear()
	p.steps, p.due = 0, time.Now().Add(progressInterval)
	fmt.Fprintln(os.Stderr, "mk2x:", name)
}

func (p *stepProgress) step(step *rehearsal.Step) {
	p.steps++
	if p.terminal {
		p.shown = true
		fmt.Fprintf(os.Stderr, "\r\x1b[Kmk2x: step %d: %.60s", p.steps, step.Target.Label())
	} else if time.Now().After(p.due) {
		p.due = time.Now().Add(progressInterval)
		fmt.Fprintf(os.Stderr, "mk2x: step %d: %s\n", p.steps, step.Target.Label())
	}
}

func (p *stepProgress) clear() {
	if p.shown {
		p.shown = false
		fmt.Fprint(os.Stderr, "\r\x1b[K")
	}
}
