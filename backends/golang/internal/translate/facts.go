package translate

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/internal/base/lazy"
	"github.com/mk2x/mk2x/ir"
)

// effects says what expanding a text may do or depend on. Go code may reorder two expansions unless they conflict.
type effects uint8

const (
	reads    effects = 1 << iota // variables
	observes                     // the disk, or the status of the last command
	acts                         // runs a command, prints, writes or fails
	assigns                      // through $(eval)
	computes                     // the name of a variable that it reads
	scoped                       // reads a variable that some target sets for itself
)

func (a effects) conflicts(b effects) bool {
	oneWay := func(a, b effects) bool { return a&acts != 0 && b&(acts|observes) != 0 || a&assigns != 0 && b != 0 }
	return oneWay(a, b) || oneWay(b, a)
}

// nameSet is the names that a text may expand to: one, or all that match a pattern.
type nameSet struct {
	plain   string
	pattern *regexp.Regexp
}

func namesIn(t ir.Text) nameSet {
	if plain, ok := t.Literal(); ok {
		return nameSet{plain: plain}
	}
	pattern := ""
	for _, term := range t {
		if term.Kind == ir.TermLiteral {
			pattern += regexp.QuoteMeta(strings.ToValidUTF8(strings.TrimSpace(term.Text), "\uFFFD"))
		} else {
			pattern += ".*"
		}
	}
	return nameSet{pattern: regexp.MustCompile("(?s)^" + pattern + "$")}
}

func (s nameSet) has(name string) bool {
	return s.pattern == nil && s.plain == name || s.pattern != nil && s.pattern.MatchString(name)
}

func (s nameSet) meets(other nameSet) bool {
	return s.pattern != nil && other.pattern != nil || s.pattern == nil && other.has(s.plain) || other.pattern == nil && s.has(other.plain)
}

type assignment struct {
	*ir.Statement
	name    nameSet
	effects effects
	// unconditional means that it stands in a file, outside any conditional or $(eval).
	unconditional bool
	// parameters is the highest $N in its value.
	parameters int
}

// use is a place that looks a variable up by name. If called, it does so through $(call).
type use struct {
	name   nameSet
	pos    ir.Pos
	called bool
	// anything means a reference such as $($1), whose name is all computed.
	anything bool
}

// macro is a variable for $(call) that can be a Go function with parameters.
type macro struct {
	name       string
	definition *ir.Statement
	parameters int
}

// facts are what is known of the variables of all makefiles together.
type facts struct {
	// assignments are in order; plain has those with a literal name by that, and computed the others.
	assignments, computed []*assignment
	plain                 map[string][]*assignment
	uses                  []use
	macros                []macro
	// escapedParameter means that some $N is looked up from text that outlives the call.
	escapedParameter bool
}

func analyse(source *ir.Source) *facts {
	f := &facts{plain: map[string][]*assignment{}}
	for _, file := range source.Files {
		walker{facts: f, top: true}.statements(file.Statements)
	}
	for _, t := range source.Templates {
		walker{facts: f}.statements(t.Body)
	}
	for changed := true; changed; {
		changed = false
		for _, a := range f.assignments {
			if isLazy(a.Statement) {
				now := a.effects | f.effectsOf(a.Value)
				changed, a.effects = changed || now != a.effects, now
			}
		}
	}
	f.findMacros()
	return f
}

// isLazy reports whether an assignment's value may be expanded later than where it stands.
func isLazy(s *ir.Statement) bool {
	return s.Op == "=" || s.Op == "?=" || s.Op == "+=" || s.Op == ":::=" && s.Targets != nil
}

type walker struct {
	*facts
	top bool
	pos ir.Pos
	// loops are the variables that Go's own scopes supply here, and owner is the assignment whose value this is.
	loops []string
	owner *assignment
}

func (w walker) statements(statements []ir.Statement) {
	for i := range statements {
		s, inner := &statements[i], w
		if inner.top = false; s.Pos.File != "" && w.owner == nil {
			inner.pos = s.Pos
		}
		for _, t := range append([]ir.Text{s.Name, s.Targets, s.Pattern}, s.Arguments...) {
			inner.text(t)
		}
		inner.statements(s.Then)
		inner.statements(s.Else)
		switch s.Kind {
		case ir.StatementIf:
			if strings.HasSuffix(s.Op, "def") {
				w.uses = append(w.uses, use{name: namesIn(s.Name)})
			}
		case ir.StatementExport:
			for name := range strings.FieldsSeq(func() string { names, _ := s.Value.Literal(); return names }()) {
				w.uses = append(w.uses, use{name: nameSet{plain: name}})
			}
		case ir.StatementRecipe, ir.StatementRule:
			if s.Later || s.Kind == ir.StatementRecipe {
				inner.loops, inner.owner = nil, nil
			}
		case ir.StatementAssign, ir.StatementUndefine:
			a := &assignment{Statement: s, name: namesIn(s.Name), unconditional: w.top}
			if w.assignments = append(w.assignments, a); a.name.pattern != nil {
				w.computed = append(w.computed, a)
			} else {
				w.plain[a.name.plain] = append(w.plain[a.name.plain], a)
			}
			if isLazy(s) {
				inner.loops, inner.owner = nil, a
			}
		}
		inner.text(s.Value)
	}
}

