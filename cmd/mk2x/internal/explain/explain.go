// Package explain tells a person where a variable or a target comes from, and what a conversion makes of it.
package explain

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/makeflags"
	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/ir"
)

// CutName takes the name to explain out of make's arguments. It stands where the first goal would.
func CutName(args []string) (name string, rest []string, err error) {
	for i, arg := range args {
		var o makeflags.Options
		if o.Parse(args[:i+1]) == nil && len(o.Goals) > 0 {
			return arg, slices.Concat(args[:i], args[i+1:]), nil
		}
	}
	if err := new(makeflags.Options).Parse(args); err != nil {
		return "", nil, err
	}
	return "", nil, errors.New("name a variable or a target to explain")
}

// Knows reports whether there is anything to say about a name. The graph must have been loaded to watch it.
func Knows(g *ir.Graph, name string) bool {
	return g.Watched != nil || variablesCalled(g, name) != nil || stepsFor(g, name) != nil
}

// Unknown is the message for a name that the graph does not know.
func Unknown(g *ir.Graph, name string) string {
	names := slices.Clone(g.Makes[0].Pinned)
	for _, v := range g.Variables {
		names = append(names, v.Name)
	}
	for _, step := range g.Steps {
		names = append(names, g.Path(step))
	}
	message := "'" + name + "' is neither a variable nor a target"
	if near := text.Nearest(name, names); near != "" {
		message += "; did you mean '" + near + "'?"
	}
	return message
}

// Write explains a name: as a variable, as a target, or as both.
func Write(w io.Writer, g *ir.Graph, name string) error {
	p := &page{graph: g}
	p.variable(name)
	for _, step := range stepsFor(g, name) {
		p.step(step)
	}
	_, err := io.WriteString(w, p.String())
	return err
}

type page struct {
	strings.Builder
	graph *ir.Graph
}

func (p *page) title(format string, args ...any) {
	if p.Len() > 0 {
		p.WriteByte('\n')
	}
	fmt.Fprintf(p, format+"\n", args...)
}

// field writes a labelled list, one entry to a line.
func (p *page) field(label string, entries ...string) {
	const indent = "                "
	for _, entry := range entries {
		line := fmt.Sprintf("  %-14s%s", label, strings.ReplaceAll(entry, "\n", "\n"+indent))
		p.WriteString(line + "\n")
		label = ""
	}
}
