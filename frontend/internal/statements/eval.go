package statements

import (
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/internal/base/lazy"
	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/internal/makefile/syntax"
	"github.com/mk2x/mk2x/ir"
)

// eval turns the argument of $(eval) into statements.
func (u *unit) eval(expr syntax.Expr, args arguments) []ir.Statement {
	visible := slices.DeleteFunc(slices.Clone(expr), func(n syntax.Node) bool { return n.Kind == syntax.Literal && text.Trim(n.Text) == "" })
	if len(visible) == 1 && visible[0].Kind == syntax.Special {
		switch node := visible[0]; node.Text {
		case "if":
			s := ir.Statement{Kind: ir.StatementIf, Pos: u.pos, Op: "ifneq", Name: u.expr(node.Args[0], args)}
			u.inBranch(func() { s.Then = u.eval(node.Args[1], args) })
			if len(node.Args) > 2 {
				u.inBranch(func() { s.Else = u.eval(node.Args[2], args) })
			}
			return []ir.Statement{s}
		case "call":
			if applied, ok := u.apply(node, args); ok {
				return applied
			}
		}
	}
	return u.readExpanded(expr, args)
}

// readExpanded expands text as far as it is known, and reads the result.
func (u *unit) readExpanded(expr syntax.Expr, args arguments) []ir.Statement {
	return u.expanding(expr, args, func(content string) []ir.Statement { return u.readText(content, false) })
}

// expanding hands read a text with holes. It puts the statements that fill and guard them before those that read gives.
func (u *unit) expanding(expr syntax.Expr, args arguments, read func(string) []ir.Statement) []ir.Statement {
	e := expander{unit: u}
	content := e.expand(expr, args)
	if args != nil {
		u.frame.inTemplateText++
		defer func() { u.frame.inTemplateText-- }()
	}
	body := read(content)
	for _, s := range slices.Clone(e.statements) {
		if s.Kind != ir.StatementLet {
			continue
		}
		h := u.frame.holes[s.Local]
		if e.statements = append(e.statements, h.check(s.Local)...); u.carries(h.value, h.forbidden) {
			u.refuse("a variable puts one of %q into text that make reads again, where it is syntax; write $$(NAME) to expand it later", h.forbidden)
		}
	}
	return append(e.statements, body...)
}

// maxTemplateUses stops templates that double at each level.
const maxTemplateUses = 10_000

// template returns the one definition of a variable that is sure to hold here, or nil.
func (u *unit) template(name string) *definition {
	if u.templateUses >= maxTemplateUses {
		return nil
	}
	all := u.allDefinitions(name)
	if _, bound := u.loops[name]; bound || len(all) != 1 || !all[0].exact || all[0].op != syntax.Recursive || slices.Contains(u.reading, "$"+name) {
		return nil
	}
	if seen := u.definitions[name]; len(seen) == 1 && len(seen[0].branch) <= len(u.branch) && slices.Equal(seen[0].branch, u.branch[:len(seen[0].branch)]) {
		return seen[0]
	} else if u.deferred && all[0].branch == nil {
		return all[0]
	}
	return nil
}

// use notes that a definition is being read as text. The result ends that.
func (u *unit) use(name string, d *definition) (done func()) {
	if u.templateUses++; u.templateUses == maxTemplateUses {
		u.refuse("templates are expanded more than %d times, which is the limit", maxTemplateUses)
	}
	u.templates[d.pos], u.reading = true, append(u.reading, "$"+name)
	return func() { u.reading = u.reading[:len(u.reading)-1] }
}

var parameterUse = lazy.MustCompile(`\$[({]?([1-9]\d?)`)

// apply makes $(eval $(call NAME,…)) a call of a template, unless an argument holds syntax of its own.
func (u *unit) apply(call syntax.Node, args arguments) (statements []ir.Statement, ok bool) {
	name := calledName(call)
	d := u.template(name)
	if d == nil {
		return nil, false
	}
	s, errs, inner := ir.Statement{Kind: ir.StatementApply, Pos: u.pos}, len(u.errors), &frame{}
	for _, arg := range call.Args[1:] {
		s.Arguments = append(s.Arguments, u.expr(arg, args))
	}
	t, values := &ir.Template{Name: name, Pos: d.pos}, arguments{name}
	for _, use := range parameterUse.FindAllStringSubmatch(d.raw, -1) {
		n, _ := strconv.Atoi(use[1])
		t.Parameters = max(t.Parameters, n)
	}
	if len(s.Arguments) > t.Parameters {
		return nil, false
	}
	s.Arguments = append(s.Arguments, make([]ir.Text, t.Parameters-len(s.Arguments))...)
	for _, arg := range s.Arguments {
		values = append(values, inner.add(&hole{words: u.guess(arg)}))
	}
	outer, done := u.place, u.use(name, d)
	u.frame, u.pos, u.source = inner, d.pos, d.source
	body := u.readExpanded(syntax.ParseExpr(d.raw), values)
	u.place = outer
	done()
	ok = len(u.errors) == errs
	for i, arg := range s.Arguments {
		t.Body, ok = append(t.Body, inner.holes[i].check(i)...), ok && !u.carries(arg, inner.holes[i].forbidden)
	}
	if !ok {
		u.errors = u.errors[:errs]
		return nil, false
	}
	t.Body = append(t.Body, body...)
	if s.Template = slices.IndexFunc(u.Templates, func(known *ir.Template) bool { return reflect.DeepEqual(known, t) }); s.Template < 0 {
		s.Template, u.Templates = len(u.Templates), append(u.Templates, t)
	}
	return []ir.Statement{s}, true
}

