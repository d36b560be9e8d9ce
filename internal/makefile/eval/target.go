package eval

import (
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/internal/makefile/syntax"
	"github.com/mk2x/mk2x/ir"
)

type patternVar struct {
	pattern text.Pattern
	assignment
	// captured is the value of a simple assignment, which is expanded where it stands.
	captured Value
	pos      ir.Pos
}

func (m *Machine) assignForPattern(pattern text.Pattern, s *syntax.Statement) {
	p := patternVar{pattern: pattern, assignment: m.assignment(s, InFile), pos: m.pos}
	if p.op == syntax.Simple {
		m.noteAssignment(p.assignment, &Scope{})
		p.captured = m.capture(p.text)
	}
	if given := p.symbol.global; given != nil && p.origin != Override && (given.Origin == CommandLine || given.Origin == EnvironmentOverride) {
		// Make swaps in the command line's text but keeps the operator, so += repeats that text for each target.
		m.pin(p.symbol, given)
		p.text, p.origin, p.captured = given.Value, given.Origin, Value{Text: given.Value}
	}
	p.symbol.scoped = true
	m.scopedExport = m.scopedExport || p.Export || p.Unexport
	// Longer patterns are more specific, so they are applied later.
	length := func(p patternVar) int { return len(p.pattern.Prefix) + len(p.pattern.Suffix) }
	i := len(m.patternVars)
	for i > 0 && length(m.patternVars[i-1]) > length(p) {
		i--
	}
	m.patternVars = slices.Insert(m.patternVars, i, p)
}

func (m *Machine) applyPatternVars(file *File) {
	file.patternsApplied = true
	scope, autos, pos := m.scope, m.autos, m.pos
	for _, p := range m.patternVars {
		if stem, ok := p.pattern.Match(file.Name); !ok || stem == "" {
			continue
		}
		if file.patterns == nil {
			file.patterns = &Scope{}
		}
		m.scope, m.autos, m.pos = file.patterns, nil, p.pos
		if p.op != syntax.Simple {
			m.assign(p.assignment, file.patterns)
		} else if v := m.set(p.symbol, p.captured.Text, false, p.origin, file.patterns); v != nil {
			v.parts = slices.Clip(p.captured.live())
		}
		if v := m.markScoped(p.assignment, file.patterns); v != nil && !p.Export && !p.Unexport {
			// Unlike a target's, a pattern's assignment takes back the export of an earlier one.
			v.export = exportByRule
		}
	}
	m.scope, m.autos, m.pos = scope, autos, pos
}

// topScope is the scope of a target that has no variables and inherits none.
var topScope = &Scope{inherits: true}

func (m *Machine) scopeFor(file *File, parent *Scope) *Scope {
	if file.Head != nil {
		file = file.Head
	}
	if !file.patternsApplied && len(m.patternVars) > 0 {
		m.applyPatternVars(file)
	}
	if file.own == nil && file.patterns == nil {
		switch {
		case parent == nil:
			return topScope
		case len(parent.vars) == 0 && parent.inherits:
			return parent
		}
		return &Scope{next: parent, inherits: true}
	}
	scope, inherits := parent, true
	for _, set := range [...]*Scope{file.patterns, file.own} {
		if set != nil {
			scope, inherits = &Scope{vars: set.vars, next: scope, inherits: inherits}, false
		}
	}
	return scope
}

// Scope returns the variables that a file's recipe sees when it is built for a target with the scope parent.
func (m *Machine) Scope(file *File, parent *Scope) (scope *Scope, err error) {
	if file.patternsApplied || len(m.patternVars) == 0 {
		return m.scopeFor(file, parent), nil
	}
	err = m.catch(func() { scope = m.scopeFor(file, parent) })
	return scope, err
}

// Key identifies what a target with this scope hands down. It is nil if that is nothing.
func (s *Scope) Key() *Scope {
	for s != nil && len(s.vars) == 0 {
		s = s.next
	}
	return s
}

// ExpandPrereqs gives a file's prerequisites their second expansion.
func (m *Machine) ExpandPrereqs(file *File, scope *Scope) error {
	if !m.secondExpansion {
		return nil
	}
	return m.catch(func() { m.expandPrereqs(file, scope) })
}

