package plan

import (
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/ir"
)

// native plans a recipe that only compiles, archives and links. It reports false if Bazel's rules cannot do the same.
func (w *walker) native(j *job) bool {
	if slices.ContainsFunc(j.recipe.Compiles, unusual) {
		return false
	}
	objects := map[*cc.Compile]*File{}
	for _, c := range j.recipe.Compiles {
		objects[c] = w.object(j, c)
	}
	for _, archive := range j.recipe.Archives {
		w.archive(j, archive)
	}
	for _, link := range j.recipe.Links {
		w.link(j, link, objects)
	}
	w.copies(j)
	if j.deferred != nil && j.deferred.Observes {
		for _, a := range j.actions {
			if a.Kind == Object || a.Kind == Binary {
				a.note("its flags are those that make computed at conversion")
			}
		}
	}
	return true
}

// unusual reports whether a cc_* rule would refuse the source, or take it for another language.
func unusual(c *cc.Compile) bool {
	implied := cc.LanguageOf(c.Source)
	return c.Language == cc.Foreign || implied == "" || implied == cc.Foreign || path.Ext(c.Object) == ".gch"
}

// SystemFolder reports whether Bazel's own toolchain allows headers from a folder outside the workspace.
func SystemFolder(dir string) bool {
	return slices.ContainsFunc([]string{"/usr/include", "/usr/local/include", "/usr/lib/gcc"}, func(top string) bool { return within(top, dir) })
}

// SearchFlag reports whether a flag names a folder of headers.
func SearchFlag(f cc.Flag) bool {
	return f.Name == "-I" || f.Name == "-iquote" || f.Name == "-isystem" || f.Name == "-idirafter"
}

func (w *walker) object(j *job, c *cc.Compile) *File {
	a := w.action(j, Object)
	a.Compile = c
	w.need(a, c.Source)
	for _, f := range c.Flags {
		if !SearchFlag(f) {
			continue
		}
		if dir := cc.Abs(c.Dir, f.Value); !w.Inside(dir) && !SystemFolder(dir) && w.tree.IsFolder(dir) {
			w.reach(dir, depthFor(f.Value, 1))
			a.fail("it takes headers from "+dir+", outside the workspace", "Add that library as a bazel_dep or a local repository.")
		}
	}
	w.include(j, a, c)
	if w.claimHeaders(j, a) {
		a.Inputs = a.Inputs[:1]
		w.include(j, a, c)
	}
	if c.Object == "" {
		a.Outputs = []*File{{Maker: a}}
		return a.Outputs[0]
	}
	return w.output(a, c.Object)
}

// include adds the headers of c to an action's inputs.
func (w *walker) include(j *job, a *Action, c *cc.Compile) {
	var listed []string
	for _, prereq := range j.step.Prereqs {
		if step := w.g.Steps[prereq.Step]; IsHeader(step.Name) && !step.Phony {
			if name := w.source(step); w.Inside(name) && (scanned{w}).Exists(name, true) {
				listed = append(listed, name)
			}
		}
	}
	a.Included = w.scanner.Scan(c, listed, func(name string) bool { return w.made(name) })
	if a.Included.Guessed {
		a.note("a computed #include could not be followed, so every header within its reach is declared")
	}
	seen := map[string]bool{c.Source: true}
	for _, hit := range a.Included.Hits {
		if !seen[hit.File] {
			seen[hit.File] = true
			w.certain(hit.File)
			a.Inputs = append(a.Inputs, w.file(hit.File))
		}
	}
	w.checkLateHeaders(j, a)
}

// claimHeaders takes the headers that a source cannot do without, and that are nowhere, to be written by a script that
// the object waits for. It reports whether there were any.
func (w *walker) claimHeaders(j *job, a *Action) (claimed bool) {
	if len(a.Included.Missing) == 0 {
		return false
	}
	var maker *Action
	w.prerequisites(j.step, func(id ir.StepID, _ *File) {
		for _, other := range w.done[id] {
			if other.Kind == Generate && (other.Script.opaque || other.Script.runsUnknown && maker == nil) {
				maker = other
			}
		}
	})
	if maker == nil {
		return false
	}
	folders := []string{path.Dir(a.Compile.Source)}
	for _, f := range a.Compile.Flags {
		if SearchFlag(f) {
			folders = append(folders, cc.Abs(a.Compile.Dir, f.Value))
		}
	}
	for _, name := range a.Included.Missing {
		if slices.ContainsFunc(append(folders, "/usr/include", "/usr/local/include"), func(dir string) bool { return w.tree.OnDisk(cc.Abs(dir, name)) }) {
			continue
		}
		// The likeliest place is a folder that the script makes or names, then that of its target, then where it runs.
		for _, likely := range []func(file string) bool{
			func(file string) bool {
				return slices.Contains(maker.Script.makes, path.Dir(file)) || w.named[path.Dir(file)] == maker
			},
			func(file string) bool { return path.Dir(file) == path.Dir(maker.Target) },
			func(file string) bool { return file == cc.Abs(maker.Script.Dir, name) },
		} {
			if i := slices.IndexFunc(folders, func(dir string) bool { return likely(cc.Abs(dir, name)) }); i >= 0 && w.Inside(cc.Abs(folders[i], name)) {
				w.output(maker, cc.Abs(folders[i], name))
				claimed = true
				break
			}
		}
	}
	return claimed
}