// calledName returns the plain name in a reference or a call.
func calledName(node syntax.Node) string {
	switch {
	case node.Kind == syntax.Ref:
		return node.Text
	case node.Kind == syntax.Special && (node.Text == "call" || node.Text == "value") && len(node.Args[0]) == 1 && node.Args[0][0].Kind == syntax.Literal:
		return text.Trim(node.Args[0][0].Text)
	}
	return ""
}

// expander does the expansion that comes before $(eval) reads its text.
type expander struct {
	*unit
	// statements work out the holes, in the order in which make would.
	statements []ir.Statement
}

func (e *expander) expand(expr syntax.Expr, args arguments) string {
	var out strings.Builder
	for i, node := range expr {
		out.WriteString(e.expandNode(node, args, standsAlone(out.String(), expr[i+1:])))
	}
	return out.String()
}

// standsAlone reports whether what comes between some text and some more is a whole line that is no recipe.
func standsAlone(before string, after syntax.Expr) bool {
	if strings.Trim(before[strings.LastIndexByte(before, '\n')+1:], " ") != "" {
		return false
	} else if len(after) == 0 {
		return true
	}
	rest, _, ended := strings.Cut(after[0].Text, "\n")
	return after[0].Kind == syntax.Literal && text.Trim(rest) == "" && (ended || len(after) == 1)
}

func (e *expander) expandNode(node syntax.Node, args arguments, alone bool) string {
	if value, ok := args.lookup(node.Text); ok && node.Kind == syntax.Ref {
		return value
	} else if node.Kind == syntax.Literal {
		return node.Text
	}
	name := calledName(node)
	if d := e.template(name); d != nil && e.holdsSyntax(d, alone) {
		return e.inline(name, d, node, args)
	}
	value := e.node(node, args)
	if args != nil && e.usesParameters(value) {
		e.refuse("a variable that this template uses refers to the template's arguments; hand them over with $(call)")
	}
	if alone && e.isBlank(value) {
		e.statements = append(e.statements, ir.Statement{Kind: ir.StatementExpand, Pos: e.pos, Value: value})
		return ""
	}
	e.statements = append(e.statements, ir.Statement{Kind: ir.StatementLet, Pos: e.pos, Local: len(e.frame.holes), Value: value})
	return e.frame.add(&hole{value: value, words: e.guess(value)})
}

// holdsSyntax reports whether a variable is more than a value to $(eval): whole lines, or references for later.
func (e *expander) holdsSyntax(d *definition, alone bool) bool {
	onlyActs := d.value != nil && strings.Contains(d.raw, "$") && e.isBlank(d.value)
	return e.templates[d.pos] || e.before != nil && e.before.templates[d.pos] ||
		!onlyActs && (alone || strings.Contains(d.raw, "\n") || e.carries(d.value, "$"))
}

// inline expands a template in place.
func (e *expander) inline(name string, d *definition, node syntax.Node, args arguments) string {
	if node.Kind == syntax.Special && node.Text == "call" {
		values := arguments{name}
		for _, arg := range node.Args[1:] {
			values = append(values, e.expand(append(syntax.Expr{{Text: "("}}, arg...), args)[1:])
		}
		args = values
	}
	defer e.use(name, d)()
	if node.Kind == syntax.Special && node.Text == "value" {
		return d.raw
	}
	return e.expand(syntax.ParseExpr(d.raw), args)
}

// usesParameters reports whether a text refers to a variable that has $1 or the like in it.
func (u *unit) usesParameters(t ir.Text) bool {
	found, seen := false, map[string]bool{}
	var visit func(t ir.Text)
	visit = func(t ir.Text) {
		for _, term := range t {
			for _, arg := range term.Args {
				visit(arg)
			}
			if term.Kind != ir.TermVariable || seen[nameOf(term)] {
				continue
			}
			found, seen[nameOf(term)] = found || parameterName.MatchString(nameOf(term)), nameOf(term) != ""
			for _, name := range u.guess(term.Args[0]) {
				for _, d := range u.definitions[name] {
					if d.isLazy() && !seen["$"+name] {
						seen["$"+name] = true
						visit(d.value)
					}
				}
			}
		}
	}
	visit(t)
	return found
}
