package interpret

import (
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/ir"
)

// isTask reports whether commands may do something other than write their target. A conversion decides that with a
// parser, which generated programs do not carry, so this knows only the plainest ways to show a target being written.
func isTask(target string, commands []ir.Command) bool {
	shown := false
	for _, command := range commands {
		words := strings.FieldsFunc(command.Text, func(r rune) bool { return strings.ContainsRune(" \t\n\\;'\"()", r) })
		if command.Always || slices.Contains(words, "&") {
			return true
		}
		utility := false
		for i, word := range words {
			switch name := path.Base(word); {
			case word == ">"+target, word == target && (utility || i > 0 && slices.Contains([]string{"-o", ">", ">>"}, words[i-1])):
				shown = true
			case word == "&&" || word == "||" || word == "|":
				utility = false
			case slices.Contains([]string{"ar", "cp", "install", "ln", "mkdir", "mv", "touch"}, name):
				utility = true
			}
		}
	}
	return !shown
}
