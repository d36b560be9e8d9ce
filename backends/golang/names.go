package golang

import (
	"go/token"
	"strconv"
	"strings"
)

// maxName bounds an identifier's length, before any number that tells it from another.
const maxName = 48

const predeclared = `any append bool byte cap clear close comparable complex complex128 complex64 copy delete error false
	float32 float64 imag int int16 int32 int64 int8 iota len make max min new nil panic print println real recover rune
	string true uint uint16 uint32 uint64 uint8 uintptr`

// namer hands out distinct Go identifiers. It maps each one that is taken to the last number tried after it.
type namer map[string]int

func newNamer() namer {
	n := namer{}
	for _, name := range strings.Fields(predeclared + " _ x mk ir fallback main init conversion source graph") {
		n[name] = 1
	}
	return n
}

func words(s string) []string {
	return strings.FieldsFunc(s, func(r rune) bool {
		return (r < '0' || r > '9') && (r < 'a' || r > 'z') && (r < 'A' || r > 'Z')
	})
}

// verbatim stays as close to a name as Go allows.
func (n namer) verbatim(name string) string {
	if !token.IsIdentifier(name) || len(name) > maxName {
		name = strings.Join(words(name), "_")
	}
	return n.claim(name)
}

// camel joins the words of a phrase.
func (n namer) camel(phrase string) string {
	parts := words(phrase)
	for i := 1; i < len(parts); i++ {
		parts[i] = strings.ToUpper(parts[i][:1]) + parts[i][1:]
	}
	return n.claim(strings.Join(parts, ""))
}

func (n namer) claim(name string) string {
	if name = name[:min(len(name), maxName)]; !token.IsIdentifier(name) {
		name = "v_" + name
	}
	free := name
	for n[free] > 0 {
		n[name]++
		free = name + "_" + strconv.Itoa(n[name])
	}
	n[free] = 1
	return free
}
