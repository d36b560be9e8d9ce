package mk

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/internal/executor"
)

type database struct {
	// rules are as declared. Once all are, the database is closed, and they are sorted into files and patterns.
	rules, patterns []*Rule
	last            *Rule
	closed          bool
	files           map[string]*file
	// byID finds the file of an executor's node.
	byID                      []*file
	makefiles                 []makefile
	searches                  []search
	suffixes                  List
	ownSuffixes, expandsTwice bool
	// impossible holds the names that no chain of pattern rules can make.
	impossible map[string]bool
	// forAll holds the special targets that are declared without prerequisites.
	forAll map[string]bool
}

type search struct {
	pattern text.Pattern
	folders []string
}

// file is a name that the rules mention, or one of the Separate rules of its head.
type file struct {
	executor.Node
	needs         []need
	recipe        *Rule
	stem          *string
	also, entries []*file
	head          *file
	own, patterns *scope
	// newer are the prerequisites for $?.
	newer []*executor.Node
	// marks holds the special targets that name the file.
	marks                             []string
	mentioned, searched, ready, asked bool
}

func (f *file) is(mark string) bool { return slices.Contains(f.marks, mark) }

func (b *Build) newFile(name string) *file {
	b.byID = append(b.byID, &file{Node: executor.Node{Name: name, ID: int32(len(b.byID))}})
	return b.byID[len(b.byID)-1]
}

func (b *Build) enter(name string) *file {
	if name = cleanName(name); b.files[name] == nil {
		b.files[name] = b.newFile(name)
	}
	return b.files[name]
}

// close completes the database once the program has declared everything.
func (b *Build) close() {
	b.closed = true
	for _, r := range b.rules {
		if b.dataLine = r.pos; len(r.targets) > 0 && text.ParsePattern(r.targets[0]).Wild {
			b.addPattern(r)
		} else {
			b.record(r)
		}
	}
	b.dataLine.File = ""
	b.addImpliedRules()
	b.Search("%", b.Get("VPATH"), ".")
	for _, special := range Words(".PHONY .PRECIOUS .LOW_RESOLUTION_TIME .NOTINTERMEDIATE .INTERMEDIATE .SECONDARY .IGNORE .SILENT .NOTPARALLEL") {
		if b.declares(special) {
			b.markAll(b.files[special])
		}
	}
	for _, f := range b.byID {
		if f.is(".NOTINTERMEDIATE") && (f.is(".INTERMEDIATE") || f.is(".SECONDARY")) {
			b.Fail("'" + f.Name + "' cannot be both intermediate and .NOTINTERMEDIATE")
		}
		f.Phony, f.HasRule = f.is(".PHONY"), f.HasRule || f.is(".PHONY")
		f.Intermediate = (f.is(".INTERMEDIATE") || f.is(".SECONDARY") || b.forAll[".SECONDARY"]) && !f.is(".NOTINTERMEDIATE")
	}
	b.exportAll = b.exportAll || b.declares(".EXPORT_ALL_VARIABLES")
}

func (b *Build) declares(name string) bool { return b.files[name] != nil && b.files[name].HasRule }

func (b *Build) markAll(special *file) {
	b.forAll[special.Name] = true
	for _, rule := range append([]*file{special}, special.entries...) {
		for _, n := range b.settle(rule, rule.needs) {
			b.forAll[special.Name] = false
			for _, f := range append([]*file{b.enter(n.name)}, b.enter(n.name).entries...) {
				f.marks = append(f.marks, special.Name)
			}
		}
	}
}

func (b *Build) record(r *Rule) {
	var group []*file
	for _, name := range r.targets {
		f := b.enterTarget(text.ParsePattern(name).String(), r)
		needs := slices.Clone(r.needs)
		if stem, matches := r.stem.Match(f.Name); r.stem.Wild {
			if f.stem = &stem; !matches {
				fmt.Fprintf(os.Stderr, "%s: the target '%s' does not match the rule's pattern\n", r.pos, name)
				needs = nil
			}
			for i := range needs {
				needs[i].name, needs[i].stem = text.ParsePattern(needs[i].name).Fill(stem), &stem
			}
			needs = slices.DeleteFunc(needs, func(n need) bool { return n.name == "" })
		}
		for _, n := range needs {
			if n.later == nil {
				b.enter(n.name).mentioned = true
			}
		}
		// The prerequisites of the rule with the recipe come first.
		if r.lines != nil {
			needs, f.needs = f.needs, needs
		}
		f.needs, group = append(f.needs, needs...), append(group, f)
	}
	for i := 0; r.together && i < len(group); i++ {
		group[i].also = slices.Delete(slices.Clone(group), i, i+1)
	}
}

func (b *Build) enterTarget(name string, r *Rule) *file {
	f := b.enter(name)
	switch {
	case f.HasRule && f.DoubleColon != r.separate:
		b.Fail("'" + name + "' has both Separate rules and others")
	case r.together && r.lines == nil:
		b.Fail("targets that are made together need a recipe")
	case !f.HasRule:
		f.Pos, f.HasRule, f.mentioned, f.DoubleColon = r.pos, true, true, r.separate
	}
	if r.separate {
		entry := b.newFile(f.Name)
		entry.head, entry.Entry, entry.HasRule, entry.Pos = f, true, true, r.pos
		f.entries, f = append(f.entries, entry), entry
	}
	if r.lines != nil && f.recipe != nil && f.recipe != r {
		fmt.Fprintf(os.Stderr, "%s: warning: this recipe for '%s' replaces the one at %s\n", r.pos, name, f.Pos)
	}
	if r.lines != nil {
		f.recipe, f.Pos = r, r.pos
	} else if name == ".DEFAULT" && r.needs == nil {
		f.recipe = nil
	}
	return f
}

func (r *Rule) sameAs(other *Rule) bool {
	return slices.Equal(r.targets, other.targets) && slices.EqualFunc(r.needs, other.needs, func(x, y need) bool { return x.name == y.name })
}

// addPattern adds a pattern rule, in place of one with the same targets and prerequisites.
func (b *Build) addPattern(r *Rule) {
	if r.stem.Wild || slices.ContainsFunc(r.targets, func(name string) bool { return !text.ParsePattern(name).Wild }) {
		b.Fail("this rule mixes patterns and plain targets")
	}
	b.patterns = append(slices.DeleteFunc(b.patterns, r.sameAs), r)
}

func (b *Build) isSuffixRule(name string) bool {
	return slices.ContainsFunc(b.suffixes, func(from string) bool {
		to, ok := strings.CutPrefix(name, from)
		return ok && (to == "" || slices.Contains(b.suffixes, to))
	})
}
