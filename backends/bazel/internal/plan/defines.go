package plan

import (
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/backends/bazel/internal/deferred"
	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/ir"
)

// readWithoutDefines reads a recipe that only compiles once the macros that the build must compute are cut from it.
// It reports false for any other recipe.
func (w *walker) readWithoutDefines(j *job) bool {
	texts := cc.Texts(j.commands)
	defines := deferred.FindDefines(j.deferred, texts)
	if defines == nil || j.untranslated != nil {
		return false
	}
	if len(j.step.Commands) == 0 {
		texts = j.deferred.Sketch
	}
	w.read(j, defines.Cut(texts))
	compilers := slices.DeleteFunc(slices.Clone(j.recipe.Calls), func(c cc.Call) bool {
		c.Args = cc.Unwrap(c.Args)
		return !cc.IsCompiler(c.Program()) && c.Program() != "libtool"
	})
	if !j.recipe.Native() || !j.recipe.Understood() || len(compilers) != 1 || compilers[0].Dir != j.dir {
		return false
	}
	j.defines = defines
	return true
}

// includeDefines has a genrule write the cut macros to a header, which the recipe's compilations include first.
func (w *walker) includeDefines(j *job) {
	if j.defines == nil || len(j.recipe.Compiles) == 0 {
		return
	}
	key := j.dir + "\x00" + j.defines.Header("").Script(nil, false)
	if w.headers[key] == nil {
		stem := strings.ToLower(strings.Trim(j.defines.Macros[0], "_")) + "_macros"
		name := stem + ".h"
		for n := 2; w.tree.Exists(path.Join(j.dir, name)); n++ {
			name = stem + strconv.Itoa(n) + ".h"
		}
		recipe := j.defines.Header(name)
		header := w.derivedJob(j, name, recipe.Sketch...)
		if recipe.Volatile {
			header.deferred = recipe
			w.read(header, slices.Concat(recipe.Sketch, recipe.Lookups))
		}
		w.script(header)
		w.headers[key] = w.file(header.target)
	}
	for _, c := range j.recipe.Compiles {
		c.Flags = append([]cc.Flag{{Name: "-include", Value: w.headers[key].Path}}, c.Flags...)
	}
}

// derivedJob returns the job for a file that no rule names, but that the native rules of j need.
func (w *walker) derivedJob(j *job, name string, commands ...string) *job {
	step := &ir.Step{Make: j.step.Make, Name: name, Pos: j.step.Pos, Recipe: j.step.Recipe, Env: j.step.Env}
	for _, text := range commands {
		step.Commands = append(step.Commands, ir.Command{Text: text})
	}
	derived := &job{id: j.id, step: step, dir: j.dir, target: w.path(step), commands: step.Commands}
	w.read(derived, commands)
	return derived
}

// support returns a file that the conversion writes itself, under a name like the given one.
func (w *walker) support(name, text string) *File {
	name = strings.Map(func(r rune) rune {
		if r == '.' || r == '-' || IsIdentifier("_"+string(r)) {
			return r
		}
		return '_'
	}, name)
	for n := 1; ; n++ {
		numbered := name
		if n > 1 {
			numbered = strconv.Itoa(n) + "_" + name
		}
		if known := w.Support[numbered]; known == "" || known == text {
			f := w.file(path.Join(w.Workspace, SupportFolder, numbered))
			w.Support[numbered], f.Text = text, text
			return f
		}
	}
}

// moveToFile turns a recipe that is computed as it starts into the call of a script that does so.
func (w *walker) moveToFile(j *job, a *Action) {
	s := a.Script
	script := w.support(w.Rel(j.target)+".sh", j.deferred.Script(s.Shell, s.OneShell))
	functions := w.file(path.Join(w.Workspace, SupportFolder, deferred.Functions))
	relative := strings.Repeat("../", strings.Count(strings.TrimPrefix(j.dir, w.Workspace), "/")) + w.Rel(script.Path)
	s.Commands, s.Shell, s.OneShell, s.Computed = []string{"bash " + relative}, nil, false, true
	a.Inputs = append(a.Inputs, script, functions)
}
