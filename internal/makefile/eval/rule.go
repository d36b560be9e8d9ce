package eval

import (
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/internal/makefile/syntax"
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
