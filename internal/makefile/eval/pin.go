package eval

import (
	"slices"
	"strings"

	"github.com/mk2x/mk2x/ir"
)

type symbolFacts struct {
	// pinned means that the name was read while the graph was being shaped.
	pinned, consulted, envPinned bool
	// setByRecipe means that a recipe assigns to it with $(eval).
	setByRecipe bool
}

// influence is what the environment would do to a variable if it had an entry for the name.
type influence uint8

const (
	noInfluence influence = iota
	suppliesValue
	shapesValue
)

// provenance is how a variable's value came about.
type provenance struct {
	// parts are what an immediate value was made of, if any of that may change between builds.
	parts ir.Expr
	// traced is the result of the last trace, if that holds for every target.
	traced  *tracedVar
	outside influence
	// rooted values hold the tree's location; indirect ones depend on parts without being their text.
	rooted, indirect, opaque bool
}

// noteAppend updates a variable's provenance for text that is about to be appended.
func (v *Var) noteAppend(added Value) {
	v.traced = nil
	if v.outside == suppliesValue {
		v.outside = shapesValue
	}
	more := added.live()
	if v.parts == nil && more == nil {
		return
	}
	old := v.parts
	if old == nil {
		old = literal(v.Value)
	}
	if more == nil {
		more = literal(added.Text)
	}
	hasText := func(p ir.Part) bool { return p.Kind == ir.Literal && p.Text != "" }
	switch {
	case len(old) == 0:
		v.parts = more
	case len(old) == 1 && old[0].Kind == ir.Call && old[0].Text == "append":
		v.parts = ir.Expr{{Kind: ir.Call, Text: "append", Args: append(old[0].Args, more)}}
	case slices.ContainsFunc(old, hasText) && slices.ContainsFunc(more, hasText):
		v.parts = append(append(old, ir.Part{Text: " "}), more...)
	default:
		// Whether a space goes between them depends on which are empty.
		v.parts = ir.Expr{{Kind: ir.Call, Text: "append", Args: []ir.Expr{old, more}}}
	}
}

func (m *Machine) touch(s *symbol) {
	if !s.pinned && !s.consulted {
		m.touched = append(m.touched, s)
	}
}

// influenceOn tells what the user's environment can do to a symbol's variable, which may be nil.
func (m *Machine) influenceOn(s *symbol, v *Var) influence {
	switch {
	case v != nil && v.outside == noInfluence && (!m.Options.EnvOverrides || v.Origin > InFile):
		return noInfluence
	case m.Tracker.Given[s.name] || !isShellName(s.name):
		return noInfluence
	case v == nil:
		return suppliesValue
	case v.outside == noInfluence:
		return shapesValue
	}
	return v.outside
}

func (m *Machine) consult(s *symbol, pinned bool) {
	m.touch(s)
	s.consulted, s.envPinned = true, s.envPinned || pinned
}

// pin records that a variable, and all that its value was made of, shapes the graph.
func (m *Machine) pin(s *symbol, v *Var) {
	if m.Tracker == nil {
		return
	}
	m.pinName(s)
	if !s.envPinned && m.influenceOn(s, v) != noInfluence {
		m.consult(s, true)
	}
	switch {
	case v == nil:
	case v.opaque:
		m.needMakefiles("'%s' is known only once an earlier step has run", v.Name)
	case v.rooted:
		m.NoteRoot()
	case v.parts != nil:
		m.pinParts(v.parts)
		v.parts = nil
	}
}

func (m *Machine) pinName(s *symbol) {
	if s.pinned {
		return
	}
	m.touch(s)
	if s.pinned = true; s.name == m.Tracker.Watch {
		pos := m.pos
		m.PinnedAt = &pos
	}
}

// IsPinned reports whether the value of Defs[index] has shaped the graph.
func (m *Machine) IsPinned(index int32) bool { return m.defPinned[index] }

func (m *Machine) pinParts(parts ir.Expr) {
	for _, part := range parts {
		switch part.Kind {
		case ir.Probe:
			m.pinProbe(part.Index)
		case ir.Call:
			for _, arg := range part.Args {
				m.pinParts(arg)
			}
		case ir.Ref:
			if m.defPinned[part.Index] {
				continue
			}
			m.defPinned[part.Index] = true
			def := m.Defs[part.Index]
			s := m.symbol(def.Name)
			m.pinName(s)
			s.envPinned = s.envPinned || def.FromEnv
			m.pinParts(def.Expr)
		}
	}
}

// Pin records that an expression from a trace shapes the graph.
func (m *Machine) Pin(parts ir.Expr, pos ir.Pos) {
	m.pos = pos
	m.pinParts(parts)
}

// Consult records that a command's reading of the environment shapes the graph.
func (m *Machine) Consult(name string) {
	if !m.Tracker.Given[name] {
		m.consult(m.symbol(name), true)
	}
}

// Facts is what shaped a machine's rules, besides its guards.
type Facts struct {
	Pinned    []string
	Consulted []ir.Consulted
	// PinsAll means that the list of all variables was read.
	PinsAll bool
}

// Facts returns what has shaped the graph so far.
func (m *Machine) Facts() Facts {
	facts := Facts{PinsAll: m.pinsAll}
	for _, s := range m.touched {
		if s.pinned && s.name != "" {
			facts.Pinned = append(facts.Pinned, s.name)
		}
		if s.consulted && s.name != "MAKECMDGOALS" && s.name != "MAKE_RESTARTS" && s.name != "MAKEOVERRIDES" {
			facts.Consulted = append(facts.Consulted, ir.Consulted{Name: s.name, Pinned: s.envPinned})
		}
	}
	slices.Sort(facts.Pinned)
	return facts
}

// CutsOverrides reports whether sub-makes may fail to get the command line's assignments.
func (m *Machine) CutsOverrides() bool { return m.cutsOverrides }

// Used reports whether anything has read the variable with this name.
func (m *Machine) Used(name string) bool {
	s := m.symbols[name]
	return s != nil && (s.pinned || s.consulted || slices.ContainsFunc(m.Defs, func(d *ir.Variable) bool { return d.Name == name }))
}

// UsedAny reports whether anything has read a variable whose name holds some text.
func (m *Machine) UsedAny(part string) bool {
	return slices.ContainsFunc(m.touched, func(s *symbol) bool { return strings.Contains(s.name, part) }) ||
		slices.ContainsFunc(m.Defs, func(d *ir.Variable) bool { return strings.Contains(d.Name, part) })
}
