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
	if w.scripted[j.step] || w.mayFail(j) || slices.ContainsFunc(j.recipe.Compiles, func(c *cc.Compile) bool { return w.unusual(c) }) ||
		w.takesListed(j) || slices.ContainsFunc(j.recipe.Links, func(l *cc.Link) bool { return w.isOwnProgram(l.Driver) || w.linksUnknown(l) }) {
		return false
	}
	w.includeDefines(j)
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
	for _, a := range j.actions {
		if j.deferred != nil && j.defines == nil && (j.deferred.Observes || j.deferred.Volatile) && (a.Kind == Object || a.Kind == Binary) {
			a.note("its flags are those that make computed at conversion")
		}
	}
	w.noteOmissions(j)
	return true
}

// noteOmissions reports what a recipe does and its native rules do not.
func (w *walker) noteOmissions(j *job) {
	for _, name := range j.recipe.Sides {
		w.sides[name] = j.step
	}
	if len(j.actions) == 0 {
		return
	}
	a := j.actions[len(j.actions)-1]
	for _, name := range j.recipe.Sides {
		if w.Inside(name) && path.Base(name)[0] != '.' {
			a.note("its side file with the suffix “" + path.Ext(name) + "”, which no rule reads, is not written")
		}
	}
	for _, program := range j.recipe.Skipped {
		a.note("its recipe's call of " + program + " is left to Bazel")
	}
}

// takesListed reports whether a recipe was seen to find, by a wildcard, files that a script writes on the side.
func (w *walker) takesListed(j *job) bool {
	return j.seen != nil && slices.ContainsFunc(j.seen.Reads, func(name string) bool {
		return w.sideWriter[name] != nil && slices.Contains(j.seen.Lists, path.Dir(name))
	})
}

// mayFail reports whether make goes on when the compiler fails, which no cc_* rule does.
func (w *walker) mayFail(j *job) bool {
	built := j.seen != nil && slices.Contains(j.seen.Writes, j.target)
	return len(j.recipe.Archives) == 0 && !built && w.isOptional(j)
}

// isOwnProgram tells a script of the tree's, such as $(CURDIR)/bin/gcc, from a compiler.
func (w *walker) isOwnProgram(d cc.Driver) bool {
	return path.IsAbs(d.Program) && w.Inside(d.Program) && d.Target == ""
}

// linksUnknown reports whether a link takes files by a wildcard that only a script's work will match, or has
// the compiler read one.
func (w *walker) linksUnknown(link *cc.Link) bool {
	return slices.ContainsFunc(link.Inputs, func(input cc.Input) bool {
		return strings.Contains(input.File, "*") || w.readsOwnFile(link.Dir, input.Flag)
	})
}

// unusual reports whether a cc_* rule would refuse the source, take it for another language, or lack a file for it.
func (w *walker) unusual(c *cc.Compile) bool {
	implied := cc.LanguageOf(c.Source)
	if c.Language == cc.Foreign || implied == "" || implied == cc.Foreign || path.Ext(c.Object) == ".gch" || w.isOwnProgram(c.Driver) {
		return true
	}
	// The headers beside an unpacked source, and the matches of gen/*.c, are known only once a script has run.
	if source := w.files[c.Source]; strings.Contains(c.Source, "*") || source != nil && source.MadeBy(Generate) && source.Maker.Script.unpacks {
		return true
	}
	return slices.ContainsFunc(c.Flags, func(f cc.Flag) bool { return w.readsOwnFile(c.Dir, f) })
}

func (w *walker) readsOwnFile(dir string, f cc.Flag) bool {
	name := fileOf(f)
	return name != "" && w.Inside(cc.Abs(dir, name)) && w.tree.Exists(cc.Abs(dir, name))
}

// fileOf returns the name in an option that has the compiler itself read a file, as -specs=board.specs does.
func fileOf(f cc.Flag) string {
	name, value, _ := strings.Cut(f.Name, "=")
	switch strings.TrimLeft(name, "-") {
	case "specs", "B", "sysroot", "isysroot", "fplugin", "fprofile-use", "fprofile-instr-use", "fauto-profile", "config",
		"fsanitize-blacklist", "fsanitize-ignorelist":
		return value + f.Value
	}
	return ""
}

// plainFlags drops the flags that only ask for a side file, and names a precompiled header's source in its place.
func (w *walker) plainFlags(c *cc.Compile) []cc.Flag {
	flags := slices.DeleteFunc(slices.Clone(c.Flags), func(f cc.Flag) bool {
		return cc.SideFile(f) != "" && !f.LinkOnly() && strings.Count(f.Name, ",") <= 1
	})
	for i, f := range flags {
		if f.Name != "-include" {
			continue
		}
		header := cc.Abs(c.Dir, f.Value)
		if compiled := w.files[header+".gch"]; compiled != nil && compiled.MadeBy(Generate) && w.present(header) == nil {
			flags[i].Value = compiled.Maker.Script.precompiles
		}
	}
	return flags
}

// SystemFolder reports whether Bazel's own toolchain allows headers from a folder outside the workspace.
func SystemFolder(dir string) bool {
	return slices.ContainsFunc([]string{"/usr/include", "/usr/local/include", "/usr/lib/gcc"}, func(top string) bool { return within(top, dir) })
}

func (w *walker) object(j *job, c *cc.Compile) *File {
	a := w.action(j, Object)
	a.Compile, c.Flags = c, w.plainFlags(c)
	w.need(a, c.Source)
	for _, f := range c.Flags {
		if !f.SearchesHeaders() {
			continue
		}
		if dir := cc.Abs(c.Dir, f.Value); !w.Inside(dir) && !SystemFolder(dir) && w.tree.IsFolder(dir) {
			w.reach(dir, depthFor(f.Value, 1))
			if c.Driver.Target != "" {
				// The toolchain that mk2x writes is told of the folder.
				continue
			}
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
	blind := w.made
	if j.seen != nil {
		// The scan finds the headers of other configurations too, so what was seen only adds to it.
		listed = slices.DeleteFunc(slices.Clone(j.seen.Headers), func(name string) bool { return !(scanned{w}).Exists(name, true) })
		blind = func(string) bool { return true }
	}
	a.Included = w.scanner.Scan(c, listed, blind)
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
		if f.SearchesHeaders() {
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
	orderRivals(a.Inputs)
	w.output(a, archive.Output)
	if archive.Shared != nil {
		w.libtoolShared(j, a)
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
	return slices.Contains([]string{"test", "[", "false", "exit", "ls"}, c.Program()) && !c.Tested
}

// LibraryName returns x for the paths libx.a and libx.la, or "".
func LibraryName(file string) string {
	name, ok := strings.CutPrefix(path.Base(file), "lib")
	if ext := path.Ext(name); ok && (ext == ".a" || ext == ".la") {
		return strings.TrimSuffix(name, ext)
	}
	return ""
}