func parameterNumber(name string) (n int, ok bool) {
	n, err := strconv.Atoi(name)
	return n, err == nil && n >= 0 && n < 100 && strconv.Itoa(n) == name
}

func (w walker) text(t ir.Text) {
	for _, term := range t {
		inner, isFunction := w, term.Kind == ir.TermFunction
		switch {
		case term.Kind == ir.TermVariable:
			name := namesIn(term.Args[0])
			if n, ok := parameterNumber(name.plain); ok && w.owner != nil {
				w.owner.parameters = max(w.owner.parameters, n, 1)
			} else if ok {
				w.escapedParameter = true
			} else if name.pattern != nil || !slices.Contains(w.loops, name.plain) {
				w.uses = append(w.uses, use{name: name, anything: name.pattern != nil && len(term.Args[0]) == 1})
			}
		case isFunction && slices.Contains([]string{"call", "value", "origin", "flavor"}, term.Text):
			name := namesIn(term.Args[0])
			name.plain = strings.TrimSpace(name.plain)
			w.uses = append(w.uses, use{name: name, pos: w.pos, called: term.Text == "call" && name.pattern == nil})
		}
		for i, arg := range term.Args {
			if isFunction && term.Text == "foreach" && i == 2 {
				inner.loops = append(slices.Clip(w.loops), loopName(term))
			}
			inner.text(arg)
		}
		w.statements(term.Body)
	}
}

func loopName(loop ir.Term) string {
	name, _ := loop.Args[0].Literal()
	return strings.TrimSpace(name)
}

// isLookedUp reports whether anything but the text of a loop itself may refer to its variable. Make's own variables
// refer to names in capitals.
func (f *facts) isLookedUp(name string) bool {
	return len(name) > 1 && name == strings.ToUpper(name) && builtinName.MatchString(name) ||
		slices.ContainsFunc(f.uses, func(u use) bool { return u.name.has(name) })
}

var builtinName = lazy.MustCompile(`FLAGS$|^TARGET_|^(CC|CXX|CPP|AS|FC|PC|OBJC|LEX|YACC|LINT)$|^\d+$`)

func (f *facts) findMacros() {
	for _, a := range f.assignments {
		// Such a variable takes its arguments from whichever call is around it, so calls must stay look-ups by name.
		inherits := func(u use) bool { return !u.called && !u.anything && u.name.meets(a.name) }
		if a.parameters > 0 && (a.name.pattern != nil || a.Op != "=" || slices.ContainsFunc(f.uses, inherits)) || f.escapedParameter {
			return
		}
	}
	for _, a := range f.assignments {
		name, called := a.name.plain, false
		if a.parameters == 0 || a.effects&computes != 0 || !a.unconditional || a.Targets != nil || a.Export || len(f.definitionsOf(a.name)) > 1 {
			continue
		}
		early := func(u use) bool {
			called = called || u.called && u.name.has(name)
			return u.called && u.name.has(name) && (u.pos.File != a.Pos.File || u.pos.Line < a.Pos.Line)
		}
		if !slices.ContainsFunc(f.uses, early) && called {
			f.macros = append(f.macros, macro{name, a.Statement, a.parameters})
		}
	}
}

func (f *facts) definitionsOf(name nameSet) []*assignment {
	candidates := f.assignments
	if name.pattern == nil {
		candidates = slices.Concat(f.plain[name.plain], f.computed)
	}
	return slices.DeleteFunc(slices.Clone(candidates), func(a *assignment) bool { return !a.name.meets(name) })
}

func (f *facts) effectsOf(t ir.Text) (all effects) {
	for _, term := range t {
		for _, arg := range term.Args {
			all |= f.effectsOf(arg)
		}
		switch term.Kind {
		case ir.TermEval:
			all |= reads | observes | acts | assigns | scoped | f.effectsOfAll(term.Body)
		case ir.TermVariable:
			all |= f.effectsOfVariable(namesIn(term.Args[0]))
		case ir.TermFunction:
			all |= f.effectsOfFunction(term)
		}
	}
	return all
}

func (f *facts) effectsOfAll(statements []ir.Statement) (all effects) {
	for _, s := range statements {
		all |= f.effectsOfAll(s.Then) | f.effectsOfAll(s.Else)
		for _, t := range append([]ir.Text{s.Name, s.Value, s.Targets, s.Pattern}, s.Arguments...) {
			all |= f.effectsOf(t)
		}
	}
	return all
}

func (f *facts) effectsOfFunction(call ir.Term) effects {
	switch call.Text {
	case "call", "value", "origin", "flavor":
		name := namesIn(call.Args[0])
		name.plain = strings.TrimSpace(name.plain)
		return f.effectsOfVariable(name)
	case "shell":
		// A command gets the exported variables.
		return reads | observes | acts | scoped
	case "info", "warning", "error", "file":
		return observes | acts
	case "wildcard", "realpath":
		return observes
	}
	return 0
}

func (f *facts) effectsOfVariable(name nameSet) effects {
	all := reads
	if name.pattern != nil {
		all |= computes
	}
	if name.has(".SHELLSTATUS") {
		all |= observes
	}
	// Make's own variables, such as COMPILE.c, and those of the command line may refer to any other.
	if strings.Contains(name.plain, ".") || name.plain == "CPP" {
		all |= scoped
	}
	for _, a := range f.definitionsOf(name) {
		if all |= a.effects; a.Targets != nil {
			all |= scoped
		}
	}
	return all
}
