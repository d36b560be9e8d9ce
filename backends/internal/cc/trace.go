package cc

import (
	"maps"
	"os"
	"os/exec"
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/shell"
	"github.com/mk2x/mk2x/internal/shell/toolchain"
)

// Unknown stands in a word for text that only running the command would tell.
const Unknown = shell.Hole

// Call is one simple command of a recipe, with its words expanded.
type Call struct {
	Dir  string
	Args []string
	// Assigns are the NAME=value words that the recipe puts in its environment.
	Assigns []string
	// Reads and Writes are the files that its redirections name, apart from devices.
	Reads, Writes []string
	// Uncertain means that it may not run.
	Uncertain bool
	// Piped means that another command takes its output, or gives it its input.
	Piped bool
	// Tested means that the recipe goes on if it fails.
	Tested bool
	// Text holds the documents and assigned values that go with it.
	Text []string
}

// Program returns the name of the program without its folder.
func (c *Call) Program() string {
	if len(c.Args) == 0 {
		return ":"
	}
	return path.Base(c.Args[0])
}

// surroundings is the shell.World of one command of a recipe.
type surroundings struct {
	*Tree
	reader *Reader
	env    map[string]string
	emit   func(Call)
}

// trace emits the simple commands that text would run in dir. It reports false if it cannot follow text.
func (r *Reader) trace(text, dir string, env map[string]string, emit func(Call)) bool {
	return shell.Follow(text, dir, surroundings{r.Tree, r, env, emit})
}

func (s surroundings) Getenv(name string) (string, bool) {
	if !slices.Contains(s.reader.variables, name) {
		s.reader.variables = append(s.reader.variables, name)
	}
	value, known := s.env[name]
	return value, known
}

func (s surroundings) Prints(c *shell.Command) (string, bool) {
	switch {
	case c.Args[0] == "pwd":
		return c.Dir + "\n", true
	case isPkgConfig(c.Args[0]) && s.reader.Query:
		var env []string
		for _, name := range slices.Sorted(maps.Keys(s.env)) {
			env = append(env, name+"="+s.env[name])
		}
		answer := s.reader.query(c.Dir, append(env, c.Assigns...), c.Args)
		return answer, answer != Unknown
	}
	return "", false
}

func (s surroundings) Succeeds(c *shell.Command) bool {
	name := path.Base(c.Args[0])
	return harmless[name] || name == "ln" || name == "cp" || name == "mv" || IsCompiler(name)
}

func (s surroundings) Run(c *shell.Command) {
	call := Call{
		Dir: c.Dir, Args: slices.Clone(c.Args), Assigns: c.Assigns, Writes: c.Outputs(),
		Uncertain: c.Conditional, Piped: c.PipeOut || c.PipeIn && c.Document == "", Tested: c.Tolerated,
	}
	if c.Stdin != "" && !strings.HasPrefix(c.Stdin, "/dev/") {
		call.Reads = []string{c.Path(c.Stdin)}
	}
	if c.Document != "" {
		call.Text = []string{c.Document}
	}
	for _, assignment := range c.Assigns {
		_, value, _ := strings.Cut(assignment, "=")
		call.Text = append(call.Text, value)
	}
	if c.Function {
		call.Args[0] = "eval"
	}
	s.emit(call)
}

// isPkgConfig reports whether a program is the system's pkg-config, perhaps that for another machine.
func isPkgConfig(program string) bool {
	if strings.Contains(program, "/") && !strings.HasPrefix(program, "/usr/") {
		return false
	}
	name := path.Base(program)
	prefix, cross := strings.CutSuffix(name, "-pkg-config")
	return name == "pkg-config" || name == "pkgconf" || cross && toolchain.IsTarget(prefix)
}

// query asks a program that only reports installed libraries' flags.
func (r *Reader) query(dir string, env, args []string) string {
	key := strings.Join(slices.Concat([]string{dir}, env, args), "\x00")
	answer, ok := r.answers[key]
	if !ok {
		answer = Unknown
		cmd := exec.Command(args[0], args[1:]...)
		cmd.Dir, cmd.Env = dir, append(os.Environ(), env...)
		if out, err := cmd.Output(); err == nil {
			answer = string(out)
		}
		r.answers[key] = answer
	}
	return answer
}

// Fields splits text as the shell would split it among a command's arguments.
func (r *Reader) Fields(text string) []string {
	var fields []string
	text = strings.ReplaceAll(strings.ReplaceAll(text, "\\\n", ""), "\n", " ")
	r.trace(": "+text, "/", nil, func(c Call) {
		if len(c.Args) > 0 && c.Args[0] == ":" {
			fields = c.Args[1:]
		}
	})
	return fields
}

// withResponseFiles replaces each @file argument by the words in that file.
func (r *Reader) withResponseFiles(dir string, args []string) []string {
	if !slices.ContainsFunc(args, func(arg string) bool { return strings.HasPrefix(arg, "@") }) {
		return args
	}
	var all []string
	for _, arg := range args {
		if name, ok := strings.CutPrefix(arg, "@"); !ok {
			all = append(all, arg)
		} else if text, err := os.ReadFile(Abs(dir, name)); err == nil && !r.Tree.wasMade(Abs(dir, name)) {
			all = append(all, r.Fields(string(text))...)
		} else {
			all = append(all, Unknown)
		}
	}
	return all
}
