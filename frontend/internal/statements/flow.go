package statements

import (
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/lazy"
	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/ir"
)

// results returns the arguments of a function whose text can come out in its result as it stands.
func results(call ir.Term) []ir.Text {
	switch last := len(call.Args) - 1; call.Text {
	case "if", "and":
		return call.Args[min(1, last):]
	case "or", "addprefix", "addsuffix", "join", "strip", "sort", "trimleft", "trimright":
		return call.Args
	case "foreach":
		return call.Args[last:]
	case "subst", "patsubst", "substref":
		return call.Args[1:2]
	}
	return nil
}

// sources is results for a character that no function is likely to be there to remove.
func sources(call ir.Term) []ir.Text {
	switch call.Text {
	case "shell", "wildcard", "realpath", "file", "words", "origin", "flavor", "info", "warning", "error":
		return nil
	case "subst", "patsubst", "substref", "filter", "filter-out", "if", "call":
		return call.Args[1:]
	}
	return call.Args
}

// flow looks for a literal that passes a test, and that can come out of a text.
type flow struct {
	*unit
	test    func(literal string) bool
	through func(call ir.Term) []ir.Text
	seen    map[*definition]bool
}

func (u *unit) flows(t ir.Text, through func(ir.Term) []ir.Text, test func(string) bool) bool {
	return flow{u, test, through, map[*definition]bool{}}.from(t)
}

func (f flow) from(t ir.Text) bool {
	return slices.ContainsFunc(t, func(term ir.Term) bool {
		isFunction := term.Kind == ir.TermFunction
		refers := term.Kind == ir.TermVariable || isFunction && term.Text == "call"
		return term.Kind == ir.TermLiteral && f.test(term.Text) || refers && slices.ContainsFunc(f.guess(term.Args[0]), f.fromVariable) ||
			isFunction && slices.ContainsFunc(f.through(term), f.from)
	})
}

func (f flow) fromVariable(name string) bool {
	_, bound := f.loops[name]
	return !bound && slices.ContainsFunc(f.definitions[name], func(d *definition) bool {
		again := f.seen[d]
		f.seen[d] = true
		return !again && f.from(d.value)
	})
}

var quotedCharacter = lazy.MustCompile(`\\[:;=]`)

// carries reports whether the makefiles' own text can bring one of some characters into a value. What comes from
// elsewhere is checked when the program runs.
func (u *unit) carries(t ir.Text, characters string) bool {
	test := func(literal string) bool {
		return strings.ContainsAny(quotedCharacter.ReplaceAllString(literal, ""), characters)
	}
	hasDollar := func(literal string) bool { return strings.Contains(literal, "$") }
	return u.flows(t, results, test) || hasDollar(characters) && u.flows(t, sources, hasDollar)
}

// isBlank reports whether a text is sure to expand to white space, as $(info …) does.
func (u *unit) isBlank(t ir.Text) bool { return u.blank(t, map[*definition]bool{}) }

func (u *unit) blank(t ir.Text, seen map[*definition]bool) bool {
	shows := func(t ir.Text) bool { return !u.blank(t, seen) }
	return !slices.ContainsFunc(t, func(term ir.Term) bool {
		switch {
		case term.Kind == ir.TermLiteral:
			return text.Trim(term.Text) != ""
		case term.Kind == ir.TermEval:
			return false
		case term.Kind == ir.TermLocal:
			return true
		case term.Kind == ir.TermVariable || term.Text == "call":
			definitions := u.definitions[nameOf(term)]
			return definitions == nil || slices.ContainsFunc(definitions, func(d *definition) bool {
				again := seen[d]
				seen[d] = true
				return !again && (d.value == nil && d.raw != "" || !d.exact || shows(d.value))
			})
		}
		switch term.Text {
		case "info", "warning", "error":
			return false
		case "if", "or", "foreach", "strip":
			return slices.ContainsFunc(results(term), shows)
		case "and":
			return shows(term.Args[len(term.Args)-1])
		}
		return term.Text != "file" || len(term.Args) < 2
	})
}
