package audit

import (
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/rehearsal"
	"github.com/mk2x/mk2x/ir"
)

const (
	// shownLines is how much of an entry's fix is printed, unless all is asked for.
	shownLines = 10
	lineWidth  = 100
)

// Text gives an entry for each cause. Unless all is set, long fixes are cut short.
func (r *Report) Text(all bool) string {
	var b strings.Builder
	for _, group := range r.groups() {
		f := group[0]
		fmt.Fprintf(&b, "%s: %s: %s\n", f.At, f.Kind, f.sentence())
		if len(group) > 1 {
			targets := distinct(group, func(f Finding) string { return f.Target })
			files := distinct(group, func(f Finding) string { return f.File })
			fmt.Fprintf(&b, "  %d findings share this cause\n    targets: %s\n    files: %s\n", len(group), some(targets), some(files))
		}
		fmt.Fprintf(&b, "  add to %s:\n", mainMakefile(f.fixedIn()))
		lines := fix(group)
		for i, line := range lines {
			if i == shownLines && !all {
				fmt.Fprintf(&b, "    … and %s; --all prints them\n", count(len(lines)-i, "more line"))
				break
			}
			b.WriteString("    " + line + "\n")
		}
		if f.byCompiler && !f.throughSubMake() && len(group) > 1 && path.Ext(f.Target) == ".o" {
			b.WriteString("  or have the compiler keep the list: compile with -MMD -MP, and -include the .d files\n")
		}
		b.WriteString("\n")
	}
	return b.String()
}

// Verdict sums up, and says whether the makefile is safe to convert with -j.
func (r *Report) Verdict() string {
	of := map[Kind]int{}
	for _, f := range r.Findings {
		of[f.Kind]++
	}
	text := fmt.Sprintf("%s: %s, %s, %s\n", count(r.Steps, "step"), count(of[MissingPrerequisite], "missing prerequisite"),
		count(of[Race], "race"), count(of[UndeclaredOutput], "undeclared output"))
	for _, part := range r.Unseen {
		text += "not audited: " + part + "\n"
	}
	switch {
	case of[Race] > 0:
		return text + "It is not safe to convert with -j: order the steps that race, or convert with --serial.\n"
	case len(r.Unseen) > 0:
		return text + "It is safe to convert with -j, as far as it was audited.\n"
	}
	return text + "It is safe to convert with -j.\n"
}

func (f Finding) sentence() string {
	switch {
	case f.Kind == UndeclaredOutput:
		return fmt.Sprintf("'%s' leaves %s, which no rule names", f.Target, f.File)
	case f.throughSubMake():
		return fmt.Sprintf("the sub-make of '%s' reads %s, but is not started when that changes", f.Target, f.File)
	case f.Kind == MissingPrerequisite:
		return fmt.Sprintf("'%s' reads %s, but is not rebuilt when that changes", f.Target, f.File)
	}
	return fmt.Sprintf(map[conflict]string{
		readsWritten:   "'%s' reads %s, which '%s' (%s) writes",
		writesWritten:  "'%s' writes %s, as '%s' (%s) does",
		writesRead:     "'%s' writes %s, which '%s' (%s) reads",
		removesWritten: "'%s' removes %s, which '%s' (%s) writes",
		writesRemoved:  "'%s' writes %s, which '%s' (%s) removes",
		needsWritten:   "'%s' has the prerequisite %s, which only '%s' (%s) makes",
		entersFolder:   "'%s' needs the folder %s, which '%s' (%s) makes",
		repeatsRecipe:  "'%s' would write %s while the same recipe does for '%s' (%s)",
	}[f.conflict], f.Target, f.File, f.other.Label(), f.other.Pos) + ", and nothing orders them"
}

// edge is the rule "target: prereq" that removes a finding, in the spelling of the make that needs it.
type edge struct {
	target, prereq string
	// colon stands between them, and tail after them.
	colon, tail string
}

func (f Finding) edge() edge {
	e, on := edge{colon: ":"}, f.target
	switch {
	case f.depfile:
		return edge{target: "-include", prereq: spell(f.target.Make, f.File)}
	case f.Kind == UndeclaredOutput:
		return edge{target: spell(f.target.Make, f.File), prereq: escape(f.target.Name), colon: ":", tail: " ;"}
	case f.Kind == MissingPrerequisite:
		e.prereq = spell(f.target.Make, f.File)
	default:
		on, e.prereq = f.second, escape(f.first.Name)
		if f.conflict != readsWritten || f.first != f.other || f.first.Phony {
			e.colon = ": |"
		}
	}
	if e.target = escape(on.Name); on.Entry {
		e.colon, e.tail = ":"+e.colon, "  # in the rule that has the recipe"
	} else if e.colon == ":" && passesPrereqs(on) {
		e.colon = ": .EXTRA_PREREQS +="
	}
	return e
}

// passesPrereqs reports whether another prerequisite would end up in a target's commands, perhaps through a variable.
func passesPrereqs(t *rehearsal.Target) bool {
	var names []string
	for _, prereq := range t.Prereqs {
		if !prereq.OrderOnly {
			names = append(names, prereq.Name)
		}
	}
	listsAll := func(c ir.Command) bool { return strings.Contains(c.Text, strings.Join(names, " ")) }
	return t.ListsPrereqs || len(names) > 1 && t.Step != nil && slices.ContainsFunc(t.Step.Commands, listsAll)
}

// fix writes a group's edges as few lines: files that the same targets lack share one, or else targets that lack the
// same files.
func fix(group []Finding) []string {
	var edges []edge
	for _, f := range group {
		edges = append(edges, f.edge())
	}
	byPrereq := merge(merge(edges, true), false)
	byTarget := merge(merge(edges, false), true)
	if len(byTarget) < len(byPrereq) {
		byPrereq = byTarget
	}
	var lines []string
	for _, e := range byPrereq {
		lines = append(lines, wrap(e.target+e.colon+"\x00"+e.prereq+e.tail)...)
	}
	return lines
}

// merge joins the targets of edges that are otherwise alike, or their prerequisites. A zero byte parts the names.
func merge(edges []edge, targets bool) []edge {
	side := func(e *edge) *string {
		if targets {
			return &e.target
		}
		return &e.prereq
	}
	var merged []edge
	names := map[edge][]string{}
	for _, e := range edges {
		name := *side(&e)
		if *side(&e) = ""; names[e] == nil {
			merged = append(merged, e)
		}
		names[e] = append(names[e], name)
	}
	for i, e := range merged {
		slices.Sort(names[e])
		*side(&merged[i]) = strings.Join(slices.Compact(names[e]), "\x00")
	}
	return merged
}

// wrap lays out words that zero bytes part as the lines of one rule.
func wrap(rule string) []string {
	var lines []string
	line := ""
	for word := range strings.SplitSeq(rule, "\x00") {
		switch {
		case line == "":
			line = word
		case len(line)+len(word) >= lineWidth:
			lines, line = append(lines, line+` \`), "  "+word
		default:
			line += " " + word
		}
	}
	return append(lines, line)
}

var escape = strings.NewReplacer("$", "$$", " ", `\ `, "#", `\#`, ":", `\:`).Replace

// spell names a file of the tree as a make would.
func spell(m *rehearsal.Make, file string) string {
	if relative, err := filepath.Rel(m.Dir, file); err == nil {
		file = relative
	}
	return escape(file)
}

func distinct(group []Finding, name func(Finding) string) []string {
	var names []string
	for _, f := range group {
		names = append(names, name(f))
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// some lists the first few names.
func some(names []string) string {
	const shown = 4
	if len(names) <= shown+1 {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[:shown], ", "), len(names)-shown)
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
