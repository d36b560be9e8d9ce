package translate

import (
	"go/token"
	"go/types"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/dave/jennifer/jen"

	"github.com/mk2x/mk2x/internal/base/lazy"
)

// names holds the names that are taken.
type names map[string]bool

var (
	wordPattern = lazy.MustCompile(`[A-Za-z0-9]+`)
	reserved    = []string{"b", "mk", "main", "init", "source", "embed", "strings"}
)

func wordsOf(text string) []string { return wordPattern.FindAllString(text, -1) }

// fresh returns an unused Go identifier that recalls some text: "LIB_OBJS" gives libObjs.
func (n names) fresh(text string) string {
	name := ""
	for _, word := range wordsOf(text) {
		if word == strings.ToUpper(word) {
			word = strings.ToLower(word)
		}
		if name == "" {
			name = strings.ToLower(word[:1]) + word[1:]
		} else {
			name += strings.ToUpper(word[:1]) + word[1:]
		}
	}
	if name == "" || unicode.IsDigit(rune(name[0])) {
		name = "value" + name
	}
	if token.IsKeyword(name) || types.Universe.Lookup(name) != nil || slices.Contains(reserved, name) {
		name += "Value"
	}
	return n.unique(name)
}

func (n names) unique(stem string) string {
	name := stem
	for i := 2; n[name]; i++ {
		name = stem + strconv.Itoa(i)
	}
	n[name] = true
	return name
}

func isUnprintable(r rune) bool {
	return r != '\n' && r != '\t' && !unicode.IsPrint(r) || r == utf8.RuneError
}

// printable makes text fit for one line of a comment.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if r == '\n' || isUnprintable(r) {
			return ' '
		}
		return r
	}, text)
}

func fitsRaw(text string) bool {
	return !strings.Contains(text, "`") && !strings.ContainsFunc(text, isUnprintable)
}

// quote returns a string literal, which is raw where that spares escapes.
func quote(text string) *jen.Statement {
	if strings.ContainsAny(text, "\"\\\n") && fitsRaw(text) && strings.Trim(text, "\n\t") != "" {
		return raw(text)
	}
	return jen.Lit(text)
}

func raw(text string) *jen.Statement { return jen.Id("`" + text + "`") }

// comment returns a makefile's comment as Go's. A row of "#" signs keeps them.
func comment(text string) *jen.Statement {
	lines := strings.Split(text, "\n")
	code := jen.Null()
	for i, line := range lines {
		if line = strings.TrimRight(printable(line), " \t"); i > 0 {
			code.Line()
		}
		if strings.HasPrefix(line, "#") {
			line = "#" + line
		}
		// A blank after the slashes keeps a comment from being a directive, and the quotes do that for "+build".
		code.Comment("// " + strings.Replace(strings.TrimPrefix(line, " "), "+build", `"+build"`, 1))
	}
	return code
}
