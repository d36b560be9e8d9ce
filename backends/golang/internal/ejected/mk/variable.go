package mk

import (
	"cmp"
	"iter"
	"maps"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/internal/base/datafile"
	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/ir"
)

// origin is where a value came from. A value replaces only those of the same or a lower origin.
type origin int

const (
	builtIn origin = iota
	environment
	inProgram
	forcedEnvironment
	commandLine
	overridden
	automatic
)

type exportMode int

const (
	exportByOrigin exportMode = iota
	exportAlways
	exportNever
)

// part is what one assignment added to a variable: a function, or else text for Expand.
type part struct {
	text string
	f    func() string
}

func plain(words ...string) part {
	return part{text: strings.ReplaceAll(strings.Join(words, " "), "$", "$$")}
}

func (p part) isEmpty() bool { return p.f == nil && p.text == "" }

type variable struct {
	parts         []part
	origin        origin
	export        exportMode
	lazy, private bool
	// extends marks a target's Append, whose value follows the inherited one.
	extends bool
	// busy is set while the value is being worked out.
	busy bool
}

func (v *variable) text() string {
	var texts List
	for _, p := range v.parts {
		texts = append(texts, p.text)
	}
	if !v.lazy {
		return strings.ReplaceAll(texts.String(), "$$", "$")
	}
	return texts.String()
}

// scope is a set of variables. If it inherits, the private variables of the scopes behind it are hidden.
type scope struct {
	vars     map[string]*variable
	next     *scope
	inherits bool
}

// place is where a search for a variable stands.
type place struct {
	scope     *scope
	inherited bool
}

func (at place) find(name string) (v *variable, behind place) {
	for at.scope != nil {
		v, behind = at.scope.vars[name], place{at.scope.next, at.inherited || at.scope.inherits}
		if v != nil && (!v.private || !at.inherited) {
			return v, behind
		}
		at = behind
	}
	return nil, at
}

type variables struct {
	global, scope *scope
	// target is the file whose recipe is being expanded.
	target *file
	// bound holds the variables of loops, and arguments those of the calls in progress.
	bound       map[string]string
	arguments   [][]string
	patternVars []assignment
	exportAll   bool
	inShell     int
}

func (b *Build) newScope() *scope { return &scope{vars: map[string]*variable{}, next: b.global} }

func (b *Build) enterScope(s *scope, target *file) (leave func()) {
	outerScope, outerTarget := b.scope, b.target
	b.scope, b.target = s, target
	return func() { b.scope, b.target = outerScope, outerTarget }
}

func (b *Build) lookup(name string) (*variable, place) {
	value, ok := b.bound[name]
	if !ok && b.target != nil {
		value, ok = b.automatic(name)
	}
	if n, err := strconv.Atoi(name); !ok && err == nil && n >= 0 && strconv.Itoa(n) == name {
		// A call hides the further arguments of the calls around it.
		ok = slices.ContainsFunc(b.arguments, func(call []string) bool { return n < len(call) })
		if ok && n < len(b.arguments[len(b.arguments)-1]) {
			value = b.arguments[len(b.arguments)-1][n]
		}
	}
	if !ok {
		return place{scope: b.scope}.find(name)
	} else if value == "" {
		return &variable{origin: automatic}, place{}
	}
	return &variable{parts: []part{plain(value)}, origin: automatic}, place{}
}

// Get returns a variable's value. In a recipe, "@" is the target, "<" its first prerequisite, and so on as in make.
func (b *Build) Get(name string) string {
	v, behind := b.lookup(name)
	switch {
	case v == nil && (strings.Contains(name, ":") && strings.Contains(name, "=") || name == ".VARIABLES"):
		b.Fail("make would have read '" + name + "' as more than the name of a variable")
	case v == nil:
		if b.flags.values["warn-undefined-variables"] != nil && !builtInName.MatchString(name) {
			b.Warn("warning: the variable '" + name + "' is not defined")
		}
		return ""
	case !v.lazy:
	case v.busy && b.inShell > 0:
		// An exported variable that runs a command gives that command its own inherited value.
		return os.Getenv(name)
	case v.busy:
		b.Fail("the variable '" + name + "' refers to itself")
	}
	v.busy = v.lazy
	defer func() { v.busy = false }()
	return b.valueOf(name, v, behind)
}

func (b *Build) valueOf(name string, v *variable, behind place) string {
	var values List
	if outer, further := behind.find(name); v.extends && outer != nil {
		if inherited := b.valueOf(name, outer, further); inherited != "" {
			values = List{inherited, ""}[:2-min(len(v.parts), 1)]
		}
	}
	for _, p := range v.parts {
		values = append(values, b.evaluate(p))
	}
	return values.String()
}

func (b *Build) evaluate(p part) string {
	if p.f != nil {
		return p.f()
	}
	return b.Expand(p.text)
}

// List returns the words of a variable's value.
func (b *Build) List(name string) List { return Words(b.Get(name)) }

