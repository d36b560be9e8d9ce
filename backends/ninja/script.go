package ninja

import (
	"strings"

	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/shell"
)

// form is how a command can be joined to others in one shell without meaning anything else.
type form uint8

const (
	// bare commands can stand in an && list as they are.
	bare form = iota
	// last commands change the shell's state, so that nothing may follow them.
	last
	// grouped commands need a subshell, unless they stand alone.
	grouped
	// separate commands need a shell of their own, unless they stand alone.
	separate
)

// shellText returns text for Ninja's /bin/sh that does what make does with a command, and the form of that text.
func shellText(command string, interpreter []string, oneShell bool) (string, form) {
	if len(interpreter) == 2 && interpreter[1] == "-c" && proc.IsPosixShell(interpreter) && suitsAnyShell(command) {
		return command, bare
	}
	if len(interpreter) > 0 || strings.IndexByte(command, '\\') >= 0 || strings.IndexByte(command, '\n') >= 0 ||
		strings.HasPrefix(command, "echo -") && !redirects(command) {
		argv, direct := proc.Argv(command, interpreter, oneShell)
		switch {
		case len(argv) == 0:
			return ":", bare
		case direct && argv[0] == "echo" && differsFromBuiltin(argv[1:]):
			return "env " + shell.Join(argv), bare
		case direct && len(interpreter) == 0 && !strings.HasSuffix(command, `\`) && !strings.Contains(command, "\n"):
		case direct || len(interpreter) > 0:
			return shell.Join(argv), bare
		default:
			var joined bool
			if command, joined = joinLines(argv[2]); !joined {
				return shell.Join(argv), bare
			}
		}
	}
	if command = strings.TrimLeft(command, " \t"); command == "" {
		return ":", bare
	}
	return command, formOf(command)
}

// suitsAnyShell tells the commands that are not worth starting the makefile's own shell for:
//
//	echo 'Making all in src'
func suitsAnyShell(command string) bool {
	text, opens := strings.CutPrefix(command, "echo '")
	text, closes := strings.CutSuffix(text, "'")
	return command == ":" || opens && closes && !strings.HasPrefix(text, "-") && !strings.ContainsAny(text, "'\\\n\r")
}

// differsFromBuiltin reports whether the program echo, which make starts directly, may print something other than the
// shell's own.
func differsFromBuiltin(args []string) bool {
	for i, arg := range args {
		if strings.Contains(arg, `\`) || i == 0 && strings.HasPrefix(arg, "-") {
			return true
		}
	}
	return false
}

// joinLines removes each backslash and newline, provided that a shell surely would and that no other newline is left.
func joinLines(script string) (string, bool) {
	if !strings.Contains(script, "\n") {
		return script, true
	}
	var b strings.Builder
	var quote byte
	// nested means that a substitution within double quotes may have quotes of its own.
	nested := false
	for i := 0; i < len(script); i++ {
		switch c := script[i]; {
		case c == '\n':
			return "", false
		case quote == '\'':
			if c == '\'' {
				quote = 0
			}
		case c == '\\' && i+1 < len(script):
			if i++; script[i] == '\n' {
				continue
			}
			b.WriteByte(c)
		case quote == '"':
			nested = nested || c == '`' || strings.HasPrefix(script[i:], "$(")
			if c == '\'' && nested && strings.Contains(script[i:], "\n") {
				return "", false
			} else if c == '"' {
				quote = 0
			}
		case c == '\'' || c == '"':
			quote, nested = c, false
		case c == '#' && startsWord(script, i), strings.HasPrefix(script[i:], "<<"):
			return "", false
		}
		b.WriteByte(script[i])
	}
	return b.String(), true
}

func startsWord(script string, i int) bool {
	return i == 0 || strings.IndexByte(" \t\n;&|()`", script[i-1]) >= 0
}

// special marks the bytes that bear on a command's form.
var special = func() (set [256]uint8) {
	for _, c := range []byte("'\"\\&<;|(){}$`#!") {
		set[c] = 1
	}
	return set
}()

func nextSpecial(command string, i int) int {
	for ; i+4 <= len(command); i += 4 {
		if four := command[i : i+4]; special[four[0]]|special[four[1]]|special[four[2]]|special[four[3]] != 0 {
			break
		}
	}
	for i < len(command) && special[command[i]] == 0 {
		i++
	}
	return i
}

func formOf(command string) form {
	result := bare
	atCommand := true
	for i := 0; i < len(command); i++ {
		if !atCommand {
			if i = nextSpecial(command, i); i == len(command) {
				break
			}
		}
		c := command[i]
		if atCommand && c != ' ' && c != '\t' {
			if atCommand = false; changesState(command[i:]) {
				result = last
			}
		}
		switch c {
		case '\'', '"':
			n := strings.IndexByte(command[i+1:], c)
			if n < 0 || c == '"' && strings.ContainsAny(command[i+1:i+1+n], "$`\\") {
				return groupedIfSafe(command)
			}
			i += n + 1
		case '\\':
			if i++; i == len(command) {
				return separate
			}
		case '&':
			if i > 0 && command[i-1] == '>' {
				continue
			}
			if i++; !strings.HasPrefix(command[i:], "&") {
				return groupedIfSafe(command)
			}
			atCommand = true
		case '<':
			if strings.HasPrefix(command[i:], "<<") {
				return separate
			}
		case ';', '|', '(', ')', '{', '}', '$', '`', '#', '!':
			return groupedIfSafe(command)
		}
	}
	if end := strings.TrimRight(command, " \t"); atCommand || end[len(end)-1] == '>' || end[len(end)-1] == '<' {
		return separate
	}
	return result
}

// changesState reports whether the command at the start of text is one that the shell runs itself.
func changesState(text string) bool {
	word, _, _ := strings.Cut(text, " ")
	switch word {
	case ".", "alias", "break", "case", "cd", "command", "continue", "eval", "exec", "exit", "export", "for", "getopts",
		"hash", "if", "read", "readonly", "return", "set", "shift", "trap", "ulimit", "umask", "unalias", "unset", "until",
		"wait", "while":
		return true
	}
	return strings.ContainsAny(word, "=\t'\"\\<>&")
}

// groupedIfSafe tells a command that parentheses enclose exactly from one that might reach beyond them.
func groupedIfSafe(command string) form {
	if strings.Contains(command, "<<") || strings.Contains(command, "$$") || strings.HasSuffix(command, `\`) {
		return separate
	}
	for i := range len(command) {
		if command[i] == '#' && startsWord(command, i) {
			return separate
		}
	}
	if statements, err := shell.Parse(command); err != nil || len(statements) == 0 {
		return separate
	}
	return grouped
}

// redirects is a quick test for one sign that make needs a shell.
func redirects(command string) bool {
	return strings.IndexByte(command, '>') >= 0 && strings.IndexByte(command, '\'') < 0
}
