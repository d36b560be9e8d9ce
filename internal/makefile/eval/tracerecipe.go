package eval

import (
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/ir"
)

// Trace is a recipe, expanded for one target as far as that can be done before the build.
type Trace struct {
	Lines []ir.Line
	Shell []string
	// Commands are set unless a line is Unknown.
	Commands []ir.Command
	// Known holds the known stretches of each line.
	Known []string
	Traits
	// spare and defs are the state of the machine before the trace.
	spare ir.Expr
	defs  int
}

// Discard lets the storage of the last trace be used again. Nothing else may have been traced since it.
func (m *Machine) Discard(trace Trace) {
	switch {
	case len(m.Defs) != trace.defs:
	case len(trace.spare) > 0 && &trace.spare[len(trace.spare)-1] == &m.partsBlock[len(m.partsBlock)-1]:
		m.spareParts = trace.spare
	default:
		m.spareParts = m.partsBlock
	}
}

// TracedEnv is the changes that a recipe's environment gets.
type TracedEnv struct {
	Vars []ir.EnvVar
	// Unknown names the variables whose values are.
	Unknown []string
	// Inherited is what shapes the graph of a sub-make that is started in this environment.
	Inherited ir.Expr
}

// Site is a recipe with its target's variables.
type Site struct {
	File  *File
	Scope *Scope
	Autos *Autos
	// MayRun decides whether a command is run under Forecast and Commit.
	MayRun func(command string) bool
}

// TraceRecipe traces a recipe's lines.
func (m *Machine) TraceRecipe(site Site, mode TraceMode) (trace Trace, err error) {
	trace.spare, trace.defs = m.spareParts, len(m.Defs)
	err = m.catch(func() {
		m.scope, m.autos = site.Scope, site.Autos
		t := tracer{m: m, mode: mode, mayRun: site.MayRun}
		lines := m.recipeLines(site.File.Recipe)
		trace.Lines, trace.Known = make([]ir.Line, len(lines)), make([]string, len(lines))
		for i, line := range lines {
			m.enterLine(site.File, i, line)
			v := t.value(line.parsed())
			trace.Lines[i], trace.Known[i] = m.flagsOf(site.File, line), v.Text
			trace.Lines[i].Expr = v.Parts
			trace.add(v.Traits)
		}
		trace.Shell = m.shellWords()
		for i := 0; i < len(lines) && !trace.Unknown; i++ {
			trace.Commands = proc.AppendCommands(trace.Commands, trace.Known[i], trace.Lines[i], m.OneShell, trace.Shell)
		}
	})
	return trace, err
}

// TraceEnv traces a recipe's environment. Recipes that are sure to get the same one get the same pointer.
func (m *Machine) TraceEnv(site Site, mode TraceMode) (env *TracedEnv, err error) {
	if shared := m.sharedEnv; shared != nil && mode == Defer && !m.scopeExports(site.Scope) {
		return shared, nil
	}
	m.committing = mode == Commit
	defer func() { m.committing = false }()
	err = m.catch(func() {
		m.scope, m.autos = site.Scope, site.Autos
		t := tracer{m: m, mode: mode, mayRun: site.MayRun}
		env = &TracedEnv{}
		contextual := m.scopeExports(site.Scope)
		for _, e := range m.exportedHere() {
			change := ir.EnvVar{Name: e.symbol.name, Unset: e.v == nil}
			switch {
			case e.v == nil:
			case e.verbatim() && !e.v.opaque:
				change.Value = e.v.Value
			default:
				v := t.collect(func() { t.variable(e.symbol, e.v, e.behind, inVariable) })
				change.Value, contextual = v.Text, contextual || v.contextual
				if v.Unknown {
					change.Value, env.Unknown = "", append(env.Unknown, change.Name)
				}
				if v.Unknown || !isFlags(change.Name) {
					change.Expr = v.Parts
				}
				// A sub-make gets a build's own assignments as its caller does.
				if !isFlags(change.Name) && (e.v.Origin != CommandLine || strings.Contains(e.v.Value, "$")) {
					env.Inherited = append(env.Inherited, v.Parts...)
				}
			}
			env.Vars = append(env.Vars, change)
		}
		env.Vars = append(env.Vars, m.nextLevel())
		if !contextual && mode == Defer {
			m.sharedEnv = env
		}
	})
	return env, err
}

// scopeExports reports whether a scope may change what is exported.
func (m *Machine) scopeExports(scope *Scope) bool {
	for ; scope != nil; scope = scope.next {
		if len(scope.vars) > 0 && (m.exportAll || m.scopedExport) {
			return true
		}
		if slices.ContainsFunc(scope.vars, func(v *Var) bool {
			s := m.symbols[v.Name]
			return s.exportListed || s.global != nil && s.global.export != exportByRule
		}) {
			return true
		}
	}
	return false
}

// Describe traces a global variable, for a person to look at.
func (m *Machine) Describe(name string) (value Value, err error) {
	err = m.catch(func() {
		t := tracer{m: m}
		value = t.collect(func() { t.reference(m.symbol(name)) })
	})
	return value, err
}

// ExportsPerTarget reports whether the environment of recipes may depend on targets' variables.
func (m *Machine) ExportsPerTarget() bool {
	return m.scopedExport || m.exportAll || slices.ContainsFunc(m.defined, func(s *symbol) bool {
		return s.scoped && s.global != nil && s.global.export == exportAlways
	})
}
