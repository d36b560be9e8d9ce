package eval

import (
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/syntax"
	"github.com/mk2x/mk2x/internal/text"
	"github.com/mk2x/mk2x/ir"
)

// pendingRule is a rule whose recipe may not have ended yet.
type pendingRule struct {
	// open is also true for a rule without targets, which swallows its recipe.
	open                 bool
	doubleColon, grouped bool
	targets              []string
	static               text.Pattern
	prereqs, head        string
	pos                  ir.Pos
	recipe               *Recipe
}

// ruleHead is a rule's line, expanded up to its colon.
type ruleHead struct {
	targets string
	// after is the expanded text after the colon, and rest the text that is still unexpanded.
	after, rest string
	recipe      string
	hasRecipe   bool
	// literalRecipe means that the semicolon stood in the line itself.
	literalRecipe        bool
	found                bool
	doubleColon, grouped bool
}

// readHead expands a rule's line word by word until it finds the colon, since what follows may be an assignment.
func (m *Machine) readHead(s *syntax.Statement) (h ruleHead) {
	h.rest = s.Text
	if strings.IndexByte(s.Raw, ';') >= 0 {
		if raw, i := syntax.FindUnquoted(s.Raw, ';', '#', true); i >= 0 && raw[i] == ';' {
			h.rest, h.recipe, h.hasRecipe, h.literalRecipe = syntax.Collapse(raw[:i], m.Posix), raw[i+1:], true, true
		}
	}
	var words []string
	for {
		var word string
		if word, h.rest = syntax.NextRuleWord(h.rest); word == "" {
			break
		}
		word = m.expandString(word)
		if !h.hasRecipe {
			var i int
			if word, i = syntax.FindUnquoted(word, ';', ';', false); i >= 0 {
				word, h.recipe, h.hasRecipe, h.rest = word[:i], word[i+1:]+m.expandString(h.rest), true, ""
			}
		}
		word, colon := syntax.FindUnquoted(word, ':', ':', false)
		if colon >= 0 {
			h.after, h.doubleColon = strings.CutPrefix(word[colon+1:], ":")
			word, h.grouped = strings.CutSuffix(word[:colon], "&")
			h.found = true
		}
		if word != "" {
			words = append(words, word)
		}
		if h.found {
			break
		}
	}
	h.targets = strings.Join(words, " ")
	return h
}

func (r *reader) ruleLine(s *syntax.Statement, afterRule bool) {
	m := r.m
	h := m.readHead(s)
	if !h.found {
		if text.Trim(h.targets) == "" && (!h.literalRecipe || strings.Contains(s.Text[:max(0, strings.IndexByte(s.Text, ';'))], "$")) {
			return
		}
		if cause := syntax.NearMiss(s.Raw, afterRule); cause != "" {
			m.fail("%s", cause)
		}
		m.fail("this is not a rule, an assignment or a directive: it has no ':' or '='")
	}
	targets := m.names(h.targets, glob)
	if len(targets) == 0 {
		r.rule.open = true
		return
	}
	if strings.IndexByte(h.rest, '=') >= 0 || strings.IndexByte(h.after, '=') >= 0 {
		if assignment, ok := syntax.ParseAssignment(h.after+h.rest, true); ok {
			if h.literalRecipe {
				assignment.Text += ";" + syntax.Collapse(h.recipe, m.Posix)
			}
			r.busy = true
			m.assignForTargets(targets, &assignment)
			return
		}
		h.rest, _ = syntax.FindUnquoted(h.rest, '=', '=', false)
	}
	prereqs := h.after + m.expandString(h.rest)
	if !h.hasRecipe {
		var i int
		if prereqs, i = syntax.FindUnquoted(prereqs, ';', ';', false); i >= 0 {
			prereqs, h.recipe, h.hasRecipe = prereqs[:i], prereqs[i+1:], true
		}
	}
	r.rule = pendingRule{open: true, doubleColon: h.doubleColon, grouped: h.grouped, targets: targets, pos: m.pos, head: s.Text}
	r.rule.static, prereqs = m.cutStaticPattern(prereqs, s.Raw, afterRule)
	r.rule.prereqs = text.Trim(prereqs)
	if h.hasRecipe {
		r.addRecipeLine(h.recipe)
	}
	m.noteTargets(targets)
}

// cutStaticPattern splits off the target pattern of a static pattern rule.
func (m *Machine) cutStaticPattern(prereqs, raw string, afterRule bool) (text.Pattern, string) {
	unquoted, colon := syntax.FindUnquoted(prereqs, ':', ':', false)
	if colon < 0 {
		return text.Pattern{}, prereqs
	}
	names := m.names(unquoted[:colon], 0)
	if len(names) == 1 {
		if pattern := text.ParsePattern(names[0]); pattern.Wild {
			return pattern, unquoted[colon+1:]
		}
	}
	if cause := syntax.NearMiss(raw, afterRule); cause != "" {
		m.fail("%s", cause)
	}
	m.fail("a rule with two colons needs one pattern with '%%' between them, not '%s'", clip(text.Trim(unquoted[:colon])))
	return text.Pattern{}, ""
}

func (r *reader) addRecipeLine(line string) {
	rule, m := &r.rule, r.m
	if rule.targets == nil {
		return
	}
	if rule.recipe == nil {
		rule.recipe, r.busy = &Recipe{Pos: rule.pos, Head: rule.head, FirstLine: m.pos.Line}, true
	}
	if strings.IndexByte(line, '\n') >= 0 {
		line = strings.ReplaceAll(syntax.JoinInReferences(line), "\n"+string(m.recipePrefix), "\n")
	}
	rule.recipe.Lines = append(rule.recipe.Lines, m.Cache.recipeLine(line))
}

// noteTargets applies what a rule's targets mean at once: a mode of reading, or the default goal.
func (m *Machine) noteTargets(targets []string) {
	goal := m.symbol(".DEFAULT_GOAL")
	for _, name := range targets {
		switch {
		case name == ".POSIX":
			m.enterPosixMode()
		case name == ".SECONDEXPANSION":
			m.secondExpansion = true
		case name == ".ONESHELL":
			m.OneShell = true
		case m.noDefault || goal.global != nil && goal.global.Value != "":
		case strings.Contains(name, "%"):
			return
		case name[0] == '.' && !strings.Contains(name, "/"), m.isSuffixRule(name):
		default:
			m.set(goal, name, false, InFile, nil)
		}
	}
}

func (m *Machine) isSuffixRule(name string) bool {
	for _, suffix := range m.Suffixes {
		if rest, ok := strings.CutPrefix(name, suffix); ok && (rest == "" || slices.Contains(m.Suffixes, rest)) {
			return true
		}
	}
	return false
}

func (r *reader) finishRule() {
	rule, m := &r.rule, r.m
	if rule.targets != nil {
		pos, source := m.pos, m.source
		m.pos, m.source = rule.pos, rule.head
		m.record(rule)
		m.pos, m.source = pos, source
	}
	if rule.open {
		*rule = pendingRule{}
	}
}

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
