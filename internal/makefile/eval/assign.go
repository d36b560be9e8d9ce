package eval

import (
	"strings"
	"unsafe"

	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/internal/makefile/syntax"
)

// assignment is an assignment whose name has been expanded.
type assignment struct {
	symbol *symbol
	op     syntax.Op
	text   string
	origin Origin
	syntax.Modifiers
}

func (m *Machine) assignment(s *syntax.Statement, origin Origin) assignment {
	name := m.expandString(s.Name)
	if s.Kind != syntax.Assign {
		name = text.Trim(name)
	}
	if name == "" {
		m.fail("the variable has no name")
	}
	if s.Override {
		origin = Override
	}
	return assignment{m.symbol(name), s.Op, s.Text, origin, s.Modifiers}
}

func (m *Machine) assignGlobal(a assignment) {
	m.assign(a, nil)
	s := a.symbol
	if v := s.global; v != nil {
		v.private = v.private || a.Private
		if a.Export || a.Unexport {
			v.export = exportModeOf(a.Export)
		}
		if a.Export || a.Unexport || a.Private {
			m.listExport(s)
		}
		if s.name[0] == '.' || s.name[0] == 'M' {
			m.reactTo(v, a)
		}
	}
}

func exportModeOf(export bool) exportMode {
	if export {
		return exportAlways
	}
	return exportNever
}

// reactTo applies the variables that change how make itself behaves.
func (m *Machine) reactTo(v *Var, a assignment) {
	switch v.Name {
	case ".RECIPEPREFIX":
		m.pin(a.symbol, v)
		m.recipePrefix = (v.Value + "\t")[0]
	case "MAKEFLAGS":
		m.cutsOverrides = m.cutsOverrides || a.op != syntax.Append
		m.rereadFlags(v.Origin)
	case "MAKEOVERRIDES":
		m.cutsOverrides = true
	}
}

// assign carries out an assignment, globally or in a target's scope, which must then be the machine's too.
func (m *Machine) assign(a assignment, scope *Scope) {
	s := a.symbol
	m.noteAssignment(a, scope)
	switch a.op {
	case syntax.Simple:
		value := m.capture(a.text)
		if v := m.set(s, value.Text, false, a.origin, scope); v != nil {
			v.parts = value.live()
		}
	case syntax.Escaped:
		m.set(s, strings.ReplaceAll(m.expandString(a.text), "$", "$$"), true, a.origin, scope)
	case syntax.Shell:
		m.assignOutput(a, scope)
	case syntax.Conditional:
		if old, _ := resolve(s, place{scope: m.scope}); old != nil || s.local > 0 {
			return
		}
		if v := m.set(s, a.text, true, a.origin, scope); v != nil {
			v.outside = suppliesValue
		}
	case syntax.Recursive:
		m.set(s, a.text, true, a.origin, scope)
	case syntax.Append:
		m.appendTo(a, scope)
		return
	}
	if scope != nil {
		// Even where an override keeps its value, it no longer follows the inherited one.
		if v := scope.own(s.name); v != nil {
			v.extends = false
		}
	}
}

func (m *Machine) assignOutput(a assignment, scope *Scope) {
	output, probe := m.shell(m.expandString(a.text), true)
	v := m.set(a.symbol, output, true, a.origin, scope)
	if v != nil && probe != nil {
		v.parts = probe
		if strings.Contains(output, "$") {
			m.pinParts(probe)
			v.parts = nil
		}
	}
}

