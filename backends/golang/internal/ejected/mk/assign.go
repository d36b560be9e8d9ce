package mk

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/text"
)

// Vars assigns variables. Several words make one value, with a blank between them. The command line wins over every
// assignment that is not an Override, and every assignment but a Default wins over the environment.
type Vars struct {
	b       *Build
	targets []string
	scoped  bool
	origin  origin
	export  exportMode
	private bool
}

// For limits an assignment to some targets or patterns, and to the prerequisites that are built for them.
func (v Vars) For(targets string) Vars { v.targets, v.scoped = v.b.names(targets), true; return v }

// Override makes an assignment win over the command line.
func (v Vars) Override() Vars { v.origin = overridden; return v }

// Exported also puts the variable in the environment of commands.
func (v Vars) Exported() Vars { v.export = exportAlways; return v }

// Unexported also keeps the variable out of the environment of commands.
func (v Vars) Unexported() Vars { v.export = exportNever; return v }

// Private keeps prerequisites from inheriting the variable.
func (v Vars) Private() Vars { v.private = true; return v }

// Set gives a variable a value, as := does.
func (v Vars) Set(name string, words ...string) { v.assign(name, ":=", plain(words...)) }

// SetFunc is Set for a value that depends on the other variables of each target in For.
func (v Vars) SetFunc(name string, f func() string) { v.assign(name, ":=", part{f: f}) }

// Define is Set, except that the functions which AppendFunc adds later are called at each use. It stands for = and :::=.
func (v Vars) Define(name string, words ...string) { v.assign(name, "=", plain(words...)) }

// DefineFunc makes a variable a function that is called at each use, as = does.
func (v Vars) DefineFunc(name string, f func() string) { v.assign(name, "=", part{f: f}) }

// FreezeFunc is Define for a value that depends on the other variables of each target in For.
func (v Vars) FreezeFunc(name string, f func() string) { v.assign(name, ":::=", part{f: f}) }

// Default is Define for a variable that has no value yet, as ?= is.
func (v Vars) Default(name string, words ...string) { v.assign(name, "?=", plain(words...)) }

// DefaultFunc is DefineFunc for a variable that has no value yet.
func (v Vars) DefaultFunc(name string, f func() string) { v.assign(name, "?=", part{f: f}) }

// Append adds to a variable, as += does.
func (v Vars) Append(name string, words ...string) { v.assign(name, "+=", plain(words...)) }

// AppendFunc adds a function's result: once and now if the variable was Set, and else at each use.
func (v Vars) AppendFunc(name string, f func() string) { v.assign(name, "+=", part{f: f}) }

// Capture defines a variable as a command's output, as != does.
func (v Vars) Capture(name, command string) { v.assign(name, "!=", plain(command)) }

// Unset removes a global variable.
func (v Vars) Unset(name string) {
	if v.b.slot(v.b.global, name, v.origin) != nil {
		delete(v.b.global.vars, name)
	}
}

type assignment struct {
	Vars
	name, op string
	value    part
	pattern  text.Pattern
}

func (v Vars) assign(name, op string, value part) {
	b, a := v.b, assignment{Vars: v, name: cmp.Or(text.Trim(name), name), op: op, value: value}
	if b.last = nil; name == "" || name == "GPATH" || name == ".EXTRA_PREREQS" {
		b.Fail("there can be no variable '" + name + "'")
	}
	if !v.scoped {
		a.mark(a.apply(b.global))
		if name == "MAKEFLAGS" {
			b.check(b.flags.parseInherited(b.Get(name)))
			b.defineFlags()
		}
	}
	for _, target := range v.targets {
		if pattern := text.ParsePattern(target); pattern.Wild {
			a.forPattern(pattern)
		} else {
			a.forTarget(b.enter(target))
		}
	}
}

// given returns the variable from the command line that wins over a target's assignment, if there is one.
func (a assignment) given() *variable {
	if v := a.b.global.vars[a.name]; v != nil && a.origin != overridden && (v.origin == commandLine || v.origin == forcedEnvironment) {
		return v
	}
	return nil
}

