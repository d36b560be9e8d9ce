package eval

import (
	"slices"

	"github.com/mk2x/mk2x/ir"
)

// globProbe is a $(wildcard) in an immediate assignment. Its guards stay Live, which for a glob means needless, until
// its result is used: "JUNK := $(wildcard *.o)" must not outdate the graph just because the build has made objects.
// A Probe part refers to one by a negative index.
type globProbe struct {
	firstGuard, endGuard int
	value                string
	used                 bool
}

func (m *Machine) probeGlob(patterns string) Value {
	probe := globProbe{firstGuard: len(m.Guards)}
	m.probingGlob = true
	probe.value = m.wildcard(patterns)
	m.probingGlob = false
	probe.endGuard = len(m.Guards)
	m.globProbes = append(m.globProbes, probe)
	return Value{Text: probe.value, Parts: ir.Expr{{Kind: ir.Probe, Index: -int32(len(m.globProbes))}}}
}

func (m *Machine) pinProbe(index int32) {
	if index >= 0 {
		m.Guards[index].Live = false
		return
	}
	probe := &m.globProbes[-index-1]
	for i := probe.firstGuard; i < probe.endGuard && !probe.used; i++ {
		m.Guards[i].Live = false
	}
	probe.used = true
}

// ProbeValue returns what a Probe part gave, and whether a build must find that out again.
func (m *Machine) ProbeValue(index int32) (value string, live bool) {
	if index < 0 {
		return m.globProbes[-index-1].value, false
	}
	return m.Guards[index].Value, m.Guards[index].Live
}

// UseGlobs has the globs that an expression was made from guarded.
func (m *Machine) UseGlobs(expr ir.Expr) {
	m.findUnusedGlob(expr, func(index int32) bool { m.pinProbe(index); return false })
}

// HasUnguardedGlob reports whether an expression was made from a glob that nothing else has used.
func (m *Machine) HasUnguardedGlob(expr ir.Expr) bool {
	return m.findUnusedGlob(expr, func(int32) bool { return true })
}

func (m *Machine) findUnusedGlob(expr ir.Expr, stop func(index int32) bool) bool {
	if m.globProbes == nil {
		return false
	}
	if m.globFree == nil {
		m.globFree = map[int32]bool{}
	}
	return slices.ContainsFunc(expr, func(part ir.Part) bool {
		switch {
		case part.Kind == ir.Probe && part.Index < 0:
			return !m.globProbes[-part.Index-1].used && stop(part.Index)
		case part.Kind == ir.Ref && !m.globFree[part.Index] && !m.defPinned[part.Index]:
			found := m.findUnusedGlob(m.Defs[part.Index].Expr, stop)
			m.globFree[part.Index] = !found
			return found
		}
		return slices.ContainsFunc(part.Args, func(arg ir.Expr) bool { return m.findUnusedGlob(arg, stop) })
	})
}
