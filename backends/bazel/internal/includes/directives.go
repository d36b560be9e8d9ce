package includes

import (
	"bytes"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/lazy"
)

// directive is one request for another file.
type directive struct {
	name string
	// form is '"' or '<' for an include, 'm' if name is a macro, and 'a' for the assembler's own directives.
	form byte
	next bool
	// certain means that it stands outside any conditional.
	certain bool
}

// text is what scanning needs of one file. Conditionals are not evaluated, so it holds every branch.
type text struct {
	directives []directive
	// names are the macros whose replacement could name a file.
	names map[string][]string
	// ordered means that the result of linking it depends on where it stands among the objects.
	ordered bool
	defines []string
}

func isWord(c byte) bool {
	return c == '_' || c >= '0' && c <= '9' || c|0x20 >= 'a' && c|0x20 <= 'z'
}

func cutWord(line []byte) (word string, rest []byte) {
	line = bytes.TrimLeft(line, " \t")
	n := 0
	for n < len(line) && isWord(line[n]) {
		n++
	}
	return string(line[:n]), line[n:]
}

// operand reads the file name, or the macro, at the start of rest. Quotes may be escaped, as they are in a generator.
func operand(rest []byte) (directive, bool) {
	rest = bytes.TrimLeft(rest, " \t\\")
	if len(rest) == 0 {
		return directive{}, false
	}
	if rest[0] != '"' && rest[0] != '<' {
		macro, _ := cutWord(rest)
		return directive{name: macro, form: 'm'}, macro != ""
	}
	end := bytes.IndexAny(rest[1:], "\">\n")
	if end <= 0 {
		return directive{}, false
	}
	return directive{name: strings.TrimSuffix(string(rest[1:1+end]), `\`), form: rest[0]}, true
}

var placement = lazy.MustCompile(`^(__)?\s*(\(\s*["#\w]|[),])`)

// dependsOnOrder looks for the attributes that add code to the list run before main, or data to a section.
func dependsOnOrder(data []byte) bool {
	for _, attribute := range []string{"constructor", "destructor", "section"} {
		for rest := data; ; {
			at := bytes.Index(rest, []byte(attribute))
			if at < 0 {
				break
			}
			before := bytes.TrimRight(rest[max(0, at-200):at], "_ \t")
			rest = rest[at+len(attribute):]
			line := before[bytes.LastIndexByte(before, '\n')+1:]
			if (bytes.Contains(line, []byte("__attribute")) || bytes.HasSuffix(line, []byte("gnu::"))) && placement.Match(rest[:min(len(rest), 16)]) {
				return true
			}
		}
	}
	return false
}

func parse(data []byte) *text {
	t := &text{ordered: dependsOnOrder(data)}
	data = bytes.TrimPrefix(data, []byte("\xef\xbb\xbf"))
	if bytes.Contains(data, []byte("\\\n")) {
		data = bytes.ReplaceAll(data, []byte("\\\n"), nil)
	}
	depth := 0
	for line := range bytes.Lines(data) {
		line = bytes.TrimLeft(line, " \t")
		if len(line) == 0 || line[0] != '#' {
			continue
		}
		switch word, rest := cutWord(line[1:]); word {
		case "include", "include_next", "import", "embed":
			if d, ok := operand(rest); ok {
				d.next, d.certain = word == "include_next", depth == 0
				t.directives = append(t.directives, d)
			}
		case "if", "ifdef", "ifndef":
			depth++
		case "endif":
			depth--
		case "define":
			t.define(rest)
		}
	}
	t.findAll(data, "__has_include(", 0)
	t.findAll(data, ".incbin", 'a')
	t.findAll(data, ".include", 'a')
	return t
}

func (t *text) define(line []byte) {
	name, rest := cutWord(line)
	body := bytes.TrimSpace(rest)
	if len(body) == 0 || body[0] >= '0' && body[0] <= '9' {
		return
	}
	if t.names == nil {
		t.names = map[string][]string{}
	}
	if rest[0] == '(' {
		body = []byte("(")
	}
	t.names[name] = append(t.names[name], string(body))
}

// findAll adds the file named after each occurrence of prefix, wherever on a line it stands.
func (t *text) findAll(data []byte, prefix string, form byte) {
	for {
		_, rest, found := bytes.Cut(data, []byte(prefix))
		if !found {
			return
		}
		if d, ok := operand(rest); ok && d.form != 'm' {
			if form != 0 {
				d.form = form
			}
			t.directives = append(t.directives, d)
		}
		data = rest
	}
}

// parseIngredients guesses a generated file's includes from what its generator reads and runs.
func parseIngredients(ingredients []Ingredient) *text {
	t := &text{}
	for _, each := range ingredients {
		data := each.Text
		if each.Program {
			// A program's own includes are not its output's.
			data = nil
			for line := range bytes.Lines(each.Text) {
				if !bytes.HasPrefix(bytes.TrimSpace(line), []byte("#")) {
					data = append(data, line...)
				}
			}
		}
		t.findAll(data, "#include", 0)
		t.findAll(data, "# include", 0)
	}
	return t
}

// definitions returns the functions and variables that a C source seems to define for others. It goes by the usual
// layout, in which only a declaration starts at the margin, and its type may have a line of its own.
func definitions(data []byte) []string {
	var names []string
	declaration, depth := "", 0
	for line := range bytes.Lines(data) {
		if directive, ok := bytes.CutPrefix(line, []byte("#")); ok {
			if word, _ := cutWord(directive); strings.HasPrefix(word, "if") {
				depth++
			} else if word == "endif" {
				depth--
			}
		}
		// Two definitions under #if are nearly always alternatives.
		if !isWord(line[0]) || depth > 0 && !bytes.Contains(line, []byte("weak")) {
			continue
		}
		text := string(line)
		if _, rest, found := strings.Cut(text, ")) "); found && strings.HasPrefix(text, "__attribute") {
			text = rest
		}
		end := strings.IndexAny(text, "(=[;{:")
		if end < 0 {
			declaration += text
			continue
		}
		words := strings.Fields(strings.ReplaceAll(declaration+text[:end], "*", " "))
		declaration = ""
		defines := text[end] == '(' && (strings.Contains(text, "{") || !strings.Contains(text, ";")) ||
			(text[end] == '=' || text[end] == '[') && strings.Contains(text, "=")
		if defines && len(words) > 1 && !slices.ContainsFunc(words[:len(words)-1], mayMeanStatic) {
			// A name in capitals is a macro that makes the definition.
			if name := words[len(words)-1]; name != strings.ToUpper(name) {
				names = append(names, name)
			}
		}
	}
	return names
}

func mayMeanStatic(word string) bool {
	word = strings.ToLower(word)
	return strings.Contains(word, "static") || strings.Contains(word, "inline") || word == "local" || word == "typedef" || word == "extern"
}
