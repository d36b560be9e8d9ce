package lower

import (
	"slices"
	"strings"

	"github.com/mk2x/mk2x/ir"
)

// makefileText is a makefile, split into lines when a comment is first looked for.
type makefileText struct {
	text  string
	lines []string
	split bool
	// sections are the indexes of the lines that start with "##@".
	sections []int
}

// linesUpTo returns a makefile's lines, ending with the one at pos.
func (c *converter) linesUpTo(pos ir.Pos) []string {
	makefile := c.makefiles[pos.File]
	if makefile == nil {
		return nil
	}
	if !makefile.split && strings.Contains(makefile.text, "#") {
		makefile.lines = strings.Split(makefile.text, "\n")
		for i, line := range makefile.lines {
			if strings.HasPrefix(line, "##@") {
				makefile.sections = append(makefile.sections, i)
			}
		}
	}
	makefile.split = true
	return makefile.lines[:min(pos.Line, len(makefile.lines))]
}

// commentAbove returns the comment lines that stand directly above a line.
func (c *converter) commentAbove(pos ir.Pos) string {
	var comment []string
	lines := c.linesUpTo(pos)
	for i := len(lines) - 2; i >= 0 && strings.HasPrefix(lines[i], "#"); i-- {
		comment = append(comment, strings.TrimRight(strings.TrimPrefix(strings.TrimLeft(lines[i], "#"), " "), " \t#"))
	}
	slices.Reverse(comment)
	return strings.TrimSpace(strings.Join(comment, "\n"))
}

// help returns the text after "##" on a rule's line, or on the line above it or above its .PHONY.
func (c *converter) help(pos ir.Pos) string {
	lines := c.linesUpTo(pos)
	if len(lines) == 0 {
		return ""
	}
	if _, help, found := strings.Cut(lines[len(lines)-1], "##"); found {
		return strings.Trim(help, "# \t")
	}
	above := len(lines) - 2
	if above >= 0 && strings.HasPrefix(lines[above], ".PHONY") {
		above--
	}
	if above >= 0 && strings.HasPrefix(lines[above], "##") && !strings.HasPrefix(lines[above], "##@") {
		return strings.Trim(lines[above], "# \t")
	}
	return ""
}

// section returns the title of the last "##@" line above a rule.
func (c *converter) section(pos ir.Pos) string {
	lines := c.linesUpTo(pos)
	if len(lines) == 0 {
		return ""
	}
	sections := c.makefiles[pos.File].sections
	if above, _ := slices.BinarySearch(sections, len(lines)); above > 0 {
		return strings.TrimSpace(lines[sections[above-1]][len("##@"):])
	}
	return ""
}

// abridgeHead shortens a rule's head for people to read.
func abridgeHead(head string) string {
	const width = 200
	if head = strings.TrimSpace(head); len(head) <= width {
		return head
	}
	return head[:max(strings.LastIndexByte(head[:width], ' '), 0)] + " …"
}
