package replay

import "strings"

// ParseDepfile calls visit for each rule of a compiler's dependency file. The slices are reused between calls. Lines
// that are not rules are passed over.
func ParseDepfile(data string, visit func(targets, prereqs []string)) {
	var words []string
	colon := -1 // the number of words before the rule's colon
	for i := 0; i <= len(data); {
		switch {
		case i == len(data) || data[i] == '\n':
			if colon > 0 {
				visit(words[:colon], words[colon:])
			}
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
			word, size := depfileWord(data[i:], colon < 0)
			words, i = append(words, word), i+size
		}
	}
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

// depfileWord returns the name at the start of s, and how many bytes spell it.
func depfileWord(s string, target bool) (word string, size int) {
	var plain []byte
	from, i := 0, 0
scan:
	for ; i < len(s); i++ {
		switch c := s[i]; c {
		case ' ', '\t', '\r', '\n', '#':
			break scan
		case ':':
			if target {
				break scan
			}
		case '\\', '$':
			if continuation(s[i:]) > 0 {
				break scan
			}
			if i+1 < len(s) && (c == '$' && s[i+1] == '$' || c == '\\' && strings.IndexByte(" \t#:", s[i+1]) >= 0) {
				plain = append(plain, s[from:i]...)
				i++
				from = i
			}
		}
	}
	if from == 0 {
		return s[:i], i
	}
	return string(append(plain, s[from:i]...)), i
}
