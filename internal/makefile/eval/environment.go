package eval

import (
	"slices"
	"strconv"

	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/ir"
)

// exported is a name whose entry in a command's environment may differ from this make's own.
type exported struct {
	symbol *symbol
	// v is nil if the name is not exported.
	v      *Var
	behind place
}

func isShellName(name string) bool {
	for i := range len(name) {
		if c := name[i]; c != '_' && (c|0x20 < 'a' || c|0x20 > 'z') && (i == 0 || c < '0' || c > '9') {
			return false
		}
	}
	return name != ""
}

// exportedHere lists what commands in the current scope get from variables, leaving out untouched inherited ones.
func (m *Machine) exportedHere() []exported {
	candidates := m.exports
	if m.exportAll {
		candidates = m.defined
	}
	candidates = candidates[:len(candidates):len(candidates)]
	for scope := m.scope; scope != nil; scope = scope.next {
		for _, v := range scope.vars {
			s := m.symbols[v.Name]
			covered := s.exportListed && !m.exportAll || s.listed && m.exportAll
			maybe := m.exportAll || v.export != exportByRule || s.global != nil && s.global.export != exportByRule
			if maybe && !covered && !slices.Contains(candidates, s) {
				candidates = append(candidates, s)
			}
		}
	}
	var list []exported
	for _, s := range candidates {
		v, behind := resolve(s, place{scope: m.scope})
		switch {
		case s.name == "MAKELEVEL":
		case v == nil || !m.isExported(s, v, behind):
			if _, inherited := proc.Getenv(m.Env, s.name); inherited && s.name != "SHELL" {
				list = append(list, exported{symbol: s})
			}
		case v.Origin != Environment && v.Origin != EnvironmentOverride || v.outside != suppliesValue:
			list = append(list, exported{s, v, behind})
		}
	}
	return list
}

func (m *Machine) isExported(s *symbol, v *Var, behind place) bool {
	mode := v.export
	for outer := v; mode == exportByRule && outer != s.global; {
		if outer, behind = resolve(s, behind); outer == nil {
			break
		}
		mode = outer.export
	}
	switch mode {
	case exportAlways:
		return true
	case exportNever:
		return false
	case exportIfSet:
		return v.Origin != Default
	}
	return v.Origin != Default && v.Origin != Automatic && isShellName(v.Name) &&
		(m.exportAll || v.Origin == CommandLine || v.Origin == Environment || v.Origin == EnvironmentOverride)
}

// verbatim reports whether an exported value is passed on unexpanded, because it came from the environment.
func (e exported) verbatim() bool {
	return (e.v.Origin == Environment || e.v.Origin == EnvironmentOverride) && e.v.Name != "MAKEFLAGS"
}

// environment returns the changes to this make's environment that a command gets here.
func (m *Machine) environment() []ir.EnvVar {
	var changes []ir.EnvVar
	for _, e := range m.exportedHere() {
		switch {
		case e.v == nil:
			changes = append(changes, ir.EnvVar{Name: e.symbol.name, Unset: true})
		case e.v.opaque:
		case e.verbatim():
			changes = append(changes, ir.EnvVar{Name: e.symbol.name, Value: e.v.Value})
		default:
			// A build's own command line replaces such a variable in the environment too.
			if e.v.Origin != CommandLine && !isFlags(e.v.Name) {
				m.pin(e.symbol, e.v)
			}
			start := len(m.buf)
			m.expandVar(e.symbol, e.v, e.behind, inVariable)
			changes = append(changes, ir.EnvVar{Name: e.symbol.name, Value: m.take(start)})
		}
	}
	return append(changes, m.nextLevel())
}

func (m *Machine) nextLevel() ir.EnvVar {
	return ir.EnvVar{Name: "MAKELEVEL", Value: strconv.Itoa(m.Level + 1)}
}

// isFlags reports whether a name is one of those to which a build adds its own options.
func isFlags(name string) bool { return name == "MAKEFLAGS" || name == "MFLAGS" }
