package shell

import (
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/shell/toolchain"
)

// Program returns the index in args of the program that does the work, behind env, nice, ccache and their like.
func Program(args []string) int {
	at := 0
	for at < len(args) {
		next := wrapped(args[at:])
		if next == 0 || at+next >= len(args) {
			break
		}
		at += next
	}
	return at
}

// wrapped returns the index of the command that args[0] runs, or zero.
func wrapped(args []string) int {
	i := 1
	skipOptions := func(withValue ...string) {
		for ; i < len(args) && strings.HasPrefix(args[i], "-"); i++ {
			if slices.Contains(withValue, args[i]) {
				i++
			}
		}
	}
	switch name := baseName(args[0]); {
	case name == "env":
		skipOptions("-u", "--unset")
		if slices.ContainsFunc(args[1:min(i, len(args))], changesEnvCommand) {
			return 0
		}
		for i < len(args) && strings.Contains(args[i], "=") {
			i++
		}
	case toolchain.IsLauncher(name):
		if len(args) > 1 && (args[1] == "-p" || args[1] == "--") {
			i++
		} else if len(args) > 1 && strings.HasPrefix(args[1], "-") {
			return 0
		}
	case name == "nice" || name == "ionice" || name == "stdbuf":
		skipOptions("-n", "-c", "-o", "-e", "-i")
	case name == "timeout":
		skipOptions("-s", "-k")
		i++
	default:
		return 0
	}
	return i
}

// changesEnvCommand tells the options with which env runs something else than its operands, or somewhere else.
func changesEnvCommand(option string) bool {
	return slices.ContainsFunc([]string{"-C", "--chdir", "-S", "--split"}, func(prefix string) bool {
		return strings.HasPrefix(option, prefix)
	})
}

func baseName(program string) string { return program[strings.LastIndexByte(program, '/')+1:] }

func isShell(name string) bool {
	switch name {
	case "sh", "bash", "dash", "ash", "ksh", "zsh":
		return true
	}
	return false
}

// InlineScript returns the index of the script in a command such as sh -ec SCRIPT, or zero.
func InlineScript(args []string) int {
	if !isShell(baseName(args[0])) {
		return 0
	}
	for i := 1; i+1 < len(args) && strings.HasPrefix(args[i], "-"); i++ {
		if args[i] == "-o" {
			i++
		} else if !strings.HasPrefix(args[i], "--") && strings.Contains(args[i], "c") {
			return i + 1
		}
	}
	return 0
}

// IsMake reports whether a command's first word names make.
func IsMake(program string) bool {
	name := path.Base(program)
	return name == "make" || name == "gmake"
}

// CallsMake reports whether a script runs make as a command, anywhere in it.
func CallsMake(script string) bool { return callsMake(script, 0) }

func callsMake(script string, nesting int) bool {
	if !mentionsMake(script) {
		return false
	}
	commands, ok := Simple(script)
	if !ok || nesting > maxNesting {
		return true
	}
	return slices.ContainsFunc(commands, func(c Command) bool { return c.callsMake(nesting) })
}

// mentionsMake looks for make or gmake as a whole name, which spares parsing commands that name a makefile or cmake.
func mentionsMake(script string) bool {
	for from := 0; ; {
		i := strings.Index(script[from:], "make")
		if i < 0 {
			return false
		}
		start, end := from+i, from+i+len("make")
		if start > 0 && script[start-1] == 'g' {
			start--
		}
		if (start == 0 || !plain[script[start-1]] || strings.IndexByte("/=-", script[start-1]) >= 0) &&
			(end == len(script) || !plain[script[end]]) {
			return true
		}
		from = end
	}
}

func (c *Command) callsMake(nesting int) bool {
	if len(c.Args) == 0 {
		return false
	}
	at := Program(c.Args)
	args := c.Args[at:]
	if c.Kind(at) == Unknown {
		// A variable in the place of a program, in a script that has the word make in it.
		return mentionsMake(args[0]) || strings.Contains(args[0], "MAKE") || strings.Contains(args[0], "make")
	}
	if i := InlineScript(args); i > 0 && c.Kind(at+i) != Unknown {
		return callsMake(args[i], nesting+1)
	} else if i > 0 {
		return mentionsMake(args[i])
	}
	switch baseName(args[0]) {
	case "eval", "trap":
		return slices.ContainsFunc(args[1:], mentionsMake)
	case "xargs", "find", "env", "time", "nohup", "sudo", "fakeroot", "flock", "setsid", "chroot", "parallel":
		for i := 1; i < len(args); i++ {
			if script := InlineScript(args[i:]); IsMake(args[i]) || script > 0 && callsMake(args[i+script], nesting+1) {
				return true
			}
		}
	}
	return IsMake(args[0])
}
