package plan

import (
	"fmt"
	"maps"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/bazel/internal/includes"
	"github.com/mk2x/mk2x/backends/bazel/internal/observed"
	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/internal/base/lazy"
	"github.com/mk2x/mk2x/ir"
)

// file returns the current version of a file, whether or not anything supplies it.
func (w *walker) file(name string) *File {
	if w.files[name] == nil {
		w.files[name] = &File{Path: name}
	}
	return w.files[name]
}

// output makes a the maker of a new version of a file.
func (w *walker) output(a *Action, name string) *File {
	f := w.file(name)
	if f.Maker != nil {
		f = &File{Path: name}
		w.files[name] = f
	}
	f.Maker, a.Outputs = a, append(a.Outputs, f)
	w.tree.Add(name)
	delete(w.removed, name)
	if !w.Inside(name) {
		if a.Kind != Generate && a.Kind != Task {
			w.reach(name, anyDepth)
		}
		a.fail("it writes "+name+", outside the workspace", "Have the makefile write inside the tree.")
	} else if !nameable(w.Rel(name)) {
		a.fail("Bazel has no label for the name "+w.Rel(name), "Rename the file.")
	}
	if a.Kind == Generate || a.Kind == Copy {
		w.scanner.Forget(name)
	}
	return f
}

func nameable(name string) bool {
	return name != "" && !strings.ContainsFunc(name, func(r rune) bool { return r == ':' || r == '\\' || r < ' ' || r == 0x7f })
}

func (w *walker) made(name string) bool {
	return w.files[name] != nil && w.files[name].Maker != nil
}

// present returns a file that a step finds when its turn comes, or nil.
func (w *walker) present(name string) *File {
	if step, side := w.sides[name]; side && !w.made(name) {
		w.scripted[step] = true
	}
	switch {
	case w.made(name):
		return w.files[name]
	case w.written[name] != nil:
		return w.output(w.written[name], name)
	case w.tree.OnDisk(name):
		return w.file(name)
	}
	return nil
}

// certain is present for a file that has to be there, so that an earlier script which names it must have made it.
func (w *walker) certain(name string) *File {
	f := w.present(name)
	if f == nil && w.named[name] != nil {
		return w.output(w.named[name], name)
	}
	return f
}

// need adds a file without which the action cannot work.
func (w *walker) need(a *Action, name string) *File {
	f := w.certain(name)
	if f == nil {
		f = w.file(name)
		if w.late != nil {
			a.fail(fmt.Sprintf("it needs %s, which may come from the sub-make of %s", w.Rel(name), w.Rel(w.late.Target)), w.late.Problem.Advice)
		}
		a.fail("it needs "+w.Rel(name)+", which no rule is seen to make", "Convert with "+Observe+", or add that file to the outs of the genrule that writes it.")
	}
	a.Inputs = append(a.Inputs, f)
	if !w.Inside(name) {
		w.reach(name, anyDepth)
		a.fail("it reads "+name+", outside the workspace", "Copy the file into the tree, or add it as an external repository.")
	}
	return f
}

// findSource looks for the recipe that makes a prerequisite on the side, if the file is missing.
func (w *walker) findSource(step *ir.Step, index int) {
	name := w.source(w.g.Steps[step.Prereqs[index].Step])
	if w.certain(name) != nil || w.tree.Exists(name) {
		return
	}
	for _, earlier := range slices.Backward(step.Prereqs[:index]) {
		if a := w.generator(earlier.Step); a != nil {
			w.output(a, name)
			return
		}
	}
}

// generator returns a step's action if that may write files which it does not name.
func (w *walker) generator(id ir.StepID) *Action {
	for _, a := range w.done[id] {
		if a.Script != nil && a.Kind != Test && a.Script.runsUnknown {
			return a
		}
	}
	return nil
}

// sideEffect handles a file whose rule does nothing, since making a prerequisite also makes it.
func (w *walker) sideEffect(j *job) {
	if j.step.Phony || j.step.Source || w.made(j.target) || w.tree.IsFolder(j.target) || len(w.subGoals(j.step)) > 0 {
		return
	}
	if _, side := w.sides[j.target]; side {
		w.present(j.target)
	}
	for _, prereq := range j.step.Prereqs {
		a := w.generator(prereq.Step)
		if a != nil && (w.written[j.target] == a || w.named[j.target] == a || path.Ext(j.target) != "" && !w.tree.OnDisk(j.target)) {
			w.output(a, j.target)
			return
		}
	}
}

// prerequisites calls use for each step behind the given ones, looking through those that only group others.
func (w *walker) prerequisites(step *ir.Step, use func(ir.StepID, *File)) {
	seen := map[ir.StepID]bool{}
	var follow func(id ir.StepID)
	expand := func(step *ir.Step) {
		for _, prereq := range step.Prereqs {
			follow(prereq.Step)
		}
		for _, goal := range w.subGoals(step) {
			follow(goal)
		}
	}
	follow = func(id ir.StepID) {
		if seen[id] {
			return
		}
		seen[id] = true
		step := w.g.Steps[id]
		var f *File
		if !step.Phony {
			if f = w.present(w.path(step)); f == nil {
				f = w.present(w.source(step))
			}
			if f == nil && step.Source && !w.tree.IsFolder(w.source(step)) {
				f = w.file(w.source(step))
			}
		}
		use(id, f)
		if f == nil {
			for _, a := range w.done[id] {
				for _, out := range a.Outputs {
					if a.Kind != Object {
						use(id, out)
					}
				}
			}
		}
		if f == nil || step.Recipe == ir.None && f.Maker == nil || f.MadeBy(Generate) && f.Maker.Script.joins {
			expand(step)
		}
	}
	expand(step)
}

// maxRead bounds the size of a file that is searched for the names of others.
const maxRead = 4 << 20

