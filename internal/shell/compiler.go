package shell

import (
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/shell/toolchain"
)

// hidesOutput tells the words that may name an output in a way that is not followed.
func hidesOutput(arg string) bool {
	return strings.HasPrefix(arg, "@") || strings.HasPrefix(arg, "--output") || strings.HasPrefix(arg, "-o")
}

func asksForDepfile(arg string) bool {
	return arg == "-MD" || arg == "-MMD" || strings.HasPrefix(arg, "-Wp,-M")
}

// writesNothing tells the words that are known not to make a compiler write a file, or that name one which is followed.
// With any other it is not read-only, whatever else it is told.
func writesNothing(arg string) bool {
	switch arg {
	case "-", "-c", "-S", "-E", "-P", "-M", "-MM", "-MG", "-MP", "-MT", "-MQ", "-MF", "-dM", "-v", "-w", "-g", "-pipe", "-pthread",
		"-ansi", "-pedantic", "-nostdinc", "-include", "-isystem", "-fsyntax-only", "-fPIC", "-fpic", "-###", "--version", "--help",
		"-dumpversion", "-dumpfullversion", "-dumpmachine", "-dumpspecs":
		return true
	}
	if len(arg) < 2 || arg[0] != '-' {
		return !strings.HasPrefix(arg, "@")
	}
	return strings.IndexByte("DUILlOWmox", arg[1]) >= 0 && !strings.Contains(arg, ",") && arg != "-mllvm" ||
		slices.ContainsFunc([]string{"-std=", "-fno-", "-print-", "--print-", "--target="}, func(start string) bool { return strings.HasPrefix(arg, start) })
}

// compilation is what the options of a compiler driver ask for.
type compilation struct {
	output, depfile string
	// suffix is that of the files written for each source: ".o" or ".s". It is empty for a link.
	suffix string
	// prints means that the result goes to standard output unless a file is named; silent that there is none.
	prints, silent bool
	// listsDeps is -M, alsoDeps is -MD.
	listsDeps, alsoDeps bool
	sideSuffixes        []string
	// firstSource is an index into the command's words, or zero.
	firstSource, sources int
}

func (a *analysis) compiler() {
	args := a.c.Args
	job := compilation{prints: toolKind(args[0]) == toolchain.Preprocessor}
	for i := 1; i < len(args); i++ {
		a.changes = a.changes || a.c.Kind(i) == Unknown || !writesNothing(args[i])
		switch arg := args[i]; {
		case a.c.Kind(i) == Unknown:
			job.sources++
		case len(arg) < 2 || arg[0] != '-':
			if job.sources++; job.firstSource == 0 {
				job.firstSource = i
			}
			a.reads(arg)
		case toolchain.TakesValue(arg) && i+1 < len(args):
			i++
			if (arg == "-o" || arg == "-MF") && a.c.Kind(i) != Literal {
				a.Compiles = true
				a.wild()
				return
			}
			a.compilerOption(&job, arg, args[i])
		case arg[1] == 'o' || arg[1] == 'I' || arg[1] == 'L' || arg[1] == 'B':
			a.compilerOption(&job, arg[:2], arg[2:])
		case strings.HasPrefix(arg, "-MF"):
			job.depfile = arg[len("-MF"):]
		default:
			a.compilerFlag(&job, arg)
		}
	}
	// Fortran writes modules, cpp takes its output as an operand, and a header compiles to a file beside it.
	if name := baseName(args[0]); job.sources > 0 && toolchain.Identify(name).Fortran() ||
		job.output == "" && (job.sources > 1 && toolKind(name) == toolchain.Preprocessor || slices.ContainsFunc(args[1:], hidesOutput) ||
			!job.prints && job.firstSource > 0 && strings.HasPrefix(path.Ext(args[job.firstSource]), ".h")) {
		a.Compiles = true
		if a.wild(); job.output == "" {
			return
		}
	}
	if job.sources > 0 || job.prints {
		// A source may include any file.
		a.Compiles = true
		a.readsMore()
		a.compilerOutputs(&job)
	}
}