// Expand replaces each ${NAME} with the variable's value, and $$ with a dollar sign. A name of one character, as in $@,
// needs no braces.
func (b *Build) Expand(template string) string {
	expanded, err := datafile.Expand(template, b.Get)
	b.check(err)
	return expanded
}

// Call returns a variable's value while the variables "1", "2" and so on are the arguments.
func (b *Build) Call(name string, arguments ...string) string {
	name = text.Trim(name)
	v, behind := b.lookup(name)
	switch {
	case slices.Contains(makeFunctions, name):
		b.Fail("make's function '" + name + "' cannot be called by name")
	case len(b.arguments) > 10_000:
		b.Fail("calls of '" + name + "' go more than 10000 deep")
	case v == nil:
		return ""
	}
	b.arguments = append(b.arguments, append([]string{name}, arguments...))
	defer func() { b.arguments = b.arguments[:len(b.arguments)-1] }()
	return b.valueOf(name, v, behind)
}

var makeFunctions = Words(`subst patsubst word wordlist addprefix addsuffix filter filter-out findstring join strip sort words
	firstword lastword dir notdir basename suffix if and or intcmp foreach let call value origin flavor eval shell wildcard
	realpath abspath file info warning error`)

// Each yields the words of a list. Meanwhile the named variable has that value, so that other variables can use it.
func (b *Build) Each(name string, list List) iter.Seq[string] {
	return func(yield func(string) bool) {
		outer := b.bound
		defer func() { b.bound = outer }()
		b.bound = maps.Clone(outer)
		for _, word := range list {
			if b.bound[name] = word; !yield(word) {
				return
			}
		}
	}
}

// Has reports whether a variable is a function or has any text, as ifdef does.
func (b *Build) Has(name string) bool {
	v, _ := b.lookup(text.Trim(name))
	return v != nil && len(v.parts) > 0
}

// Origin says where a variable's value came from, in the words of $(origin).
func (b *Build) Origin(name string) string {
	if v, _ := b.lookup(name); v != nil {
		return [...]string{"default", "environment", "file", "environment override", "command line", "override", "automatic"}[v.origin]
	}
	return "undefined"
}

// Flavor is "simple" for a variable that was Set, "recursive" for any other, or "undefined".
func (b *Build) Flavor(name string) string {
	if v, _ := b.lookup(name); v != nil {
		return map[bool]string{false: "simple", true: "recursive"}[v.lazy]
	}
	return "undefined"
}

// Raw returns a variable's text without expanding it, as $(value) does. A function has none, and stops the build.
func (b *Build) Raw(name string) string {
	v, _ := b.lookup(name)
	if v = cmp.Or(v, &variable{}); slices.ContainsFunc(v.parts, func(p part) bool { return p.f != nil }) {
		b.Fail("'" + name + "' is a function, and has no text")
	}
	return v.text()
}

// Export says whether commands get some variables in their environment. With no names, it says so for all the others.
func (b *Build) Export(export bool, names ...string) {
	if len(names) == 0 {
		b.exportAll = export
	}
	for _, name := range Words(names...) {
		if b.global.vars[name] == nil {
			b.Set(name)
		}
		b.global.vars[name].export = map[bool]exportMode{true: exportAlways, false: exportNever}[export]
	}
}

var shellName, builtInName = regexp.MustCompile(`^[A-Za-z_]\w*$`), regexp.MustCompile(`^(\.|MAKE|VPATH$)`)

func (b *Build) isExported(name string, v *variable, behind place) bool {
	for outer := v; outer != nil; outer, behind = behind.find(name) {
		if outer.export != exportByOrigin {
			return outer.export == exportAlways
		}
	}
	return (v.origin == commandLine || b.exportAll && v.origin != builtIn && v.origin != automatic) && shellName.MatchString(name)
}

// environ returns the environment of a command that starts now.
func (b *Build) environ() []string {
	var names []string
	for s := b.scope; s != nil; s = s.next {
		names = slices.AppendSeq(names, maps.Keys(s.vars))
	}
	var changes []ir.EnvVar
	for _, name := range List(append(names, b.inherited...)).Sort() {
		switch v, behind := (place{scope: b.scope}).find(name); {
		case v == nil || !b.isExported(name, v, behind):
			if name != "SHELL" {
				changes = append(changes, ir.EnvVar{Name: name, Unset: true})
			}
		case (v.origin == environment || v.origin == forcedEnvironment) && name != "MAKEFLAGS":
			changes = append(changes, ir.EnvVar{Name: name, Value: v.text()})
		default:
			changes = append(changes, ir.EnvVar{Name: name, Value: b.Get(name)})
		}
	}
	changes = append(changes, ir.EnvVar{Name: "MAKELEVEL", Value: strconv.Itoa(b.level + 1)}, ir.EnvVar{Name: topVariable, Value: b.top})
	return proc.WithShim(proc.ApplyEnv(os.Environ(), changes))
}
