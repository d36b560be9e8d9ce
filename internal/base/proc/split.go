package proc

import (
	"path"
	"strings"

	"github.com/mk2x/mk2x/ir"
)

// SplitCommands turns one expanded recipe line into commands. Under oneShell the text is the whole recipe, its lines
// joined by newlines, and gives at most one command.
func SplitCommands(expanded string, line ir.Line, oneShell bool, shell []string) []ir.Command {
	return AppendCommands(nil, expanded, line, oneShell, shell)
}

// AppendCommands is SplitCommands, appending to a slice.
func AppendCommands(commands []ir.Command, expanded string, line ir.Line, oneShell bool, shell []string) []ir.Command {
	for expanded != "" {
		command := ir.Command{Silent: line.Silent, Ignore: line.Ignore, Always: line.Always}
		expanded = takePrefixes(expanded, &command)
		if oneShell {
			command.Text, expanded = expanded, ""
			if isPOSIXShell(shell) {
				command.Text = stripInnerPrefixes(command.Text)
			}
		} else {
			command.Text, expanded, _ = cutLine(expanded)
		}
		if !isEmpty(command.Text) {
			commands = append(commands, command)
		}
	}
	return commands
}

func takePrefixes(text string, command *ir.Command) string {
	for ; text != ""; text = text[1:] {
		switch text[0] {
		case '@':
			command.Silent = true
		case '-':
			command.Ignore = true
		case '+':
			command.Always = true
		case ' ', '\t':
		default:
			return text
		}
	}
	return ""
}

// cutLine cuts text at the first newline that no backslash escapes.
func cutLine(text string) (line, rest string, found bool) {
	for from := 0; ; {
		n := strings.IndexByte(text[from:], '\n')
		if n < 0 {
			return text, "", false
		}
		end := from + n
		slashes := 0
		for slashes < end && text[end-1-slashes] == '\\' {
			slashes++
		}
		if slashes%2 == 0 {
			return text[:end], text[end+1:], true
		}
		from = end + 1
	}
}

// isEmpty reports whether text has only blanks, newlines and line continuations.
func isEmpty(text string) bool {
	for i := range len(text) {
		switch c := text[i]; {
		case c == ' ', c == '\t', c == '\n', c == '\\' && i+1 < len(text) && text[i+1] == '\n':
		default:
			return false
		}
	}
	return true
}

func isPOSIXShell(shell []string) bool {
	if len(shell) == 0 {
		return true
	}
	switch path.Base(shell[0]) {
	case "sh", "ash", "bash", "dash", "ksh", "rksh", "zsh":
		return true
	}
	return false
}

func stripInnerPrefixes(script string) string {
	var b strings.Builder
	b.Grow(len(script))
	for more := true; more; {
		var line string
		line, script, more = cutLine(strings.TrimLeft(script, " \t@-+"))
		b.WriteString(line)
		if more {
			b.WriteByte('\n')
		}
	}
	return b.String()
}
