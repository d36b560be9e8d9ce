package depfile

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestParse(t *testing.T) {
	var got []string
	Parse("a.o a.d: a\\ b.c \\\r\n $$x.h c:\\#d # note\nno rule\n\nx.h:\r\nlast:z", func(targets, prereqs []string) {
		got = append(got, fmt.Sprintf("%q %q", targets, prereqs))
	})
	if want := []string{`["a.o" "a.d"] ["a b.c" "$x.h" "c:#d"]`, `["x.h"] []`, `["last"] ["z"]`}; !slices.Equal(got, want) {
		t.Errorf("got %s", got)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("a.o: a.c \\\n b\\ c.h $$\nb.h:\n")
	f.Fuzz(func(t *testing.T, data string) {
		Parse(data, func(targets, prereqs []string) {
			for _, name := range slices.Concat(targets, prereqs) {
				if name == "" || strings.Contains(name, "\n") {
					t.Errorf("%q is no name", name)
				}
			}
		})
	})
}

func TestOnlyRulesForTheOwnerArePlain(t *testing.T) {
	for text, want := range map[string]bool{
		"a.o: a.c \\\n R&D/it's.h a\\ b.h $$x.h\nb.h:\n# dummy\n": true,
		"./a.o: a.c\n":                   true,
		"":                               true,
		"a.o a.pic.o: a.c\n":             false,
		"a.o: a.c\nm.gcm: a.o\n":         false,
		"a.o: a.c\n.PHONY:\n":            false,
		"a.o: a.c | dir\n":               false,
		"a.o: $(wildcard config/x.h)\n":  false,
		"a.o: *.h\n":                     false,
		"a.o:: a.c\n":                    false,
		"a.o: a.c\n\techo recipe: yes\n": false,
		"a.o: a.c\nIMPORTS += m\n":       false,
	} {
		if _, plain := Prerequisites(text, func(target string) bool { return target == "a.o" }); plain != want {
			t.Errorf("%q: plain is %v", text, plain)
		}
	}
}
