// Package text holds make's functions on words and patterns. Text is bytes, not necessarily UTF-8.
package text

import "math/bits"

// IsSpace reports whether c separates words.
func IsSpace(c byte) bool {
	return c <= ' ' && (c == ' ' || c-'\t' <= '\r'-'\t')
}

// NextWord returns the first word of s and all that follows it. The word is empty if there is none.
func NextWord(s string) (word, rest string) {
	start := 0
	for start < len(s) && IsSpace(s[start]) {
		start++
	}
	end := start
	// Eight bytes at a time, up to the first that is a blank or a control character.
	for ; end+8 <= len(s); end += 8 {
		const ones = 0x0101010101010101
		chunk := Uint64(s[end:])
		if low := (chunk - ones*(' '+1)) &^ chunk & (ones * 0x80); low != 0 {
			end += bits.TrailingZeros64(low) / 8
			break
		}
	}
	for end < len(s) && !IsSpace(s[end]) {
		end++
	}
	return s[start:end], s[end:]
}

// Uint64 returns the first eight bytes of s as a little-endian number.
func Uint64(s string) uint64 {
	_ = s[7]
	return uint64(s[0]) | uint64(s[1])<<8 | uint64(s[2])<<16 | uint64(s[3])<<24 |
		uint64(s[4])<<32 | uint64(s[5])<<40 | uint64(s[6])<<48 | uint64(s[7])<<56
}

// Fields returns the words of s, or nil.
func Fields(s string) []string {
	n := countWords(s)
	if n == 0 {
		return nil
	}
	words := make([]string, n)
	for i := range words {
		words[i], s = NextWord(s)
	}
	return words
}

// Trim returns s without the white space at either end.
func Trim(s string) string {
	for s != "" && IsSpace(s[0]) {
		s = s[1:]
	}
	for s != "" && IsSpace(s[len(s)-1]) {
		s = s[:len(s)-1]
	}
	return s
}

// FoldOutput turns a command's output into one line, as $(shell) does. With keepNewlines, as for !=, only the last
// newline is dropped, and other trailing ones become spaces.
func FoldOutput(out []byte, keepNewlines bool) string {
	folded := make([]byte, 0, len(out))
	end := 0
	for i, c := range out {
		if c == 0 {
			break
		}
		switch {
		case c == '\r' && i+1 < len(out) && out[i+1] == '\n':
		case c == '\n':
			folded = append(folded, ' ')
		default:
			folded = append(folded, c)
			end = len(folded)
		}
	}
	if keepNewlines {
		end = max(end, len(folded)-1)
	}
	return string(folded[:end])
}

func countWords(s string) int {
	n := 0
	for word, rest := NextWord(s); word != ""; word, rest = NextWord(rest) {
		n++
	}
	return n
}

// endList drops the space after the last word of a list that began at dst[start].
func endList(dst []byte, start int) []byte {
	if len(dst) > start {
		return dst[:len(dst)-1]
	}
	return dst
}

func appendWord(dst []byte, word string) []byte {
	return append(append(dst, word...), ' ')
}
