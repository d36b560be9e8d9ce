package statements

import (
	"slices"
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/internal/base/lazy"
	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/internal/makefile/syntax"
	"github.com/mk2x/mk2x/ir"
)

// arguments gives $0, $1 and so on while a template is being expanded, as text with holes. It is nil elsewhere.
type arguments []string

var parameterName = lazy.MustCompile(`^(0|[1-9]\d?)$`)

func (a arguments) lookup(name string) (value string, ok bool) {
	if a == nil || !parameterName.MatchString(name) {
		return "", false
	}
	if n, _ := strconv.Atoi(name); n < len(a) {
		return a[n], true
	}
	return "", true
}

func literal(s string) ir.Text {
	if s == "" {
		return nil
	}
	return ir.Text{{Kind: ir.TermLiteral, Text: s}}
}

func function(name string, args ...ir.Text) ir.Text {
	return ir.Text{{Kind: ir.TermFunction, Text: name, Args: args}}
}

func variable(name ir.Text) ir.Text { return ir.Text{{Kind: ir.TermVariable, Args: []ir.Text{name}}} }

// nameOf returns the name in a reference or a call, unless it is computed.
func nameOf(t ir.Term) string {
	name, _ := t.Args[0].Literal()
	return text.Trim(name)
}

// join concatenates texts, and merges literals that meet.
func join(texts ...ir.Text) (joined ir.Text) {
	for _, term := range slices.Concat(texts...) {
		if last := len(joined) - 1; last >= 0 && term.Kind == ir.TermLiteral && joined[last].Kind == ir.TermLiteral {
			joined[last].Text += term.Text
		} else {
			joined = append(joined, term)
		}
	}
	return joined
}

// cut splits a text at the first literal separator.
func cut(t ir.Text, separator string) (before, after ir.Text, found bool) {
	for i, term := range t {
		if left, right, ok := strings.Cut(term.Text, separator); ok && term.Kind == ir.TermLiteral {
			return join(t[:i], literal(left)), join(literal(right), t[i+1:]), true
		}
	}
	return t, nil, false
}

// maxNesting bounds references inside one another, and conditionals.
const maxNesting = 200

func (u *unit) text(raw string) ir.Text { return u.expr(syntax.ParseExpr(raw), nil) }

func (u *unit) expr(expr syntax.Expr, args arguments) ir.Text {
	u.depth++
	defer func() { u.depth-- }()
	if u.depth > maxNesting {
		u.refuse("references are nested more than %d deep, which is the limit", maxNesting)
		return nil
	}
	var parts []ir.Text
	for _, node := range expr {
		parts = append(parts, u.node(node, args))
	}
	return join(parts...)
}

func (u *unit) node(node syntax.Node, args arguments) ir.Text {
	switch node.Kind {
	case syntax.Literal:
		return withLocals(node.Text)
	case syntax.Ref:
		if value, ok := args.lookup(node.Text); ok {
			return withLocals(value)
		}
		if u.forbid(node.Text, ":()"); strings.Contains(node.Text, holeStart) && !holesInName.MatchString(node.Text) {
			u.refuse("what $(eval) reads here takes a '$' or the name of a function from a variable")
			return nil
		}
		return u.reference(withLocals(node.Text))
	case syntax.Computed:
		inside := u.expr(node.Args[0], args)
		name, change, substitutes := cut(inside, ":")
		if from, to, ok := cut(change, "="); ok {
			return function("substref", from, to, u.reference(name))
		} else if substitutes || u.carries(inside, ":") && u.carries(inside, "=") {
			u.refuse("a substitution reference must have its ':' and '=' written out")
		}
		return u.reference(inside)
	case syntax.Invalid:
		u.refuse("%s", node.Text)
		return nil
	}
	return u.call(node, args)
}

func (u *unit) reference(name ir.Text) ir.Text {
	switch plain, _ := name.Literal(); {
	case plain == ".VARIABLES", plain == ".INCLUDE_DIRS":
		u.refuse("$(%s) is not supported", plain)
	case u.frame.inTemplateText > 0 && parameterName.MatchString(plain):
		u.refuse("$$%s in a template would belong to a call around its $(eval), which is not supported", plain)
	}
	u.mention(name)
	return variable(name)
}

func (u *unit) mention(name ir.Text) {
	if plain, ok := name.Literal(); ok {
		u.mentioned[text.Trim(plain)] = true
	}
}