func (m *Machine) appendTo(a assignment, scope *Scope) {
	s := a.symbol
	var old *Var
	switch {
	case scope != nil:
		old = scope.own(s.name)
	case s.local > 0:
		old = m.find(s.name)
	default:
		old, _ = resolve(s, place{scope: m.scope})
	}
	if a.origin == Override && (scope == nil || old != nil) {
		m.pin(s, old)
	}
	if old == nil {
		if v := m.set(s, a.text, true, a.origin, scope); v != nil && scope != nil {
			v.extends = true
		} else if v != nil {
			v.outside = shapesValue
		}
		return
	}
	added := Value{Text: a.text}
	if !old.Recursive {
		added = m.capture(a.text)
	} else if old.parts != nil {
		m.pinParts(old.parts)
		old.parts = nil
	}
	if added.Text == "" && a.origin == Override && old.Origin != Override {
		// Appending nothing leaves the variable's origin as it is, and with it who may assign and export it.
		m.pinParts(added.live())
		return
	}
	if added.Text == "" && added.live() == nil {
		return
	}
	previous := *old
	v := m.slot(s, a.origin, scope)
	if v == nil {
		return
	}
	if v != old {
		v.Value, v.Recursive, v.spare, v.provenance = strings.Clone(previous.Value), previous.Recursive, nil, provenance{}
		m.pinParts(previous.parts)
	}
	v.noteAppend(added)
	if flags, assignments, ok := strings.Cut(previous.Value[:min(len(previous.Value), flagsLength(s))], " -- "); ok {
		v.Value, v.spare, v.expr = flags+" "+added.Text+" -- "+assignments, nil, nil
		return
	}
	v.grow(added.Text)
	m.retain(len(added.Text))
	if len(v.Value) > text.MaxLength {
		m.check(text.ErrTooLong)
	}
}

// flagsLength is how much of a value may hold " -- ", before which more flags must go.
func flagsLength(s *symbol) int {
	if s.name == "MAKEFLAGS" {
		return text.MaxLength
	}
	return 0
}

func (v *Var) grow(more string) {
	if more == "" {
		return
	}
	if v.spare == nil {
		v.spare = append(make([]byte, 0, len(v.Value)+len(more)+1), v.Value...)
	}
	if len(v.spare) > 0 {
		v.spare = append(v.spare, ' ')
	}
	v.spare = append(v.spare, more...)
	v.Value, v.expr = view(v.spare), nil
}

// view returns bytes as a string without copying. They must not change while it is in use.
func view(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }

// assignForTargets records a target- or pattern-specific assignment.
func (m *Machine) assignForTargets(targets []string, s *syntax.Statement) {
	for _, name := range targets {
		if pattern := text.ParsePattern(name); pattern.Wild {
			m.assignForPattern(pattern, s)
			continue
		}
		file := m.Enter(name)
		if file.own == nil {
			file.own = &Scope{}
		}
		outer, autos := m.scope, m.autos
		m.scope, m.autos = file.own, nil
		a := m.assignment(s, InFile)
		m.assign(a, file.own)
		m.scope, m.autos = outer, autos
		m.finishScoped(a, file.own)
	}
}

// markScoped applies an assignment's modifiers, and returns its variable, if it made one.
func (m *Machine) markScoped(a assignment, scope *Scope) *Var {
	v, global := scope.own(a.symbol.name), a.symbol.global
	if v == nil {
		// A ?= that assigned nothing still marks the global variable.
		if global != nil && (a.Export || a.Unexport) {
			global.export = exportModeOf(a.Export)
			m.listExport(a.symbol)
		}
		if global != nil && a.Private {
			global.private = true
			m.listExport(a.symbol)
		}
		return nil
	}
	v.private = a.Private
	if a.Export || a.Unexport {
		v.export, m.scopedExport = exportModeOf(a.Export), true
	}
	if global != nil && global.Origin == Override && v.Origin != Override {
		m.pin(a.symbol, nil)
	}
	return v
}

// finishScoped completes a target's assignment, and lets the command line win over it.
func (m *Machine) finishScoped(a assignment, scope *Scope) {
	v, global := m.markScoped(a, scope), a.symbol.global
	if v != nil && v.Origin != Override && global != nil && (global.Origin == CommandLine || global.Origin == EnvironmentOverride) {
		v.Value, v.Origin, v.Recursive, v.provenance = global.Value, global.Origin, global.Recursive, global.provenance
		v.extends, v.spare, v.expr = false, nil, nil
	}
}
