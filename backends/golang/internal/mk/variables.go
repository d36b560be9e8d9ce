// Package mk is the runtime of a generated build program: the words in which its main.go is written, and its command
// line.
package mk

import (
	"fmt"
	"strings"
	"sync"

	"github.com/mk2x/mk2x/internal/graph/replay"
	"github.com/mk2x/mk2x/ir"
)

// Var is a variable. NAME=value on the command line replaces its value, unless it is Fixed.
type Var struct {
	def     ir.Variable
	compute func(*replay.Scope) string
}

// Simple defines a variable that is computed once a build, like NAME := value. Its value is the concatenation of
// parts, each a string, a *Var, an *Output or a func(*Step) string.
func Simple(name string, parts ...any) *Var {
	return define(name, ir.Simple, func(x *Step) string {
		var b strings.Builder
		for _, part := range parts {
			b.WriteString(x.Get(part))
		}
		return b.String()
	})
}

// Recursive defines a variable that is computed at each use, like NAME = value.
func Recursive(name string, value func(x *Step) string) *Var {
	return define(name, ir.Recursive, value)
}

// Undefined is a variable that is empty unless the build sets it.
func Undefined(name string) *Var { return Simple(name) }

func define(name string, flavor ir.Flavor, value func(*Step) string) *Var {
	return &Var{ir.Variable{Name: name, Flavor: flavor}, func(s *replay.Scope) string { return value((*Step)(s)) }}
}

// Fixed keeps the command line from changing the variable, like override.
func (v *Var) Fixed() *Var {
	v.def.Fixed = true
	return v
}

// FromEnv lets the build's environment supply the value, like NAME ?= value.
func (v *Var) FromEnv() *Var {
	v.def.FromEnv = true
	return v
}

// Deferred keeps the first value of a simple variable even though it runs commands or looks at files.
func (v *Var) Deferred() *Var {
	v.def.Deferred = true
	return v
}

// Output is what a command prints, on one line. The command runs once a build.
type Output struct {
	command string
	// probe is set if the command runs with the guards. Otherwise it runs when it is first used.
	probe *Probe
	once  sync.Once
	text  string
}

// Shell defines an Output, like NAME := $(shell command).
func Shell(command string) *Output { return &Output{command: command} }

// Step is the target whose recipe is being put together.
type Step replay.Scope

func (x *Step) scope() *replay.Scope { return (*replay.Scope)(x) }

// Get returns the text of a string, a *Var, an *Output, a func() string or a func(*Step) string.
func (x *Step) Get(value any) string {
	switch v := value.(type) {
	case string:
		return v
	case *Var:
		return x.scope().Variable(&v.def, v.compute)
	case *Output:
		if v.probe != nil {
			return x.scope().Probe(v.probe.Make, v.probe.Guard)
		}
		v.once.Do(func() { v.text = x.Call("shell", v.command) })
		return v.text
	case func() string:
		return v()
	case func(*Step) string:
		return v(x)
	}
	return x.Call("error", fmt.Sprintf("a value of type %T is not text", value))
}

// Call applies one of make's functions, as ir.Call lists them. Each argument is anything that Get takes, and is
// computed only when the function needs it.
func (x *Step) Call(function string, args ...any) string {
	return x.scope().Call(function, len(args), func(i int) string { return x.Get(args[i]) })
}

// Local is a name that foreach, let or bind has bound.
func (x *Step) Local(name string) string { return x.scope().Local(name) }

// Auto is any automatic variable, such as "@D".
func (x *Step) Auto(name string) string { return x.scope().Auto(name) }

// Target is $@.
func (x *Step) Target() string { return x.Auto("@") }

// First is $<, the first prerequisite.
func (x *Step) First() string { return x.Auto("<") }

// All is $^, the prerequisites.
func (x *Step) All() string { return x.Auto("^") }

// Newer is $?, the prerequisites that are newer than the target.
func (x *Step) Newer() string { return x.Auto("?") }

// Stem is $*, what the pattern's "%" matched.
func (x *Step) Stem() string { return x.Auto("*") }

// Prefix changes how a line runs.
type Prefix uint8

// The prefixes of a recipe's line.
const (
	// Silent is "@": the command is not echoed.
	Silent Prefix = iota
	// Ignore is "-": the recipe goes on if the command fails.
	Ignore
	// Always is "+": the command runs even under -n.
	Always
)

// Run adds a line to the recipe. As in make, the first line runs only once all have been put together.
func (x *Step) Run(line string, prefixes ...Prefix) {
	var flags ir.Line
	for _, prefix := range prefixes {
		flags.Silent = flags.Silent || prefix == Silent
		flags.Ignore = flags.Ignore || prefix == Ignore
		flags.Always = flags.Always || prefix == Always
	}
	x.scope().Line(line, flags)
}
