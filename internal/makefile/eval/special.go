package eval

import (
	"slices"
	"sync"

	"github.com/mk2x/mk2x/internal/base/makeflags"
	"github.com/mk2x/mk2x/internal/base/text"
)

// close completes the database once every makefile is read.
func (m *Machine) close() {
	m.closed = true
	m.addImpliedRules()
	m.applySpecialTargets()
	m.applyExtraPrereqs()
	if dirs := searchDirs(m.value("VPATH")); dirs != nil {
		m.VPaths = append(m.VPaths, VPath{text.Pattern{Wild: true}, dirs})
	}
	m.GPath = searchDirs(m.value("GPATH"))
}

// markPrereqs applies a special target to its prerequisites, and reports whether it is a target without any.
func (m *Machine) markPrereqs(name string, mark func(*File)) (bare bool) {
	special := m.Lookup(name)
	if special == nil || !special.IsTarget {
		return false
	}
	bare = true
	for _, rule := range append([]*File{special}, special.Entries...) {
		m.expandPrereqs(rule, m.scopeFor(rule, nil))
		for _, dep := range rule.Deps {
			bare = false
			mark(dep.File)
			for _, entry := range dep.File.Entries {
				mark(entry)
			}
		}
	}
	return bare
}

func (m *Machine) isTarget(name string) bool {
	file := m.Lookup(name)
	return file != nil && file.IsTarget
}

func (m *Machine) applySpecialTargets() {
	m.markPrereqs(".PRECIOUS", func(f *File) { f.Precious = true })
	m.markPrereqs(".LOW_RESOLUTION_TIME", func(f *File) { f.LowResolution = true })
	m.markPrereqs(".PHONY", func(f *File) { f.Phony, f.IsTarget = true, true })
	m.NoIntermediates = m.markPrereqs(".NOTINTERMEDIATE", func(f *File) { f.NotIntermediate = true })
	intermediate := func(f *File) {
		if f.NotIntermediate {
			m.pos = m.Lookup(".NOTINTERMEDIATE").Pos
			m.fail("'%s' cannot be both intermediate and .NOTINTERMEDIATE", f.Name)
		}
		f.Intermediate = true
	}
	m.markPrereqs(".INTERMEDIATE", intermediate)
	m.AllSecondary = m.markPrereqs(".SECONDARY", func(f *File) { intermediate(f); f.Secondary = true })
	if m.AllSecondary && m.NoIntermediates {
		m.pos = m.Lookup(".SECONDARY").Pos
		m.fail(".SECONDARY and .NOTINTERMEDIATE cannot both hold for all files")
	}
	if m.AllSecondary {
		for _, file := range m.Files {
			file.Intermediate = file.Intermediate || !file.NotIntermediate
		}
	}
	m.AllIgnored = m.markPrereqs(".IGNORE", func(f *File) { f.Ignore = true })
	m.AllSilent = m.markPrereqs(".SILENT", func(f *File) { f.Silent = true })
	m.NotParallel = m.markPrereqs(".NOTPARALLEL", func(f *File) {
		for i := 1; i < len(f.Deps); i++ {
			f.Deps[i].Wait = true
		}
	})
	m.exportAll = m.exportAll || m.isTarget(".EXPORT_ALL_VARIABLES")
	m.DeleteOnError = m.isTarget(".DELETE_ON_ERROR")
	if fallback := m.Lookup(".DEFAULT"); fallback != nil {
		m.DefaultRecipe = fallback.Recipe
	}
}

func (m *Machine) applyExtraPrereqs() {
	s := m.symbol(".EXTRA_PREREQS")
	if m.pin(s, s.global); s.global == nil && !s.scoped {
		return
	}
	extras := func(v *Var) []Dep {
		if v == nil {
			return nil
		}
		deps := m.enterPrereqs(m.expandString(v.Value))
		for i := range deps {
			deps[i].Hidden = true
		}
		return deps
	}
	m.extraPrereqs = extras(s.global)
	for _, file := range m.Files {
		if file.own != nil {
			file.addUnlessAmong(extras(file.own.own(s.name)))
		} else if file.IsTarget {
			m.AddExtraPrereqs(file)
		}
	}
}

// AddExtraPrereqs gives a target the prerequisites in the global .EXTRA_PREREQS.
func (d *Database) AddExtraPrereqs(file *File) {
	if file.own == nil {
		file.addUnlessAmong(d.extraPrereqs)
	}
}

func (f *File) addUnlessAmong(deps []Dep) {
	if !slices.ContainsFunc(deps, func(d Dep) bool { return d.File == f }) {
		f.Deps = append(f.Deps, deps...)
	}
}

// stockRules are the implied rules of a makefile that has no suffix rules and leaves .SUFFIXES alone.
var stockRules = sync.OnceValue(func() []*PatternRule {
	m := &Machine{Config: Config{Options: &makeflags.Options{}}, Database: Database{Suffixes: builtinSuffixes}}
	m.convertSuffixRules()
	return append(m.PatternRules, builtinRules().patterns...)
})

// addImpliedRules adds the suffix rules and the built-in ones, after the makefile's own pattern rules.
func (m *Machine) addImpliedRules() {
	if !m.Options.NoBuiltinRules && !m.ownSuffixes && !slices.ContainsFunc(m.Targets, func(f *File) bool { return f.Name[0] == '.' && m.isSuffixRule(f.Name) }) {
		own := slices.Clip(m.PatternRules)
		for _, rule := range stockRules() {
			if !slices.ContainsFunc(own, rule.sameAs) {
				m.PatternRules = append(m.PatternRules, rule)
			}
		}
		return
	}
	m.convertSuffixRules()
	if !m.Options.NoBuiltinRules {
		for _, rule := range builtinRules().patterns {
			m.addPatternRule(rule, false)
		}
	}
}

// convertSuffixRules adds a pattern rule for each suffix rule, in the order of .SUFFIXES.
func (m *Machine) convertSuffixRules() {
	builtin := builtinRules().suffixes
	if m.Options.NoBuiltinRules {
		builtin = nil
	}
	var name []byte
	add := func(from, to string) {
		name = append(append(name[:0], from...), to...)
		recipe := builtin[string(name)]
		if file := m.files.find(view(name)); file != nil && file.Recipe != nil {
			if recipe = file.Recipe; to != "" && file.Deps != nil {
				if m.Posix {
					return
				}
				m.Warn(recipe.Pos, "warning: the prerequisites of a suffix rule are ignored")
			}
		}
		if recipe == nil {
			return
		}
		prereqs := []Prereq{{Name: "%" + from}}
		if to == ".a" {
			member := text.Pattern{Prefix: "(", Suffix: ".o)", Wild: true}
			m.addPatternRule(&PatternRule{Targets: []text.Pattern{member}, Prereqs: prereqs, Recipe: recipe, Pos: recipe.Pos}, false)
		}
		m.addPatternRule(&PatternRule{Targets: []text.Pattern{{Suffix: to, Wild: true}}, Prereqs: prereqs, Recipe: recipe, Pos: recipe.Pos}, false)
	}
	for _, from := range m.Suffixes {
		// A rule without prerequisites or recipe keeps the rules that match anything away from a known suffix.
		m.addPatternRule(&PatternRule{Targets: []text.Pattern{{Suffix: from, Wild: true}}}, false)
		add(from, "")
		for _, to := range m.Suffixes {
			if to != from {
				add(from, to)
			}
		}
	}
}
