package statements

import (
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/internal/makefile/syntax"
	"github.com/mk2x/mk2x/ir"
)

const (
	// unknown stands in a guess for any text.
	unknown = "\x03"
	// maxWords and maxWordLength bound a guess, and maxSteps the work on one.
	maxWords, maxWordLength, maxSteps = 2000, 1024, 50_000
)

// guess returns the words that a text may expand to, under any branch of any conditional.
func (u *unit) guess(t ir.Text) []string {
	g := guesser{unit: u, frame: u.frame, busy: map[*definition]bool{}}
	return slices.DeleteFunc(g.words(t), func(word string) bool { return word == "" })
}

// bind gives a variable some words for a while.
func (u *unit) bind(name string, words []string) (undo func()) {
	outer, shadows := u.loops[name]
	u.loops[name] = words
	return func() {
		if u.loops[name] = outer; !shadows {
			delete(u.loops, name)
		}
	}
}

type guesser struct {
	unit  *unit
	frame *frame
	busy  map[*definition]bool
	steps int
}

func distinct(words []string) []string {
	seen := map[string]bool{}
	words = slices.DeleteFunc(slices.Clone(words), func(word string) bool {
		again := seen[word]
		seen[word] = true
		return again
	})
	return words[:min(len(words), maxWords)]
}

// words includes the empty word if the text may be empty.
func (g *guesser) words(t ir.Text) []string { return distinct(g.inOrder(t)) }

// inOrder keeps a word that comes again.
func (g *guesser) inOrder(t ir.Text) []string {
	var done []string
	open := []string{""}
	for _, term := range t {
		if term.Kind != ir.TermLiteral {
			open = product(open, g.term(term), func(a, b string) string { return a + b })
			g.steps += len(open)
			continue
		}
		for rest := term.Text; rest != ""; {
			end := strings.IndexAny(rest+" ", " \t\n")
			open = product(open, []string{rest[:end]}, func(a, b string) string { return a + b })
			if end < len(rest) {
				done, open, end = append(done, open...), []string{""}, end+1
			}
			rest = rest[end:]
		}
	}
	return append(done, open...)
}

func product(left, right []string, combine func(a, b string) string) (words []string) {
	if len(right) == 0 {
		right = []string{""}
	}
	for _, a := range left {
		for i := 0; i < len(right) && len(words) < maxWords; i++ {
			if word := combine(a, right[i]); len(word) > maxWordLength {
				words = append(words, unknown)
			} else {
				words = append(words, word)
			}
		}
	}
	return distinct(words)
}

func (g *guesser) term(t ir.Term) []string {
	if g.steps++; g.steps > maxSteps || g.unit.ctx.Err() != nil {
		return []string{unknown}
	}
	switch t.Kind {
	case ir.TermLocal:
		return g.frame.holes[t.Local].words
	case ir.TermVariable:
		return g.variables(t.Args[0])
	case ir.TermFunction:
		return g.function(t.Text, t.Args)
	}
	return nil
}

func (g *guesser) variables(name ir.Text) (words []string) {
	for _, name := range g.words(name) {
		if name != "" {
			words = append(words, g.variable(g.unit, name)...)
		}
	}
	return words
}

func (g *guesser) variable(u *unit, name string) (words []string) {
	if bound, ok := u.loops[name]; ok {
		return bound
	}
	switch name {
	case "CURDIR", "PWD":
		return []string{u.dir}
	case "MAKEFILE_LIST":
		return u.makefiles
	case "MAKE", "MAKE_COMMAND":
		words = []string{"make"}
	}
	definitions := u.definitions[name]
	if definitions == nil && words == nil && u.caller != nil {
		return g.variable(u.caller, name)
	} else if words == nil && (definitions == nil || definitions[0].op == syntax.Conditional) {
		words = []string{"", unknown}
	}
	for _, d := range definitions {
		if words = append(words, d.words...); d.branch != nil {
			words = append(words, "")
		}
		if _, literal := d.value.Literal(); d.isLazy() && !literal && !g.busy[d] {
			outer := g.frame
			g.frame, g.busy[d] = d.frame, true
			words = append(words[:len(words)-len(d.words)-min(len(d.branch), 1)], g.words(d.value)...)
			g.frame, g.busy[d] = outer, false
		}
	}
	return words
}

