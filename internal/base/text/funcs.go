package text

import (
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"
)

// MaxLength bounds the buffer of a function whose result can be far longer than its arguments.
const MaxLength = 256 << 20

// ErrTooLong means that a result passed MaxLength.
var ErrTooLong = errors.New("a value is longer than the limit of 256 MiB")

// Func is a function whose result depends on its expanded arguments alone.
type Func struct {
	// Min and Max bound the number of arguments. Commas after the last are plain text.
	Min, Max int
	// Apply appends the result to dst. The arguments may be views of dst's earlier bytes, so it keeps none of them.
	Apply func(dst []byte, args []string) ([]byte, error)
}

// Funcs holds the text functions by name, among them those that are Internal.
var Funcs = map[string]*Func{
	"append":     {1, math.MaxInt, appendValues},
	"extend":     unary(extend),
	"verbatim":   {1, 1, verbatim},
	"subst":      {3, 3, subst},
	"patsubst":   {3, 3, patsubst},
	"substref":   {3, 3, substref},
	"word":       {2, 2, wordAt},
	"wordlist":   {3, 3, wordlist},
	"addprefix":  {2, 2, func(dst []byte, args []string) ([]byte, error) { return surround(dst, args[0], args[1], "") }},
	"addsuffix":  {2, 2, func(dst []byte, args []string) ([]byte, error) { return surround(dst, "", args[1], args[0]) }},
	"filter":     binary(func(dst []byte, patterns, s string) []byte { return filter(dst, patterns, s, true) }),
	"filter-out": binary(func(dst []byte, patterns, s string) []byte { return filter(dst, patterns, s, false) }),
	"findstring": binary(findstring),
	"join":       binary(join),
	"strip":      unary(strip),
	"sort":       unary(sortWords),
	"words":      unary(words),
	"firstword":  unary(firstword),
	"lastword":   unary(lastword),
	"dir":        unary(func(dst []byte, s string) []byte { return mapWords(dst, s, dirOf) }),
	"notdir":     unary(func(dst []byte, s string) []byte { return mapWords(dst, s, fileOf) }),
	"basename":   unary(func(dst []byte, s string) []byte { return mapWords(dst, s, withoutSuffix) }),
	"suffix":     unary(suffixes),
}

func unary(apply func(dst []byte, s string) []byte) *Func {
	return &Func{0, 1, func(dst []byte, args []string) ([]byte, error) {
		if len(args) == 0 {
			return dst, nil
		}
		return apply(dst, args[0]), nil
	}}
}

func binary(apply func(dst []byte, a, b string) []byte) *Func {
	return &Func{2, 2, func(dst []byte, args []string) ([]byte, error) { return apply(dst, args[0], args[1]), nil }}
}

func findstring(dst []byte, needle, s string) []byte {
	if strings.Contains(s, needle) {
		return append(dst, needle...)
	}
	return dst
}

func strip(dst []byte, s string) []byte {
	start := len(dst)
	for word, rest := NextWord(s); word != ""; word, rest = NextWord(rest) {
		dst = appendWord(dst, word)
	}
	return endList(dst, start)
}

func sortWords(dst []byte, s string) []byte {
	list := Fields(s)
	slices.Sort(list)
	list = slices.Compact(list)
	// Make compares first bytes as signed numbers, so words that start outside ASCII come first.
	high, _ := slices.BinarySearch(list, "\x80")
	start := len(dst)
	for _, word := range list[high:] {
		dst = appendWord(dst, word)
	}
	for _, word := range list[:high] {
		dst = appendWord(dst, word)
	}
	return endList(dst, start)
}

func words(dst []byte, s string) []byte {
	return strconv.AppendInt(dst, int64(countWords(s)), 10)
}

func firstword(dst []byte, s string) []byte {
	word, _ := NextWord(s)
	return append(dst, word...)
}

func lastword(dst []byte, s string) []byte {
	s = Trim(s)
	start := len(s)
	for start > 0 && !IsSpace(s[start-1]) {
		start--
	}
	return append(dst, s[start:]...)
}

func wordAt(dst []byte, args []string) ([]byte, error) {
	n, err := parseIndex(args[0], "first", "word", 1)
	if err != nil {
		return dst, err
	}
	return firstword(dst, skipWords(args[1], n-1)), nil
}

// wordlist keeps the white space between the words that it picks.
func wordlist(dst []byte, args []string) ([]byte, error) {
	first, err := parseIndex(args[0], "first", "wordlist", 1)
	if err != nil {
		return dst, err
	}
	last, err := parseIndex(args[1], "second", "wordlist", 0)
	if err != nil {
		return dst, err
	}
	s := skipWords(args[2], first-1)
	after := skipWords(s, last-first+1)
	return append(dst, Trim(s[:len(s)-len(after)])...), nil
}

func skipWords(s string, n int64) string {
	for ; n > 0 && s != ""; n-- {
		_, s = NextWord(s)
	}
	return s
}

func surround(dst []byte, prefix, s, suffix string) ([]byte, error) {
	start := len(dst)
	for word, rest := NextWord(s); word != ""; word, rest = NextWord(rest) {
		if dst = appendWord(append(append(dst, prefix...), word...), suffix); len(dst) > MaxLength {
			return dst, ErrTooLong
		}
	}
	return endList(dst, start), nil
}

func join(dst []byte, heads, tails string) []byte {
	start := len(dst)
	for {
		var head, tail string
		head, heads = NextWord(heads)
		tail, tails = NextWord(tails)
		if head == "" && tail == "" {
			return endList(dst, start)
		}
		dst = appendWord(append(dst, head...), tail)
	}
}
