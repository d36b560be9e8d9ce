package statements

import (
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/lazy"
	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/internal/makefile/eval"
	"github.com/mk2x/mk2x/internal/makefile/syntax"
	"github.com/mk2x/mk2x/ir"
)

// indexOutside finds one of some characters outside references, where no backslash quotes it.
func indexOutside(s, characters string) int {
	var closers []byte
	for i := 0; i < len(s); i++ {
		switch c, open := s[i], len(closers); {
		case c == '$' && i+1 < len(s):
			if i++; s[i] == '(' || s[i] == '{' {
				closers = append(closers, closerOf(s[i]))
			}
		case open > 0 && c == closers[open-1]:
			closers = closers[:open-1]
		case open > 0 && (c == '(' || c == '{') && closerOf(c) == closers[open-1]:
			closers = append(closers, closerOf(c))
		case open > 0:
		case c == '\\' && i+1 < len(s) && s[i+1] != '$':
			i++
		case strings.IndexByte(characters, c) >= 0:
			return i
		}
	}
	return -1
}

func closerOf(open byte) byte { return map[byte]byte{'(': ')', '{': '}'}[open] }

// rule reads a line that is no assignment and no directive: a rule, a target's variable, or calls of functions.
func (r *reader) rule(line syntax.Statement, afterRule bool) []ir.Statement {
	head, recipe, comment := line.Text, "", commentOf(line.Raw)
	semicolon := indexOutside(line.Raw, ";#")
	hasRecipe := semicolon >= 0 && line.Raw[semicolon] == ';'
	if hasRecipe {
		head, recipe, comment = syntax.StripComment(syntax.Collapse(line.Raw[:semicolon], r.posix)), line.Raw[semicolon+1:], ""
	}
	colon := indexOutside(head, ":")
	if colon < 0 {
		return []ir.Statement{r.expansion(line.Text, comment, syntax.NearMiss(line.Raw, afterRule))}
	}
	targets, grouped := strings.CutSuffix(head[:colon], "&")
	rest, double := strings.CutPrefix(head[colon+1:], ":")
	s := ir.Statement{Kind: ir.StatementRule, Comment: comment, Targets: r.names(targets)}
	if assignment, ok := syntax.ParseAssignment(rest, true); ok && s.Targets != nil {
		if hasRecipe {
			assignment.Text += ";" + syntax.Collapse(recipe, r.posix)
		}
		s = r.assignment(assignment, s.Targets)
		s.Comment = comment
		return []ir.Statement{s}
	}
	s.Op = map[bool]string{true: "&"}[grouped] + map[bool]string{false: ":", true: "::"}[double]
	if colon = indexOutside(rest, ":"); colon >= 0 {
		if s.Pattern, rest = r.names(rest[:colon]), rest[colon+1:]; s.Pattern == nil {
			r.refuse("a rule with two colons needs a pattern between them")
		}
	}
	var statements []ir.Statement
	if rest = strings.ReplaceAll(rest, `\=`, "="); r.expandsTwice && strings.Contains(rest, "$$") {
		statements = r.secondExpansion(&s, rest)
	} else if s.Value = r.names(rest); r.expandsTwice && r.carries(s.Value, "$") {
		r.refuse("a variable here holds references for the second expansion; write them in the rule")
	}
	r.open(s)
	if statements = append(statements, s); hasRecipe {
		return append(statements, r.recipe(recipe))
	}
	return statements
}

var (
	earlierPrerequisites = lazy.MustCompile(`\$[({]?[<^+|?]`)
	sideEffect           = lazy.MustCompile(`\$[({](info|warning|eval|file)\s`)
)

// secondExpansion reads prerequisites that are expanded twice. It returns the statements that do the first expansion.
func (r *reader) secondExpansion(s *ir.Statement, raw string) []ir.Statement {
	return r.expanding(syntax.ParseExpr(text.Trim(raw)), nil, func(once string) []ir.Statement {
		isPattern := slices.ContainsFunc(r.guess(s.Targets), func(name string) bool { return strings.Contains(name, "%") })
		if s.Pattern != nil {
			once = eval.ReplaceStems(once, "$*")
		}
		r.forbid(once, map[bool]string{false: "$", true: "$%"}[s.Pattern != nil])
		outer := r.deferred
		r.deferred = true
		// A quoted colon loses its backslash before the second expansion: $$(@\:%=%.c). That of a name keeps it.
		s.Later, s.Value = true, r.text(strings.ReplaceAll(once, `\:`, ":"))
		for i, term := range s.Value {
			if term.Kind == ir.TermLiteral {
				s.Value[i].Text = strings.ReplaceAll(term.Text, ":", `\:`)
			}
		}
		r.deferred = outer
		hidesStem := func(node syntax.Node) bool { return node.Kind != syntax.Literal && holdsPercent(node) }
		switch {
		case earlierPrerequisites.MatchString(once):
			r.refuse("of the automatic variables, a second expansion can have only $$@ and $$*")
		case sideEffect.MatchString(once):
			r.refuse("a second expansion cannot print, write or assign, since the program does it at other times than make")
		case isPattern && slices.ContainsFunc(syntax.ParseExpr(once), hidesStem):
			r.refuse("in a pattern rule's second expansion, write $$* for a '%%' inside a reference")
		case len(r.twiceIn) > len(r.branch) || !slices.Equal(r.twiceIn, r.branch[:len(r.twiceIn)]):
			r.refuse("whether these prerequisites are expanded twice depends on a conditional")
		}
		return nil
	})
}

