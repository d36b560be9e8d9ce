package shell

import (
	"slices"
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// Hole stands, in the words that Follow gives, for text that only running the script would tell.
const Hole = "\uE000"

// World is what a script finds around it, at one point of a build that succeeds. Paths are absolute.
type World interface {
	Getenv(name string) (value string, known bool)
	Exists(file string) bool
	// Glob returns the matches of a pattern, spelled as the pattern is.
	Glob(dir, pattern string) []string
	// Prints returns the output of a command for which Compute has none.
	Prints(c *Command) (string, bool)
	// Succeeds reports whether a command can be taken to succeed although the script tests it.
	Succeeds(c *Command) bool
	// Run is given each command at its turn, so that later wildcards match what it makes.
	Run(c *Command)
}

// Follow is Simple for a script whose surroundings are known. It gives the commands to world.Run, with wildcards
// matched, and with a Hole for each unknown part of a word. A branch that is known not to be taken is left out:
//
//	if [ yes = no ]; then yacc x.y; else cc -c $SRC/*.c; fi
//
// Assignments are listed too, as commands without Args. The result is false if some commands could not be listed.
func Follow(script, dir string, world World) bool {
	if !strings.ContainsAny(script, "\"'`$\\;&|<>(){}*?[#!~\n") {
		if words := strings.Fields(script); len(words) > 0 && !needsParser(words[0]) {
			world.Run(&Command{Dir: dir, Args: words})
			return true
		}
	}
	w := &walker{world: world, exists: world.Exists, shellState: shellState{dir: dir, vars: map[string]variable{}}}
	return w.script(script) && !w.obscure
}

// status is how the last command ended. Without a World it is always undecided.
type status uint8

const (
	undecided status = iota
	succeeded
	failed
)

func statusOf(success bool) status {
	if success {
		return succeeded
	}
	return failed
}

// sketch returns the words that the fields of an expansion become.
func (w *walker) sketch(word *syntax.Word, fields []Field, known bool) []string {
	var words []string
	for _, field := range fields {
		var matches []string
		if field.Pattern != "" {
			matches = w.world.Glob(w.dir, field.Pattern)
		}
		if len(matches) == 0 {
			matches = []string{field.Text}
		}
		words = append(words, matches...)
	}
	// To make's own shell, the braces of -DLIST={1,2} are text.
	if !known && !slices.ContainsFunc(words, hasHole) && (!hasBraceList(word) || !strings.HasPrefix(Print(word), "-")) {
		return []string{Hole}
	}
	return words
}

func hasHole(text string) bool { return strings.Contains(text, Hole) }

// withHole marks text that is not wholly known.
func withHole(text string, known bool) string {
	if known || hasHole(text) {
		return text
	}
	return Hole
}

// lookAround is Lookup with a World.
func (w *walker) lookAround(name string) (value string, set, known bool) {
	v, assigned := w.vars[name]
	_, splitsOddly := w.vars["IFS"]
	switch {
	case assigned:
		known = v.known && !splitsOddly
		return withHole(v.value, known), !v.unset, known
	case name == "PWD" && !w.unknownDir:
		return w.dir, true, true
	case !IsName(name):
		return Hole, true, false
	}
	value, known = w.world.Getenv(name)
	return withHole(value, known), true, known
}

// outcome is how a command ends in a build that succeeds.
func (w *walker) outcome(c *Command) status {
	if len(c.Args) == 0 {
		return undecided
	}
	switch name := c.Args[0]; {
	case name == "false":
		return failed
	case name == "exit":
		if len(c.Args) == 2 && !hasHole(c.Args[1]) {
			return statusOf(c.Args[1] == "0")
		}
	case name == "test":
		return w.test(c.Args[1:])
	case name == "[" && len(c.Args) > 1:
		return w.test(c.Args[1 : len(c.Args)-1])
	case !isQuestion(name) && name != "read" && w.world.Succeeds(c):
		return succeeded
	}
	return undecided
}

func (w *walker) test(args []string) status {
	switch {
	case slices.ContainsFunc(args, hasHole):
	case len(args) == 2 && (args[0] == "-n" || args[0] == "-z"):
		return statusOf((args[1] == "") == (args[0] == "-z"))
	case len(args) == 2 && (args[0] == "-f" || args[0] == "-e" || args[0] == "-r") && w.substituting > 0 && !w.unknownDir:
		// Only a name that is being computed depends on the disk. A branch is left open, so that the result is the
		// same for a tree that is already built.
		return statusOf(w.exists(joinPath(w.dir, args[1])))
	case len(args) == 3 && (args[1] == "=" || args[1] == "-eq"):
		return statusOf(args[0] == args[2])
	case len(args) == 3 && (args[1] == "!=" || args[1] == "-ne"):
		return statusOf(args[0] != args[2])
	}
	return undecided
}

// printed computes the output of commands that all ran, and of which those in a pipeline follow each other.
func (w *walker) printed(commands []Command) (string, bool) {
	var before, last string
	for i := range commands {
		c := &commands[i]
		if len(c.Args) == 0 || c.Args[0] == "test" || c.Args[0] == "[" {
			continue
		}
		input := &last
		if !c.PipeIn {
			before, input = before+last, nil
		}
		if c.Opaque || c.Stdin != "" || c.Stdout != "" || c.Document != "" {
			return Hole, false
		}
		out, known := Compute(c.Args, input)
		if !known {
			out, known = w.world.Prints(c)
		}
		if !known {
			return Hole, false
		}
		last = out
	}
	return before + last, true
}

// joinsPipelines reports whether a statement is only pipelines of simple commands, joined by && and ||.
func joinsPipelines(stmt *syntax.Stmt) bool {
	switch c := stmt.Cmd.(type) {
	case *syntax.CallExpr:
		return true
	case *syntax.BinaryCmd:
		if c.Op == syntax.AndStmt || c.Op == syntax.OrStmt {
			return joinsPipelines(c.X) && joinsPipelines(c.Y)
		}
	}
	return pipelineLength(stmt) > 0
}
