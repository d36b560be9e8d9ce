// Package cc reads recipes as a C toolchain's user would: which sources they compile, and what they archive and link.
// It goes by the commands' arguments, runs none of them, and gives every path in absolute form.
package cc

import (
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/shell"
	"github.com/mk2x/mk2x/ir"
)

// Reader reads the recipes of one build, in the order in which they run.
type Reader struct {
	Tree *Tree
	// Query allows asking pkg-config for the flags that a command takes from it.
	Query bool

	answers map[string]string
	// variables are those that the recipe being read takes from outside.
	variables []string
}

// NewReader returns a Reader for a build that has not begun.
func NewReader() *Reader {
	return &Reader{Tree: NewTree(), answers: map[string]string{}}
}

// Copy is a file that has another's content, by cp or ln.
type Copy struct {
	From, To string
}

// Recipe is what a step's commands do.
type Recipe struct {
	Compiles []*Compile
	Archives []*Archive
	Links    []*Link
	Copies   []Copy
	// Folders are those that it makes.
	Folders []string
	// Other are the calls that are none of the above, and are more than messages and housekeeping.
	Other []Call
	// Preprocessed are the sources that calls in Other give to a compiler.
	Preprocessed []*Compile
	// Calls are all of its simple commands.
	Calls []Call
	// Variables are those that it reads without having assigned them.
	Variables []string
	// Unreadable means that a command is not valid shell.
	Unreadable bool
	// ListsDependencies means that it has a compiler list a source's headers.
	ListsDependencies bool
}

// Native reports whether the recipe uses the C toolchain.
func (r *Recipe) Native() bool {
	return len(r.Compiles)+len(r.Archives)+len(r.Links) > 0
}

// Understood reports whether the recipe does nothing but compile, archive, link and copy.
func (r *Recipe) Understood() bool {
	return len(r.Other) == 0 && !r.Unreadable
}

type reading struct {
	*Reader
	Recipe
	depfiles          map[string]bool
	listsDependencies bool
}

// Read reads commands that each run in dir with the variables env.
func (r *Reader) Read(commands []string, dir string, env map[string]string) *Recipe {
	s := &reading{Reader: r, depfiles: map[string]bool{}}
	r.variables = nil
	for _, command := range commands {
		s.script(command, dir, env)
	}
	s.Variables = r.variables
	return &s.Recipe
}

func (s *reading) script(text, dir string, env map[string]string) {
	followed := s.trace(text, dir, env, func(call Call) {
		s.Calls = append(s.Calls, call)
		if !s.call(call) {
			s.Other = append(s.Other, call)
		}
	})
	s.Unreadable = s.Unreadable || !followed
}

// harmless are the commands that leave nothing behind unless their output is redirected.
var harmless = map[string]bool{
	":": true, "true": true, "false": true, "echo": true, "printf": true, "cd": true, "set": true, "test": true, "[": true,
	"exit": true, "export": true, "unset": true, "trap": true, "pwd": true, "dirname": true, "basename": true,
	"mkdir": true, "rm": true, "rmdir": true, "chmod": true, "umask": true, "ls": true, "sleep": true, "tput": true,
}

// filters only pass text on, so they do no harm inside a pipeline or a command substitution.
var filters = map[string]bool{"sed": true, "tr": true, "cut": true, "expr": true, "cat": true, "pkg-config": true, "date": true}

// Unwrap drops the programs that only start another, such as ccache and env.
func Unwrap(args []string) []string {
	args = args[shell.Program(args):]
	if len(args) > 1 && strings.HasSuffix(args[0], "sh") && strings.HasSuffix(args[1], "libtool") {
		return args[1:]
	}
	return args
}

// call reports whether it could account for c.
func (s *reading) call(c Call) bool {
	c.Args = Unwrap(c.Args)
	name := c.Program()
	if d := driverOf(name); d != nil {
		s.listsDependencies = false
		if !s.driver(*d, c.Dir, c.Args) {
			return false
		}
		if s.listsDependencies {
			s.ListsDependencies = true
			s.markDepfiles(c.Writes)
			return true
		}
		return !c.Uncertain && !c.Piped
	}
	if (len(s.Compiles) > 0 || s.ListsDependencies) && s.tendsDepfile(c) {
		return true
	}
	if len(c.Writes) > 0 {
		// A hidden note of the command that made a product is there to rebuild it when the command changes.
		return s.Native() && (name == "echo" || name == "printf") &&
			!slices.ContainsFunc(c.Writes, func(file string) bool { return !strings.HasPrefix(path.Base(file), ".") })
	}
	if name == "mkdir" {
		s.makeFolders(c.Dir, plainOperands(c.Args))
	}
	if harmless[name] || c.Piped && filters[name] {
		return true
	}
	return !c.Uncertain && !strings.Contains(c.Dir+strings.Join(c.Args, ""), Unknown) && s.tool(name, c)
}

func (s *reading) makeFolders(dir string, names []string) {
	for _, name := range names {
		if folder := Abs(dir, name); !strings.Contains(folder, Unknown) {
			s.Folders = append(s.Folders, folder)
			s.Tree.AddFolder(folder)
		}
	}
}

func (s *reading) markDepfiles(files []string) {
	for _, file := range files {
		s.depfiles[file] = true
	}
}

// tendsDepfile reports whether a call that follows a compiler only files away the list of headers.
func (s *reading) tendsDepfile(c Call) bool {
	isDepfile := func(file string) bool {
		switch path.Ext(file) {
		case ".d", ".dep", ".P", ".Po", ".Plo", ".Tpo", ".Td":
			return true
		}
		return s.depfiles[file]
	}
	found := slices.ContainsFunc(c.Reads, isDepfile) || slices.ContainsFunc(c.Writes, isDepfile) ||
		slices.ContainsFunc(c.Args, func(arg string) bool { return isDepfile(Abs(c.Dir, arg)) })
	if found {
		s.markDepfiles(c.Writes)
	}
	return found
}

// Scripts returns the shell text that a step runs itself, without its folded sub-makes.
func Scripts(step *ir.Step) []ir.Command {
	var scripts []ir.Command
	for _, command := range step.Commands {
		if len(command.Pieces) == 0 {
			scripts = append(scripts, command)
		}
		for _, piece := range command.Pieces {
			if piece.Make == ir.None {
				scripts = append(scripts, ir.Command{Text: piece.Script, Ignore: piece.Ignore || command.Ignore, Late: piece.Late})
			}
		}
	}
	return scripts
}

// Texts returns the text of each command.
func Texts(commands []ir.Command) []string {
	texts := make([]string, len(commands))
	for i, command := range commands {
		texts[i] = command.Text
	}
	return texts
}

// Environments returns the variables that each of the graph's environments sets.
func Environments(g *ir.Graph) []map[string]string {
	all := make([]map[string]string, max(len(g.Envs), 1))
	for i, env := range g.Envs {
		all[i] = make(map[string]string, len(env))
		for _, v := range env {
			if !v.Unset {
				all[i][v.Name] = v.Value
			}
		}
	}
	return all
}

// Harmless reports whether a program leaves nothing behind unless its output is redirected.
func Harmless(program string) bool {
	return harmless[program]
}

// IsCompiler reports whether a program is a C or C++ compiler's driver.
func IsCompiler(program string) bool {
	return driverOf(program) != nil
}
