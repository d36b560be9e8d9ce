package mk

import (
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/ir"
)

// Recipe is how targets are made.
type Recipe struct {
	// At is the recipe's place in the makefile, for messages.
	At string
	// Shell is the program and flags that take a command. Empty means /bin/sh -c.
	Shell []string
	// OneShell hands all lines to one shell.
	OneShell bool
	Lines    func(x *Step)
}

// Files are names relative to the folder of their make.
type Files []string

// Rule says what targets need, and how they are made. Several rules may name one target: their Needs add up.
// A file that no rule names is a source.
type Rule struct {
	Targets Files
	// Pattern, such as "%.o", gives each target a stem, which replaces "%" in Needs and Depfile.
	Pattern string
	Needs   Files
	Recipe  *Recipe
	// Commands stand in for a recipe that calls make. Each piece's Make is an index into Conversion.Makes.
	Commands []ir.Command
	Is       Trait
	// Help is shown by --list.
	Help string
	// Depfile is a dependency file that the recipe writes.
	Depfile string
	// Also are the other files that one run of the recipe makes.
	Also Files
	// Stem is $* where there is no Pattern.
	Stem string
	// Found is where directory search found the target.
	Found string
	// Env is an index into the conversion's Envs, if not the make's own.
	Env *ir.EnvID
	// At is the rule's place in the makefile, for messages.
	At string
}

// Env is a value for Rule.Env.
func Env(id ir.EnvID) *ir.EnvID { return &id }

// Trait is a set of a target's properties.
type Trait uint16

// The traits mean what the fields of ir.Step do.
const (
	Phony Trait = 1 << iota
	Source
	Missing
	DoubleColon
	Entry
	Intermediate
	Temporary
	Precious
	DeleteOnError
	LowResolution
	Shared
	Deferred
	ByPattern
	Spared
	Task
)

// TraitFields returns a step's fields in the order of the traits.
func TraitFields(s *ir.Step) [15]*bool {
	return [...]*bool{&s.Phony, &s.Source, &s.Missing, &s.DoubleColon, &s.Entry, &s.Intermediate, &s.Temporary,
		&s.Precious, &s.DeleteOnError, &s.LowResolution, &s.Shared, &s.Deferred, &s.ByPattern, &s.Spared, &s.Task}
}

// No file's name has a NUL, so it can set off marks in Files.
const (
	orderOnlyMark = "\x00|"
	hiddenMark    = "\x00-"
	variantMark   = "\x00#"

	// Wait, among Needs, holds back those after it until those before it are done.
	Wait = "\x00wait"
)

// OrderOnly marks a prerequisite that must be made first, but whose time does not count.
func OrderOnly(name string) string { return orderOnlyMark + name }

// Hidden marks a prerequisite that the automatic variables leave out.
func Hidden(name string) string { return hiddenMark + name }

// Variant names a further target for the same file: an entry of a double-colon rule, or the file as another goal
// builds it.
func Variant(name string, n int) string { return name + variantMark + strconv.Itoa(n) }

func parsePos(at string) ir.Pos {
	if colon := strings.LastIndexByte(at, ':'); colon >= 0 {
		if line, err := strconv.Atoi(at[colon+1:]); err == nil {
			return ir.Pos{File: at[:colon], Line: line}
		}
	}
	return ir.Pos{File: at}
}
