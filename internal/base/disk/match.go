package disk

import (
	"strings"
	"unicode"
)

// HasMeta reports whether s has a character that may make it a glob pattern.
func HasMeta(s string) bool {
	for i := range len(s) {
		if c := s[i]; c == '*' || c == '?' || c == '[' {
			return true
		}
	}
	return false
}

// Match reports whether name matches a glob pattern, byte by byte. Slashes and leading dots are not special.
func Match(pattern, name string) bool {
	p, n := 0, 0
	afterStar, resume := -1, 0
	for n < len(name) {
		if p < len(pattern) {
			if pattern[p] == '*' {
				p++
				afterStar, resume = p, n
				continue
			}
			if width, ok := matchByte(pattern[p:], name[n]); ok {
				p, n = p+width, n+1
				continue
			}
		}
		if afterStar < 0 {
			return false
		}
		resume++
		p, n = afterStar, resume
	}
	return strings.TrimLeft(pattern[p:], "*") == ""
}

// matchByte matches c against the first element of pattern, and returns that element's length.
func matchByte(pattern string, c byte) (width int, ok bool) {
	switch pattern[0] {
	case '?':
		return 1, true
	case '\\':
		return 2, len(pattern) > 1 && pattern[1] == c
	case '[':
		if width, ok := matchSet(pattern, c); width > 0 {
			return width, ok
		}
	}
	return 1, pattern[0] == c
}

// matchSet is matchByte for a set in brackets. The width is 0 if the set is never closed.
func matchSet(pattern string, c byte) (width int, ok bool) {
	rest := pattern[1:]
	negated := rest != "" && (rest[0] == '!' || rest[0] == '^')
	if negated {
		rest = rest[1:]
	}
	for first := true; rest != ""; first = false {
		if rest[0] == ']' && !first {
			return len(pattern) - len(rest) + 1, ok != negated
		}
		if strings.HasPrefix(rest, "[:") {
			if class, after, closed := strings.Cut(rest[2:], ":]"); closed && classes[class] != nil {
				ok = ok || c <= unicode.MaxASCII && classes[class](rune(c))
				rest = after
				continue
			}
		}
		var low byte
		low, rest = setByte(rest)
		high := low
		if len(rest) > 1 && rest[0] == '-' && rest[1] != ']' {
			high, rest = setByte(rest[1:])
		}
		ok = ok || low <= c && c <= high
	}
	return 0, false
}

func setByte(s string) (c byte, rest string) {
	if s[0] == '\\' && len(s) > 1 {
		return s[1], s[2:]
	}
	return s[0], s[1:]
}

var classes = map[string]func(rune) bool{
	"alnum":  func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) },
	"alpha":  unicode.IsLetter,
	"blank":  func(r rune) bool { return r == ' ' || r == '\t' },
	"cntrl":  unicode.IsControl,
	"digit":  unicode.IsDigit,
	"graph":  func(r rune) bool { return unicode.IsPrint(r) && r != ' ' },
	"lower":  unicode.IsLower,
	"print":  unicode.IsPrint,
	"punct":  func(r rune) bool { return unicode.IsPunct(r) || unicode.IsSymbol(r) },
	"space":  unicode.IsSpace,
	"upper":  unicode.IsUpper,
	"xdigit": func(r rune) bool { return unicode.Is(unicode.ASCII_Hex_Digit, r) },
}
