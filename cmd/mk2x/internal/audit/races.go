package audit

import (
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/observe"
	"github.com/mk2x/mk2x/internal/rehearsal"
)

// raceFinder replays the build's events, and checks each against the earlier ones on the same file.
type raceFinder struct {
	*audit
	order    *order
	files    map[string]*history
	folders  map[string]*folder
	depfiles map[string]bool
	// missed holds the names that each process has looked for in vain.
	missed map[miss]bool
	// removals hold the steps that ran rm for a name and found nothing, and patterns those names with wildcards.
	removals map[string][]*rehearsal.Step
	patterns []string
	// begun holds the position of each make's first event.
	begun    map[*rehearsal.Make]int
	now      int
	findings []Finding
}

type miss struct {
	by   *rehearsal.Process
	path string
}

type history struct {
	creator, writer *rehearsal.Event
	// readers have read it since it was last written.
	readers []*rehearsal.Step
}

// folder is one that the build made.
type folder struct {
	maker *rehearsal.Step
	made  int
	// ensurers would have made it themselves, for all we know: they looked whether it was there.
	ensurers []place
}

func (a *audit) races() []Finding {
	r := &raceFinder{
		audit: a, order: newOrder(a.build), files: map[string]*history{}, folders: map[string]*folder{},
		depfiles: map[string]bool{}, missed: map[miss]bool{}, removals: map[string][]*rehearsal.Step{},
		begun: map[*rehearsal.Make]int{},
	}
	for _, m := range a.build.Makes {
		for _, makefile := range m.Makefiles {
			r.depfiles[makefile.Path] = makefile.Plain
		}
	}
	for i, e := range a.events {
		if r.now = i + 1; r.begun[e.Step.Make] == 0 {
			r.begun[e.Step.Make] = r.now
		}
		r.take(e)
	}
	r.twins()
	r.strays()
	return r.findings
}

func (r *raceFinder) take(e *rehearsal.Event) {
	switch e.Op {
	case observe.Read:
		// Sub-makes of one folder all include its dependency files, and use only those of their own targets.
		if !e.By.IsMake || !r.depfiles[e.Path] {
			r.read(e, e.Path)
		}
	case observe.Absent:
		r.missed[miss{e.By, e.Path}] = true
		r.removeAbsent(e)
	case observe.Stat, observe.List:
		if r.look(e); e.Followed {
			r.read(e, e.Path)
		}
	case observe.Mkdir:
		r.enter(e)
		r.folders[e.Path] = &folder{maker: e.Step, made: r.now}
		r.look(e)
	case observe.Link:
		r.read(e, e.From)
		r.write(e, e.Path)
	case observe.Rename:
		if r.isFolder(e.From) {
			moveBelow(r.files, e.From, e.Path, func(*history) *history { return &history{creator: e, writer: e} })
		}
		r.write(e, e.From)
		r.write(e, e.Path)
	case observe.Write, observe.Symlink, observe.Change, observe.Remove:
		r.write(e, e.Path)
	}
}

func (r *raceFinder) isFolder(name string) bool {
	return r.folders[name] != nil || r.before[name].IsDir()
}

func (r *raceFinder) history(name string) *history {
	if r.files[name] == nil {
		r.files[name] = &history{}
	}
	return r.files[name]
}

func (r *raceFinder) read(e *rehearsal.Event, name string) {
	h := r.history(name)
	if !rehearsal.Inside(name) || len(h.readers) > 0 && h.readers[len(h.readers)-1] == e.Step {
		return
	}
	if h.readers = append(h.readers, e.Step); h.writer != nil && !r.sharesCache(h.writer, e) {
		r.check(h.writer.Step, placeOf(e.Step), name, readsWritten)
	}
}

// sharesCache reports whether a reader would have made the file itself: the same program had found it missing, and
// moved it into place whole. Python does so with its compiled modules.
func (r *raceFinder) sharesCache(write, read *rehearsal.Event) bool {
	return write.Op == observe.Rename && write.By.Path == read.By.Path && r.missed[miss{write.By, write.Path}]
}

func (r *raceFinder) write(e *rehearsal.Event, name string) {
	if !rehearsal.Inside(name) || r.isFolder(name) {
		return
	}
	h := r.history(name)
	if h.writer != nil {
		how := writesWritten
		if e.Op == observe.Remove {
			how = removesWritten
		}
		r.check(h.writer.Step, placeOf(e.Step), name, how)
	} else if h.creator = e; name == e.Path {
		r.enter(e)
		r.checkRemovals(e)
	}
	for _, reader := range h.readers {
		r.check(reader, placeOf(e.Step), name, writesRead)
	}
	h.writer, h.readers = e, nil
}

