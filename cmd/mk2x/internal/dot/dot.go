// Package dot draws a build graph in Graphviz's language.
package dot

import (
	"bufio"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/mk2x/mk2x/ir"
)

// Write draws the steps that the goals need, or every step if there are no goals. An arrow points from a target to its
// prerequisite: dashed if that is order-only, and bold if it is the goal of a sub-make.
func Write(w io.Writer, g *ir.Graph, goals []ir.StepID) error {
	if len(goals) == 0 {
		for id := range g.Steps {
			goals = append(goals, ir.StepID(id))
		}
	}
	out := bufio.NewWriter(w)
	// The writer remembers a failure, and Flush reports it.
	printf := func(format string, args ...any) { _, _ = fmt.Fprintf(out, format, args...) }
	printf("digraph mk2x {\n  rankdir=LR;\n  node [shape=box];\n")
	g.Walk(goals, func(id ir.StepID, step *ir.Step) {
		printf("  s%d [label=%s%s];\n", id, quote(g.Path(step)), look(step))
		drawn := map[ir.StepID]bool{}
		arrow := func(to ir.StepID, style string) {
			if !drawn[to] {
				drawn[to] = true
				printf("  s%d -> s%d%s;\n", id, to, style)
			}
		}
		for _, prereq := range step.Prereqs {
			if prereq.OrderOnly {
				arrow(prereq.Step, " [style=dashed]")
			} else {
				arrow(prereq.Step, "")
			}
		}
		for _, command := range step.Commands {
			for _, piece := range command.Pieces {
				if piece.Make != ir.None {
					for _, goal := range g.Makes[piece.Make].Goals {
						arrow(goal, " [style=bold]")
					}
				}
			}
		}
	})
	printf("}\n")
	return out.Flush()
}

func look(step *ir.Step) string {
	attributes := ""
	switch {
	case step.Phony:
		attributes = ", shape=ellipse"
	case step.Source:
		attributes = ", shape=note"
	}
	if len(step.LateReasons()) > 0 {
		attributes += ", color=red"
	}
	return attributes
}

// quote makes a label that Graphviz shows as it is. Bytes that it cannot show appear as \xNN.
func quote(s string) string {
	var b strings.Builder
	b.WriteByte('"')
	for s != "" {
		r, size := utf8.DecodeRuneInString(s)
		switch {
		case r == '"' || r == '\\':
			b.WriteString(`\` + s[:1])
		case r == '&':
			b.WriteString("&amp;")
		case r == utf8.RuneError && size == 1 || !unicode.IsGraphic(r):
			size = 1
			fmt.Fprintf(&b, `\\x%02x`, s[0])
		default:
			b.WriteString(s[:size])
		}
		s = s[size:]
	}
	b.WriteByte('"')
	return b.String()
}
