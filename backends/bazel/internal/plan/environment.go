package plan

import (
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/bazel/internal/observed"
	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/internal/base/lazy"
	"github.com/mk2x/mk2x/internal/shell/toolchain"
)

// own are the variables that only make itself reads.
var own = []string{"MAKEFLAGS", "MFLAGS", "MAKELEVEL", "MAKEOVERRIDES", "MAKE_TERMOUT", "MAKE_TERMERR", "GNUMAKEFLAGS"}

// shellOwn are the variables that Bazel or the shell sets.
var shellOwn = strings.Fields("PATH PWD OLDPWD TMPDIR IFS RANDOM LINENO PPID OPTARG OPTIND BASH_VERSION ZSH_VERSION LD_LIBRARY_PATH")

var (
	// general are the variables that any program may read, through the shell, the loader or the C library.
	general = lazy.MustCompile(`^(PATH|LC_.*|LANG.*|TZ.*|LD_.*|DYLD_.*|POSIXLY_CORRECT|TMPDIR|CDPATH|BASH_ENV|SHELLOPTS|.*SAN_OPTIONS|MALLOC_.*)$`)
	// awkLooksOut matches an awk program that may read the environment or another file, or run a command.
	awkLooksOut = lazy.MustCompile(`ENVIRON|system|getline|\|`)
	// forTools are those that compilers, binary utilities and pkg-config read.
	forTools = lazy.MustCompile(`^(CPATH|.*_INCLUDE_PATH|LIBRARY_PATH|COMPILER_PATH|GCC_.*|CCACHE_.*|SOURCE_DATE_EPOCH|SDKROOT|.*_DEPLOYMENT_TARGET|PKG_CONFIG.*|GNUTARGET|LDEMULATION)$`)
)

// readsVariable reports whether a recipe may read an environment variable. Where that is not known, it may.
func (w *walker) readsVariable(j *job, name string) bool {
	switch {
	case !IsIdentifier(name):
		return false
	case slices.Contains(j.recipe.Variables, name) || general.MatchString(name):
		return true
	case slices.Contains(own, name):
		return false
	case j.recipe.Unreadable || !isShell(w.g.Recipes[j.step.Recipe].Shell):
		return true
	}
	return slices.ContainsFunc(j.recipe.Calls, func(c cc.Call) bool {
		c.Args = cc.Unwrap(c.Args)
		switch tool := w.builtProgram(c); {
		case tool != nil:
			return w.names(tool, name) || w.names(tool, "getenv", "secure_getenv", "environ", "envp") || w.names(tool, spawners...)
		case isPlumbing(c):
			return false
		case toolchain.Identify(c.Args[0]).Known:
			return forTools.MatchString(name)
		case c.Program() == "awk":
			return slices.Contains(c.Args, "-f") || awkLooksOut.MatchString(strings.Join(c.Args, " "))
		}
		return true
	})
}

func isShell(shell []string) bool {
	return len(shell) == 0 || strings.HasSuffix(shell[0], "sh")
}

// environment gives a script the exported variables that it reads, and notes those that it takes from outside.
func (w *walker) environment(j *job, s *Script) {
	s.Env = maps.Clone(w.envs[j.step.Env])
	maps.DeleteFunc(s.Env, func(name, _ string) bool { return !w.readsVariable(j, name) })
	if value, ok := s.Env["PATH"]; ok {
		if s.Env["PATH"] = cc.PortablePath(value, os.Getenv("PATH")); s.Env["PATH"] == "$PATH" {
			delete(s.Env, "PATH")
		}
	}
	var computed []string
	if j.deferred != nil {
		computed, s.Inherited = j.deferred.Exports, slices.Clone(j.deferred.Inherited)
	}
	for _, name := range computed {
		delete(s.Env, name)
	}
	wanted := slices.Clone(j.recipe.Variables)
	for _, assignment := range os.Environ() {
		if name, _, _ := strings.Cut(assignment, "="); forTools.MatchString(name) && !strings.HasPrefix(name, "CCACHE_") && w.readsVariable(j, name) {
			wanted = append(wanted, name)
		}
	}
	for _, name := range wanted {
		_, exported := s.Env[name]
		if !exported && name == strings.ToUpper(name) && !slices.Contains(slices.Concat(computed, shellOwn, own), name) {
			s.Inherited = append(s.Inherited, name)
		}
	}
}

// builtProgram returns the file that a call runs, if the build links it.
func (w *walker) builtProgram(c cc.Call) *File {
	if len(c.Args) == 0 || !strings.Contains(c.Args[0], "/") {
		return nil
	}
	if f := w.files[cc.Abs(c.Dir, c.Args[0])]; f != nil && f.Origin().MadeBy(Binary) {
		return f.Origin()
	}
	return nil
}

// The functions by which a C or C++ program starts others, and reads files.
var (
	spawners = strings.Fields("system popen execl execlp execle execv execvp execve posix_spawn posix_spawnp")
	openers  = strings.Fields(`fopen fopen64 freopen open open64 openat opendir scandir glob nftw ftw fts_open dlopen stat lstat
		access ifstream fstream filesystem`)
)

// names reports whether the sources of a program or library may hold one of the identifiers.
func (w *walker) names(f *File, identifiers ...string) bool {
	found := w.identifiersOf(f)
	return found[anything] || slices.ContainsFunc(identifiers, func(name string) bool { return found[name] })
}

// anything is among the identifiers of a file that is made from something that cannot be read.
const anything = "*"

func (w *walker) identifiersOf(f *File) map[string]bool {
	f = f.Origin()
	if found, known := w.identifiers[f]; known {
		return found
	}
	found := map[string]bool{}
	w.identifiers[f] = found
	switch {
	case f.Maker == nil:
		text := readText(f.Path)
		found[anything] = text == nil && !isEmpty(f.Path)
		for name := range strings.FieldsFuncSeq(string(text), func(r rune) bool { return !isWordByte(r) }) {
			found[name] = true
		}
	case f.Maker.Script != nil:
		found[anything] = !IsHeader(f.Path)
	default:
		for _, input := range f.Maker.Inputs {
			for name, there := range w.identifiersOf(input) {
				found[name] = found[name] || there
			}
		}
		// A library of the system's may do anything.
		found[anything] = found[anything] || f.Maker.Link != nil && slices.ContainsFunc(f.Maker.Link.Options, func(o Option) bool {
			return strings.HasPrefix(o.Text, "-l") && o.Text != "-lm" && o.Text != "-lpthread" && o.Text != "-lrt"
		})
	}
	return found
}

func isWordByte(r rune) bool {
	return r == '_' || r >= '0' && r <= '9' || r|0x20 >= 'a' && r|0x20 <= 'z'
}

// asksGit matches a question about the state of the repository.
var asksGit = lazy.MustCompile(`(?i)\bgit\b[^\n;|&]*\s(` + strings.Join(observed.GitQuestions, "|") + `)\b`)

// usesGit reports whether a script, or one of the scripts that it runs, asks git about the tree.
func (f *finder) usesGit() bool {
	for _, c := range f.job.recipe.Calls {
		if c.Args = cc.Unwrap(c.Args); c.Program() == "git" && asksGit.MatchString(strings.Join(c.Args, " ")) {
			return true
		}
	}
	for script := range f.searched {
		if cc.LanguageOf(script) == "" && !f.made(script) && asksGit.Match(readText(script)) {
			return true
		}
	}
	return false
}
