package audit

import (
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/observe"
	"github.com/mk2x/mk2x/internal/rehearsal"
	"github.com/mk2x/mk2x/internal/shell/toolchain"
)

func inRepository(name string) bool {
	for part := range strings.SplitSeq(name, "/") {
		if part == ".git" || part == ".hg" || part == ".svn" {
			return true
		}
	}
	return false
}

// projectEvents picks the events on files in the tree. It leaves out version control, and what its programs read:
// "git describe --dirty" reads every file of a copy, but none of a tree whose index is fresh.
func projectEvents(build *rehearsal.Build) []*rehearsal.Event {
	versionControl := map[*rehearsal.Process]bool{}
	for _, e := range build.Events {
		if e.Op == observe.Read && inRepository(e.Path) {
			versionControl[e.By] = true
		}
	}
	return slices.DeleteFunc(slices.Clone(build.Events), func(e *rehearsal.Event) bool {
		movedOut := (e.Op == observe.Rename || e.Op == observe.Link) && rehearsal.Inside(e.From)
		return !rehearsal.Inside(e.Path) && !movedOut || inRepository(e.Path) || versionControl[e.By] && !e.Op.Mutates()
	})
}

// owner returns the step with a target that a step is part of: a make's reading belongs to the recipe that calls it.
// It is nil for the reading of the top make.
func owner(step *rehearsal.Step) *rehearsal.Step {
	for step != nil && step.Target == nil {
		step = step.Make.Caller
	}
	return step
}

func labelOf(step *rehearsal.Step) string {
	if step = owner(step); step == nil {
		return "the makefile"
	}
	return step.Target.Label()
}

// mainMakefile is the first file that a make read.
func mainMakefile(m *rehearsal.Make) string {
	if len(m.Makefiles) == 0 {
		return ""
	}
	return m.Makefiles[0].Path
}

func programOf(p *rehearsal.Process) string {
	if p.Program == nil {
		return ""
	}
	return path.Base(p.Program.Name)
}

// inToolchain reports whether a process is a compiler, a linker or the like, or works for one.
func inToolchain(p *rehearsal.Process) bool {
	for ; p != nil && !p.IsMake; p = p.Parent {
		if toolchain.Identify(programOf(p)).Known {
			return true
		}
	}
	return false
}

// moveBelow renames the keys that lie in a folder that has been moved.
func moveBelow[V any](files map[string]V, from, to string, moved func(V) V) {
	var names []string
	for name := range files {
		if strings.HasPrefix(name, from+"/") {
			names = append(names, name)
		}
	}
	for _, name := range names {
		files[to+name[len(from):]] = moved(files[name])
		delete(files, name)
	}
}