// trimsFirst are the functions whose result would show white space before the first argument, which make drops.
var trimsFirst = text.Fields("if subst patsubst findstring addprefix addsuffix info warning error origin flavor value")

func (u *unit) call(node syntax.Node, args arguments) ir.Text {
	name := node.Text
	switch name {
	case "eval":
		return ir.Text{{Kind: ir.TermEval, Body: u.eval(node.Args[0], args)}}
	case "guile", "let", "intcmp":
		u.refuse("$(%s) is not supported", name)
		return nil
	}
	_, arity, _ := syntax.Function(name)
	values := make([]ir.Text, len(node.Args))
	for i, arg := range node.Args {
		for _, piece := range arg {
			if piece.Kind == syntax.Literal {
				u.forbid(piece.Text, map[bool]string{false: ",()", true: "()"}[i == arity.Max-1 || name == "substref"])
			}
		}
		if name == "foreach" && i == 2 {
			defer u.bind(nameOf(ir.Term{Args: values}), u.guess(values[1]))()
		}
		values[i] = u.expr(arg, args)
		if isCondition := name == "and" || name == "or" || name == "if" && i == 0; args == nil && isCondition {
			values[i] = trimEdge(trimEdge(values[i], "trimleft"), "trimright")
		} else if args == nil && i == 0 && slices.Contains(trimsFirst, name) {
			values[i] = trimEdge(values[i], "trimleft")
		}
	}
	return u.checkCall(function(name, values...)[0])
}

// checkCall refuses the uses of a function that need the text of a makefile.
func (u *unit) checkCall(call ir.Term) ir.Text {
	first, isLiteral := call.Args[0].Literal()
	switch call.Text {
	case "foreach":
		if !isLiteral || len(text.Fields(first)) != 1 {
			u.refuse("the variable of $(foreach) must be one plain name")
		}
	case "file":
		operation := ""
		if len(call.Args[0]) > 0 && call.Args[0][0].Kind == ir.TermLiteral {
			operation = call.Args[0][0].Text
		}
		if !strings.HasPrefix(operation, ">") && (!strings.HasPrefix(operation, "<") || len(call.Args) > 1) {
			u.refuse("$(file) must start with <, > or >>, written out, and '<' takes no text")
		}
	case "shell":
		u.noteCommand(call.Args[0], nil, nil)
	case "origin", "flavor":
		u.mention(call.Args[0])
	case "value":
		if u.mention(call.Args[0]); slices.ContainsFunc(u.guess(call.Args[0]), u.isFunction) {
			u.refuse("$(value) needs the text of a variable that becomes a Go function")
		}
	case "call":
		return u.checkCallOfVariable(call)
	}
	return ir.Text{call}
}

func (u *unit) checkCallOfVariable(call ir.Term) ir.Text {
	u.mention(call.Args[0])
	if node, arity, ok := syntax.Function(nameOf(call)); ok && node.Kind == syntax.Pure && len(call.Args)-1 == arity.Max {
		return function(node.Text, call.Args[1:]...)
	} else if given := len(call.Args) - 1; given == 1 && slices.Contains(text.Fields("shell wildcard abspath realpath info warning error"), node.Text) {
		return u.checkCall(function(node.Text, call.Args[1])[0])
	}
	for _, name := range u.guess(call.Args[0]) {
		if _, _, builtIn := syntax.Function(name); builtIn {
			u.refuse("$(call) of make's own function '%s' is not supported in this form", name)
		}
	}
	return ir.Text{call}
}

// isFunction reports whether a variable, one of make's own too, may have references in its text.
func (u *unit) isFunction(name string) bool {
	builtIn := strings.Index(name, ".") > 0 || slices.Contains(text.Fields("MAKE MAKEFLAGS CPP F77 F77FLAGS OUTPUT_OPTION"), name)
	return builtIn && u.allDefinitions(name) == nil || slices.ContainsFunc(u.allDefinitions(name), func(d *definition) bool {
		onlySimple := d.op == syntax.Append && u.allDefinitions(name)[0].op == syntax.Simple
		return d.isLazy() && !onlySimple && strings.Contains(strings.ReplaceAll(d.raw, "$$", ""), "$")
	})
}

func (d *definition) isLazy() bool {
	return d.op == syntax.Recursive || d.op == syntax.Conditional || d.op == syntax.Append
}