// SecondExpansion reports whether any prerequisite may need it.
func (m *Machine) SecondExpansion() bool { return m.secondExpansion }

func (m *Machine) expandPrereqs(file *File, scope *Scope) {
	for i := 0; i < len(file.Deps); i++ {
		if !file.Deps[i].Unexpanded {
			continue
		}
		written, stem := file.Deps[i].File, file.Stem
		list := written.Name
		if written.static {
			list, stem = ReplaceStems(list, "$*"), written.Stem
		}
		outer, autos, pos := m.scope, m.autos, m.pos
		m.scope, m.autos, m.pos, m.source = scope, m.AutosFor(file, file.Deps), written.Pos, written.Name
		if written.static {
			m.autos.Stem = stem
		}
		deps := m.depsFor(m.SplitPrereqs(m.expandString(list)))
		m.scope, m.autos, m.pos = outer, autos, pos
		if len(deps) > 0 {
			deps[0].Wait = deps[0].Wait || file.Deps[i].Wait
		}
		file.Deps = slices.Concat(file.Deps[:i], deps, file.Deps[i+1:])
		i += len(deps) - 1
	}
}

// ReplaceStems puts a reference to the stem in place of the first "%" in each word.
func ReplaceStems(list, reference string) string {
	var b strings.Builder
	replaced := false
	for i := range len(list) {
		if c := list[i]; c == '%' && !replaced {
			b.WriteString(reference)
			replaced = true
		} else {
			b.WriteByte(c)
			replaced = replaced && !text.IsSpace(c)
		}
	}
	return b.String()
}

// ExpandFor expands text as the second expansion of an implicit rule's prerequisites does.
func (m *Machine) ExpandFor(list string, file *File, scope *Scope, stem string, pos ir.Pos) (prereqs string, err error) {
	err = m.catch(func() {
		m.scope, m.autos, m.pos, m.source = scope, m.AutosFor(file, file.Deps), pos, list
		m.autos.Stem = stem
		prereqs = m.expandString(list)
	})
	return prereqs, err
}

// Words returns the words of a global variable.
func (m *Machine) Words(name string) (words []string, err error) {
	err = m.catch(func() { words = m.fields(name) })
	return words, err
}

// Script is a recipe, expanded for one target.
type Script struct {
	Commands []ir.Command
	Shell    []string
	Env      []ir.EnvVar
}

// ExpandRecipe expands a file's recipe as it is about to run.
func (m *Machine) ExpandRecipe(file *File, scope *Scope, autos *Autos) (script Script, err error) {
	err = m.catch(func() {
		m.scope, m.autos = scope, autos
		lines := m.recipeLines(file.Recipe)
		expanded := make([]string, len(lines))
		for i, line := range lines {
			m.enterLine(file, i, line)
			expanded[i] = m.text(line.parsed())
		}
		script.Shell = m.shellWords()
		for i, line := range lines {
			script.Commands = proc.AppendCommands(script.Commands, expanded[i], m.flagsOf(file, line), m.OneShell, script.Shell)
		}
		if !proc.OnlyTokens(script.Commands, script.Shell) {
			if m.BeforeExports != nil {
				m.BeforeExports()
			}
			script.Env = m.environment()
		}
	})
	return script, err
}

func (m *Machine) recipeLines(recipe *Recipe) []*RecipeLine {
	if !m.OneShell || len(recipe.Lines) == 1 {
		return recipe.Lines
	}
	raw := make([]string, len(recipe.Lines))
	for i, line := range recipe.Lines {
		raw[i] = line.Raw
	}
	return []*RecipeLine{m.Cache.recipeLine(strings.Join(raw, "\n"))}
}

func (m *Machine) enterLine(file *File, index int, line *RecipeLine) {
	m.pos, m.source = file.Pos, line.Raw
	if recipe := file.Recipe; recipe.Pos.File != "" {
		m.pos = ir.Pos{File: recipe.Pos.File, Line: recipe.FirstLine + index}
	}
}

func (m *Machine) flagsOf(file *File, line *RecipeLine) ir.Line {
	return ir.Line{
		Silent: line.silent || file.Silent || m.AllSilent,
		Ignore: line.ignore || file.Ignore || m.AllIgnored || m.Options.IgnoreErrors,
		Always: line.always,
	}
}