func (a *analysis) compilerOption(job *compilation, option, value string) {
	switch option {
	case "-o":
		job.output = value
	case "-MF":
		job.depfile = value
	case "-Xlinker":
		if strings.Contains(value, "Map") && !strings.Contains(value, "=") {
			a.wild()
		} else {
			a.linkerOptions([]string{value})
		}
	case "-L", "-B":
		a.readsMore()
	}
}

func (a *analysis) compilerFlag(job *compilation, flag string) {
	switch flag {
	case "-c":
		if job.suffix == "" {
			job.suffix = ".o"
		}
	case "-S":
		job.suffix = ".s"
	case "-E":
		job.prints = true
	case "-M", "-MM":
		job.prints, job.listsDeps = true, true
	case "-MD", "-MMD":
		job.alsoDeps = true
	case "-fsyntax-only", "--version", "-###", "--help":
		job.silent = true
	case "--coverage", "-ftest-coverage":
		job.sideSuffixes = append(job.sideSuffixes, ".gcno")
	case "-gsplit-dwarf":
		job.sideSuffixes = append(job.sideSuffixes, ".dwo")
	case "-fstack-usage":
		job.sideSuffixes = append(job.sideSuffixes, ".su")
	default:
		switch {
		case flag[1] == 'W' && (strings.HasPrefix(flag, "-Wp,-MD,") || strings.HasPrefix(flag, "-Wp,-MMD,")):
			job.alsoDeps, job.depfile = true, strings.Split(flag, ",")[2]
		case strings.HasPrefix(flag, "-Wl,") || strings.HasPrefix(flag, "-Wa,"):
			a.linkerOptions(strings.Split(flag, ",")[1:])
		case strings.HasPrefix(flag, "-save-temps") || strings.HasPrefix(flag, "-fdump-") || flag == "-aux-info" ||
			strings.HasPrefix(flag, "-fplugin") || strings.HasPrefix(flag, "-fmodule") || flag == "-wrapper" ||
			strings.HasPrefix(flag, "-MJ") || strings.HasPrefix(flag, "-fcallgraph-info") || strings.HasPrefix(flag, "-ftime-trace"):
			a.wild()
		}
	}
}

func withSuffix(file, suffix string) string { return file[:len(file)-len(path.Ext(file))] + suffix }

func (a *analysis) compilerOutputs(job *compilation) {
	args, sure := a.c.Args, a.sure()
	output := job.output
	switch {
	case job.silent || output == "-":
		output = ""
	case output != "" || job.prints:
	case job.suffix == "":
		output = "a.out"
	case a.c.Kinds != nil:
		a.wild()
	case job.sources == 1:
		output = withSuffix(path.Base(args[job.firstSource]), job.suffix)
	default:
		for i := job.firstSource; i < len(args); i++ {
			if toolchain.TakesValue(args[i]) {
				i++
			} else if !strings.HasPrefix(args[i], "-") {
				a.writeFile(withSuffix(path.Base(args[i]), job.suffix), sure)
			}
		}
		if job.alsoDeps || job.sideSuffixes != nil {
			a.wild()
		}
	}
	a.writeFile(output, sure)
	if output != "" && !isDevice(output) {
		for _, suffix := range job.sideSuffixes {
			a.writeFile(withSuffix(output, suffix), false)
		}
		if job.alsoDeps && job.depfile == "" {
			job.depfile = withSuffix(output, ".d")
		}
	}
	if job.alsoDeps && job.depfile == "" {
		// Its name then depends on the compiler's version.
		a.wild()
	}
	if job.depfile != "" && (job.alsoDeps || job.listsDeps) && job.depfile != "-" && !isDevice(job.depfile) {
		// A link of objects alone writes none.
		compiles := job.suffix != "" || job.prints || slices.ContainsFunc(args[1:], toolchain.IsPreprocessed)
		if compiles && !a.c.unknownDir {
			a.Depfile = a.c.Path(job.depfile)
		}
		a.writeFile(job.depfile, sure && compiles)
	}
}
