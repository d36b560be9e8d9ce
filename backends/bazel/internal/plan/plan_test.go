package plan

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/mk2x/mk2x/ir"
)

func TestWildcards(t *testing.T) {
	for expression, want := range map[string]string{
		`^json_`:          "json_*",
		`^json_|^jansson`: "jansson* json_*",
		`^(get|set)_x$`:   "get_x set_x",
		`png_.*`:          "*png_*",
		`^[^_].*`:         "[0-9A-Za-z]*",
		`^a(bc)?d$`:       "abcd ad",
		`^a+b`:            "",
		`(`:               "",
	} {
		patterns, ok := Wildcards(expression)
		if got := strings.Join(patterns, " "); got != want || ok != (want != "") {
			t.Errorf("%s: got %q, %v; want %q", expression, got, ok, want)
		}
	}
}

func TestSymbolsThatASourceDefines(t *testing.T) {
	for source, want := range map[string]string{
		"int f(int a) { int local; return g(a); }":                "f",
		"static int hidden(void) {} char table[2], *name = NULL;": "name table",
		"typedef struct { int x; } point; int (*hook)(void);":     "hook int point",
		"/* int a; */ // int b;\nconst char *c = \"int d; {\";":   "c",
		"#define JOIN(a) a##_x\n":                                 "lost",
		"#if A\nint f() {\n#else\nint f(int a) {\n#endif\n}":      "lost",
	} {
		s, got := &symbols{map[string]bool{}, map[string]bool{}}, "lost"
		if s.read(source, false, map[string]bool{}) {
			got = strings.Join(slices.Sorted(maps.Keys(s.defines)), " ")
		}
		if got != want {
			t.Errorf("%q defines %q, want %q", source, got, want)
		}
	}
}

func TestMayFailUnnoticed(t *testing.T) {
	for text, want := range map[string]bool{
		"man2html a > b || true":                   true,
		"tex a || echo 'no manual' >&2":            true,
		"gen > b || echo none > b":                 false,
		"cc -c a.c || exit 1":                      false,
		"cc -c `test -f a.c || echo ./`a.c":        false,
		"lint a.c || true; cc -c a.c":              false,
		"cc -c 'a.c || true":                       false,
		"if true; then gen || true; else gen; fi;": false,
	} {
		if got := mayFailUnnoticed(ir.Command{Text: text}); got != want {
			t.Errorf("%s: got %v", text, got)
		}
	}
}
