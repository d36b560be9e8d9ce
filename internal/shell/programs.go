package shell

import (
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/shell/toolchain"
)

// program reads the current command.
func (a *analysis) program() {
	args := a.c.Args
	name := baseName(args[0])
	if a.c.Kind(0) != Literal {
		a.unknownProgram()
		return
	}
	// A program from any other folder is not the system's, whatever its name.
	system := len(name) == len(args[0]) || inSystemFolder(args[0])
	if a.followsScript(system) {
		return
	}
	if class := toolKind(name); class != toolchain.None {
		// The look of a name may add outputs, as for ./gen-cc -o x.o, but rules nothing out.
		if !system || !toolchain.Identify(name).Known {
			a.wild()
		}
		a.tool(class)
		return
	}
	if !system || !a.filter(name) && !a.query(name) && !a.fileUtility(name) && !a.inline() && !a.archivesInput(name) {
		a.unknownProgram()
	}
}

// followsScript reads on in the file of "sh count.sh" or "./count.sh", if the analysis has been given such files.
func (a *analysis) followsScript(system bool) bool {
	args, at := a.c.Args, 0
	if a.readScript == nil || a.nesting >= maxNesting || a.c.unknownDir {
		return false
	}
	if system {
		if at = 1; !isShell(baseName(args[0])) || len(args) < 2 || a.c.Kind(1) != Literal || strings.HasPrefix(args[1], "-") {
			return false
		}
	}
	text, ok := a.readScript(a.c.Path(args[at]))
	if !ok || !system && !strings.HasPrefix(text, "#!/bin/sh\n") && !strings.HasPrefix(text, "#!/bin/bash\n") {
		return false
	}
	a.nested(text)
	return true
}

func (a *analysis) nested(script string) {
	outer := a.c
	a.nesting++
	a.script(script, &outer)
	a.nesting--
}

func inSystemFolder(program string) bool {
	dir := path.Dir(program)
	return path.IsAbs(dir) && slices.Contains([]string{"/bin", "/sbin", "/usr/bin", "/usr/sbin", "/usr/local/bin", "/opt/homebrew/bin"}, dir)
}

func (a *analysis) inline() bool {
	i := InlineScript(a.c.Args)
	if i == 0 || a.c.Kind(i) != Literal || a.nesting >= maxNesting {
		return false
	}
	a.nested(a.c.Args[i])
	return true
}

// archivesInput reads "xargs ar KEY ARCHIVE", which writes the archive whatever the members are.
func (a *analysis) archivesInput(name string) bool {
	if args := a.c.Args; name != "xargs" || len(args) < 4 || toolKind(args[1]) != toolchain.Archiver || !toolchain.Identify(args[1]).Known {
		return false
	}
	a.skip(1)
	a.readsMore()
	a.archiver()
	return true
}

// unknownProgram still looks for a compiler among the arguments, since scripts such as libtool pass it their own.
func (a *analysis) unknownProgram() {
	a.wild()
	args := a.c.Args
	for i := 1; i+1 < len(args); i++ {
		if !strings.Contains(args[i], "=") && args[i][:min(1, len(args[i]))] != "-" && toolKind(args[i]) == toolchain.Compiler &&
			slices.ContainsFunc(args[i+1:], func(arg string) bool { return arg == "-c" || arg == "-o" }) {
			a.skip(i)
			a.compiler()
			return
		}
	}
	if slices.Contains(args, "-MF") || slices.Contains(args, "-c") && slices.ContainsFunc(args, asksForDepfile) {
		a.compiler()
		return
	}
	for i := 1; i < len(args); i++ {
		if output, ok := strings.CutPrefix(args[i], "--output="); a.c.Kind(i) == Literal && (ok || args[i-1] == "-o" || args[i-1] == "--output") {
			a.writeFile(output, false)
		}
	}
}

// operands returns the indexes of the words that are not options. The letters name the options that take a value.
func (a *analysis) operands(withValue string) []int {
	var operands []int
	args, optionsOver := a.c.Args, false
	for i := 1; i < len(args); i++ {
		switch arg := args[i]; {
		case optionsOver || len(arg) < 2 || arg[0] != '-':
			operands = append(operands, i)
		case arg == "--":
			optionsOver = true
		case arg[1] != '-' && strings.IndexAny(arg, withValue) == len(arg)-1:
			i++
		}
	}
	return operands
}

// hasOption reports whether the command has one of the short options, perhaps in a cluster, or of the long ones.
func (a *analysis) hasOption(letters string, long ...string) bool {
	return slices.ContainsFunc(a.c.Args[1:], func(arg string) bool {
		if strings.HasPrefix(arg, "--") {
			name, _, _ := strings.Cut(arg, "=")
			return slices.Contains(long, name)
		}
		return strings.HasPrefix(arg, "-") && strings.ContainsAny(arg, letters)
	})
}

// onlyOptions reports whether each option is one of those given. WithValue are the letters that take one.
func (a *analysis) onlyOptions(letters, withValue string, long ...string) bool {
	args := a.c.Args
	for i := 1; i < len(args) && args[i] != "--"; i++ {
		arg := args[i]
		if name, _, _ := strings.Cut(arg, "="); strings.HasPrefix(arg, "--") && !slices.Contains(long, name) {
			return false
		}
		if len(arg) < 2 || arg[0] != '-' || arg[1] == '-' {
			continue
		}
		switch rest := strings.TrimLeft(arg[1:], letters); {
		case rest == "":
		case !strings.Contains(withValue, rest[:1]):
			return false
		case len(rest) == 1:
			i++
		}
	}
	return true
}

func (a *analysis) readsOperands(operands []int) {
	for _, i := range operands {
		if a.c.Kind(i) != Literal {
			a.readsMore()
		}
		a.reads(a.c.Args[i])
	}
}
