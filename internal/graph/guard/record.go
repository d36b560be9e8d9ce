package guard

import (
	"errors"
	"os"
	"strings"
)

// onlyConcerns reports whether a makefile is absent, or says nothing except about one target: it assigns to variables
// whose names hold the target's, gives the target prerequisites, and declares files that need no rule.
func onlyConcerns(file, target string) bool {
	data, err := os.ReadFile(file)
	if err != nil {
		return errors.Is(err, os.ErrNotExist)
	}
	text := strings.ReplaceAll(string(data), "\\\n", " ")
	for _, function := range []string{"shell", "eval", "file", "call", "info", "warning", "error"} {
		if strings.Contains(text, "$("+function+" ") || strings.Contains(text, "${"+function+" ") {
			return false
		}
	}
	for line := range strings.Lines(text) {
		end := strings.IndexAny(line, ":=")
		switch trimmed := strings.TrimSpace(line); {
		case trimmed == "" || trimmed[0] == '#':
		case end < 0 || line[0] == '\t':
			return false
		case line[end] == '=' || strings.HasPrefix(line[end:], ":="):
			if name := strings.Fields(line[:end]); len(name) != 1 || !strings.Contains(name[0], target) {
				return false
			}
		case strings.TrimSpace(line[:end]) == target:
		case strings.TrimSpace(line[end:]) != ":" || trimmed[0] == '.' && !strings.Contains(line, "/") || strings.Contains(line, "%"):
			return false
		}
	}
	return true
}
