package plan

import (
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/internal/cc"
)

// effects are the files that a recipe is seen to write.
type effects struct {
	// possible are those that may be there when it ends, and kept those that certainly are.
	possible, kept []string
	// fresh are those that it writes before it reads them.
	fresh map[string]bool
}

func (w *walker) effects(recipe *cc.Recipe) effects {
	e := effects{fresh: map[string]bool{}}
	read := map[string]bool{}
	drop := func(list []string, name string) []string {
		return slices.DeleteFunc(list, func(other string) bool { return within(name, other) })
	}
	for _, call := range recipe.Calls {
		call.Args = cc.Unwrap(call.Args)
		certain, likely := slices.Clone(call.Writes), []string(nil)
		switch program := call.Program(); program {
		case "cp", "mv", "ln", "install":
			for _, each := range w.tree.Transfers(call) {
				read[each.From] = true
				if program == "mv" && !call.Uncertain {
					e.possible = drop(e.possible, each.From)
				}
				if !w.tree.IsFolder(each.From) {
					certain = append(certain, each.To)
				}
			}
		case "touch", "tee", "rm":
			for _, arg := range call.Args[1:] {
				switch name := cc.Abs(call.Dir, arg); {
				case strings.HasPrefix(arg, "-"):
				case program != "rm":
					certain = append(certain, name)
				case strings.ContainsAny(arg, "*?"+cc.Unknown):
					e.kept = nil
				case !call.Uncertain:
					e.possible, e.kept, e.fresh[name] = drop(e.possible, name), drop(e.kept, name), !read[name]
				}
			}
		default:
			for i, arg := range call.Args {
				if i > 1 && i == len(call.Args)-1 && program == "sed" && slices.Contains(call.Args, "-i") {
					read[cc.Abs(call.Dir, arg)], likely = true, append(likely, cc.Abs(call.Dir, arg))
				} else if i > 0 && call.Args[i-1] == "-o" && !slices.Contains(plumbing, program) && program != "find" && !strings.HasPrefix(arg, "-") {
					likely = append(likely, cc.Abs(call.Dir, arg))
				} else if program != "echo" {
					read[cc.Abs(call.Dir, arg)] = true
				}
			}
		}
		// A file that a later command works on may be a scratch file.
		e.kept = slices.DeleteFunc(e.kept, func(name string) bool {
			return call.Program() != "chmod" && !slices.Contains(certain, name) && mentions(call, name)
		})
		for _, name := range call.Reads {
			read[name] = true
		}
		for i, name := range append(certain, likely...) {
			if strings.Contains(name, cc.Unknown) {
				continue
			}
			e.possible, e.fresh[name] = append(e.possible, name), e.fresh[name] || !read[name]
			if i < len(certain) && !call.Uncertain && !slices.Contains(e.kept, name) {
				e.kept = append(e.kept, name)
			}
		}
	}
	for _, c := range recipe.Compiles {
		if c.Object != "" {
			e.possible, e.fresh[c.Object] = append(e.possible, c.Object), true
		}
	}
	e.possible = append(e.possible, recipe.Sides...)
	for _, name := range recipe.Sides {
		e.fresh[name] = true
	}
	return e
}

var interpreters = strings.Fields("sh bash dash ksh zsh perl python python2 python3 ruby lua luajit node php tclsh awk gawk mawk sed m4 . source")

// scriptOf returns the file that a call runs, or has an interpreter run.
func scriptOf(c cc.Call) string {
	args := cc.Unwrap(c.Args)
	if len(args) > 1 && slices.Contains(interpreters, path.Base(args[0])) {
		if strings.HasSuffix(args[0], "sed") || strings.HasSuffix(args[0], "awk") {
			if i := slices.Index(args, "-f"); i > 0 && i+1 < len(args) {
				return cc.Abs(c.Dir, args[i+1])
			}
		} else if i := slices.IndexFunc(args[1:], func(arg string) bool { return !strings.HasPrefix(arg, "-") }); i >= 0 {
			return cc.Abs(c.Dir, args[1+i])
		}
	} else if len(args) > 0 && strings.Contains(args[0], "/") {
		return cc.Abs(c.Dir, args[0])
	}
	return ""
}

// variable stands in a token for a shell variable.
const variable = "\x01"

// tokens cuts text into the pieces that could be paths.
func tokens(text string) []string {
	var found []string
	var token []byte
	flush := func() {
		if name := strings.TrimRight(string(token), "."); strings.Trim(name, "*/."+variable) != "" {
			found = append(found, name)
		}
		token = token[:0]
	}
	word := func(c byte) bool {
		return c == '_' || c >= '0' && c <= '9' || c|0x20 >= 'a' && c|0x20 <= 'z' || c >= 0x80
	}
	text = strings.ReplaceAll(text, cc.Unknown, variable)
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case word(c) || strings.IndexByte("./-+*"+variable, c) >= 0:
			token = append(token, c)
		case c == ':' && strings.HasPrefix(text[i:], ":-"):
			// What follows is the default in ${name:-default}.
			flush()
			i++
		case c == '$' && i+1 < len(text) && (word(text[i+1]) || text[i+1] == '{'):
			for i++; i+1 < len(text) && (word(text[i+1]) || text[i+1] == '}') && text[i] != '}'; {
				i++
			}
			token = append(token, variable...)
		default:
			flush()
		}
	}
	flush()
	slices.Sort(found)
	return slices.Compact(found)
}

// tokensOf returns the possible paths in a script, or in the strings of a program's source.
func (w *walker) tokensOf(file string) []string {
	found, ok := w.tokens[file]
	if !ok {
		var text strings.Builder
		program := cc.LanguageOf(file) != ""
		for line := range strings.Lines(string(readText(file))) {
			switch trimmed := strings.TrimSpace(line); {
			case strings.HasPrefix(trimmed, "#") || strings.HasPrefix(trimmed, "--"):
			case !program:
				text.WriteString(line)
			default:
				for i, piece := range strings.Split(line, `"`) {
					if i%2 == 1 && !strings.ContainsAny(piece, " *") {
						text.WriteString(piece + " ")
					}
				}
			}
		}
		found = tokens(text.String())
		w.tokens[file] = found
	}
	return found
}