// checkLateHeaders leaves out a compilation that waits for a sub-make which was not followed and lacks a header.
func (w *walker) checkLateHeaders(j *job, a *Action) {
	if w.late == nil || len(a.Included.Missing) == 0 {
		return
	}
	w.prerequisites(j.step, func(id ir.StepID, _ *File) {
		for _, other := range w.done[id] {
			if other.Problem != nil && other.Problem.Late && !other.Kept {
				a.fail("it includes "+a.Included.Missing[0]+", which may come from the sub-make of "+w.Rel(other.Target), other.Problem.Advice)
			}
		}
	})
}

func (w *walker) archive(j *job, archive *cc.Archive) {
	a := w.action(j, Archive)
	a.Library = archive
	if old := w.files[archive.Output]; old != nil && old.MadeBy(Archive) && !w.removed[archive.Output] {
		// ar adds to an archive that is there.
		a.Inputs, a.Problem, a.Requested = slices.Clone(old.Maker.Inputs), old.Maker.Problem, a.Requested || old.Maker.Requested
		old.Maker.superseded, old.Maker = true, nil
	}
	for _, member := range archive.Members {
		w.need(a, member)
	}
	seen := map[*File]bool{}
	a.Inputs = slices.DeleteFunc(a.Inputs, func(f *File) bool {
		again := seen[f]
		seen[f] = true
		return again
	})
	for _, f := range a.Inputs {
		if f = f.Origin(); !f.MadeBy(Object) && !f.MadeBy(Archive) && path.Ext(f.Path) != ".o" {
			a.fail("its member "+w.Rel(f.Path)+" is not an object", "Write a genrule that calls $(AR).")
		}
	}
	w.output(a, archive.Output)
	if archive.AlsoShared {
		dir, name := path.Split(strings.TrimSuffix(archive.Output, ".la"))
		shared := w.action(j, Task)
		shared.Target = dir + ".libs/" + name + ".so"
		shared.fail("only libtool's static library is built, and programs link with that",
			"Add a cc_binary with linkshared, or configure with --disable-shared.")
	}
}

// copies plans a recipe's cp and ln commands. It reports false if they need a genrule.
func (w *walker) copies(j *job) bool {
	if !j.recipe.Native() {
		chmod := slices.ContainsFunc(j.recipe.Calls, func(c cc.Call) bool { return c.Program() == "chmod" })
		foreign := slices.ContainsFunc(j.recipe.Copies, func(c cc.Copy) bool {
			if !w.Inside(c.From) || !w.Inside(c.To) {
				return true
			}
			// A copy of a compiled file stays known for what it is. Any other is a plain genrule.
			from := w.present(c.From)
			if from == nil {
				return !slices.ContainsFunc(j.recipe.Copies, func(earlier cc.Copy) bool { return earlier.To == c.From })
			}
			return from.Maker == nil || from.MadeBy(Generate)
		})
		if len(j.recipe.Copies) > 0 && (chmod || foreign || w.testing && j.step.Phony) {
			return false
		}
		if len(j.recipe.Copies) == 0 && w.testing && slices.ContainsFunc(j.recipe.Calls, asserts) {
			return false
		}
	}
	for _, c := range j.recipe.Copies {
		if c.From == c.To || w.made(c.To) && !w.removed[c.To] {
			continue
		}
		a := w.action(j, Copy)
		w.need(a, c.From)
		w.output(a, c.To)
	}
	if len(j.actions) == 0 {
		w.sideEffect(j)
	}
	return true
}

// asserts reports whether a harmless command can still fail a test.
func asserts(c cc.Call) bool {
	return slices.Contains([]string{"test", "[", "false"}, c.Program()) && !c.Tested
}

// LibraryName returns x for the paths libx.a and libx.la, or "".
func LibraryName(file string) string {
	name, ok := strings.CutPrefix(path.Base(file), "lib")
	if ext := path.Ext(name); ok && (ext == ".a" || ext == ".la") {
		return strings.TrimSuffix(name, ext)
	}
	return ""
}
