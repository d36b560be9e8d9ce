package plan

import (
	"bytes"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/internal/base/lazy"
	"github.com/mk2x/mk2x/internal/shell/toolchain"
	"github.com/mk2x/mk2x/ir"
)

// finder gathers what a script reads: what make knows of, what its words name, and what the scripts that it runs name.
type finder struct {
	*walker
	job        *job
	action     *Action
	effects    effects
	seen       map[*File]bool
	searched   map[string]bool
	unresolved []string
	guessed    int
	// repeated are the earlier scripts that it was seen to need whole.
	repeated []*Action
}

const (
	// maxListedFolders tells a recipe's own folders from those that a makefile has every rule wait for.
	maxListedFolders = 4
	// maxHarness is the number of scripts and guessed files beyond which a test is taken to be a whole harness.
	maxHarness = 200
)

// onlyJoins reports whether a recipe does nothing but touch its target, which so stands for its prerequisites.
func onlyJoins(j *job) bool {
	return len(j.recipe.Other) == 1 && len(j.recipe.Calls) == 1 && j.recipe.Other[0].Program() == "touch" && j.deferred == nil
}

// findInputs fills in a script's inputs, tools and folders, and returns the files that it names but that are not there,
// and the scripts that it has to repeat.
func (w *walker) findInputs(j *job, a *Action, e effects) (unresolved []string, repeated []*Action) {
	f := &finder{walker: w, job: j, action: a, effects: e, seen: map[*File]bool{}, searched: map[string]bool{}}
	var folders []string
	listed := func(id ir.StepID, file *File) {
		step := w.g.Steps[id]
		switch name := w.source(step); {
		case file == nil && !step.Phony && w.tree.IsFolder(name) && w.Inside(name):
			folders = append(folders, name)
		case file == nil || w.configured[file.Path] && !slices.ContainsFunc(j.recipe.Calls, func(c cc.Call) bool { return mentions(c, file.Path) }):
		case !w.Inside(file.Path):
			if info, err := os.Stat(file.Path); err != nil || info.Mode()&0o111 == 0 || !path.IsAbs(step.Name) {
				w.reach(file.Path, depthFor(step.Name, 3))
			}
		case file.Maker == nil && !w.tree.OnDisk(file.Path):
			w.need(a, file.Path)
		default:
			f.add(file)
		}
	}
	if a.Script.joins = onlyJoins(j); !a.Script.joins {
		w.prerequisites(j.step, listed)
	}
	if len(folders) <= maxListedFolders {
		a.Script.Folders = folders
	}
	for _, call := range j.recipe.Calls {
		f.call(call)
	}
	for _, call := range j.recipe.Calls {
		f.pulls(call)
	}
	if a.Script.Git = f.usesGit(); j.seen != nil {
		a.Script.Git = j.seen.Git
		f.observedInputs()
	}
	// A test in a sub-make relies on what its callers built first.
	for step := j.step; a.Kind == Test && j.seen == nil && a.Problem == nil && w.g.Makes[step.Make].Caller != ir.None; {
		step = w.g.Steps[w.g.Makes[step.Make].Caller]
		w.prerequisites(&ir.Step{Prereqs: step.Prereqs}, listed)
		if len(a.Inputs) > maxHarness && len(a.Script.Tools) == 0 {
			a.fail(harnessReason, harnessAdvice)
		}
	}
	for _, c := range slices.Concat(j.recipe.Compiles, j.recipe.Preprocessed, likelyCompiles(j)) {
		scratch := &Action{}
		w.include(j, scratch, c)
		for _, header := range scratch.Inputs {
			// A header that configure wrote is there, although its rule may come later.
			if f.available(header.Path) != nil || w.targets[header.Path] && w.tree.OnDisk(header.Path) && !e.fresh[header.Path] {
				f.add(header)
			}
		}
	}
	if j.recipe.Unreadable || len(a.Script.Shell) > 0 && !strings.HasSuffix(a.Script.Shell[0], "sh") {
		f.text(j.dir, strings.Join(a.Script.Commands, "\n"))
	}
	if len(a.Script.Shell) > 0 && strings.Contains(a.Script.Shell[0], "/") {
		f.runs(j.dir, cc.Abs(j.dir, a.Script.Shell[0]))
	}
	for _, value := range a.Script.Env {
		if len(value) < 256 && !strings.ContainsAny(value, " *") && strings.Contains(value, ".") {
			f.guess(j.dir, value)
		}
	}
	f.loadable()
	slices.SortStableFunc(a.Inputs, func(x, y *File) int { return strings.Compare(x.Path, y.Path) })
	return f.unresolved, f.repeated
}