func holdsPercent(node syntax.Node) bool {
	return strings.Contains(node.Text, "%") || slices.ContainsFunc(slices.Concat(node.Args...), holdsPercent)
}

// open notes a rule as one that the recipe lines after it may belong to.
func (r *reader) open(rule ir.Statement) {
	r.state, r.head, r.targets, r.prerequisites = inRule, r.place, r.guess(rule.Targets), r.guess(rule.Value)
	if slices.Contains(r.targets, ".PHONY") {
		r.phony = append(r.phony, r.prerequisites...)
	}
	if slices.Contains(r.targets, ".SECONDEXPANSION") && (!r.expandsTwice || r.branch == nil) {
		r.expandsTwice, r.twiceIn = true, r.branch
	}
	if slices.Contains(r.targets, ".POSIX") {
		if r.posix = true; r.branch != nil {
			r.refuse(".POSIX changes how lines are read, so it cannot stand in a conditional")
		}
	}
}

var (
	archiveMember = lazy.MustCompile(`[^\s(]\(|^\s*\(`)
	oddQuoting    = lazy.MustCompile(`\\[\\|\t]`)
)

// names reads the targets or prerequisites of a rule.
func (r *reader) names(raw string) ir.Text {
	r.forbid(raw, ":;=")
	if trimmed := text.Trim(raw); !strings.HasSuffix(trimmed, `\`) {
		raw = trimmed
	}
	list := r.text(raw)
	if slices.ContainsFunc(list, func(t ir.Term) bool { return t.Kind != ir.TermLiteral && r.carries(ir.Text{t}, ":;=") }) {
		r.refuse("a variable here holds ':', ';' or '=', and so changes what kind of line this is")
	}
	if slices.ContainsFunc(list, func(t ir.Term) bool { return t.Kind == ir.TermLiteral && oddQuoting.MatchString(t.Text) }) {
		r.refuse("a name with a quoted backslash, bar or tab is not supported")
	}
	if slices.ContainsFunc(r.guess(list), archiveMember.MatchString) {
		r.refuse("members of archives are not supported as targets or prerequisites")
	}
	return list
}

func (r *reader) recipe(line string) ir.Statement {
	r.forbid(line, "$\n")
	line = strings.ReplaceAll(syntax.JoinInReferences(line), "\n"+string(r.recipePrefix), "\n")
	outer := r.deferred
	r.deferred = true
	s := ir.Statement{Kind: ir.StatementRecipe, Pos: r.pos, Value: r.text(line)}
	r.deferred = outer
	if (strings.Contains(line, "$(MAKE)") || strings.Contains(line, "${MAKE}")) && !slices.ContainsFunc(s.Value, isMake) {
		// The line runs under -n even if it names $(MAKE) only inside a function.
		s.Value = join(literal("+"), s.Value)
	}
	for _, name := range r.targets {
		// "Makefile: ;" only keeps pattern rules away.
		if strings.Trim(line, "@-: \t") != "" && (len(r.made) == 0 || r.made[len(r.made)-1].name != name) {
			r.made = append(r.made, madeFile{name, r.head})
		}
	}
	r.noteCommand(s.Value, r.targets, r.prerequisites)
	return s
}

func isMake(t ir.Term) bool { return t.Kind == ir.TermVariable && nameOf(t) == "MAKE" }

// expansion reads a line without a colon. Unless it comes out empty, make would read the result as a rule.
func (r *reader) expansion(raw, comment, nearMiss string) ir.Statement {
	s := ir.Statement{Kind: ir.StatementExpand, Comment: comment, Value: r.text(raw)}
	switch {
	case nearMiss != "" && !r.isBlank(s.Value):
		r.refuse("%s", nearMiss)
	case !strings.Contains(raw, "$") && !holePattern.MatchString(raw):
		r.refuse("this is not a rule, an assignment or a directive: it has no ':' or '='")
	case holePattern.MatchString(raw) && !r.isBlank(s.Value):
		r.refuse("what $(eval) reads here is known only when it runs; give it a template with one definition")
	case r.flows(s.Value, results, func(literal string) bool { return text.Trim(literal) != "" }):
		r.refuse("this line expands to a rule; write the rule out, or hand it to $(eval)")
	}
	return s
}
