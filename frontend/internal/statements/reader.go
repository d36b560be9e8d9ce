package statements

import (
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/internal/makefile/syntax"
	"github.com/mk2x/mk2x/ir"
)

// ruleState says whether a line that starts with a tab belongs to a recipe. After a conditional it may depend on the branch.
type ruleState int

const (
	noRule ruleState = iota
	inRule
	perhapsInRule
)

// reader reads the lines of one makefile, or of the text of one $(eval).
type reader struct {
	*unit
	lines []syntax.Statement
	// numbered is false for $(eval), whose lines all stand at the place of the call.
	numbered bool
	state    ruleState
	// targets and prerequisites are guesses at those of the rules that a recipe line may belong to.
	targets, prerequisites []string
	head                   place
}

func (u *unit) readText(content string, numbered bool) []ir.Statement {
	r := &reader{unit: u, lines: syntax.Parse(content, nil), numbered: numbered}
	statements, end := r.block()
	for ; end != nil; _, end = r.block() {
		u.refuse("no conditional is open here")
	}
	return statements
}

// block reads up to an else or endif, which it returns, or to the end.
func (r *reader) block() (block []ir.Statement, end *syntax.Statement) {
	for len(r.lines) > 0 && r.ctx.Err() == nil {
		raw, number := r.lines[0].Raw, r.lines[0].Line
		if r.lines = r.lines[1:]; r.numbered {
			r.pos.Line, r.source = int(number), raw
		}
		line, tabbed := syntax.Classify(raw, number, r.posix), raw != "" && raw[0] == r.recipePrefix
		switch {
		case tabbed && (r.state == inRule || r.state == perhapsInRule && line.Kind == syntax.Rule):
			block = append(block, r.recipe(raw[1:]))
			continue
		case tabbed && r.state == perhapsInRule && text.Trim(raw) != "":
			r.refuse("whether this line is part of a recipe depends on a conditional above; indent it with spaces if it is not")
		case tabbed && line.Kind == syntax.Rule:
			r.refuse("this recipe line comes before any rule")
			continue
		}
		r.forbid(raw, "$#\n")
		if line.Kind == syntax.Else || line.Kind == syntax.Endif {
			return block, &line
		}
		pos := r.pos
		for i, s := range r.statement(line) {
			if s.Pos = pos; i == 0 && s.Comment == "" && line.Kind != syntax.Rule {
				s.Comment = commentOf(raw)
			}
			block = append(block, s)
		}
	}
	return block, nil
}

// commentOf returns the text after a line's "#". That of an empty comment is a blank.
func commentOf(raw string) string {
	unquoted, at := syntax.FindUnquoted(raw, '#', '#', true)
	if at < 0 {
		return ""
	}
	if comment := holePattern.ReplaceAllString(unquoted[at+1:], "…"); comment != "" {
		return comment
	}
	return " "
}

func (r *reader) statement(line syntax.Statement) []ir.Statement {
	s, afterRule := ir.Statement{Kind: ir.StatementComment}, r.state != noRule
	switch {
	case line.Kind == syntax.Blank:
		return []ir.Statement{s}
	case line.Kind >= syntax.Ifdef && line.Kind <= syntax.Ifneq:
		return []ir.Statement{r.conditional(line)}
	}
	r.state = noRule
	switch line.Kind {
	case syntax.Define:
		line.Text = r.body()
		s = r.assignment(line, nil)
	case syntax.Assign:
		s = r.assignment(line, nil)
	case syntax.Undefine:
		s = ir.Statement{Kind: ir.StatementUndefine, Name: r.name(line.Name), Override: line.Override}
		r.define(s.Name, &definition{op: syntax.Simple})
	case syntax.Export, syntax.Unexport:
		r.forbid(line.Text, "=")
		s = ir.Statement{Kind: ir.StatementExport, Unexport: line.Kind == syntax.Unexport, Value: r.text(line.Text)}
		for _, name := range r.guess(s.Value) {
			r.mentioned[name] = true
		}
	case syntax.Include, syntax.OptionalInclude:
		s = ir.Statement{Kind: ir.StatementInclude, Optional: line.Kind == syntax.OptionalInclude, Value: r.text(line.Text)}
		r.include(s)
	case syntax.Vpath:
		s = ir.Statement{Kind: ir.StatementVpath, Value: r.text(line.Text)}
	case syntax.Load:
		r.refuse("load runs native code inside GNU make")
	default:
		return r.rule(line, afterRule)
	}
	return []ir.Statement{s}
}

// body reads the lines of a define, up to its endef.
func (r *reader) body() string {
	var body []string
	for depth := 1; len(r.lines) > 0; {
		line := syntax.Collapse(r.lines[0].Raw, r.posix)
		if r.lines = r.lines[1:]; line != "" && line[0] != r.recipePrefix {
			change, _ := syntax.Nesting(line)
			if depth += change; depth == 0 {
				r.forbid(strings.Join(body, "\n"), "$")
				return strings.Join(body, "\n")
			}
		}
		body = append(body, line)
	}
	r.refuse("this define has no endef")
	return ""
}

