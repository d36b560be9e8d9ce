package eval

import (
	"strings"
	"unsafe"

	"github.com/mk2x/mk2x/internal/makefile/syntax"
	"github.com/mk2x/mk2x/ir"
)

// Origin is where a value came from. A value replaces only those of the same or a lower origin.
type Origin uint8

// The origins, lowest first.
const (
	Default Origin = iota
	Environment
	InFile
	EnvironmentOverride
	CommandLine
	Override
	Automatic
)

func (o Origin) String() string {
	return [...]string{"default", "environment", "file", "environment override", "command line", "override", "automatic"}[o]
}

type exportMode uint8

const (
	exportByRule exportMode = iota
	exportAlways
	exportNever
	exportIfSet
)

// Var is a variable's value in one scope.
type Var struct {
	Name, Value string
	Pos         ir.Pos
	// spare is the array behind Value once it has been appended to, so that a run of += is linear.
	spare []byte
	expr  syntax.Expr
	// expanding is one more than the machine's attempt while the value is being expanded.
	expanding int32
	Origin    Origin
	Recursive bool

	export  exportMode
	private bool
	// extends marks a target's +=, whose value follows the inherited one.
	extends bool
	provenance
}

// symbol is all that is known about a name.
type symbol struct {
	name   string
	global *Var
	// local is one more than the index of the innermost binding.
	local int32
	// bound means that a call or loop has given it a value at some time.
	bound bool
	// scoped means that some target or pattern gives it a value.
	scoped               bool
	listed, exportListed bool
	symbolFacts
}

// binding is a value given by call, foreach or let.
type binding struct {
	symbol *symbol
	outer  int32
	value  string
	traced *Value
}

// Scope is a set of target-specific variables, and the sets behind it.
type Scope struct {
	vars []*Var
	next *Scope
	// inherits means that what follows belongs to another target or is global, so its private variables are hidden.
	inherits bool
}

func (s *Scope) own(name string) *Var {
	for _, v := range s.vars {
		if v.Name == name {
			return v
		}
	}
	return nil
}

func (m *Machine) symbol(name string) *symbol {
	// Most names come from parsed text, so the same few addresses are asked for again and again.
	recent := &m.recent[uintptr(unsafe.Pointer(unsafe.StringData(name)))*0x9E3779B1>>12%uintptr(len(m.recent))]
	if s := *recent; s != nil && s.name == name {
		return s
	}
	s := m.symbols[name]
	if s == nil {
		s = &symbol{name: strings.Clone(name)}
		m.symbols[s.name] = s
	}
	*recent = s
	return s
}

// place is where a search for a variable stands.
type place struct {
	scope     *Scope
	inherited bool
}

// resolve finds a symbol's variable from a place, and returns the place behind it.
func resolve(s *symbol, at place) (*Var, place) {
	if !s.scoped && (s.global == nil || !s.global.private) {
		return s.global, place{}
	}
	for at.scope != nil {
		v, inherited := at.scope.own(s.name), at.inherited
		at = place{at.scope.next, inherited || at.scope.inherits}
		if v != nil && (!inherited || !v.private) {
			return v, at
		}
	}
	if s.global != nil && s.global.private && at.inherited {
		return nil, at
	}
	return s.global, at
}

// find returns the variable that a name has here, whatever its kind, and counts it as shaping the graph.
func (m *Machine) find(name string) *Var {
	s := m.symbol(name)
	if s.local > 0 {
		return &Var{Name: s.name, Value: m.locals[s.local-1].value, Origin: Automatic}
	}
	if value, ok := m.autos.lookup(name); ok {
		return &Var{Name: s.name, Value: value, Origin: Automatic}
	}
	v, _ := resolve(s, place{scope: m.scope})
	m.pin(s, v)
	return v
}

func (m *Machine) bind(s *symbol, value string, traced *Value) {
	if !s.bound {
		// Earlier traces took the name to mean the same everywhere.
		s.bound = true
		m.generation++
	}
	m.locals = append(m.locals, binding{s, s.local, value, traced})
	s.local = int32(len(m.locals))
}

func (m *Machine) unbind(keep int) {
	for i := len(m.locals) - 1; i >= keep; i-- {
		m.locals[i].symbol.local = m.locals[i].outer
	}
	m.locals = m.locals[:keep]
}

// slot returns the variable to which a value of this origin is assigned in a scope, or nil if a higher one is there.
func (m *Machine) slot(s *symbol, origin Origin, scope *Scope) *Var {
	m.generation++
	v := s.global
	if scope != nil {
		v, s.scoped = scope.own(s.name), true
	}
	if v != nil && v.Origin == Environment && m.Options.EnvOverrides {
		v.Origin = EnvironmentOverride
	}
	switch {
	case v != nil && origin < v.Origin:
		return nil
	case v != nil:
	case scope != nil:
		v = &Var{Name: s.name}
		scope.vars = append(scope.vars, v)
	default:
		v = &Var{Name: s.name}
		s.global = v
		if !s.listed {
			s.listed, m.defined = true, append(m.defined, s)
		}
	}
	if scope == nil && (v.export != exportByRule || origin == CommandLine) {
		m.listExport(s)
	}
	v.Origin, v.Pos = origin, m.pos
	return v
}

// set gives a variable a plain value. It returns nil if a higher origin keeps it from doing so.
func (m *Machine) set(s *symbol, value string, recursive bool, origin Origin, scope *Scope) *Var {
	v := m.slot(s, origin, scope)
	if v != nil {
		v.Value, v.Recursive, v.spare, v.expr, v.extends, v.provenance = value, recursive, nil, nil, false, provenance{}
	}
	return v
}

func (m *Machine) define(name, value string, recursive bool, origin Origin) *Var {
	s := m.symbol(name)
	if v := m.set(s, value, recursive, origin, nil); v != nil {
		v.Pos = ir.Pos{}
	}
	return s.global
}

func (m *Machine) undefine(name string, origin Origin) {
	s := m.symbol(name)
	m.pin(s, s.global)
	if s.global != nil && m.slot(s, origin, nil) != nil {
		s.global = nil
	}
}

func (m *Machine) listExport(s *symbol) {
	if !s.exportListed {
		s.exportListed, m.exports = true, append(m.exports, s)
	}
}

func (m *Machine) variableNames() string {
	var names []string
	for _, s := range m.defined {
		if s.global != nil {
			names = append(names, s.name)
		}
	}
	m.pinsAll = true
	return strings.Join(names, " ")
}

// Global returns a name's global variable, or nil.
func (m *Machine) Global(name string) *Var {
	if s := m.symbols[name]; s != nil {
		return s.global
	}
	return nil
}
