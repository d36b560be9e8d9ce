package text

import (
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestFilterOutOfOneWord(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		parts := rapid.SampledFrom([]string{"a", "a ", "aa ", "ab ", "b ", "ba ", "\xa0 ", " ", "\t", "aaaaaaaaa "})
		list := strings.TrimSuffix(strings.Join(rapid.SliceOfN(parts, 0, 12).Draw(t, "list"), ""), " ")
		word := rapid.SampledFrom([]string{"a", "aa", "ab"}).Draw(t, "word")
		want := slices.DeleteFunc(Fields(list), func(w string) bool { return w == word })
		if got := string(filter([]byte("<"), word, list, false)); got != "<"+strings.Join(want, " ") {
			t.Errorf("%q without %q is %q", list, word, got)
		}
	})
}
