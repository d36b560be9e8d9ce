package eval

import (
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/internal/makefile/syntax"
)

// record enters a complete rule in the database.
func (m *Machine) record(rule *pendingRule) {
	if m.closed {
		m.fail("a rule cannot be defined while a recipe or a prerequisite list is being expanded")
	}
	if rule.grouped && rule.recipe == nil {
		m.fail("grouped targets need a recipe")
	}
	prereqs := unquoteColons(rule.prereqs)
	later := m.secondExpansion && strings.IndexByte(prereqs, '$') >= 0
	if text.ParsePattern(rule.targets[0]).Wild {
		m.recordPattern(rule, prereqs, later)
		return
	}
	var deps []Dep
	var written []Prereq
	switch {
	case later:
	case rule.static.Wild:
		written = m.SplitPrereqs(prereqs)
	default:
		deps = m.enterPrereqs(prereqs)
	}
	var group []*File
	for i, name := range rule.targets {
		pattern := text.ParsePattern(name)
		if pattern.Wild {
			m.warn("the pattern '%s' stands among plain targets, and is taken as a plain name", name)
		}
		file := m.enterTarget(pattern.String(), rule)
		own := deps
		if i < len(rule.targets)-1 {
			own = slices.Clone(deps)
		}
		stem, matches := rule.static.Match(file.Name)
		switch {
		case rule.static.Wild && !matches:
			m.warn("the target '%s' does not match the rule's pattern", file.Name)
		case later:
			own = []Dep{{File: &File{Name: prereqs, Stem: stem, static: rule.static.Wild, Pos: rule.pos}, Unexpanded: true}}
		case rule.static.Wild:
			own = m.fillPrereqs(written, stem)
		}
		if rule.static.Wild {
			file.Stem, file.HasStem = stem, true
		}
		m.addDeps(file, own, rule)
		group = append(group, file)
	}
	if rule.grouped {
		for i, file := range group {
			file.Also = slices.Delete(slices.Clone(group), i, i+1)
		}
	} else if rule.recipe != nil && !rule.static.Wild && len(group) > 1 {
		rule.recipe.Targets = group
	}
}

func unquoteColons(s string) string {
	for from := 0; strings.Contains(s[from:], `\:`); {
		rest, i := syntax.FindUnquoted(s[from:], ':', ':', false)
		s = s[:from] + rest
		if i < 0 {
			break
		}
		from += i + 1
	}
	return s
}

func (m *Machine) enterTarget(name string, rule *pendingRule) *File {
	file := m.Enter(name)
	if file.IsTarget && (file.Entries != nil) != rule.doubleColon {
		m.fail("'%s' has both ':' and '::' rules; the other is at %s", name, file.Pos)
	}
	if !file.IsTarget {
		file.Pos = rule.pos
		m.Targets = append(m.Targets, file)
	}
	file.IsTarget, file.Explicit = true, true
	if rule.doubleColon {
		entry := &File{Name: file.Name, Head: file, IsTarget: true, Explicit: true, Pos: rule.pos, Recipe: rule.recipe}
		file.Entries, file.Recipe = append(file.Entries, entry), nil
		return entry
	}
	switch old := file.Recipe; {
	case rule.recipe == nil && name == ".DEFAULT" && rule.prereqs == "":
		file.Recipe = nil
	case rule.recipe == nil:
	case old == rule.recipe:
		m.warn("the target '%s' is named twice in this rule", name)
	default:
		if old != nil && old.Pos.File != "" {
			m.warn("warning: this recipe for '%s' replaces the one at %s", name, old.Pos)
		}
		file.Recipe, file.Pos = rule.recipe, rule.pos
	}
	return file
}

func (m *Machine) addDeps(file *File, deps []Dep, rule *pendingRule) {
	switch {
	case file.Name == ".SUFFIXES":
		if rule.prereqs == "" {
			m.Suffixes = nil
		}
		for _, dep := range deps {
			m.Suffixes = append(m.Suffixes[:len(m.Suffixes):len(m.Suffixes)], dep.File.Name)
		}
		m.ownSuffixes = true
	case file.Deps == nil:
		file.Deps = deps
	case rule.recipe != nil:
		file.Deps = append(deps, file.Deps...)
	default:
		file.Deps = append(file.Deps, deps...)
	}
}

// enterPrereqs turns an expanded list of prerequisites into edges.
func (m *Machine) enterPrereqs(list string) []Dep {
	if list == "" {
		return nil
	}
	if !isPlain(list) || strings.Contains(list, ".WAIT") {
		return m.depsFor(m.SplitPrereqs(list))
	}
	// Most lists, and all the long ones that compilers write, hold only plain names. Room is left for the
	// prerequisite that an implicit rule may add.
	deps := make([]Dep, 0, strings.Count(list, " ")+2)
	for name, rest := text.NextWord(list); name != ""; name, rest = text.NextWord(rest) {
		deps = append(deps, Dep{File: m.mention(name), From: m.reading})
	}
	return deps
}

func (m *Machine) mention(name string) *File {
	file := m.Enter(name)
	if !file.Explicit {
		file.Explicit = true
		if !file.IsTarget {
			file.Pos = m.pos
		}
	}
	return file
}

func (m *Machine) depsFor(prereqs []Prereq) []Dep {
	deps := make([]Dep, len(prereqs))
	for i, p := range prereqs {
		deps[i] = Dep{File: m.mention(p.Name), OrderOnly: p.OrderOnly, Wait: p.Wait, From: m.reading}
	}
	return deps
}

// fillPrereqs gives the edges of a static pattern rule for one stem.
func (m *Machine) fillPrereqs(written []Prereq, stem string) []Dep {
	deps := make([]Dep, 0, len(written))
	for _, p := range written {
		pattern := text.ParsePattern(p.Name)
		if p.Name = pattern.Prefix; pattern.Wild {
			p.Name = pattern.Fill(stem)
		}
		if p.Name != "" {
			deps = append(deps, Dep{File: m.mention(p.Name), OrderOnly: p.OrderOnly, Wait: p.Wait, From: m.reading})
		}
	}
	return deps
}

func (m *Machine) recordPattern(rule *pendingRule, prereqs string, later bool) {
	if rule.static.Wild {
		m.fail("the targets of a static pattern rule cannot be patterns")
	}
	made := &PatternRule{Recipe: rule.recipe, Terminal: rule.doubleColon, Pos: rule.pos}
	for _, name := range rule.targets {
		pattern := text.ParsePattern(name)
		if !pattern.Wild {
			m.fail("this rule has both patterns and the plain target '%s'", name)
		}
		made.Targets = append(made.Targets, pattern)
	}
	if later {
		made.Unexpanded = prereqs
	} else {
		made.Prereqs = m.SplitPrereqs(prereqs)
	}
	m.addPatternRule(made, true)
}
