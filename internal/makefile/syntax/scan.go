package syntax

import (
	"strings"
	"unsafe"

	"github.com/mk2x/mk2x/internal/base/text"
)

// IsBlank reports whether c is a space or a tab.
func IsBlank(c byte) bool { return c == ' ' || c == '\t' }

// TrimLeft drops leading white space.
func TrimLeft(s string) string {
	for s != "" && text.IsSpace(s[0]) {
		s = s[1:]
	}
	return s
}

// backslashesBefore counts the backslashes that end at index i.
func backslashesBefore(s string, i int) int {
	n := 0
	for n < i && s[i-n-1] == '\\' {
		n++
	}
	return n
}

// NextLine splits off one logical line, with its continuations, and counts the physical lines in it.
func NextLine(s string) (line, rest string, count int) {
	for end := 0; ; {
		count++
		i := strings.IndexByte(s[end:], '\n')
		if i < 0 {
			return s, "", count
		}
		end += i
		if backslashesBefore(s, end)%2 == 0 {
			return s[:end], s[end+1:], count
		}
		end++
	}
}

// Collapse joins the physical lines of a logical one. Outside POSIX mode, the blanks around each joint become one.
func Collapse(line string, posix bool) string {
	i := strings.IndexByte(line, '\n')
	if i < 0 {
		return line
	}
	out := make([]byte, 0, len(line))
	for ; i >= 0; i = strings.IndexByte(line, '\n') {
		slashes := backslashesBefore(line, i)
		out = append(out, line[:i-(slashes+1)/2]...)
		line = line[i+1:]
		if slashes%2 == 0 {
			out = append(out, '\n')
			continue
		}
		for line != "" && IsBlank(line[0]) {
			line = line[1:]
		}
		for !posix && len(out) > 0 && IsBlank(out[len(out)-1]) {
			out = out[:len(out)-1]
		}
		out = append(out, ' ')
	}
	out = append(out, line...)
	return unsafe.String(unsafe.SliceData(out), len(out))
}

// skipReference returns the index after the reference whose "$" is at index i.
func skipReference(s string, i int) int {
	if i+1 >= len(s) {
		return len(s)
	}
	open := s[i+1]
	if open != '(' && open != '{' {
		return i + 2
	}
	if end := matching(s, i+2, open); end >= 0 {
		return end + 1
	}
	return len(s)
}

func closer(open byte) byte {
	if open == '(' {
		return ')'
	}
	return '}'
}

// matching returns the index of the bracket that closes one opened before index from, or -1.
func matching(s string, from int, open byte) int {
	closing := closer(open)
	for i, depth := from, 0; i < len(s); i++ {
		switch s[i] {
		case open:
			depth++
		case closing:
			if depth == 0 {
				return i
			}
			depth--
		}
	}
	return -1
}

// FindUnquoted finds the first of the bytes a and b that no backslash quotes, passing over references if asked to.
// It returns the text with the quoting up to there undone, and the index in that text, or -1.
func FindUnquoted(s string, a, b byte, skipReferences bool) (string, int) {
	if strings.IndexByte(s, a) < 0 && (a == b || strings.IndexByte(s, b) < 0) {
		return s, -1
	}
	var out []byte
	copied := 0
	for i := 0; i < len(s); {
		c := s[i]
		if c == '$' && skipReferences {
			i = skipReference(s, i)
			continue
		}
		if c == a || c == b {
			slashes := backslashesBefore(s, i)
			if slashes > 0 {
				out = append(out, s[copied:i-(slashes+1)/2]...)
				copied = i
			}
			if slashes%2 == 0 {
				if copied == 0 {
					return s, i
				}
				return string(out) + s[copied:], len(out) + i - copied
			}
		}
		i++
	}
	if copied == 0 {
		return s, -1
	}
	return string(out) + s[copied:], -1
}

// StripComment drops a line's comment.
func StripComment(line string) string {
	line, i := FindUnquoted(line, '#', '#', true)
	if i >= 0 {
		return line[:i]
	}
	return line
}

// NextRuleWord splits off the next word of a rule's head. References stay whole, and colons are words of their own.
func NextRuleWord(s string) (word, rest string) {
	s = TrimLeft(s)
	for _, colon := range [...]string{"&::", "&:", "::", ":"} {
		if s != "" && s[0] == colon[0] && strings.HasPrefix(s, colon) {
			return colon, s[len(colon):]
		}
	}
	for i := 0; i < len(s); {
		switch c := s[i]; {
		case c == '$':
			i = skipReference(s, i)
		case c == '\\' && i+1 < len(s) && strings.IndexByte(`:;=\`, s[i+1]) >= 0:
			i += 2
		case c == ':' || text.IsSpace(c) || c == '&' && i+1 < len(s) && s[i+1] == ':':
			return s[:i], s[i:]
		default:
			i++
		}
	}
	return s, ""
}

// NextExprWord splits off the next word of unexpanded text. References stay whole, and "|" ends a word.
func NextExprWord(s string) (word, rest string) {
	s = TrimLeft(s)
	for i := 0; i < len(s); {
		switch c := s[i]; {
		case c == '$':
			i = skipReference(s, i)
		case c == '|':
			return s[:i+1], s[i+1:]
		case IsBlank(c):
			return s[:i], s[i:]
		default:
			i++
		}
	}
	return s, ""
}

// JoinInReferences removes the continuations inside a recipe line's references, which the shell never sees.
func JoinInReferences(line string) string {
	if !strings.Contains(line, "\\\n") {
		return line
	}
	out := make([]byte, 0, len(line))
	for i := 0; i < len(line); {
		if line[i] != '$' || i+1 == len(line) || line[i+1] != '(' && line[i+1] != '{' {
			out = append(out, line[i])
			i++
			continue
		}
		end, start := skipReference(line, i), len(out)+2
		for i < end {
			if line[i] != '\\' || i+1 >= end || line[i+1] != '\n' || backslashesBefore(line, i)%2 == 1 {
				out = append(out, line[i])
				i++
				continue
			}
			for i += 2; i < end && text.IsSpace(line[i]); {
				i++
			}
			for len(out) > start && IsBlank(out[len(out)-1]) {
				out = out[:len(out)-1]
			}
			out = append(out, ' ')
		}
	}
	return string(out)
}
