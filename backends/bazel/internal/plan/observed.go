package plan

import (
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/bazel/internal/observed"
	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/ir"
)

// observations are what an observed build showed. They are empty without one.
type observations struct {
	seen map[*ir.Step]*observed.Step
	// writers holds the recipes that wrote each file.
	writers map[string]map[string]bool
	// listed holds the folders whose entries some recipe read.
	listed map[string]bool
	// links holds the symbolic links that recipes made.
	links map[string]bool
	// sideWriter maps the files that a script wrote beside its target to its action.
	sideWriter map[string]*Action
}

func newObservations(build *observed.Build) observations {
	o := observations{seen: build.Steps, writers: map[string]map[string]bool{}, listed: map[string]bool{}, sideWriter: map[string]*Action{}}
	o.links = map[string]bool{}
	for _, seen := range build.Steps {
		for _, name := range seen.Links {
			o.links[name] = true
		}
		for _, name := range seen.Writes {
			if o.writers[name] == nil {
				o.writers[name] = map[string]bool{}
			}
			o.writers[name][seen.Folder+"\x00"+seen.Target] = true
		}
		for _, folder := range seen.Lists {
			o.listed[folder] = true
		}
	}
	return o
}

// seenOf returns nil for a step that failed, since it may have stopped before it read or wrote all.
func (o *observations) seenOf(step *ir.Step) *observed.Step {
	if seen := o.seen[step]; seen != nil && !seen.Failed {
		return seen
	}
	return nil
}

// liftObserved plans native rules from the calls that were seen behind a recipe, and reports whether it could.
func (w *walker) liftObserved(j *job) bool {
	if j.seen == nil || len(j.seen.Calls) == 0 || j.defines != nil {
		return false
	}
	if j.recipe.Native() && j.recipe.Understood() && (j.deferred == nil || !j.deferred.Observes) {
		return false
	}
	// A test that compiles something is a test all the same.
	if w.testing && !slices.Contains(slices.Concat(j.seen.Writes, j.seen.Links), j.target) {
		return false
	}
	lifted := *j
	lifted.deferred, lifted.commands = nil, nil
	if w.read(&lifted, j.seen.Calls); !lifted.recipe.Native() || !lifted.recipe.Understood() || !w.native(&lifted) {
		return false
	}
	j.actions = lifted.actions
	note := "its commands are those that were observed"
	if len(j.seen.RestsOn) > 0 {
		note += "; observe again after changing " + j.seen.Dependence()
	}
	for _, a := range j.actions {
		a.note(note)
	}
	return true
}

// maxSideOutputs is the number of files beyond which a script's outs are only those that other rules read.
const maxSideOutputs = 50

// observedEffects replaces what a recipe's text suggests that it writes by what it wrote.
func (w *walker) observedEffects(j *job, e effects) effects {
	named := e.kept
	e.possible, e.kept = slices.Concat(j.seen.Writes, j.seen.Links), nil
	for _, name := range e.possible {
		e.fresh[name] = !slices.Contains(j.seen.Reads, name) && !slices.Contains(j.seen.Finds, name)
	}
	for _, name := range j.seen.Writes {
		// In a folder that a recipe lists, the names themselves may depend on the inputs.
		steady := len(w.writers[name]) == 1 && (slices.Contains(named, name) || !w.listed[path.Dir(name)] && len(j.seen.Writes) <= maxSideOutputs)
		if steady && !cc.IsDepfile(name) && !w.testing && nameable(w.Rel(name)) {
			e.kept = append(e.kept, name)
		}
	}
	return e
}

// observedInputs adds what a script was seen to use.
func (f *finder) observedInputs() {
	seen, s := f.job.seen, f.action.Script
	for _, name := range seen.Runs {
		f.runs(f.job.dir, name)
	}
	for _, name := range slices.Concat(seen.Headers, seen.Reads) {
		if maker := f.sideWriter[name]; maker != nil && slices.Contains(seen.Lists, path.Dir(name)) {
			// It takes whatever that recipe leaves there, so it has to repeat it.
			if !slices.Contains(f.repeated, maker) {
				f.repeated = append(f.repeated, maker)
			}
		} else if file := f.available(name); file != nil {
			f.add(file)
		}
	}
	for _, name := range seen.Finds {
		switch file := f.files[name]; {
		case f.sideWriter[name] != nil && f.links[name]:
			// An output cannot be a link, least of all to a folder.
			if !slices.Contains(f.repeated, f.sideWriter[name]) {
				f.repeated = append(f.repeated, f.sideWriter[name])
			}
		case f.tree.IsFolder(name):
			f.throughLink(name)
			if !slices.Contains(s.makes, name) {
				s.Folders = append(s.Folders, name)
			}
		case f.sideWriter[name] != nil && slices.Contains(f.repeated, f.sideWriter[name]):
		case file != nil && file.Maker != nil && (file.MadeBy(Object) || file.Maker.Problem != nil):
		case f.available(name) != nil && nameable(f.Rel(name)):
			f.add(f.files[name])
		}
	}
	for _, folder := range seen.Lists {
		f.listing(folder)
	}
	for _, name := range slices.Concat(seen.Writes, seen.Links) {
		if f.tree.IsFolder(path.Dir(name)) {
			s.Folders = append(s.Folders, path.Dir(name))
		}
	}
}

// throughLink adds, for a link to a folder, the names under which the script read that folder's files.
func (f *finder) throughLink(link string) {
	real, err := filepath.EvalSymlinks(link)
	if err != nil || real == link {
		return
	}
	for _, name := range slices.Concat(f.job.seen.Headers, f.job.seen.Reads, f.job.seen.Finds) {
		if rest, below := strings.CutPrefix(name, real+"/"); below && f.tree.OnDisk(link+"/"+rest) {
			f.add(f.file(link + "/" + rest))
		}
	}
}

// listing adds the sources in a folder whose entries a script read.
func (f *finder) listing(folder string) {
	if !f.Inside(folder) || !f.tree.IsFolder(folder) || f.action.Kind == Test {
		return
	}
	f.action.Script.Folders = append(f.action.Script.Folders, folder)
	for name, isFolder := range f.tree.Entries(folder) {
		if file := folder + "/" + name; !isFolder && !f.made(file) && nameable(name) && f.written[file] == nil && f.available(file) != nil {
			f.add(f.files[file])
		}
	}
}

// repeatListed has a script repeat the recipes whose files it finds by a wildcard.
func (w *walker) repeatListed(a *Action, makers []*Action) {
	slices.SortFunc(makers, func(x, y *Action) int { return y.order - x.order })
	for _, maker := range makers {
		a.Inputs = slices.DeleteFunc(a.Inputs, func(f *File) bool { return f.Maker == maker })
		a.Script.Folders = slices.DeleteFunc(a.Script.Folders, func(dir string) bool { return slices.Contains(maker.Script.makes, dir) })
		w.replay(a, maker)
		a.note("it repeats the recipe of " + w.Rel(maker.Target) + ", whose files it finds by listing a folder or through a link")
	}
}