// likelyCompiles takes a script that makes an object, or is given compiler's flags, to pass its sources to a compiler:
//
//	a.o: a.c ; ./compile a.c
func likelyCompiles(j *job) []*cc.Compile {
	var compiles []*cc.Compile
	for _, call := range j.recipe.Other {
		if j.seen != nil || isPlumbing(call) || cc.IsCompiler(call.Program()) {
			continue
		}
		flags := toolchain.ParseFlags(call.Args[1:])
		if path.Ext(j.target) != ".o" && !slices.ContainsFunc(flags, func(f cc.Flag) bool { return f.Name == "-c" || f.Name == "-I" || f.Name == "-D" }) {
			continue
		}
		for _, f := range flags {
			if language := cc.LanguageOf(f.Value); f.Name == "" && language != "" {
				compiles = append(compiles, &cc.Compile{Dir: call.Dir, Source: cc.Abs(call.Dir, f.Value), Language: language, Flags: flags})
			}
		}
	}
	return compiles
}

// loadable makes tools of the shared libraries beside a tool, which may open them through its own run path.
func (f *finder) loadable() {
	if len(f.action.Script.Tools) == 0 || f.action.Kind == Test {
		return
	}
	for _, input := range f.action.Inputs {
		if origin := input.Origin(); origin.MadeBy(Binary) && origin.Maker.Link.Shared && !slices.Contains(f.action.Script.Tools, input) {
			f.action.Script.Tools = append(f.action.Script.Tools, input)
		}
	}
}

func (f *finder) add(file *File) {
	if f.seen[file] || file.Path == f.job.target && !f.job.step.Phony || !f.Inside(file.Path) {
		return
	}
	f.seen[file] = true
	f.action.Inputs = append(f.action.Inputs, file)
}

// available returns a file that the script may read, unless the script or a later step is what puts it there.
func (f *finder) available(name string) *File {
	if !f.Inside(name) || f.effects.fresh[name] || f.targets[name] && !f.made(name) || Reserved(path.Base(name)) {
		return nil
	}
	return f.present(name)
}

func (f *finder) call(c cc.Call) {
	if strings.Contains(c.Dir, cc.Unknown) {
		return
	}
	if f.Inside(c.Dir) && c.Dir != f.job.dir && !slices.Contains(f.job.recipe.Folders, c.Dir) && f.tree.IsFolder(c.Dir) {
		f.action.Script.Folders = append(f.action.Script.Folders, c.Dir)
	}
	for _, name := range c.Writes {
		if dir := path.Dir(name); f.Inside(dir) && f.tree.IsFolder(dir) {
			f.action.Script.Folders = append(f.action.Script.Folders, dir)
		}
	}
	for _, name := range c.Reads {
		f.argument(c.Dir, name, true)
	}
	for _, text := range c.Text {
		f.text(c.Dir, text)
	}
	args := cc.Unwrap(c.Args)
	switch c.Program() {
	case "echo", "printf", ":":
		if !c.Piped {
			return
		}
	case "pwd":
		if f.action.Kind != Test {
			f.action.note("the folder that it runs in is a scratch folder")
		}
	case "rm", "mkdir", "cd", "rmdir", "touch":
		return
	}
	for i, arg := range args {
		if i > 0 || strings.Contains(arg, "/") {
			last := i == len(args)-1 && slices.Contains([]string{"cp", "mv", "ln", "install"}, c.Program())
			f.argument(c.Dir, arg, !last && c.Program() != "test" && c.Program() != "[")
		}
	}
	if script := scriptOf(c); script != "" {
		f.runs(c.Dir, script)
	} else if len(args) > 0 {
		for dir := range strings.SplitSeq(f.action.Script.Env["PATH"], ":") {
			if dir != "" {
				f.runs(c.Dir, cc.Abs(cc.Abs(c.Dir, dir), args[0]))
			}
		}
	}
	if len(args) > 1 && strings.Contains(args[0], "/") && f.made(cc.Abs(c.Dir, args[0])) {
		// A program built here may be an interpreter.
		if script := cc.Abs(c.Dir, args[1]); cc.LanguageOf(script) == "" && slices.Contains(interpreters, strings.TrimPrefix(path.Ext(script), ".")) {
			f.runs(c.Dir, script)
		}
	}
}

