package plan

import (
	"path"
	"regexp/syntax"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/internal/cc"
)

// libtoolShared plans the shared library that libtool makes beside the archive, and the links to it.
func (w *walker) libtoolShared(j *job, archive *Action) {
	shared := archive.Library.Shared
	link := *shared.Link
	link.Inputs = nil
	for _, input := range shared.Link.Inputs {
		switch f := w.files[input.File]; {
		case f == nil || !f.MadeBy(Archive) || !f.Maker.Library.Libtool:
			link.Inputs = append(link.Inputs, input)
		case f.Maker.Library.Shared != nil:
			link.Inputs = append(link.Inputs, cc.Input{File: f.Maker.Library.Shared.Link.Output})
		default:
			// A convenience library is taken whole.
			whole, rest := cc.Flag{Name: "-Wl,--whole-archive"}, cc.Flag{Name: "-Wl,--no-whole-archive"}
			link.Inputs = append(link.Inputs, cc.Input{Flag: whole}, input, cc.Input{Flag: rest})
		}
	}
	link.Inputs = append(link.Inputs, cc.Input{Flag: cc.Flag{Name: "-Wl,-soname," + shared.Soname}})
	script, known := w.exportScript(j, shared)
	a := w.link(j, &link, nil)
	if script != nil {
		a.Inputs, a.Link.Options = append(a.Inputs, script), append(a.Link.Options, Option{"-Wl,--version-script,", script})
	}
	if !known {
		a.fail("no version script says what -export-symbols-regex "+shared.Symbols+" does", "List the symbols in a file, for -export-symbols.")
	}
	for _, name := range shared.Names {
		alias := w.action(j, Copy)
		w.need(alias, link.Output)
		w.output(alias, name)
	}
	archive.note("programs link with this static library, where libtool gives them the shared one")
}

// exportScript returns the linker's version script for the symbols that a library is to export, or nil for all.
func (w *walker) exportScript(j *job, shared *cc.SharedLibrary) (script *File, known bool) {
	name := stemOf(shared.Soname) + ".exports.ver"
	if shared.SymbolsFile != "" {
		symbols := Quote(cc.ReplacePath(shared.SymbolsFile, j.dir, "."))
		derived := w.derivedJob(j, name, `{ echo '{ global:'; sed -n 's/[^[:space:]].*/&;/p' `+symbols+`; echo 'local: *; };'; } > `+Quote(name))
		w.script(derived)
		return w.file(derived.target), true
	}
	if shared.Symbols == "" {
		return nil, true
	}
	patterns, known := Wildcards(shared.Symbols)
	if !known {
		return nil, false
	}
	return w.support(name, "{\n  global:\n    "+strings.Join(patterns, ";\n    ")+";\n  local:\n    *;\n};\n"), true
}

func stemOf(file string) string {
	stem, _, _ := strings.Cut(path.Base(file), ".so")
	return stem
}

// maxWildcards bounds the alternatives that a regular expression is spelled out to.
const maxWildcards = 1000

// Wildcards returns shell patterns that match the same names as a regular expression: ^(json|jsonp)_ gives json_* and
// jsonp_*. It reports false for an expression that they cannot say.
func Wildcards(expression string) ([]string, bool) {
	parsed, err := syntax.Parse(expression, syntax.POSIX)
	if err != nil {
		return nil, false
	}
	patterns := alternatives(parsed)
	for i, pattern := range patterns {
		pattern, anchored := strings.CutPrefix(pattern, "^")
		if !anchored {
			pattern = "*" + pattern
		}
		if pattern, anchored = strings.CutSuffix(pattern, "$"); !anchored {
			pattern += "*"
		}
		if patterns[i] = strings.ReplaceAll(pattern, "**", "*"); strings.ContainsAny(pattern, "^$") {
			return nil, false
		}
	}
	slices.Sort(patterns)
	return slices.Compact(patterns), len(patterns) > 0
}

// alternatives returns nil for what has no pattern. Anchors stay in the text.
func alternatives(e *syntax.Regexp) []string {
	switch e.Op {
	case syntax.OpLiteral:
		if text := string(e.Rune); IsIdentifier("_" + text) {
			return []string{text}
		}
	case syntax.OpEmptyMatch:
		return []string{""}
	case syntax.OpBeginLine, syntax.OpBeginText:
		return []string{"^"}
	case syntax.OpEndLine, syntax.OpEndText:
		return []string{"$"}
	case syntax.OpAnyChar, syntax.OpAnyCharNotNL:
		return []string{"?"}
	case syntax.OpCharClass:
		return characterClass(e.Rune)
	case syntax.OpCapture:
		return alternatives(e.Sub[0])
	case syntax.OpStar, syntax.OpPlus:
		if slices.Equal(alternatives(e.Sub[0]), []string{"?"}) {
			return []string{map[bool]string{true: "*", false: "?*"}[e.Op == syntax.OpStar]}
		}
	case syntax.OpQuest:
		if inner := alternatives(e.Sub[0]); inner != nil {
			return append(inner, "")
		}
	case syntax.OpAlternate, syntax.OpConcat:
		return combine(e)
	}
	return nil
}

func combine(e *syntax.Regexp) []string {
	all := alternatives(e.Sub[0])
	for _, sub := range e.Sub[1:] {
		next := alternatives(sub)
		if all == nil || next == nil || len(all)*len(next) > maxWildcards {
			return nil
		}
		if e.Op == syntax.OpAlternate {
			all = append(all, next...)
			continue
		}
		var joined []string
		for _, head := range all {
			for _, tail := range next {
				joined = append(joined, head+tail)
			}
		}
		all = joined
	}
	return all
}

// characterClass lists the characters of a class, given as pairs of bounds, that can be in a symbol.
func characterClass(bounds []rune) []string {
	const symbol = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ_abcdefghijklmnopqrstuvwxyz"
	members := strings.Map(func(r rune) rune {
		for i := 0; i < len(bounds); i += 2 {
			if bounds[i] <= r && r <= bounds[i+1] {
				return r
			}
		}
		return -1
	}, symbol)
	switch members {
	case "":
		return nil
	case symbol:
		return []string{"?"}
	}
	return []string{"[" + strings.NewReplacer(symbol[:10], "0-9", symbol[10:36], "A-Z", symbol[37:], "a-z").Replace(members) + "]"}
}