// removeAbsent notes an rm that had nothing to remove, only because it came first:
//
//	all: clean build
//	clean: ; rm -f app *.o
func (r *raceFinder) removeAbsent(e *rehearsal.Event) {
	named := func(word string) bool { return path.Base(word) == path.Base(e.Path) }
	if programOf(e.By) != "rm" || !slices.ContainsFunc(e.By.Program.Argv[1:], named) || slices.Contains(r.removals[e.Path], e.Step) {
		return
	}
	if r.removals[e.Path] == nil && disk.HasMeta(e.Path) {
		r.patterns = append(r.patterns, e.Path)
	}
	r.removals[e.Path] = append(r.removals[e.Path], e.Step)
}

func (r *raceFinder) checkRemovals(e *rehearsal.Event) {
	removers := slices.Clip(r.removals[e.Path])
	for _, pattern := range r.patterns {
		if matches, _ := path.Match(pattern, e.Path); matches && path.Base(e.Path)[0] != '.' {
			removers = append(removers, r.removals[pattern]...)
		}
	}
	for _, remover := range removers {
		r.check(remover, placeOf(e.Step), e.Path, writesRemoved)
	}
}

// look notes who asks after a folder or makes it, and so sees to those above it too. A compiler only asks in passing.
func (r *raceFinder) look(e *rehearsal.Event) {
	ensure := func(f *folder) {
		if f != nil && !inToolchain(e.By) && !slices.Contains(f.ensurers, placeOf(e.Step)) {
			f.ensurers = append(f.ensurers, placeOf(e.Step))
		}
	}
	for name := e.Path; r.folders[name] != nil; name = path.Dir(name) {
		ensure(r.folders[name])
	}
	if e.Op == observe.List && e.By.IsMake {
		for name, f := range r.folders {
			if path.Dir(name) == e.Path {
				ensure(f)
			}
		}
	}
}

// needFolder are programs that fail without the folder of a file that they write. Others, such as tar, make it then.
var needFolder = strings.Fields("sh dash bash cp mv ln touch tee bison yacc flex lex")

// enter checks the making of a file in a folder that another step made:
//
//	all: out out/a.o
//	out: ; mkdir out
func (r *raceFinder) enter(e *rehearsal.Event) {
	name, here := path.Dir(e.Path), placeOf(e.Step)
	f := r.folders[name]
	switch {
	case f == nil || r.order.sure(placeOf(f.maker), here):
	case !inToolchain(e.By) && !slices.Contains(needFolder, programOf(e.By)):
	case r.begun[e.Step.Make] > f.made:
		// Its makefile may have tested for the folder.
	case slices.ContainsFunc(f.ensurers, func(p place) bool { return r.order.sure(p, here) }):
	case !r.hasRuleFor(name, here):
		r.check(f.maker, here, name, entersFolder)
	}
}

// hasRuleFor reports whether a place waits for a rule that makes a folder, and that had no need to run.
func (r *raceFinder) hasRuleFor(folder string, p place) bool {
	for _, caller := range p.callers() {
		for _, t := range caller.make.Targets {
			if t.HasRecipe && !ran(t) && strings.HasPrefix(t.Path+"/", folder+"/") && r.order.sure(place{t.Make, t}, p) {
				return true
			}
		}
	}
	return false
}

// twins finds recipes that ran once only because the build was serial. Under -j the second target is still missing when
// make looks, and both runs write it. That is so when two sub-makes build one library, and for:
//
//	parser.c parser.h: parser.y ; bison -d -o parser.c $<
func (r *raceFinder) twins() {
	for _, m := range r.build.Makes {
		for _, t := range m.Targets {
			h := r.files[t.Path]
			if h == nil || h.creator == nil || !t.HasRecipe || t.Phony || t.Intermediate || ran(t) || isFile(r.before, t.Path) {
				continue
			}
			if first := h.creator.Step; first.Target != nil && first.Target.Pos == t.Pos {
				r.check(first, place{m, t}, t.Path, repeatsRecipe)
			}
		}
	}
}

// strays finds prerequisites that have no rule in their make, and exist only because another step came first.
func (r *raceFinder) strays() {
	for _, step := range r.build.Steps {
		for _, p := range step.Target.Prereqs {
			_, existed := r.before[p.Path]
			if h := r.files[p.Path]; h != nil && h.creator != nil && !existed && !p.HasRule && !p.HasRecipe && !p.Phony {
				r.check(h.creator.Step, placeOf(step), p.Path, needsWritten)
			}
		}
	}
}

func (r *raceFinder) check(earlier *rehearsal.Step, later place, file string, how conflict) {
	if r.order.sure(placeOf(earlier), later) {
		return
	}
	f := Finding{Kind: Race, File: file, target: later.target, other: owner(earlier).Target, conflict: how}
	if later.target == nil {
		f.target = owner(later.make.Caller).Target
	}
	f.first, f.second, _ = siblings(placeOf(earlier), later)
	r.findings = append(r.findings, f)
}