// argument adds what one word names. A folder's files count only where it is read.
func (f *finder) argument(dir, arg string, read bool) {
	name := cc.Abs(dir, arg)
	if f.sideWriter[name] != nil && f.job.seen != nil && slices.Contains(f.job.seen.Lists, path.Dir(name)) {
		return
	}
	switch file := f.available(name); {
	case arg == "":
	case file != nil:
		f.add(file)
	case !f.Inside(name):
		if !path.IsAbs(arg) && f.tree.OnDisk(name) {
			f.reach(name, anyDepth)
			f.action.fail("it reads "+name+", outside the workspace", "Copy the file into the tree.")
		}
	case f.tree.IsFolder(name):
		f.action.Script.Folders = append(f.action.Script.Folders, name)
		if read && !within(name, dir) || read && f.lists() {
			f.folder(name)
		}
	case f.effects.fresh[name] || name == f.job.target:
	default:
		if option, value, ok := strings.Cut(arg, "="); ok && value != "" && !strings.ContainsAny(arg, " |;") && option != "s" {
			f.argument(dir, value, false)
		} else if len(arg) > 2 && strings.HasPrefix(arg, "-I") {
			f.argument(dir, arg[2:], false)
		} else if f.text(dir, arg); looksLikeFile(arg) || read && arg == name {
			f.unresolved = append(f.unresolved, name)
		}
	}
}

// lists reports whether the recipe has a program that walks folders.
func (f *finder) lists() bool {
	return slices.ContainsFunc(f.job.recipe.Calls, func(c cc.Call) bool {
		searches := c.Program() == "grep" && slices.ContainsFunc(c.Args, func(arg string) bool {
			return strings.HasPrefix(arg, "-") && !strings.HasPrefix(arg, "--") && strings.ContainsAny(arg, "rR")
		})
		return searches || slices.Contains([]string{"find", "tar", "zip", "du"}, c.Program())
	})
}

func looksLikeFile(arg string) bool {
	return !strings.HasPrefix(arg, "-") && !strings.ContainsAny(arg, " |;^$&\\'\"{}()@=,") && !strings.HasPrefix(arg, "s/") &&
		!strings.HasPrefix(arg, "/") && strings.ContainsAny(arg, "./*") && strings.Trim(arg, "0123456789.") != ""
}

func (f *finder) folder(dir string) {
	if f.job.seen != nil {
		return
	}
	for _, name := range f.below(dir) {
		if nameable(f.Rel(name)) && !f.effects.fresh[name] {
			f.add(f.file(name))
		}
	}
	for _, a := range f.Actions {
		for _, out := range a.Outputs {
			if a.Kind != Object && within(dir, out.Path) && f.files[out.Path] == out && dir != f.job.dir {
				f.add(out)
			}
		}
	}
}

func (f *finder) text(dir, text string) {
	for _, token := range tokens(text) {
		f.guess(dir, token)
	}
}

func isPattern(token string) bool {
	return strings.ContainsAny(strings.TrimPrefix(token, variable+"/"), "*"+variable)
}

// guess adds the files that a token may stand for.
func (f *finder) guess(dir, token string) []*File {
	if f.job.seen != nil {
		return nil
	}
	names := []string{token}
	if rest, ok := strings.CutPrefix(token, variable+"/"); ok {
		return f.guess(dir, rest)
	}
	if isPattern(token) {
		// Neither "$x.c" nor the regular expression ".*" says which files are meant.
		folder, _ := path.Split(token)
		if folder == "" && !strings.HasPrefix(token, "*.") || isPattern(folder) || strings.Contains(token, ".*") || path.IsAbs(token) {
			return nil
		}
		names = f.tree.Glob(dir, strings.ReplaceAll(token, variable, "*"))
	}
	var found []*File
	for _, name := range names {
		name = cc.Abs(dir, name)
		// A word that happens to be the name of a program or an object does not make the script need it.
		if f.made(name) && !f.seen[f.files[name]] {
			bare := !strings.Contains(token, "/")
			word := path.Ext(name) == "" && token != strings.ToUpper(token)
			if f.files[name].MadeBy(Object) || bare && (word || !f.files[name].MadeBy(Generate)) {
				continue
			}
		}
		if file := f.available(name); file != nil && nameable(f.Rel(name)) && (file.Maker == nil || file.Maker.Problem == nil) {
			f.add(file)
			found = append(found, file)
		}
	}
	if f.guessed += len(found); f.action.Kind == Test && f.guessed > maxHarness {
		f.action.fail(harnessReason, harnessAdvice)
	}
	return found
}

