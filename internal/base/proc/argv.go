// Package proc starts commands as make would: it picks between a direct start and the shell, shares job slots with
// other makes, and lets this executable stand in for make.
package proc

import (
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/ir"
)

const defaultShell = "/bin/sh"

// needsShell marks the bytes that only a shell can interpret.
var needsShell = func() (table [256]bool) {
	for _, c := range []byte("!\"#$&()*;<>?[]^`{|}~") {
		table[c] = true
	}
	return table
}()

func isBuiltin(word string) bool {
	switch word {
	case ".", ":", "alias", "bg", "break", "case", "cd", "command", "continue", "eval", "exec", "exit", "export", "fc",
		"fg", "for", "getopts", "hash", "if", "jobs", "login", "logout", "read", "readonly", "return", "set", "shift",
		"test", "times", "trap", "type", "ulimit", "umask", "unalias", "unset", "wait", "while":
		return true
	}
	return false
}

// Argv returns the arguments that run a command, and whether they start it without a shell. An empty shell means
// /bin/sh -c. The arguments are nil for an empty command.
//
// As in make, a bare newline reaches the shell only if oneShell is set. See ShellArgv for text that is a script.
func Argv(command string, shell []string, oneShell bool) (argv []string, direct bool) {
	command = trimBlanks(command)
	if command == "" {
		return nil, false
	}
	if len(shell) == 0 || shell[0] == defaultShell && len(shell) == 2 && (shell[1] == "-c" || shell[1] == "-ec") {
		if words, ok := splitSimple(command, oneShell); ok {
			return words, words != nil
		}
	}
	if !oneShell {
		command = dropBareNewlines(command)
	}
	return ShellArgv(command, shell), false
}

// ShellArgv returns the arguments that hand a script to the shell unchanged.
func ShellArgv(script string, shell []string) []string {
	if len(shell) == 0 {
		return []string{defaultShell, "-c", script}
	}
	return append(shell[:len(shell):len(shell)], script)
}

// splitSimple splits a command that uses no more of the shell than blanks, single quotes and backslashes.
func splitSimple(command string, oneShell bool) (words []string, ok bool) {
	var word []byte
	quoted := false
	for i := 0; i < len(command); i++ {
		switch c := command[i]; {
		case needsShell[c], c == '\n' && oneShell, c == '=' && len(words) == 0:
			return nil, false
		case c == '\'':
			n := strings.IndexByte(command[i+1:], '\'')
			if n < 0 {
				return nil, false
			}
			word, quoted = append(word, command[i+1:i+1+n]...), true
			i += n + 1
		case c == '\\':
			if i++; i < len(command) && command[i] != '\n' {
				word = append(word, command[i])
			}
		case c == ' ' || c == '\t':
			if len(word) > 0 || quoted {
				words = append(words, string(word))
			}
			word, quoted = word[:0], false
		default:
			word = append(word, c)
		}
	}
	if len(word) > 0 || quoted {
		words = append(words, string(word))
	}
	return words, len(words) == 0 || !isBuiltin(words[0])
}

func dropBareNewlines(command string) string {
	if !strings.Contains(command, "\n") {
		return command
	}
	kept := make([]byte, 0, len(command))
	for i := range len(command) {
		if command[i] != '\n' || i > 0 && command[i-1] == '\\' {
			kept = append(kept, command[i])
		}
	}
	return string(kept)
}

func trimBlanks(s string) string {
	for s != "" && (s[0] == ' ' || s[0] == '\t') {
		s = s[1:]
	}
	return s
}

// IsToken reports whether a command is one that make does not bother to run: ":", for a shell of the usual kind.
func IsToken(command string, shell []string) bool {
	return command == ":" && (len(shell) == 0 || len(shell) == 2 && IsPosixShell(shell[:1]) && (shell[1] == "-c" || shell[1] == "-ec"))
}

// OnlyTokens reports whether a recipe's commands start no process, and so need no environment.
func OnlyTokens(commands []ir.Command, shell []string) bool {
	return !slices.ContainsFunc(commands, func(c ir.Command) bool { return !IsToken(c.Text, shell) })
}

// IsPosixShell reports whether an interpreter reads POSIX commands: it is the default, or one of its words names such a shell.
func IsPosixShell(words []string) bool {
	return len(words) == 0 || slices.ContainsFunc(words, func(word string) bool {
		return slices.Contains([]string{"sh", "bash", "dash", "ksh", "ash", "zsh"}, path.Base(word))
	})
}