func (g *guesser) function(name string, args []ir.Text) (words []string) {
	last := args[len(args)-1]
	switch name {
	case "if", "and", "or", "join":
		for _, arg := range results(ir.Term{Text: name, Args: args}) {
			words = append(words, g.words(arg)...)
		}
		return append(words, "")
	case "foreach":
		defer g.unit.bind(nameOf(ir.Term{Args: args}), g.words(args[1]))()
		return g.words(last)
	case "call":
		return g.call(args)
	case "firstword", "lastword":
		if words = g.words(last); len(last) == 1 && last[0].Kind == ir.TermVariable && nameOf(last[0]) == "MAKEFILE_LIST" && len(words) > 0 {
			return map[string][]string{"firstword": words[:1], "lastword": words[len(words)-1:]}[name]
		}
		return words
	case "filter", "filter-out", "sort", "strip", "word", "wordlist", "trimleft", "trimright":
		return g.words(last)
	case "wildcard", "abspath", "realpath":
		return g.paths(name, g.words(last))
	case "info", "warning", "error":
		return nil
	case "shell":
		if command, _ := last.Literal(); text.Trim(command) == "pwd" {
			return []string{g.unit.dir}
		}
	case "subst", "patsubst", "substref", "addprefix", "addsuffix", "dir", "notdir", "basename", "suffix":
		return g.eachWord(text.Funcs[name], args)
	}
	return []string{unknown}
}

func (g *guesser) call(args []ir.Text) []string {
	values := make([][]string, len(args))
	for i, arg := range args {
		values[i] = g.words(arg)
	}
	for i, value := range values {
		defer g.unit.bind(strconv.Itoa(i), value)()
	}
	return g.variables(args[0])
}

// eachWord applies a function to each word of its last argument, for each choice of the others.
func (g *guesser) eachWord(f *text.Func, args []ir.Text) (words []string) {
	const separator = "\x00"
	choices := []string{""}
	for _, arg := range args {
		options := g.words(arg)
		if literal, ok := arg.Literal(); ok && len(text.Fields(literal)) < 2 {
			options = []string{literal}
		}
		choices = product(choices, options, func(a, b string) string { return a + separator + b })
	}
	for _, choice := range choices {
		values := strings.Split(choice, separator)[1:]
		if len(values) != len(args) {
			return []string{unknown}
		}
		result, _ := f.Apply(nil, values)
		if word := values[len(values)-1]; word == unknown && len(values) == 3 && !strings.Contains(values[1], "%") {
			words = append(words, unknown+values[1])
		} else if word == unknown && len(values) == 3 {
			words = append(words, strings.Replace(values[1], "%", unknown, 1))
		} else if word == unknown && len(values) == 1 {
			words = append(words, unknown)
		} else {
			words = append(words, text.Fields(string(result))...)
		}
	}
	return words
}

func (g *guesser) paths(function string, names []string) (words []string) {
	for _, name := range names {
		switch {
		case name == "":
		case function == "wildcard" && !strings.Contains(name, unknown):
			words = append(words, g.unit.glob(name)...)
		case function == "wildcard":
			words = append(words, strings.ReplaceAll(name, "*", unknown))
		case strings.HasPrefix(name, unknown):
			words = append(words, name)
		default:
			words = append(words, filepath.Clean(disk.Join(g.unit.dir, name)))
		}
	}
	return words
}

func (u *unit) glob(pattern string) []string {
	return (&disk.View{Cache: u.cache, Dir: u.dir}).Glob(pattern)
}
