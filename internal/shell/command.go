package shell

import (
	"path"
	"slices"
	"strings"
)

// WordKind says how well a word of a command is known.
type WordKind uint8

// The kinds of word.
const (
	// Literal words are exactly what the program receives.
	Literal WordKind = iota
	// Glob words have wildcards that the shell matches when the command runs.
	Glob
	// Unknown words are kept as their shell text. They may stand for any number of words.
	Unknown
)

// Command is one simple command of a script.
type Command struct {
	// Dir is where it runs, cleaned: "." or a path relative to the script's start, or absolute.
	Dir string
	// Assigns are the NAME=value words in front of it, after those that the script has exported.
	Assigns []string
	// Args is empty for a command that only redirects.
	Args []string
	// Kinds describes each of Args. It is nil if all are Literal.
	Kinds []WordKind
	// Stdin, Stdout and Stderr are the files, relative to Dir, that it or an enclosing group is redirected to.
	Stdin, Stdout, Stderr string
	// Document is the known text of the here-document that it reads.
	Document string
	// Append means that Stdout is opened with ">>".
	Append bool
	// PipeIn means that it reads a pipe or a here-document; PipeOut that its output goes to a pipe or a substitution.
	PipeIn, PipeOut bool
	// Conditional means that the script can succeed without running it.
	Conditional bool
	// Tolerated means that the script tests its result, and can succeed although it fails.
	Tolerated bool
	// OnFailure means that it runs only on the way to the script's failure.
	OnFailure bool
	// Function means that Args[0] is a function of the script, whose commands were listed where it is defined.
	// Only Follow sets it.
	Function bool
	// Opaque means that a word, an assignment, a redirection or the folder cannot be known.
	Opaque bool

	unknownDir, unknownInput, unknownOutput bool
	otherOutputs                            []string
}

// Kind says how well Args[i] is known.
func (c *Command) Kind(i int) WordKind {
	if c.Kinds == nil {
		return Literal
	}
	return c.Kinds[i]
}

// Outputs returns the files, other than devices, that the shell opens for the command to write, as Path gives them.
func (c *Command) Outputs() []string {
	var files []string
	for _, name := range []string{c.Stdout, c.Stderr} {
		if name != "" {
			files = append(files, c.Path(name))
		}
	}
	return slices.DeleteFunc(append(files, c.otherOutputs...), isDevice)
}

// Path returns the cleaned path, from the script's start, of a file that the command names.
func (c *Command) Path(name string) string { return joinPath(c.Dir, name) }

func joinPath(dir, name string) string {
	if dir == "." && name != "" && name[0] != '.' && name[len(name)-1] != '/' && !strings.Contains(name, "/.") && !strings.Contains(name, "//") {
		return name
	}
	if dir == "." || path.IsAbs(name) {
		return path.Clean(name)
	}
	return path.Clean(dir + "/" + name)
}

// Simple returns the simple commands of a script in order. Those that only change the shell's state (cd, assignments,
// export, set) are applied and left out, as are substitutions whose output is known. Loops over known words are
// unrolled. The result is false if the script cannot be parsed.
func Simple(script string) ([]Command, bool) { return SimpleOn(script, nil) }

// SimpleOn is Simple with knowledge of the disk, for substitutions that test for a file. The function is given paths
// from the script's start.
func SimpleOn(script string, exists func(name string) bool) ([]Command, bool) {
	if commands, ok := scanPlain(script, nil, nil); ok {
		return commands, true
	}
	w, ok := walkScript(script, exists)
	return w.commands, ok
}
