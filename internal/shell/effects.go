package shell

import (
	"path"
	"slices"
	"strings"
	"sync"
)

// Effects is what a script does. Paths are cleaned, and relative to the starting folder unless they are absolute.
type Effects struct {
	// Writes are the files that it surely creates or rewrites when it succeeds.
	Writes []string
	// MayWrite are the files that it writes only sometimes, or writes and then removes.
	MayWrite []string
	// IfFolder are the files that a copy such as "cp a b" writes if b, which is listed as written, is a folder.
	IfFolder []string
	// Removes are the operands of rm and rmdir and the sources of mv, with their wildcards.
	Removes   []string
	MakesDirs []string
	// FirstDirs are those of MakesDirs that it provides before anything can tell whether they were there.
	FirstDirs []string
	// Words are the literal operands, any of which may name a file.
	Words []string
	// Depfile is where the dependency file that a compiler writes finally lands.
	Depfile string
	// Compiles means that it runs a compiler, assembler, linker or archiver.
	Compiles bool
	// Wild means that it may write files beyond Writes, MayWrite and MakesDirs.
	Wild bool
	// ReadOnly means that it is known to change nothing.
	ReadOnly bool
	// Plain means that what a ReadOnly script prints follows from files, its environment and the name of the system.
	Plain bool
	// ReadsFiles means that what a ReadOnly script prints may depend on the files of the tree.
	ReadsFiles bool
	// ReadsMore means that it may read files beyond Words, or the clock.
	ReadsMore bool
	// ReadsInput means that it is seen to read its standard input, or to use the terminal.
	ReadsInput bool
	// Background means that it starts a job with "&".
	Background bool
	// UsesEnv names the environment variables that it expands.
	UsesEnv []string
	// Tools is set for a compiler probe, to the compilers and binary utilities that it runs. A probe otherwise runs only
	// text filters, and leaves no file behind.
	Tools []string
}

// Analyze works out what a script does.
func Analyze(script string) Effects { return AnalyzeAll(script) }

// AnalyzeAll is Analyze for scripts that run in turn, each in a shell of its own, as the lines of a recipe do.
func AnalyzeAll(scripts ...string) Effects { return analyzeAll(analysis{}, scripts) }

// AnalyzeChanges is AnalyzeAll without the cost of listing Words.
func AnalyzeChanges(scripts ...string) Effects { return analyzeAll(analysis{skipWords: true}, scripts) }

// AnalyzeThrough is AnalyzeAll that also follows the shell scripts which read supplies, by their paths from the start.
func AnalyzeThrough(read func(name string) (string, bool), scripts ...string) Effects {
	return analyzeAll(analysis{readScript: read}, scripts)
}

func analyzeAll(a analysis, scripts []string) Effects {
	for _, script := range scripts {
		a.script(script, &Command{Dir: "."})
	}
	return a.finish()
}

type analysis struct {
	Effects
	changes, skipWords bool
	// asksUnseen means that the result may depend on what no file shows, such as the time.
	asksUnseen bool
	// begun means that it has done more than print and provide folders; tested, that it has asked a question before.
	begun, tested bool
	// readScript, if set, returns the text of a shell script that a command starts.
	readScript func(name string) (string, bool)
	tools      []string
	// index finds entries of Writes once that is too long to search.
	index   map[string]bool
	nesting int

	// c is the command being read, without its wrappers.
	c Command
}

// wordRoom holds the words of a script while it is read. A large build has one such script for each object.
type wordRoom [96]string

var wordRooms = sync.Pool{New: func() any { return new(wordRoom) }}