func (r *reader) conditional(line syntax.Statement) ir.Statement {
	s, start, before := r.condition(line), r.place, r.state
	if len(r.branch) > maxNesting {
		r.refuse("conditionals are nested more than %d deep, which is the limit", maxNesting)
		r.lines = nil
	}
	var end *syntax.Statement
	r.inBranch(func() { s.Then, end = r.block() })
	afterThen := r.state
	if r.state = before; end != nil && end.Kind == syntax.Else {
		r.inBranch(func() {
			chained := syntax.Classify(strings.ReplaceAll(end.Text, "#", `\#`), end.Line, false)
			if chained.Kind >= syntax.Ifdef && chained.Kind <= syntax.Ifneq {
				s.Else = []ir.Statement{r.conditional(chained)}
			} else if s.Else, end = r.block(); end != nil && end.Kind == syntax.Else {
				r.refuse("the conditional at line %d already has its else", start.pos.Line)
			}
		})
	}
	if end == nil && r.lines != nil {
		r.refuseAt(start.pos, start.source, "this conditional has no endif")
	}
	if r.state != afterThen {
		r.state = perhapsInRule
	}
	return s
}

func (u *unit) inBranch(read func()) {
	outer := u.branch
	u.branches++
	u.branch = append(slices.Clip(outer), u.branches)
	read()
	u.branch = outer
}

func (r *reader) condition(line syntax.Statement) ir.Statement {
	s := ir.Statement{Kind: ir.StatementIf, Pos: r.pos, Op: []string{"ifdef", "ifndef", "ifeq", "ifneq"}[line.Kind-syntax.Ifdef]}
	if line.Kind == syntax.Ifdef || line.Kind == syntax.Ifndef {
		s.Name = r.text(text.Trim(line.Text))
		if name, ok := s.Name.Literal(); ok && len(text.Fields(name)) > 1 {
			r.refuse("ifdef and ifndef take one name")
		}
		r.mention(s.Name)
		return s
	}
	left, right, _, ok := syntax.SplitComparison(line.Text)
	if !ok {
		r.refuse(`a comparison is written (a,b) or "a" "b"`)
		return s
	}
	if s.Name, s.Value = r.text(left), r.text(right); line.Text[0] != '(' {
		r.forbid(line.Text, `"'`)
		return s
	}
	r.forbid(left, ",")
	r.forbid(line.Text, "()")
	s.Name, s.Value = trimEdge(s.Name, "trimright"), trimEdge(s.Value, "trimleft")
	return s
}

// name reads the left side of an assignment.
func (r *reader) name(raw string) ir.Text {
	r.forbid(raw, ":=")
	return r.text(text.Trim(raw))
}

func (r *reader) assignment(line syntax.Statement, targets ir.Text) ir.Statement {
	s := ir.Statement{
		Kind: ir.StatementAssign, Name: r.name(line.Name), Op: line.Op.String(), Targets: targets,
		Export: line.Export, Unexport: line.Unexport, Override: line.Override, Private: line.Private,
	}
	name, _ := s.Name.Literal()
	d := &definition{op: line.Op, raw: line.Text, exact: targets == nil && !holePattern.MatchString(line.Text)}
	if r.before != nil && r.before.templates[r.pos] && !r.before.mentioned[name] && !s.Export && r.numbered {
		r.define(s.Name, d)
		return ir.Statement{Kind: ir.StatementTemplate, Name: s.Name}
	}
	outer := r.deferred
	r.deferred = outer || line.Op == syntax.Recursive || line.Op == syntax.Conditional || line.Op == syntax.Append
	if s.Value = r.text(line.Text); line.Kind == syntax.Assign {
		s.Value = trimEdge(s.Value, "trimleft")
	}
	r.deferred, d.value, d.words = outer, s.Value, r.guess(s.Value)
	if _, literal := s.Value.Literal(); line.Op == syntax.Shell {
		if r.noteCommand(s.Value, nil, nil); targets != nil && !literal {
			r.refuse("a target's != with references in its command is not supported; use := $(shell …)")
		}
		d.value, d.words = nil, r.guess(function("shell", s.Value))
	}
	r.define(s.Name, d)
	r.checkSpecialVariable(name, s, d.words)
	return s
}

// checkSpecialVariable looks at the assignments that change how make itself behaves.
func (r *reader) checkSpecialVariable(name string, s ir.Statement, words []string) {
	switch name {
	case ".RECIPEPREFIX":
		prefix, ok := s.Value.Literal()
		if r.recipePrefix = (prefix + "\t")[0]; !ok || r.branch != nil || s.Op == "+=" || s.Op == "?=" || s.Op == "!=" {
			r.refuse(".RECIPEPREFIX must be plain text, outside conditionals")
		}
	case ".EXTRA_PREREQS", "GPATH":
		r.refuse("%s is not supported", name)
	case "MAKEFLAGS", "GNUMAKEFLAGS":
		if slices.ContainsFunc(words, func(word string) bool { return strings.Contains(word, "=") && word[0] != '-' }) {
			r.refuse("an assignment inside MAKEFLAGS is not supported; assign and export the variable")
		} else if name == "GNUMAKEFLAGS" {
			r.refuse("assigning GNUMAKEFLAGS is not supported; assign MAKEFLAGS")
		}
	}
}
