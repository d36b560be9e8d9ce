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
	// A program of the tree's own is not the system's, whatever its name.
	local := len(name) < len(args[0]) && !inSystemFolder(args[0])
	if tool := toolKind(name); tool != toolchain.None && (!local || path.IsAbs(args[0]) || tool == toolchain.Compiler) {
		a.ReadsFiles = a.ReadsFiles || local && !path.IsAbs(args[0])
		a.tool(tool)
		return
	}
	if local || !a.filter(name) && !a.query(name) && !a.fileUtility(name) && !a.inline() && !a.archivesInput(name) {
		a.unknownProgram()
	}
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
	outer := a.c
	a.nesting++
	a.script(outer.Args[i], &outer)
	a.nesting--
	return true
}

// archivesInput reads "xargs ar KEY ARCHIVE", which writes the archive whatever the members are.
func (a *analysis) archivesInput(name string) bool {
	if args := a.c.Args; name != "xargs" || len(args) < 4 || toolKind(args[1]) != toolchain.Archiver {
		return false
	}
	a.skip(1)
	a.ReadsFiles = true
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
	} else if i := slices.Index(args, "-o"); i > 0 && i+1 < len(args) && a.c.Kind(i+1) == Literal {
		a.writeFile(args[i+1], false)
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

func (a *analysis) readsOperands(operands []int) {
	for _, i := range operands {
		a.reads(a.c.Args[i])
	}
}

// filter reads the commands whose output follows from their words and the files that they name.
func (a *analysis) filter(name string) bool {
	switch name {
	case "echo", "printf", ":", "true", "false", "exit", "expr", "basename", "dirname", "tr", "seq", "read":
		a.ReadsFiles = a.ReadsFiles || slices.Contains(a.c.Kinds, Glob)
	case "test", "[":
		a.ReadsFiles = a.ReadsFiles || slices.ContainsFunc(a.c.Args[1:], func(arg string) bool {
			return len(arg) == 2 && arg[0] == '-' && strings.IndexByte("nzao", arg[1]) < 0 || arg == "-nt" || arg == "-ot"
		})
	case "cat", "wc", "cmp", "diff", "comm", "rev", "tac", "od", "nl", "md5sum", "sha1sum", "sha256sum", "cksum":
		a.readsOperands(a.operands(""))
	case "head", "tail", "cut", "paste", "fold", "fmt":
		a.readsOperands(a.operands("ncdfbw"))
	case "uniq":
		operands := a.operands("fsw")
		a.readsOperands(operands)
		return len(operands) < 2
	case "sort":
		a.readsOperands(a.operands("ktST"))
		return !a.hasOption("o", "--output")
	case "grep", "egrep", "fgrep":
		operands := a.operands("efmABC")
		if len(operands) > 0 && !a.hasOption("ef") {
			operands = operands[1:]
		}
		a.readsOperands(operands)
		a.ReadsFiles = a.ReadsFiles || a.hasOption("frR")
	case "sed":
		return a.sed()
	case "awk", "gawk", "mawk", "nawk":
		operands := a.operands("Fv")
		if len(operands) == 0 || a.hasOption("fi", "--file") || a.c.Kind(operands[0]) == Unknown || awkMayWrite(a.c.Args[operands[0]]) {
			return false
		}
		a.readsOperands(operands[1:])
		a.ReadsFiles = a.ReadsFiles || strings.Contains(a.c.Args[operands[0]], "getline")
	default:
		return false
	}
	return true
}

// awkMayWrite looks for a call of system, a pipe, or a ">" in a print statement.
func awkMayWrite(program string) bool {
	if strings.Contains(program, "system") || strings.Contains(strings.ReplaceAll(program, "||", ""), "|") {
		return true
	}
	_, afterPrint, _ := strings.Cut(program, "print")
	return strings.Contains(afterPrint, ">")
}

func (a *analysis) sed() bool {
	args, operands := a.c.Args, a.operands("ef")
	if a.hasOption("f", "--file", "--expression") {
		return false
	}
	var scripts []int
	for i := 1; i+1 < len(args); i++ {
		if strings.HasPrefix(args[i], "-") && strings.HasSuffix(args[i], "e") && args[i][1] != '-' {
			scripts = append(scripts, i+1)
		}
	}
	if len(scripts) == 0 && len(operands) > 0 {
		scripts, operands = operands[:1], operands[1:]
	}
	if slices.ContainsFunc(scripts, func(i int) bool { return sedMayWrite(args[i]) }) {
		return false
	}
	a.readsOperands(operands)
	if a.hasOption("i", "--in-place") {
		for _, i := range operands {
			a.write(i)
		}
		// With a suffix, it also keeps copies.
		return slices.Contains(args, "-i") || slices.Contains(args, "--in-place")
	}
	return true
}

// sedMayWrite looks for a w command or flag: the letter and a blank, after something that can end an address.
func sedMayWrite(script string) bool {
	for i := 0; i+1 < len(script); i++ {
		if script[i] != 'w' && script[i] != 'W' || script[i+1] != ' ' {
			continue
		}
		before := strings.TrimRight(script[:i], "gpI ")
		if before == "" || !IsName(before[len(before)-1:]) {
			return true
		}
	}
	return false
}

// query reads the commands that report on the system and change nothing.
func (a *analysis) query(name string) bool {
	args := a.c.Args
	readOnly := false
	switch name {
	case "uname", "pwd", "ls", "id", "whoami", "which", "type", "nproc", "getconf", "arch", "readlink", "realpath",
		"stat", "du", "df", "printenv", "sleep", "tput", "tty", "locale", "lsb_release", "sw_vers", "file", "ldd", "getent",
		"pkg-config", "pkgconf", "dpkg-architecture", "dpkg-buildflags", "dpkg-parsechangelog", "logname", "groups",
		"wait", "umask", "ulimit", "hash", "set", "date", "zcat", "yes", "command":
		readOnly = name != "date" || !a.hasOption("", "--set") && !slices.Contains(args, "-s")
	case "env":
		readOnly = len(args) == 1
	case "hostname":
		readOnly = len(a.operands("")) == 0
	case "sysctl":
		readOnly = !slices.ContainsFunc(args, func(arg string) bool { return strings.Contains(arg, "=") })
	case "find":
		readOnly = !slices.ContainsFunc(args, func(arg string) bool {
			return arg == "-delete" || arg == "-fls" || strings.HasPrefix(arg, "-exec") || strings.HasPrefix(arg, "-ok") ||
				strings.HasPrefix(arg, "-fprint")
		})
	case "xargs":
		operands := a.operands("nILPsd")
		readOnly = len(operands) == 0 || slices.Contains([]string{"echo", "cat", "grep", "ls", "wc", "basename", "dirname", "printf"}, args[operands[0]])
	case "git":
		operands := a.operands("Cc")
		readOnly = len(operands) == 0 || slices.Contains([]string{"describe", "rev-parse", "rev-list", "log", "show", "show-ref",
			"ls-files", "ls-tree", "cat-file", "diff", "diff-index", "status", "version", "name-rev", "merge-base", "grep"},
			args[operands[0]]) && !a.hasOption("", "--output")
	default:
		readOnly = len(args) == 2 && (args[1] == "--version" || args[1] == "--help") ||
			strings.HasSuffix(name, "-config") && len(args) > 1 && len(a.operands("")) == 0 || strings.HasSuffix(name, "-pkg-config")
	}
	if !readOnly {
		return false
	}
	a.asksSystem = true
	a.ReadsFiles = a.ReadsFiles || !slices.Contains([]string{"uname", "pwd", "id", "whoami", "nproc", "getconf", "arch", "hostname", "sysctl"}, name)
	return true
}
