// Package shell reads POSIX shell commands for their meaning, without running them, and quotes words.
package shell

import "strings"

// plain marks the bytes that stand for themselves anywhere in an unquoted word.
var plain = func() (set [256]bool) {
	for _, c := range "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=/.,:@%" {
		set[c] = true
	}
	return set
}()

func isPlain(word string) bool {
	for i := range len(word) {
		if !plain[word[i]] {
			return false
		}
	}
	return word != ""
}

// Quote returns text that a shell reads as the single word given, which may hold any byte but NUL.
func Quote(word string) string {
	switch {
	case isPlain(word):
		return word
	case !strings.Contains(word, "'"):
		return "'" + word + "'"
	case !strings.ContainsAny(word, "\"$`\\!"):
		return `"` + word + `"`
	}
	var b strings.Builder
	for i, run := range strings.Split(word, "'") {
		if i > 0 {
			b.WriteString(`\'`)
		}
		if run != "" {
			b.WriteString(Quote(run))
		}
	}
	return b.String()
}

// Join returns a command whose words are exactly those given. The first is never read as an assignment or a keyword.
func Join(words []string) string {
	var b strings.Builder
	for i, word := range words {
		quoted := Quote(word)
		if i > 0 {
			b.WriteByte(' ')
		} else if quoted == word && (isAssignment(word) || isKeyword(word)) {
			quoted = "'" + word + "'"
		}
		b.WriteString(quoted)
	}
	return b.String()
}

func isKeyword(word string) bool {
	switch word {
	case "if", "then", "elif", "else", "fi", "for", "in", "while", "until", "do", "done", "case", "esac",
		"function", "select":
		return true
	}
	return false
}

func isAssignment(word string) bool {
	name, _, found := strings.Cut(word, "=")
	return found && IsName(name)
}

// IsName reports whether a shell variable can have this name.
func IsName(name string) bool {
	for i := range len(name) {
		c := name[i]
		if c != '_' && (c|0x20 < 'a' || c|0x20 > 'z') && (i == 0 || c < '0' || c > '9') {
			return false
		}
	}
	return name != ""
}
