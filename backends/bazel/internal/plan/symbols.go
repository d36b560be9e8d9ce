package plan

import (
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/internal/base/lazy"
)

// symbols are the names that an archive's C sources may define for others, and those that they may use.
// Both err on the side of too many.
type symbols struct {
	defines, uses map[string]bool
}

// cToken matches a comment, a literal, a directive, a name or a sign.
var cToken = lazy.MustCompile(`(?s:/\*.*?\*/)|//.*|"(?:\\(?s:.)|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|#(?:\\\n|.)*|\w+|\S`)

var (
	cName  = lazy.MustCompile(`\w+`)
	cMacro = lazy.MustCompile(`^#\s*define\s+(\w+)`)
)

// symbolsOf returns nil unless the archive is all plain C, in which no macro makes up a name.
func symbolsOf(archive *File) *symbols {
	s, macros, read := &symbols{map[string]bool{}, map[string]bool{}}, map[string]bool{}, map[*File]bool{}
	if !archive.MadeBy(Archive) {
		return nil
	}
	for _, member := range archive.Maker.Inputs {
		if !member.MadeBy(Object) || member.Maker.Compile.Language != cc.C {
			return nil
		}
		for _, f := range member.Maker.Compile.Flags {
			if name, body, _ := strings.Cut(f.Value, "="); f.Name == "-D" {
				macros[name], s.uses[body] = true, true
			}
		}
		for _, f := range member.Maker.Inputs {
			if !read[f] && (f.Maker != nil || !s.read(string(readText(f.Path)), IsHeader(f.Path), macros)) {
				return nil
			}
			read[f] = true
		}
	}
	if slices.ContainsFunc(slices.Collect(maps.Keys(s.defines)), func(name string) bool { return macros[name] }) {
		return nil
	}
	return s
}

func (w *walker) symbolsIn(archive *File) *symbols {
	if _, known := w.symbols[archive]; !known {
		w.symbols[archive] = symbolsOf(archive)
	}
	return w.symbols[archive]
}

// read adds one file. A header's declarations neither define nor use. It reports false if it loses its way.
func (s *symbols) read(text string, header bool, macros map[string]bool) bool {
	tokens := cToken.FindAllString(text, -1)
	tokens = slices.DeleteFunc(tokens, func(t string) bool { return strings.HasPrefix(t, "/*") || strings.HasPrefix(t, "//") })
	braces, parentheses, private := 0, 0, false
	for i, token := range tokens {
		switch {
		case token[0] == '#':
			if match := cMacro.FindStringSubmatch(token); match != nil {
				macros[match[1]] = true
				for _, name := range cName.FindAllString(token, -1) {
					s.uses[name] = true
				}
			}
			if strings.Contains(token, "##") || strings.Contains(token, "pragma weak") {
				return false
			}
		case token == "asm" || token == "__asm__" || token == "alias":
			return false
		case token == "{" && (i == 0 || tokens[i-1] != `"C"`):
			braces++
		case token == "}" && braces > 0:
			braces--
			private = private && braces > 0
		case token == "(":
			parentheses++
		case token == ")":
			parentheses--
		case token == ";" && braces == 0:
			private = false
		case token == "static" || token == "typedef":
			private = private || braces == 0
		case IsIdentifier(token):
			s.uses[token] = s.uses[token] || !header || braces > 0
			if braces == 0 && !private && declares(tokens, i, parentheses, header) {
				s.defines[token] = true
			}
		}
	}
	return braces == 0
}

// declares reports whether the name at i may be that of a function or a variable that is being defined.
func declares(tokens []string, i, parentheses int, header bool) bool {
	if i+1 == len(tokens) || i > 0 && tokens[i-1] == "=" {
		return false
	}
	if header {
		return tokens[i+1] == "="
	}
	pointer := i > 1 && tokens[i-1] == "*" && tokens[i-2] == "("
	return pointer || parentheses == 0 && strings.Contains("(=[;,", tokens[i+1])
}

func (s *symbols) needs(other *symbols) bool {
	for name := range other.defines {
		if s.uses[name] {
			return true
		}
	}
	return false
}

// untangle puts the archives of a group in an order that needs no group, where their sources show that there is one.
// Makefiles often name an archive twice without need:
//
//	cc main.o libgif.a libutil.a libgif.a
func (l *linking) untangle() {
	for start := 0; start < len(l.Libraries); {
		end := start + 1
		for end < len(l.Libraries) && l.Libraries[end].Group == l.Libraries[start].Group {
			end++
		}
		if l.Libraries[start].Group != 0 {
			copy(l.Libraries[start:end], l.inOrder(l.Libraries[start:end]))
		}
		start = end
	}
}

// inOrder returns libraries with each before those that it needs, or nil.
func (l *linking) inOrder(group []Library) []Library {
	for _, lib := range group {
		if l.symbolsIn(lib.File) == nil {
			return nil
		}
	}
	var ordered []Library
	for rest := slices.Clone(group); len(rest) > 0; {
		i := slices.IndexFunc(rest, func(lib Library) bool {
			return !slices.ContainsFunc(rest, func(user Library) bool {
				return user.File != lib.File && l.symbols[user.File].needs(l.symbols[lib.File])
			})
		})
		if i < 0 {
			return nil
		}
		ordered, rest = append(ordered, Library{File: rest[i].File, Whole: rest[i].Whole}), slices.Delete(rest, i, i+1)
	}
	return ordered
}

// orderRivals keeps the order of objects that define one name, weakly or as members of an archive: the first wins.
func orderRivals(objects []*File) {
	first := map[string]*Action{}
	for _, object := range objects {
		if object = object.Origin(); !object.MadeBy(Object) {
			continue
		}
		a := object.Maker
		for _, name := range a.Included.Defines {
			if first[name] == nil {
				first[name] = a
			} else if first[name] != a && !sortsBefore(first[name], a) {
				first[name].Included.Ordered, a.Included.Ordered = true, true
			}
		}
	}
}

// sortsBefore reports whether two objects will be in one rule, whose sorted sources have them in this order anyway.
func sortsBefore(first, second *Action) bool {
	x, y := first.Inputs[0], second.Inputs[0]
	return x.Maker == nil && y.Maker == nil && path.Dir(x.Path) == path.Dir(y.Path) && x.Path < y.Path &&
		slices.Equal(first.Compile.Flags, second.Compile.Flags)
}
