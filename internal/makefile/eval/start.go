package eval

import (
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/internal/base/makeflags"
	"github.com/mk2x/mk2x/internal/makefile/syntax"
)

const features = "target-specific order-only second-expansion else-if shortest-stem undefine oneshell nocomment " +
	"grouped-target extra-prereqs notintermediate shell-export archives jobserver jobserver-fifo output-sync"

// start defines the variables that exist before any makefile is read.
func (m *Machine) start() {
	for _, pair := range [][2]string{
		{".VARIABLES", ""}, {".RECIPEPREFIX", ""}, {".LOADED", ""}, {".SHELLFLAGS", "-c"}, {".FEATURES", features},
		{"MAKE_VERSION", "4.4.1"}, {"MAKE_HOST", host()}, {"MAKE_COMMAND", "make"}, {"MAKEFILES", ""}, {"SHELL", "/bin/sh"},
	} {
		m.define(pair[0], pair[1], false, Default)
	}
	m.define("MAKE", "$(MAKE_COMMAND)", true, Default)
	m.Global("MAKEFILES").export = exportIfSet
	for _, auto := range "@%*<?^+" {
		m.define(string(auto)+"D", "$(patsubst %/,%,$(dir $"+string(auto)+"))", true, Automatic)
		m.define(string(auto)+"F", "$(notdir $"+string(auto)+")", true, Automatic)
	}
	m.importEnvironment()
	m.define("MAKELEVEL", strconv.Itoa(m.Level), false, Environment)
	if m.Restarts > 0 {
		m.define("MAKE_RESTARTS", strconv.Itoa(m.Restarts), true, Environment).export = exportNever
	}
	m.define("CURDIR", m.View.Dir, false, InFile).rooted = true
	m.define(".DEFAULT_GOAL", "", false, InFile)
	m.define("MAKEFILE_LIST", "", false, InFile)
	if len(m.Options.Goals) > 0 {
		m.define("MAKECMDGOALS", strings.Join(m.Options.Goals, " "), false, Default)
	}
	m.defineCommandLine()
	m.setIncludeDirs()
	m.defineFlags()

	if !m.Options.NoBuiltinRules {
		m.Suffixes = builtinSuffixes
	}
	m.define("SUFFIXES", strings.Join(m.Suffixes, " "), false, Default)
	if !m.Options.NoBuiltinVars {
		for _, pair := range builtinVariables() {
			if s := m.symbol(pair[0]); s.global == nil {
				m.set(s, pair[1], true, Default, nil).outside = suppliesValue
			}
		}
	}
}

func host() string {
	machine := strings.NewReplacer("amd64", "x86_64", "arm64", "aarch64").Replace(runtime.GOARCH)
	switch {
	case runtime.GOOS == "darwin":
		return machine + "-apple-darwin"
	case runtime.GOARCH == "amd64":
		return machine + "-pc-" + runtime.GOOS + "-gnu"
	}
	return machine + "-unknown-" + runtime.GOOS + "-gnu"
}

func (m *Machine) importEnvironment() {
	for _, entry := range m.Env {
		name, value, _ := strings.Cut(entry, "=")
		switch name {
		case "", "MAKE_RESTARTS", "MAKEFLAGS", "MFLAGS", "MAKELEVEL", "MAKEOVERRIDES":
		case "SHELL":
			m.define(name, "/bin/sh", true, InFile).export = exportNever
		case "GNUMAKEFLAGS":
			m.define(name, "", false, Override).export = exportAlways
			m.listExport(m.symbol(name))
		default:
			v := m.define(name, value, true, Environment)
			v.export, v.outside = exportAlways, suppliesValue
		}
	}
	if m.Tracker != nil {
		for name, expr := range m.Tracker.Opaque {
			v := m.define(name, "", true, Environment)
			v.export, v.parts, v.opaque = exportAlways, expr, true
			m.listExport(m.symbol(name))
		}
	}
}

// defineCommandLine applies the assignments among the arguments, and keeps them for sub-makes.
func (m *Machine) defineCommandLine() {
	for _, word := range m.Options.Assignments {
		if a, ok := m.argumentAssignment(word, CommandLine); ok {
			m.assignGlobal(a)
			if !slices.Contains(m.commandVars, a.symbol) {
				m.commandVars = append(m.commandVars, a.symbol)
			}
		}
	}
	m.cutsOverrides = false
	var words []string
	for _, s := range slices.Backward(m.commandVars) {
		if v := s.global; v != nil && s.name != "MAKEFLAGS" {
			m.pinParts(v.parts)
			op := ":="
			if v.Recursive {
				op = "="
			}
			words = append(words, makeflags.QuoteFlag(s.name)+op+makeflags.QuoteFlag(v.Value))
		}
	}
	if words != nil {
		m.define("-*-command-variables-*-", strings.Join(words, " "), false, Automatic)
		m.define("MAKEOVERRIDES", "${-*-command-variables-*-}", true, Default)
	}
}

func (m *Machine) argumentAssignment(word string, origin Origin) (assignment, bool) {
	name, op, value, ok := syntax.SplitAssignment(word)
	if !ok {
		return assignment{}, false
	}
	return m.assignment(&syntax.Statement{Kind: syntax.Assign, Name: name, Op: op, Text: value}, origin), true
}

// defineFlags writes the options into MAKEFLAGS and MFLAGS.
func (m *Machine) defineFlags() {
	flags := m.Options.Makeflags()
	if overrides := m.Global("MAKEOVERRIDES"); overrides != nil && overrides.Value != "" {
		flags += " -- $(MAKEOVERRIDES)"
	}
	origin := InFile
	if m.Options.EnvOverrides {
		origin = EnvironmentOverride
	}
	if old := m.Global("MAKEFLAGS"); old != nil {
		origin = max(origin, old.Origin)
	}
	if v := m.define("MAKEFLAGS", flags, true, origin); v.export == exportByRule {
		v.export = exportAlways
	}
	if v := m.define("MFLAGS", m.Options.Mflags(), false, Environment); v.export == exportByRule {
		v.export = exportAlways
	}
	m.listExport(m.symbol("MAKEFLAGS"))
	m.listExport(m.symbol("MFLAGS"))
}

// RefreshFlags writes the options into MAKEFLAGS again, after the caller has changed them.
func (m *Machine) RefreshFlags() { m.defineFlags() }

// rereadFlags takes up the options and assignments that a makefile has put in MAKEFLAGS.
func (m *Machine) rereadFlags(origin Origin) {
	known := len(m.Options.Assignments)
	s, start := m.symbol("MAKEFLAGS"), len(m.buf)
	m.pinParts(s.global.parts)
	m.expandVar(s, s.global, place{}, inVariable)
	m.check(m.Options.ParseFlags(m.take(start)))
	added := slices.Clone(m.Options.Assignments[known:])
	m.Options.Assignments = m.Options.Assignments[:known]
	for _, word := range added {
		if a, ok := m.argumentAssignment(word, origin); ok && !slices.Contains(m.commandVars, a.symbol) {
			m.assign(a, nil)
		}
	}
	m.setIncludeDirs()
	m.defineFlags()
}