// script reads a script that the command outer starts.
func (a *analysis) script(script string, outer *Command) {
	// Some shells time a command themselves.
	a.asksUnseen = a.asksUnseen || hasTime(script)
	var buffer [2]Command
	room := wordRooms.Get().(*wordRoom)
	defer wordRooms.Put(room)
	commands, ok := scanPlain(script, buffer[:0], room[:0])
	if !ok {
		w, parsed := walkScript(script, nil)
		commands = w.commands
		a.Background, a.ReadsInput = a.Background || w.background, a.ReadsInput || strings.Contains(script, "/dev/tty")
		a.UsesEnv = append(a.UsesEnv, w.usesEnv...)
		if w.listsFolders {
			a.readsMore()
		}
		if !parsed || w.obscure {
			a.wild()
		}
	}
	for i := range commands {
		a.c = commands[i]
		if outer.Dir != "." {
			a.c.Dir = outer.Path(a.c.Dir)
		}
		a.c.unknownDir = a.c.unknownDir || outer.unknownDir
		a.c.Conditional = a.c.Conditional || outer.Conditional || outer.Tolerated
		a.c.PipeIn = a.c.PipeIn || outer.PipeIn || outer.Stdin != ""
		if slices.Contains(a.c.Kinds, Glob) {
			a.readsMore()
		}
		a.redirections()
		if len(a.c.Args) > 0 {
			a.collectWords()
			a.skip(Program(a.c.Args))
			a.noteStart(script)
			a.program()
		}
	}
}

// hasTime looks for "time" as a word of its own, which in -Werror=date-time it is not.
func hasTime(script string) bool {
	for before, after, found := strings.Cut(script, "time "); found; before, after, found = strings.Cut(after, "time ") {
		if before == "" || strings.IndexByte(" \t\n;&|(`", before[len(before)-1]) >= 0 {
			return true
		}
	}
	return false
}

// skip drops the first n words of the current command.
func (a *analysis) skip(n int) {
	if a.c.Args = a.c.Args[n:]; a.c.Kinds != nil {
		a.c.Kinds = a.c.Kinds[n:]
	}
}

func (a *analysis) redirections() {
	c := &a.c
	if c.unknownInput {
		a.readsMore()
	} else if c.Stdin != "" && !isDevice(c.Stdin) {
		a.Words = append(a.Words, c.Path(c.Stdin))
		a.reads(c.Stdin)
	}
	if c.unknownOutput {
		a.wild()
		return
	}
	// The shell creates these whether or not the command succeeds.
	a.writeFile(c.Stdout, !c.Conditional)
	a.writeFile(c.Stderr, !c.Conditional)
	for _, name := range c.otherOutputs {
		if !isDevice(name) {
			a.changes, a.MayWrite = true, append(a.MayWrite, name)
		}
	}
}

func (a *analysis) collectWords() {
	c := &a.c
	if c.unknownDir || a.skipWords {
		return
	}
	a.Words = slices.Grow(a.Words, len(c.Args)-1)
	for i, word := range c.Args {
		if word == "" || c.Kind(i) == Unknown || i == 0 && !strings.Contains(word, "/") {
			continue
		}
		if strings.HasPrefix(word, "-Wl,") {
			for part := range strings.SplitSeq(word[len("-Wl,"):], ",") {
				a.addWord(part)
			}
		} else {
			a.addWord(word)
		}
	}
}

func (a *analysis) addWord(word string) {
	if strings.HasPrefix(word, "--") {
		_, word, _ = strings.Cut(word, "=")
	}
	if word == "" || word[0] == '-' {
		return
	}
	a.Words = append(a.Words, a.c.Path(word))
	if word[0] == '@' && len(word) > 1 {
		a.Words = append(a.Words, a.c.Path(word[1:]))
	}
}

func isDevice(name string) bool {
	return strings.HasPrefix(name, "/dev/") && !strings.HasPrefix(name, "/dev/shm/")
}

func (a *analysis) wild() {
	a.Wild, a.changes = true, true
	a.readsMore()
}

func (a *analysis) readsMore() { a.ReadsFiles, a.ReadsMore = true, true }

func (a *analysis) readsInput() { a.ReadsInput = a.ReadsInput || !a.c.PipeIn && a.c.Stdin == "" }

func (a *analysis) sure() bool { return !a.c.Conditional && !a.c.Tolerated }

// reads notes that the command's result depends on a file.
func (a *analysis) reads(name string) {
	if a.ReadsFiles || name == "-" || name == "/dev/null" || name == "/dev/stdin" {
		return
	}
	if name = a.c.Path(name); !slices.Contains(a.Writes, name) && !slices.Contains(a.MayWrite, name) {
		a.ReadsFiles = true
	}
}

// write notes that the command writes the file that its word i names.
func (a *analysis) write(i int) {
	if i >= len(a.c.Args) || a.c.Kind(i) != Literal {
		a.wild()
	} else {
		a.writeFile(a.c.Args[i], a.sure())
	}
}

