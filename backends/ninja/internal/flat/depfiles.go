package flat

import (
	"os"
	"slices"

	"github.com/mk2x/mk2x/internal/base/depfile"
	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/ir"
)

// listed goes through the files that a step's dependency file names, where it matters that they are brought up to date
// first. The tool judges the others by itself.
func (w *walk) listed(step *ir.Step) {
	f := w.f
	data, _ := os.ReadFile(disk.Join(disk.Join(f.g.Root, f.g.Makes[step.Make].Dir), step.Depfile)) // Most often it is missing.
	own := OwnNames(f.g, step)
	names, _ := depfile.Prerequisites(string(data), func(target string) bool { return slices.Contains(own, target) })
	var more []ir.Prereq
	for _, name := range names {
		id, known := f.stepNamed(step.Make, name)
		switch {
		case !known:
		case f.results[id].open:
			// Make drops the edge that closes a circle, and which edge that is depends on the goal.
			w.needs.circular, w.needs.entangled = append(w.needs.circular, name), true
		case f.isBuilt(f.g.Steps[id]):
			more = append(more, ir.Prereq{Step: id})
		}
	}
	w.through(&ir.Step{Prereqs: more}, false)
}

// OwnNames returns the targets of a step's recipe.
func OwnNames(g *ir.Graph, step *ir.Step) []string {
	names := []string{step.Name}
	for _, peer := range step.Also {
		names = append(names, g.Steps[peer].Name)
	}
	return names
}

// HasRule reports whether make may have anything to do for a step.
func HasRule(step *ir.Step) bool {
	return step.Recipe != ir.None || len(step.Prereqs) > 0 || step.Phony
}

func (f *flattener) isBuilt(step *ir.Step) bool {
	return HasRule(step) || f.isChanged(f.location(step)) || f.behindLink(step) != NoRef
}

type stepName struct {
	make ir.MakeID
	name string
}

func (f *flattener) stepNamed(m ir.MakeID, name string) (ir.StepID, bool) {
	if f.named == nil {
		f.named = make(map[stepName]ir.StepID, len(f.g.Steps))
		for id, step := range slices.Backward(f.g.Steps) {
			if !step.Entry {
				f.named[stepName{step.Make, step.Name}] = ir.StepID(id)
			}
		}
	}
	id, known := f.named[stepName{m, name}]
	return id, known
}