func (a assignment) forTarget(f *file) {
	if f.own == nil {
		f.own = a.b.newScope()
	}
	defer a.b.enterScope(f.own, nil)()
	v := a.apply(f.own)
	a.mark(v)
	if given := a.given(); v != nil && given != nil && v.origin != overridden {
		v.parts, v.origin, v.lazy, v.extends = given.parts, given.origin, given.lazy, false
	}
}

// forPattern keeps an assignment for the targets that turn out to match. Longer patterns are applied later.
func (a assignment) forPattern(pattern text.Pattern) {
	if a.pattern = pattern; a.op == ":=" {
		a.value = plain(a.b.evaluate(a.value))
	}
	if given := a.given(); given != nil {
		a.value, a.origin = part{text: given.text()}, given.origin
	}
	a.b.patternVars = append(a.b.patternVars, a)
	slices.SortStableFunc(a.b.patternVars, func(x, y assignment) int { return len(x.pattern.String()) - len(y.pattern.String()) })
}

// apply carries out the assignment, and returns the scope's variable.
func (a assignment) apply(s *scope) *variable {
	b, value, lazy := a.b, a.value, true
	old, _ := place{scope: b.scope}.find(a.name)
	if a.op == "+=" && s != b.global {
		old = s.vars[a.name]
	}
	var kept []part
	switch {
	case a.op == "?=" && old != nil:
		return s.vars[a.name]
	case a.op == ":=" || a.op == "::=" || a.op == ":::=":
		value, lazy = plain(b.evaluate(value)), a.op == ":::="
	case a.op == "!=":
		value = part{text: b.output(b.evaluate(value), true)}
	case a.op == "+=" && old != nil:
		if kept, lazy = slices.Clip(old.parts), old.lazy; !lazy {
			value = plain(b.evaluate(value))
		}
		if value.isEmpty() {
			return s.vars[a.name]
		}
	}
	if v := b.slot(s, a.name, a.origin); v != nil {
		if v.parts, v.lazy = kept, lazy; !value.isEmpty() {
			v.parts = append(kept, value)
		}
	}
	v := s.vars[a.name]
	// Even an override that keeps its value stops following the inherited one, except under a pattern's Set.
	if v.origin == a.origin || a.op != ":=" || !a.pattern.Wild {
		v.extends = a.op == "+=" && s != b.global && (old == nil || old.extends)
	}
	return v
}

// mark applies the modifiers. If a target's Default assigned nothing, they go to the global variable.
func (a assignment) mark(v *variable) {
	if v != nil && a.scoped {
		v.private = false
	} else if v = a.b.global.vars[a.name]; v == nil {
		return
	}
	if v.private = v.private || a.private; a.export != exportByOrigin {
		v.export = a.export
	}
}

// slot returns the variable that takes a value of this origin, or nil if it has one of a higher origin.
func (b *Build) slot(s *scope, name string, from origin) *variable {
	if s.vars[name] == nil {
		s.vars[name] = &variable{origin: from}
	} else if s.vars[name].origin == environment && b.flags.has('e') {
		s.vars[name].origin = forcedEnvironment
	}
	if v := s.vars[name]; from >= v.origin {
		v.origin = from
		return v
	}
	return nil
}

// define is an assignment by make itself.
func (b *Build) define(name, op string, value part, from origin) *variable {
	return assignment{Vars: Vars{b: b, origin: from}, name: name, op: op, value: value}.apply(b.global)
}

// Reserve marks the name of a template that is now a Go function, so that setting or reading it is an error.
func (b *Build) Reserve(name string) {
	refuse := func() string { b.Fail("'" + name + "' is a function of this program, not a variable"); return "" }
	if b.Unexported().DefineFunc(name, refuse); b.global.vars[name].origin != inProgram {
		refuse()
	}
}

// Forbid stops the build if a value holds one of the characters. It stands where $(eval) put the value into makefile
// text, in which those would have been syntax.
func (b *Build) Forbid(characters string, values ...string) {
	for _, value := range values {
		if strings.ContainsAny(value, characters) || strings.HasSuffix(value, `\`) {
			b.Fail("make would have read '" + value + "' as more than text here")
		}
	}
}
