package shell

import "strings"

// Matches reports whether text matches the field as a pattern of case, in which * also matches a slash.
func (f Field) Matches(text string) bool {
	if f.Pattern == "" {
		return f.Text == text
	}
	return match(f.Pattern, text)
}

func match(pattern, text string) bool {
	p, t := 0, 0
	afterStar, starText := -1, 0
	for t < len(text) {
		if p < len(pattern) && pattern[p] == '*' {
			p++
			afterStar, starText = p, t
		} else if width, ok := matchByte(pattern[p:], text[t]); ok {
			p += width
			t++
		} else if afterStar >= 0 {
			starText++
			p, t = afterStar, starText
		} else {
			return false
		}
	}
	return strings.Trim(pattern[p:], "*") == ""
}

// matchByte matches the first element of a pattern, and returns that element's length.
func matchByte(pattern string, c byte) (int, bool) {
	switch {
	case pattern == "":
		return 0, false
	case pattern[0] == '?':
		return 1, true
	case pattern[0] == '\\' && len(pattern) > 1:
		return 2, pattern[1] == c
	case pattern[0] == '[':
		if width, ok := matchBracket(pattern, c); width > 0 {
			return width, ok
		}
	}
	return 1, pattern[0] == c
}

var classes = map[string]string{
	"alpha": "[a-zA-Z]", "digit": "[0-9]", "alnum": "[a-zA-Z0-9]", "lower": "[a-z]", "upper": "[A-Z]",
	"space": "[ \t-\r]", "blank": "[ \t]", "xdigit": "[0-9a-fA-F]", "print": "[ -~]", "graph": "[\"-~!]",
	"punct": "[:-@!-/[-`{-~]", "cntrl": "[\x00-\x1f\x7f]",
}

// matchBracket returns a width of zero if the bracket is never closed.
func matchBracket(pattern string, c byte) (width int, ok bool) {
	i := 1
	negated := strings.HasPrefix(pattern, "[!")
	if negated {
		i++
	}
	next := func() byte {
		if pattern[i] == '\\' && i+1 < len(pattern) {
			i++
		}
		i++
		return pattern[i-1]
	}
	for first := i; i < len(pattern); {
		if pattern[i] == ']' && i > first {
			return i + 1, ok != negated
		}
		if rest, isClass := strings.CutPrefix(pattern[i:], "[:"); isClass {
			if name, _, closed := strings.Cut(rest, ":]"); closed {
				ok = ok || match(classes[name], string([]byte{c}))
				i += len(name) + len("[::]")
				continue
			}
		}
		low := next()
		high := low
		if i+1 < len(pattern) && pattern[i] == '-' && pattern[i+1] != ']' {
			i++
			high = next()
		}
		ok = ok || low <= c && c <= high
	}
	return 0, false
}
