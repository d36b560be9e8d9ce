// Package depfile reads the dependency files that compilers write, as make would read them.
package depfile

import (
	"slices"
	"strings"
)

// Parse calls visit for each rule, with names as make spells them. The slices are reused between calls. It reports
// whether the text is plain: it has nothing but such rules, and no name that make would expand.
func Parse(data string, visit func(targets, prereqs []string)) (plain bool) {
	var words []string
	colon := -1 // the number of words before the rule's colon
	plain = !strings.HasPrefix(data, "\t")
	for i := 0; i <= len(data); {
		switch {
		case i == len(data) || data[i] == '\n':
			if colon > 0 {
				visit(words[:colon], words[colon:])
			}
			plain = plain && (colon > 0 || colon < 0 && len(words) == 0) && !strings.HasPrefix(data[i:], "\n\t")
			words, colon = words[:0], -1
			i++
		case data[i] == '#':
			for i < len(data) && data[i] != '\n' {
				i++
			}
		case data[i] == ':' && colon < 0:
			colon = len(words)
			i++
		case data[i] == ' ' || data[i] == '\t' || data[i] == '\r':
			i++
		case continuation(data[i:]) > 0:
			i += continuation(data[i:])
		default:
			name, size, literal := word(data[i:], colon < 0)
			words, i, plain = append(words, trimDotSlash(name)), i+size, plain && literal
		}
	}
	return plain
}

// Prerequisites returns what the text lists for its owners, the targets whose recipe writes it. It is plain if no other
// target gets a prerequisite, and none is special.
func Prerequisites(data string, owns func(target string) bool) (names []string, plain bool) {
	onlyOwners := true
	plain = Parse(data, func(targets, prereqs []string) {
		if slices.ContainsFunc(targets, owns) {
			names = append(names, prereqs...)
		}
		for _, target := range targets {
			onlyOwners = onlyOwners && (owns(target) || len(prereqs) == 0 && !isSpecial(target))
		}
	})
	return names, plain && onlyOwners
}

// isSpecial tells names such as .PHONY from those of headers.
func isSpecial(target string) bool {
	return target[0] == '.' && !strings.Contains(target, "/") && strings.ToUpper(target) == target
}

func trimDotSlash(name string) string {
	for len(name) > 2 && name[:2] == "./" && strings.Trim(name[2:], "/") != "" {
		name = strings.TrimLeft(name[2:], "/")
	}
	return name
}

// continuation returns the length of the escaped line end at the start of s, or 0.
func continuation(s string) int {
	switch {
	case strings.HasPrefix(s, "\\\n"):
		return 2
	case strings.HasPrefix(s, "\\\r\n"):
		return 3
	}
	return 0
}

// word returns the name at the start of s, how many bytes spell it, and whether make takes it for a file's name.
func word(s string, target bool) (name string, size int, literal bool) {
	var unescaped []byte
	from, i := 0, 0
	literal = s[0] != '~'
scan:
	for ; i < len(s); i++ {
		switch c := s[i]; c {
		case ' ', '\t', '\r', '\n', '#':
			break scan
		case ':':
			if target {
				break scan
			}
			literal = false
		case '%', '*', '?', '[', '(', ';', '=', '|':
			literal = false
		case '\\', '$':
			if continuation(s[i:]) > 0 {
				break scan
			}
			if i+1 < len(s) && (c == '$' && s[i+1] == '$' || c == '\\' && strings.IndexByte(" \t#:", s[i+1]) >= 0) {
				unescaped = append(unescaped, s[from:i]...)
				i++
				from = i
			} else {
				literal = false
			}
		}
	}
	if from == 0 {
		return s[:i], i, literal
	}
	return string(append(unescaped, s[from:i]...)), i, literal
}
