package replay

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestParseDepfile(t *testing.T) {
	var got []string
	ParseDepfile("a.o a.d: a\\ b.c \\\r\n $$x.h c:\\#d # note\nno rule\n\nx.h:\r\nlast:z", func(targets, prereqs []string) {
		got = append(got, fmt.Sprintf("%q %q", targets, prereqs))
	})
	if want := []string{`["a.o" "a.d"] ["a b.c" "$x.h" "c:#d"]`, `["x.h"] []`, `["last"] ["z"]`}; !slices.Equal(got, want) {
		t.Errorf("got %s", got)
	}
}

func FuzzParseDepfile(f *testing.F) {
	f.Add("a.o: a.c \\\n b\\ c.h $$\nb.h:\n")
	f.Fuzz(func(t *testing.T, data string) {
		ParseDepfile(data, func(targets, prereqs []string) {
			for _, name := range slices.Concat(targets, prereqs) {
				if name == "" || strings.Contains(name, "\n") {
					t.Errorf("%q is no name", name)
				}
			}
		})
	})
}