func (a *analysis) writeFile(name string, sure bool) {
	switch {
	case name == "" || isDevice(name):
		return
	case a.c.unknownDir && !path.IsAbs(name):
		a.wild()
	case sure:
		a.Writes = append(a.Writes, a.c.Path(name))
		if a.index != nil {
			a.index[a.c.Path(name)] = true
		}
	default:
		a.MayWrite = append(a.MayWrite, a.c.Path(name))
	}
	a.changes = true
}

// remove notes that the file that word i names goes away.
func (a *analysis) remove(i int) {
	a.changes = true
	if a.c.Kind(i) == Unknown || a.c.unknownDir {
		a.wild()
		return
	}
	if a.c.OnFailure {
		return
	}
	name := a.c.Path(a.c.Args[i])
	a.Removes = append(a.Removes, name)
	if a.c.Kind(i) == Literal && !a.mayHaveWritten(name) {
		return
	}
	gone := Field{Text: name}
	if a.c.Kind(i) == Glob {
		gone.Pattern = name
	}
	a.Writes = slices.DeleteFunc(a.Writes, func(file string) bool {
		if !gone.Matches(file) && !isUnder(file, name) || strings.Count(file, "/") != strings.Count(name, "/") && gone.Pattern != "" {
			return false
		}
		a.MayWrite = append(a.MayWrite, file)
		return true
	})
}

// mayHaveWritten keeps scripts that move thousands of files linear. It overlooks the removal of a whole folder.
func (a *analysis) mayHaveWritten(name string) bool {
	if len(a.Writes) < 256 {
		return true
	}
	if a.index == nil {
		a.index = map[string]bool{}
		for _, file := range a.Writes {
			a.index[file] = true
		}
	}
	return a.index[name] || slices.Contains(a.MakesDirs, name)
}

func isUnder(file, dir string) bool {
	return len(file) > len(dir) && file[len(dir)] == '/' && file[:len(dir)] == dir
}

// cleanedUp reports whether the script removes a file.
func (a *analysis) cleanedUp(file string) bool {
	return slices.ContainsFunc(a.Removes, func(name string) bool { return match(name, file) || isUnder(file, name) })
}

func (a *analysis) finish() Effects {
	a.ReadOnly = !a.changes
	a.Plain = a.ReadOnly && !a.asksUnseen && !a.ReadsInput && !a.Background
	if len(a.tools) > 0 && !a.Wild && !a.asksUnseen && !a.ReadsInput && len(a.Writes) == 0 && a.leavesNothing() {
		a.Tools = unique(a.tools)
	}
	a.Writes, a.MayWrite, a.MakesDirs = a.named(a.Writes), a.named(a.MayWrite), a.named(a.MakesDirs)
	if len(a.MayWrite) > 0 && len(a.Writes) > 0 {
		a.MayWrite = unique(append(slices.Clone(a.Writes), a.MayWrite...))[len(a.Writes):]
	}
	a.Removes = slices.DeleteFunc(unique(a.Removes), isTemporary)
	a.UsesEnv = unique(a.UsesEnv)
	return a.Effects
}

func (a *analysis) leavesNothing() bool {
	for _, name := range a.Removes {
		if !isTemporary(name) && !slices.Contains(a.MayWrite, name) && !slices.Contains(a.MakesDirs, name) {
			return false
		}
	}
	for _, file := range slices.Concat(a.MayWrite, a.MakesDirs) {
		if !a.cleanedUp(file) {
			return false
		}
	}
	return true
}

func isTemporary(name string) bool { return strings.Contains(name, processID) }

// named drops repeats, and the files whose names hold the process number.
func (a *analysis) named(files []string) []string {
	return slices.DeleteFunc(unique(files), func(file string) bool {
		a.Wild = a.Wild || isTemporary(file) && !a.cleanedUp(file)
		return isTemporary(file)
	})
}

func unique(names []string) []string {
	if len(names) < 2 || len(names) == 2 && names[0] != names[1] {
		return names
	}
	seen := make(map[string]bool, len(names))
	return slices.DeleteFunc(names, func(name string) bool {
		repeat := seen[name]
		seen[name] = true
		return repeat
	})
}
