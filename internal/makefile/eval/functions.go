package eval

import (
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/internal/makefile/syntax"
)

// special expands a function that needs more than its arguments' text.
func (m *Machine) special(node *syntax.Node) {
	args, start := node.Args, len(m.buf)
	switch node.Text {
	case "if":
		holds := m.argument(args[0]) != ""
		m.buf = m.buf[:start]
		if holds {
			m.expand(args[1])
		} else if len(args) > 2 {
			m.expand(args[2])
		}
	case "or":
		for i := 0; i < len(args) && len(m.buf) == start; i++ {
			m.expand(args[i])
		}
	case "and":
		for _, arg := range args {
			m.buf = m.buf[:start]
			if m.expand(arg); len(m.buf) == start {
				return
			}
		}
	case "intcmp":
		branch, result := m.intcmp(m.text(args[0]), m.text(args[1]), args)
		m.buf = append(m.buf, result...)
		m.expand(branch)
	case "foreach":
		m.foreach(args)
	case "let":
		m.let(args)
	case "call":
		first := len(m.args)
		for _, arg := range args {
			value := m.argument(arg)
			m.args = append(m.args, value)
		}
		result := len(m.buf)
		m.call(m.args[first:])
		m.args = m.args[:first]
		m.settle(start, result)
	default:
		values := make([]string, 0, 2)
		for _, arg := range args {
			values = append(values, m.text(arg))
		}
		m.strict(node.Text, values)
	}
}

// intcmp picks the argument to expand, or gives the result itself.
func (m *Machine) intcmp(a, b string, args []syntax.Expr) (syntax.Expr, string) {
	order, normal, err := text.Intcmp(a, b)
	m.check(err)
	branch := 3 + order
	switch {
	case len(args) == 2 && order == 0:
		return nil, normal
	case branch == 4 && len(args) == 4:
		return args[3], ""
	case branch < len(args):
		return args[branch], ""
	}
	return nil, ""
}

func (m *Machine) foreach(args []syntax.Expr) {
	start, keep := len(m.buf), len(m.locals)
	name, _ := text.NextWord(m.argument(args[0]))
	s := m.symbol(name)
	list := m.argument(args[1])
	result := len(m.buf)
	m.bind(s, "", nil)
	for word, rest := text.NextWord(list); word != ""; {
		m.spend()
		m.locals[keep].value = word
		m.expand(args[2])
		if word, rest = text.NextWord(rest); word != "" {
			m.buf = append(m.buf, ' ')
		}
	}
	m.unbind(keep)
	m.settle(start, result)
}

func (m *Machine) let(args []syntax.Expr) {
	keep := len(m.locals)
	m.bindWords(m.text(args[0]), m.text(args[1]))
	m.expand(args[2])
	m.unbind(keep)
}

// bindWords gives each name a word of the list, and the last name all that is left.
func (m *Machine) bindWords(names, list string) {
	for name, more := text.NextWord(names); name != ""; {
		s, value := m.symbol(name), syntax.TrimLeft(list)
		if name, more = text.NextWord(more); name != "" {
			value, list = text.NextWord(list)
		}
		m.bind(s, value, nil)
	}
}

func (m *Machine) call(args []string) {
	name := text.Trim(args[0])
	if node, arity, ok := syntax.Function(name); ok {
		builtin := builtinCall(node, arity, args[1:])
		m.expandNode(&builtin)
		return
	}
	s := m.symbol(name)
	v, behind := resolve(s, place{scope: m.scope})
	if s.local > 0 {
		v = m.find(name)
	}
	if m.pin(s, v); v == nil {
		return
	}
	keep, outer := len(m.locals), m.activeParams
	m.bindParams(name, args, nil)
	m.expandVar(s, v, behind, inCall)
	m.unbind(keep)
	m.activeParams = outer
}

// bindParams binds $0, $1 and so on, and hides those of an outer call that had more.
func (m *Machine) bindParams(name string, args []string, traced []Value) {
	m.activeParams = max(m.activeParams, len(args))
	for len(m.params) < m.activeParams {
		m.params = append(m.params, m.symbol(strconv.Itoa(len(m.params))))
	}
	m.bind(m.params[0], name, nil)
	for i := 1; i < m.activeParams; i++ {
		switch {
		case i >= len(args):
			m.bind(m.params[i], "", nil)
		case traced != nil:
			m.bind(m.params[i], args[i], &traced[i])
		default:
			m.bind(m.params[i], args[i], nil)
		}
	}
}

// builtinCall is the node for $(call) of a built-in function. Those that expand their own arguments do so again.
func builtinCall(node syntax.Node, arity syntax.Arity, args []string) syntax.Node {
	if len(args) < arity.Min {
		return syntax.TooFewArguments(strings.Clone(node.Text), len(args), arity)
	}
	if len(args) == 0 {
		return syntax.Node{}
	}
	if arity.Max > 0 {
		args = args[:min(len(args), arity.Max)]
	}
	for i, arg := range args {
		arg = strings.Clone(arg)
		switch node.Text {
		case "if", "and", "or", "foreach", "let", "intcmp":
			node.Args = append(node.Args, syntax.ParseArgument(node.Text, i, arg))
		default:
			node.Args = append(node.Args, syntax.Expr{{Text: arg}})
		}
	}
	return node
}

// describe gives $(value), $(origin) or $(flavor) of a name.
func (m *Machine) describe(function, name string) string {
	v := m.find(name)
	switch {
	case v == nil && function == "value":
		return ""
	case v == nil:
		return "undefined"
	case function == "value" && name == ".VARIABLES":
		return m.variableNames()
	case function == "value":
		return v.Value
	case function == "origin":
		return v.Origin.String()
	case v.Recursive:
		return "recursive"
	}
	return "simple"
}
