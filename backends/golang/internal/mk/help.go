package mk

import (
	"fmt"
	"io"
	"strings"

	"github.com/mk2x/mk2x/internal/graph/graphfile"
	"github.com/mk2x/mk2x/ir"
)

const usage = `Usage: build [options] [VAR=value...] [goal...]

Brings the goals up to date. Run it at the top of the source tree.

  -C DIR      change to DIR first
  -j N        run N jobs at once (default: one for each processor)
  -k          keep going after a failure
  -n          print commands instead of running them
  -B          rebuild everything
  -s          do not echo commands
  --verbose   echo commands on a terminal too, in place of the progress line
  --list      list the goals
  --help      show this text
`

func printHelp(w io.Writer, g *ir.Graph) error {
	text := usage
	if g.DefaultGoal != "" {
		text += "\nThe default goal is " + g.DefaultGoal + ".\n"
	}
	if len(g.Options)+len(g.Assignments) > 0 {
		text += "Defaults from the conversion: " + strings.TrimSpace(strings.Join(g.Options, " ")+" "+strings.Join(g.Assignments, " ")) + "\n"
	}
	_, err := io.WriteString(w, text)
	return err
}

func printTargets(w io.Writer, t *graphfile.Graph) error {
	targets, width := t.Targets(), 0
	for _, target := range targets {
		if target.Help != "" {
			width = max(width, len(target.Name))
		}
	}
	var text []byte
	for _, target := range targets {
		if target.Help == "" {
			text = fmt.Appendln(text, target.Name)
		} else {
			text = fmt.Appendf(text, "%-*s  %s\n", width, target.Name, target.Help)
		}
	}
	_, err := w.Write(text)
	return err
}
