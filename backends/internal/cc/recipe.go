// Package cc reads recipes as a C toolchain's user would: which sources they compile, and what they archive and link.
// It goes by the commands' arguments, runs none of them, and gives every path in absolute form.
package cc

import (
	"os"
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
	// AnyCompiler takes a Doubtful driver's commands for compilations too.
	AnyCompiler bool
	// Getenv gives the conversion's own environment.
	Getenv func(name string) string
	// Inherits, if set, tells the folders in that environment's CPATH and the like that are not to become flags.
	Inherits func(folder string) bool

	answers map[string]string
	// variables are those that the recipe being read takes from outside.
	variables []string
	// installable holds the .la files that stand alone.
	installable map[string]bool
}

// NewReader returns a Reader for a build that has not begun.
func NewReader() *Reader {
	return &Reader{Tree: NewTree(), Getenv: os.Getenv, answers: map[string]string{}, installable: map[string]bool{}}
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
	// Sides are the files that it writes beside its products: listings, maps, and hidden notes of its commands.
	Sides []string
	// Skipped are the programs that change a product or keep make's books, and that a native rule does without.
	Skipped []string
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
	env               map[string]string
	depfiles          map[string]bool
	listsDependencies bool
}

// Read reads commands that each run in dir with the variables env.
func (r *Reader) Read(commands []string, dir string, env map[string]string) *Recipe {
	s := &reading{Reader: r, env: env, depfiles: map[string]bool{}}
	r.variables = nil
	for _, command := range commands {
		s.script(command, dir, env)
	}
	s.Variables = r.variables
	if s.Native() {
		s.Other = slices.DeleteFunc(s.Other, onlyPrints)
	}
	return &s.Recipe
}

// onlyPrints tells a banner, such as "cat logo.txt" before the compiler.
func onlyPrints(c Call) bool {
	return len(c.Writes) == 0 && !c.Piped && slices.Contains([]string{"cat", "date", "head", "tail", "wc", "du", "file", "uname"}, c.Program())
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
var filters = map[string]bool{"sed": true, "tr": true, "cut": true, "expr": true, "cat": true, "date": true}

// Unwrap drops the programs that only start another, such as ccache and env.
func Unwrap(args []string) []string {
	args = args[shell.Program(args):]
	if len(args) > 1 && strings.HasSuffix(args[0], "sh") && strings.HasSuffix(args[1], "libtool") {
		return args[1:]
	}
	return args
}

// unwrapped drops the wrappers from a call, and keeps what env assigns.
func (c Call) unwrapped() Call {
	args := Unwrap(c.Args)
	for _, word := range c.Args[:len(c.Args)-len(args)] {
		if strings.Contains(word, "=") {
			c.Assigns = append(slices.Clip(c.Assigns), word)
		}
	}
	c.Args = args
	return c
}

func (c *Call) driver() *Driver {
	if len(c.Args) == 0 {
		return nil
	}
	return driverOf(c.Dir, c.Args[0])
}

func editsInPlace(c Call) bool {
	return c.Program() == "sed" && slices.ContainsFunc(c.Args, func(arg string) bool {
		return strings.HasPrefix(arg, "-i") || strings.HasPrefix(arg, "--in-place")
	})
}

// call reports whether it could account for c.
func (s *reading) call(c Call) bool {
	c = c.unwrapped()
	name := c.Program()
	if d := c.driver(); d != nil {
		s.listsDependencies = false
		if !s.driver(*d, c) {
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
		note := s.Native() && (name == "echo" || name == "printf") &&
			!slices.ContainsFunc(c.Writes, func(file string) bool { return !strings.HasPrefix(path.Base(file), ".") })
		if note {
			s.Sides = append(s.Sides, c.Writes...)
		}
		return note
	}
	if name == "mkdir" {
		s.makeFolders(c.Dir, plainOperands(c.Args))
	}
	if harmless[name] || c.Piped && (filters[name] && !editsInPlace(c) || isPkgConfig(name)) {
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

// IsDepfile reports whether a file is named like a list of a source's headers.
func IsDepfile(file string) bool {
	return slices.Contains([]string{".d", ".dep", ".P", ".Po", ".Plo", ".Tpo", ".Td"}, path.Ext(file))
}

// tendsDepfile reports whether a call that follows a compiler only files away the list of headers:
//
//	sed 's/:.*//' a.Td >> a.d; mv a.Tpo a.Po
//
// It has to be a system program of which every file that it may write is seen, and none may be a product.
func (s *reading) tendsDepfile(c Call) bool {
	isDepfile := func(file string) bool { return s.depfiles[file] || IsDepfile(file) }
	if len(c.Args) == 0 {
		return len(c.Writes) > 0 && !slices.ContainsFunc(c.Writes, func(file string) bool { return !isDepfile(file) })
	}
	var operands []string
	for _, arg := range plainOperands(c.Args) {
		operands = append(operands, Abs(c.Dir, arg))
	}
	if !slices.ContainsFunc(slices.Concat(c.Reads, c.Writes, operands), isDepfile) {
		return false
	}
	written := c.Writes
	switch name := c.Program(); {
	case name == "fixdep" && len(c.Writes) == 1:
		// Kbuild's, which prints the list in another form.
		s.Skipped = append(s.Skipped, name)
	case name == "mv" || name == "cp" || name == "touch":
		if name != "touch" && (len(operands) != 2 || !isDepfile(operands[0])) {
			return false
		}
		written = slices.Concat(written, operands)
	case editsInPlace(c):
		written = slices.Concat(written, slices.DeleteFunc(operands, func(file string) bool { return !s.Tree.Exists(file) }))
	case !slices.Contains(strings.Fields("sed cat tr fmt grep sort uniq echo printf"), name):
		return false
	}
	if slices.ContainsFunc(written, func(file string) bool { return s.product(file) != nil }) {
		return false
	}
	for _, file := range written {
		if !isDepfile(file) {
			s.Sides = append(s.Sides, file)
		}
	}
	s.markDepfiles(written)
	return true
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
	return driverOf("/", program) != nil
}