func readText(name string) []byte {
	if info, err := os.Stat(name); err != nil || !info.Mode().IsRegular() || info.Size() > maxRead {
		return nil
	}
	data, _ := os.ReadFile(name) // Bazel reports a file that cannot be read.
	if slices.Contains(data[:min(len(data), 1024)], 0) {
		return nil
	}
	return data
}

// scanned shows the walker's files to the include scanner.
type scanned struct{ *walker }

func (w scanned) Exists(name string, quoted bool) bool {
	if !w.Inside(name) {
		if quoted && w.tree.OnDisk(name) {
			w.reach(name, 3)
		}
		return false
	}
	return w.made(name) || w.targets[name] && path.Ext(name) != "" || w.written[name] != nil || w.tree.OnDisk(name) ||
		quoted && w.named[name] != nil
}

func (w scanned) Content(name string) ([]byte, []includes.Ingredient) {
	f := w.certain(name)
	if f == nil {
		return nil, nil
	}
	if f = f.Origin(); f.Maker == nil {
		data, _ := os.ReadFile(f.Path) // The compiler reports a file that cannot be read.
		return data, nil
	}
	ingredients := []includes.Ingredient{}
	seen := map[*Action]bool{}
	var gather func(a *Action)
	gather = func(a *Action) {
		if seen[a] {
			return
		}
		seen[a] = true
		if a.Kind == Object {
			ingredients = append(ingredients, includes.Ingredient{Text: readText(a.Inputs[0].Path), Program: true})
			return
		}
		if a.Script != nil {
			ingredients = append(ingredients, includes.Ingredient{Text: []byte(strings.Join(a.Script.Commands, "\n"))})
		}
		for _, input := range a.Inputs {
			if input.Maker != nil && input.Maker.Kind != Archive {
				gather(input.Maker)
			} else if input.Text != "" {
				ingredients = append(ingredients, includes.Ingredient{Text: []byte(input.Text)})
			} else if input.Maker == nil {
				program := cc.LanguageOf(input.Path) != "" && cc.LanguageOf(name) == ""
				ingredients = append(ingredients, includes.Ingredient{Text: readText(input.Path), Program: program})
			}
		}
	}
	gather(f.Maker)
	if f.Maker.Script != nil {
		ingredients = append(ingredients, includes.Ingredient{Text: []byte(likelyIncludes(f, ingredients))})
	}
	return nil, ingredients
}

// computedInclude matches a generator's text for a directive whose file it fills in: printf '#include "%s"'.
var computedInclude = lazy.MustCompile(`# *include *\\*["<][^">\n]*[%$&{\\]|# *include *\\*["<]['"]`)

// likelyIncludes returns directives for the files that a generated source includes without any text saying so.
func likelyIncludes(f *File, ingredients []includes.Ingredient) string {
	var names []string
	s := f.Maker.Script
	if slices.ContainsFunc(s.Calls, func(c cc.Call) bool { return c.Program() == "bison" && !slices.Contains(c.Args, "-y") }) {
		// Since Bison 3.7, a parser includes its own header.
		if headers := grammarHeaders(s.Calls, f.Path); len(headers) > 0 && cc.LanguageOf(f.Path) != "" {
			names = append(names, path.Base(headers[0]))
		}
	}
	if slices.ContainsFunc(ingredients, func(each includes.Ingredient) bool { return computedInclude.Match(each.Text) }) {
		for _, c := range s.Calls {
			names = append(names, tokens(strings.Join(c.Args, " "))...)
		}
		for _, input := range f.Maker.Inputs {
			names = append(names, strings.TrimPrefix(input.Path, s.Dir+"/"), path.Base(input.Path))
		}
	}
	var b strings.Builder
	for _, name := range names {
		if (IsHeader(name) || cc.LanguageOf(name) != "") && path.Base(name) != path.Base(f.Path) && !path.IsAbs(name) {
			b.WriteString(`#include "` + name + "\"\n")
		}
	}
	return b.String()
}

// IsHeader reports whether Bazel's C rules take a file of this name as a header.
func IsHeader(name string) bool {
	switch path.Ext(name) {
	case ".h", ".hh", ".hpp", ".hxx", ".h++", ".H", ".ipp", ".inc", ".inl", ".tcc":
		return true
	}
	return false
}

func (w scanned) Headers(dir string) []string {
	return slices.DeleteFunc(w.below(dir), func(name string) bool { return !IsHeader(name) && path.Ext(name) != ".def" })
}

// maxFolder bounds the files taken from one folder that a command names.
const maxFolder = 5000

// below lists the sources in and under a folder of the workspace.
func (w *walker) below(dir string) []string {
	var names []string
	var list func(dir string, depth int)
	list = func(dir string, depth int) {
		entries := w.tree.Entries(dir)
		for _, name := range slices.Sorted(maps.Keys(entries)) {
			switch file := dir + "/" + name; {
			case Reserved(name) || name == ".git" || len(names) >= maxFolder:
			case !entries[name] && !w.targets[file] && !w.made(file):
				names = append(names, file)
			case entries[name] && depth < 20:
				list(file, depth+1)
			}
		}
	}
	if w.Inside(dir) {
		list(dir, 0)
	}
	return names
}

// Reserved reports whether a name is one of those that a conversion adds to a tree.
func Reserved(name string) bool {
	return strings.HasPrefix(name, "MODULE.bazel") || strings.HasPrefix(name, ".mk2x") || name == SupportFolder ||
		strings.HasPrefix(name, "mk2x") && (path.Ext(name) == ".bzl" || path.Ext(name) == ".sh") ||
		name == observed.File || name == "BUILD.bazel" || name == ".bazelrc" || name == "BAZEL_MIGRATION.md"
}
