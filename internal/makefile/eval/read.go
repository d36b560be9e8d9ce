package eval

import (
	"strings"

	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/internal/makefile/syntax"
	"github.com/mk2x/mk2x/ir"
)

// reader evaluates the statements of one makefile, or of one $(eval).
type reader struct {
	m          *Machine
	statements []syntax.Statement
	next       int
	// numbered is false for $(eval), whose statements all stand at the line of the call.
	numbered     bool
	conditionals []conditional
	skipping     bool
	// busy means that something besides a plain list of prerequisites was read.
	busy bool
	rule pendingRule
}

type conditional struct {
	pos                    ir.Pos
	active, taken, sawElse bool
}

func (r *reader) run() {
	m := r.m
	for r.next < len(r.statements) {
		s := &r.statements[r.next]
		r.next++
		if s.Raw == "" {
			continue
		}
		if r.numbered {
			m.pos.Line = int(s.Line)
			if m.includeDepth == 1 {
				m.work = 0
			}
		}
		m.source = s.Raw
		m.spend()
		if s.Raw[0] == m.recipePrefix && r.rule.open {
			if !r.skipping {
				r.addRecipeLine(s.Raw[1:])
			}
			continue
		}
		if s.Raw[0] == '\t' || m.Posix {
			classified := syntax.Classify(s.Raw, s.Line, m.Posix)
			r.statement(&classified)
		} else {
			r.statement(s)
		}
	}
	if n := len(r.conditionals); n > 0 {
		m.pos, m.source = r.conditionals[n-1].pos, ""
		m.fail("this conditional has no endif")
	}
	r.finishRule()
}

func (r *reader) statement(s *syntax.Statement) {
	m := r.m
	switch {
	case s.Kind == syntax.Blank:
		return
	case s.Kind >= syntax.Ifdef && s.Kind <= syntax.Endif:
		r.busy = true
		r.conditional(s)
		return
	case r.skipping:
		if s.Kind == syntax.Define {
			r.skipBody()
		}
		return
	}
	afterRule := r.rule.open
	r.finishRule()
	r.busy = r.busy || s.Kind != syntax.Rule || strings.IndexByte(s.Text, '$') >= 0
	switch s.Kind {
	case syntax.Assign:
		m.assignGlobal(m.assignment(s, InFile))
	case syntax.Define:
		if s.Text != "" {
			m.warn("text after the operator of a define is ignored")
		}
		a := m.assignment(s, InFile)
		a.text = r.body()
		m.assignGlobal(a)
	case syntax.Undefine:
		a := m.assignment(s, InFile)
		m.undefine(a.symbol.name, a.origin)
	case syntax.Export, syntax.Unexport:
		m.export(s.Text, s.Kind == syntax.Export)
	case syntax.Include, syntax.OptionalInclude:
		m.include(s.Text, s.Kind == syntax.OptionalInclude)
	case syntax.Vpath:
		m.vpath(m.expandString(s.Text))
	case syntax.Load:
		m.refuse("load runs native code inside GNU make, which mk2x cannot host")
	default:
		if s.Raw[0] == m.recipePrefix {
			m.fail("this recipe line comes before any rule")
		}
		r.ruleLine(s, afterRule)
	}
}

// body reads the lines of a define, up to its endef.
func (r *reader) body() string {
	var lines []string
	for depth := 1; r.next < len(r.statements); r.next++ {
		line := syntax.Collapse(r.statements[r.next].Raw, r.m.Posix)
		if line != "" && line[0] != r.m.recipePrefix {
			change, extra := syntax.Nesting(line)
			if extra != "" {
				r.m.warn("text after endef is ignored")
			}
			if depth += change; depth == 0 {
				r.next++
				return strings.Join(lines, "\n")
			}
		}
		lines = append(lines, line)
	}
	r.m.fail("this define has no endef")
	return ""
}

// skipBody passes over a define in a branch that is not taken. There, make stops at the first endef.
func (r *reader) skipBody() {
	for r.next < len(r.statements) {
		line := r.statements[r.next].Raw
		r.next++
		if r.rule.open && line != "" && line[0] == r.m.recipePrefix {
			continue
		}
		if text.Trim(syntax.StripComment(line)) == "endef" {
			return
		}
	}
}

func (r *reader) conditional(s *syntax.Statement) {
	m, last := r.m, len(r.conditionals)-1
	switch {
	case s.Kind < syntax.Else:
		holds := !r.skipping && m.condition(s)
		r.conditionals = append(r.conditionals, conditional{pos: m.pos, active: holds, taken: holds || r.skipping})
	case last < 0:
		m.fail("no conditional is open here")
	case s.Kind == syntax.Endif:
		if s.Text != "" {
			m.warn("text after endif is ignored")
		}
		r.conditionals = r.conditionals[:last]
	case r.conditionals[last].sawElse:
		m.fail("the conditional at line %d already has its else", r.conditionals[last].pos.Line)
	default:
		c := &r.conditionals[last]
		c.active, c.sawElse = !c.taken, s.Text == ""
		if chained := syntax.Classify(strings.ReplaceAll(s.Text, "#", `\#`), s.Line, false); chained.Kind >= syntax.Ifdef && chained.Kind < syntax.Else {
			_, argument := text.NextWord(s.Text)
			chained.Text = syntax.TrimLeft(argument)
			c.active = c.active && m.condition(&chained)
		} else if s.Text != "" {
			m.warn("text after else is ignored")
		}
		c.taken = c.taken || c.active
	}
	r.skipping = len(r.conditionals) > 0 && !r.conditionals[len(r.conditionals)-1].active
}

func (m *Machine) condition(s *syntax.Statement) bool {
	if s.Kind == syntax.Ifdef || s.Kind == syntax.Ifndef {
		expanded := m.expandString(s.Text)
		name, extra := text.NextWord(expanded)
		if text.Trim(extra) != "" || name != "" && text.IsSpace(expanded[0]) {
			m.fail("ifdef and ifndef take one name, not '%s'", clip(expanded))
		}
		v := m.find(name)
		return (v != nil && v.Value != "") == (s.Kind == syntax.Ifdef)
	}
	left, right, extra, ok := syntax.SplitComparison(s.Text)
	if !ok {
		m.fail(`a comparison is written (a,b) or "a" "b"`)
	}
	left = m.expandString(left)
	if extra != "" {
		m.warn("text after the comparison is ignored")
	}
	return (left == m.expandString(right)) == (s.Kind == syntax.Ifeq)
}

func (m *Machine) export(names string, export bool) {
	if names == "" {
		m.exportAll = export
		return
	}
	for _, name := range text.Fields(m.expandString(names)) {
		s := m.symbol(name)
		if s.global == nil {
			m.set(s, "", false, InFile, nil).outside = shapesValue
		}
		s.global.export = exportModeOf(export)
		m.listExport(s)
		m.generation++
	}
}
