package eval

import (
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/makefile/syntax"
	"github.com/mk2x/mk2x/ir"
)

type tracedVar struct {
	part       ir.Part
	text       string
	traits     Traits
	generation int
	mode       TraceMode
}

func (t *tracer) reference(s *symbol) {
	m := t.m
	switch {
	case s.local > 0:
		if b := m.locals[s.local-1]; b.traced != nil {
			t.emit(*b.traced)
		} else {
			t.text(strings.Clone(b.value))
		}
		t.contextual = true
	case m.autos != nil && isAuto(s.name):
		t.auto(s.name)
	case s.name == "MAKEFILE_LIST" && s.global != nil && !s.global.Recursive && !s.scoped:
		// It is long, and no build would want to override it.
		m.pin(s, s.global)
		t.text(s.global.Value)
	case s.name == ".VARIABLES":
		t.plain(&syntax.Node{Kind: syntax.Ref, Text: s.name})
	default:
		v, behind := resolve(s, place{scope: m.scope})
		t.contextual, t.Scoped = t.contextual || s.scoped || s.bound, t.Scoped || s.scoped
		t.NamesMake = t.NamesMake || s.name == "MAKE"
		if s.setByRecipe && v == s.global && t.mode != Forecast && t.mode != immediate {
			// In "X = $(eval X := …)$(X)" the inner use can only see the new value.
			var earlier Value
			if v == nil || v.expanding != m.attempt+1 {
				earlier = t.collect(func() { t.variable(s, v, behind, inVariable) })
			}
			t.deferred("get", false, Value{Parts: literal(s.name)}, earlier)
			return
		}
		t.variable(s, v, behind, inVariable)
	}
}

func (t *tracer) auto(name string) {
	autos := t.m.autos
	t.contextual, t.ListsPrereqs = true, t.ListsPrereqs || strings.IndexByte("^+?", name[0]) >= 0
	if name[0] == '?' && t.mode != Forecast {
		t.Unknown = true
	} else {
		value, _ := autos.lookup(name)
		if t.mode == immediate || autos.byDefault && name[0] == '<' {
			t.text(value)
			return
		}
		t.write(value)
	}
	t.perStep = true
	t.addPart(ir.Part{Kind: ir.Auto, Text: name})
}

// variable adds a reference to what a symbol means here. The variable is nil if the name is not defined.
func (t *tracer) variable(s *symbol, v *Var, behind place, how frameKind) {
	m := t.m
	if v != nil && v.traced != nil && (v.traced.generation < 0 || v.traced.generation == m.generation && v.traced.mode == t.mode) {
		t.write(v.traced.text)
		t.addPart(v.traced.part)
		t.add(v.traced.traits)
		return
	}
	def := ir.Variable{Name: s.name, Flavor: ir.Recursive}
	switch m.influenceOn(s, v) {
	case suppliesValue:
		def.FromEnv = true
		m.consult(s, false)
	case shapesValue:
		m.consult(s, true)
	}
	var value Value
	if v != nil {
		value = t.collect(func() { t.content(s, v, behind, how) })
		def.Pos, def.Fixed = v.Pos, v.Origin >= Override || v.Origin == CommandLine && m.Tracker.Fixed[s.name]
		if !v.Recursive && !v.extends {
			def.Flavor = ir.Simple
		}
	}
	if value.contextual && slices.ContainsFunc(value.Parts, hasLocal) {
		// A variable stands outside the loop or call that binds the name.
		m.pinName(s)
		t.emit(value)
		return
	}
	def.Expr, def.PerStep, def.Deferred = value.Parts, value.perStep, value.Unknown
	if !def.PerStep && !def.Deferred {
		def.Value = value.Text
	}
	constant := def.Flavor == ir.Simple
	part := ir.Part{Kind: ir.Ref, Index: m.addDef(&def, constant && v == s.global || t.mode == immediate)}
	if constant && v == s.global {
		v.traced = &tracedVar{part, value.Text, value.Traits, -1, t.mode}
	} else if v != nil && v == s.global && !value.contextual && t.mode != immediate {
		v.traced = &tracedVar{part, value.Text, value.Traits, m.generation, t.mode}
	}
	t.write(value.Text)
	t.addPart(part)
	t.add(value.Traits)
}

func hasLocal(p ir.Part) bool {
	return p.Kind == ir.Local || slices.ContainsFunc(p.Args, func(e ir.Expr) bool { return slices.ContainsFunc(e, hasLocal) })
}

// content traces a variable's own text.
func (t *tracer) content(s *symbol, v *Var, behind place, how frameKind) {
	m := t.m
	switch {
	case v.opaque && t.mode != immediate:
		t.emit(Value{Parts: v.parts, Traits: Traits{Unknown: true}})
		return
	case v.opaque || v.rooted || v.indirect:
		m.pin(s, v)
	}
	if v.extends {
		outer, further := resolve(s, behind)
		inherited := t.collect(func() { t.variable(s, outer, further, inCall) })
		t.contextual = true
		if !inherited.Unknown && inherited.Text != "" {
			inherited.Text += " "
		}
		t.write(inherited.Text)
		t.addCall("extend", []Value{inherited})
	}
	switch {
	case v.parts != nil:
		t.write(v.Value)
		m.parts = append(m.parts, v.parts...)
	case !v.Recursive || strings.IndexByte(v.Value, '$') < 0:
		t.text(v.Value)
	default:
		was := v.expanding
		if was == m.attempt+1 && how != inCall {
			m.failCycle(v)
		}
		m.push(how, v.Name, v.Pos)
		v.expanding = m.attempt + 1
		t.expr(m.parsed(v))
		v.expanding = was
		m.pop()
	}
}

// addDef returns the index of a variable. Unless it is known to be new, an equal one is looked for.
func (m *Machine) addDef(def *ir.Variable, fresh bool) int32 {
	index := int32(len(m.Defs))
	if !fresh {
		m.key = AppendVariableKey(m.key[:0], def)
		if known, ok := m.defIndex[string(m.key)]; ok {
			return known
		}
		if m.defIndex == nil {
			m.defIndex = map[string]int32{}
		}
		m.defIndex[string(m.key)] = index
	}
	kept := *def
	m.Defs, m.defPinned = append(m.Defs, &kept), append(m.defPinned, false)
	return index
}