const (
	harnessReason = "it belongs to a test harness that uses too many files to be sure of its inputs"
	harnessAdvice = "Convert with " + Observe + ", or write a macro that makes an sh_test of each test."
)

// runs adds a program or script, and what its text names.
func (f *finder) runs(dir, name string) {
	file := f.available(name)
	if file == nil || f.searched[name] {
		return
	}
	f.searched[name] = true
	f.add(file)
	switch origin := file.Origin(); {
	case origin.MadeBy(Binary):
		f.action.Script.Tools = append(f.action.Script.Tools, file)
		for _, object := range origin.Maker.Link.Objects {
			if object.MadeBy(Object) && f.action.Kind != Test {
				f.search(dir, object.Maker.Inputs[0].Path)
			} else if object.MadeBy(Object) {
				f.data(dir, object.Maker.Inputs[0].Path)
			}
		}
	case origin.Maker == nil:
		f.search(dir, origin.Path)
	}
}

// data adds the sources, other than code, that a test program's strings name.
func (f *finder) data(dir, source string) {
	for _, token := range f.tokensOf(source) {
		if name := cc.Abs(dir, token); path.Ext(token) != "" && cc.LanguageOf(token) == "" && !f.made(name) {
			f.guess(dir, token)
		}
	}
}

// walksFolders matches the calls by which scripts list folders.
var walksFolders = lazy.MustCompile(`(?m)(^|[|;(&` + "`" + `])\s*(find|ls) |\b(listdir|scandir|iterdir|opendir|r?glob|os\.walk)\b`)

// walksHere matches those that start at the current folder.
var walksHere = lazy.MustCompile(`\bfind (\./?|\*) |(listdir|scandir|walk|opendir|Path)\((["']\./?["'])?\)|glob\(["']\*\*`)

func (f *finder) search(dir, script string) {
	if f.job.seen != nil {
		return
	}
	program, before := cc.LanguageOf(script) != "", f.guessed
	defer func() { f.harness[script] = f.harness[script] || f.guessed-before > maxHarness }()
	if f.action.Kind == Test && (f.harness[script] || slices.ContainsFunc(f.tokensOf(script), func(token string) bool {
		return strings.HasSuffix(token, ".sh") && f.harness[cc.Abs(dir, token)]
	})) {
		f.action.fail(harnessReason, harnessAdvice)
	}
	walks := !program && f.action.Kind != Test && walksFolders.Match(readText(script))
	if walks && walksHere.Match(readText(script)) {
		f.folder(dir)
	}
	for _, token := range f.tokensOf(script) {
		if f.action.Problem != nil {
			return
		}
		if folder := cc.Abs(dir, token); walks && f.Inside(folder) && !within(folder, dir) && f.tree.IsFolder(folder) {
			f.folder(folder)
		}
		if program && (path.Ext(token) == "" || f.made(cc.Abs(dir, token))) {
			continue
		}
		found := f.guess(dir, token)
		if home := path.Dir(script); !program {
			if home != dir || path.IsAbs(token) {
				found = append(found, f.guess(home, strings.TrimPrefix(token, "/"))...)
			}
			if ext := path.Ext(script); ext == ".py" || ext == ".lua" || ext == ".rb" || ext == ".js" || ext == ".pl" {
				// Modules are named without their suffix.
				found = append(found, f.guess(home, token+strings.Replace(ext, ".pl", ".pm", 1))...)
			}
		}
		if name := cc.Abs(dir, token); len(found) == 0 && !isPattern(token) && (IsHeader(token) || cc.LanguageOf(token) != "") && !f.tree.Exists(name) && !f.targets[name] {
			f.named[name] = f.action
		}
		if isPattern(token) {
			continue
		}
		for _, file := range found {
			if ext := path.Ext(file.Path); !program && (ext == ".sh" || ext == ".pm" || ext == ".awk" || ext != "" && ext == path.Ext(script) ||
				file.Origin().MadeBy(Binary) || f.action.Kind != Test && strings.Contains(token, "/") && isScript(file)) {
				f.runs(dir, file.Path)
			}
		}
	}
}

func isScript(file *File) bool {
	return file.Maker == nil && bytes.HasPrefix(readText(file.Path), []byte("#!"))
}
