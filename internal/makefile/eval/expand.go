package eval

import (
	"strings"

	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/internal/makefile/syntax"
)

// expand appends the value of an expression to the machine's buffer.
func (m *Machine) expand(expr syntax.Expr) {
	for i := range expr {
		m.expandNode(&expr[i])
	}
}

func (m *Machine) expandNode(node *syntax.Node) {
	switch node.Kind {
	case syntax.Literal:
		m.buf = append(m.buf, node.Text...)
	case syntax.Ref:
		m.expandSymbol(m.symbol(node.Text))
	case syntax.Computed:
		start := len(m.buf)
		inside := m.argument(node.Args[0])
		if strings.IndexByte(inside, ':') < 0 {
			s := m.symbol(inside)
			m.buf = m.buf[:start]
			m.expandSymbol(s)
			return
		}
		reference := syntax.Reference(strings.Clone(inside))
		m.buf = m.buf[:start]
		m.expandNode(&reference)
	case syntax.Pure:
		start, first := len(m.buf), len(m.args)
		for _, arg := range node.Args {
			value := m.argument(arg)
			m.args = append(m.args, value)
		}
		m.apply(node.Func, m.args[first:], start)
		m.args = m.args[:first]
	case syntax.Special:
		m.special(node)
	case syntax.Invalid:
		m.fail("%s", node.Text)
	}
}

// apply runs a text function, and leaves its result in the buffer from start on.
func (m *Machine) apply(f *text.Func, args []string, start int) {
	result := len(m.buf)
	var err error
	m.buf, err = f.Apply(m.buf, args)
	m.check(err)
	m.settle(start, result)
}

// settle moves the text that begins at result down to start, over the arguments that produced it.
func (m *Machine) settle(start, result int) {
	m.buf = m.buf[:start+copy(m.buf[start:], m.buf[result:])]
}

// argument expands an expression. The result may lie in the buffer, and then lasts only until that is cut back.
func (m *Machine) argument(expr syntax.Expr) string {
	start := len(m.buf)
	switch {
	case len(expr) == 1 && expr[0].Kind == syntax.Literal:
		return expr[0].Text
	case len(expr) == 1 && expr[0].Kind == syntax.Ref:
		s := m.symbol(expr[0].Text)
		if s.local > 0 {
			return m.locals[s.local-1].value
		}
		if v := s.global; v != nil && !v.Recursive && !s.scoped && !v.private && v.Origin == InFile && m.autos == nil {
			m.pin(s, v)
			return v.Value
		}
		m.expandSymbol(s)
	default:
		m.expand(expr)
	}
	return view(m.buf[start:])
}

// take cuts the buffer back to start, and returns what was there.
func (m *Machine) take(start int) string {
	m.retain(len(m.buf) - start)
	s := string(m.buf[start:])
	m.buf = m.buf[:start]
	return s
}

func (m *Machine) text(expr syntax.Expr) string {
	start := len(m.buf)
	m.expand(expr)
	return m.take(start)
}

func (m *Machine) expandString(s string) string {
	if strings.IndexByte(s, '$') < 0 {
		return s
	}
	return m.text(m.Cache.expr(s))
}

// value returns the expansion of the variable with this name.
func (m *Machine) value(name string) string {
	s, start := m.symbol(name), len(m.buf)
	if v, _ := resolve(s, place{scope: m.scope}); v == nil && s.local == 0 {
		// The makefile has not asked for it, so it is no cause for a warning.
		m.pin(s, nil)
		return ""
	}
	m.expandSymbol(s)
	return m.take(start)
}

func (m *Machine) fields(name string) []string { return text.Fields(m.value(name)) }

func (m *Machine) expandSymbol(s *symbol) {
	if len(m.buf) > text.MaxLength {
		m.check(text.ErrTooLong)
	}
	if s.local > 0 {
		m.buf = append(m.buf, m.locals[s.local-1].value...)
		return
	}
	if value, ok := m.autos.lookup(s.name); ok {
		m.buf = append(m.buf, value...)
		return
	}
	v, behind := resolve(s, place{scope: m.scope})
	m.pin(s, v)
	switch {
	case v == nil:
		if m.Options.WarnUndefined && s.name[0] != '.' && !strings.HasPrefix(s.name, "MAKE") {
			m.warn("warning: the variable '%s' is not defined", s.name)
		}
	case v.Origin == Default && s.name == ".VARIABLES":
		m.buf = append(m.buf, m.variableNames()...)
	default:
		m.expandVar(s, v, behind, inVariable)
	}
}

// expandVar appends a variable's value. Only a call may enter a variable that is already being expanded.
func (m *Machine) expandVar(s *symbol, v *Var, behind place, how frameKind) {
	if !v.Recursive && !v.extends {
		m.buf = append(m.buf, v.Value...)
		return
	}
	was := v.expanding
	if was == m.attempt+1 && how != inCall {
		if m.inShellEnv == 0 {
			m.failCycle(v)
		}
		// An exported variable that runs a command gives that command its own inherited value.
		inherited, _ := proc.Getenv(m.Env, v.Name)
		m.buf = append(m.buf, inherited...)
		return
	}
	m.push(how, v.Name, v.Pos)
	if how != inCall {
		v.expanding = m.attempt + 1
	}
	if v.extends {
		start := len(m.buf)
		if outer, further := resolve(s, behind); outer != nil {
			m.pin(s, outer)
			m.expandVar(s, outer, further, inCall)
		} else {
			m.pin(s, nil)
		}
		if len(m.buf) > start {
			m.buf = append(m.buf, ' ')
		}
	}
	if v.Recursive {
		m.expand(m.parsed(v))
	} else {
		m.buf = append(m.buf, v.Value...)
	}
	v.expanding = was
	m.pop()
}

func (m *Machine) parsed(v *Var) syntax.Expr {
	if v.expr == nil && v.Value != "" {
		v.expr = m.Cache.expr(v.Value)
	}
	return v.expr
}
