package mk

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"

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

// printTargets lists the tasks under their headings, and then the files.
func (p *program) printTargets(w io.Writer) error {
	targets, width := slices.Clone(p.graph.Targets()), 0
	for _, pattern := range p.Patterns {
		targets = append(targets, ir.Target{Name: pattern.Name, Step: ir.None, Help: pattern.Help, Phony: true})
	}
	const files = "Files"
	headings, headingOf, groups := []string{""}, map[string]string{}, map[string][]ir.Target{}
	for _, section := range p.Sections {
		if section.Title != files {
			headings = append(headings, section.Title)
		}
		for _, goal := range section.Goals {
			headingOf[goal] = section.Title
		}
	}
	for _, target := range targets {
		heading := headingOf[target.Name]
		if p.isFile(target) {
			heading = files
		}
		if target.Name = p.graph.Head.Locate(".", target.Name); target.Help != "" {
			width = max(width, len(target.Name))
		}
		groups[heading] = append(groups[heading], target)
	}
	var text []byte
	for _, heading := range append(headings, files) {
		// Headings start with "#", so that a script can tell them from goals.
		if heading != "" && groups[heading] != nil {
			text = fmt.Appendf(text, "\n# %s\n", heading)
		}
		for _, target := range groups[heading] {
			if target.Help == "" {
				text = fmt.Appendln(text, target.Name)
			} else {
				text = fmt.Appendf(text, "%-*s  %s\n", width, target.Name, target.Help)
			}
		}
	}
	_, err := w.Write(bytes.TrimLeft(text, "\n"))
	return err
}

// isFile tells the targets that name a file, and that their author has not described as a goal.
func (p *program) isFile(target ir.Target) bool {
	if target.Phony || target.Help != "" || target.Step == ir.None {
		return !target.Phony && target.Help == ""
	}
	step := p.graph.FullStep(target.Step)
	return !step.Task && step.Recipe != ir.None
}
