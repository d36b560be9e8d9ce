package flat

import (
	"cmp"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/ir"
)

// path returns the file that a step names.
func (f *flattener) path(step *ir.Step) string { return f.locateName(step, step.Name) }

// location is where a step's file is now.
func (f *flattener) location(step *ir.Step) string {
	return f.locateName(step, cmp.Or(step.Found, step.Name))
}

// locateName asks the disk where ".." leads, since board/../common.txt is not common.txt if board is a link.
func (f *flattener) locateName(step *ir.Step, name string) string {
	dir := f.g.Makes[step.Make].Dir
	clean := f.g.Locate(dir, name)
	if !disk.GoesBack(name) {
		return clean
	}
	whole := disk.Join(dir, name)
	f.plan.Links[whole] = f.links.Real(whole)
	if direct := f.links.Direct(whole); direct != f.links.Direct(clean) {
		return direct
	}
	return clean
}

// behindLink returns the output of the earlier node that writes a step's file under another name, or NoRef. The tool
// has read the link's time before that node runs, and make reads it afterwards.
func (f *flattener) behindLink(step *ir.Step) Ref {
	if step.Phony {
		return NoRef
	}
	path := f.location(step)
	real := f.links.Real(path)
	other := cmp.Or(f.builtAs[real], real)
	if other == path {
		return NoRef
	}
	ref := NoRef
	if known, claimed := f.claims[other]; claimed && f.nodeOf(known.value) != nil {
		ref = known.value
	} else if changed := f.changes.latest(other); changed.by != nil {
		ref = changed.by.Outputs[0]
	}
	if real != path && (ref != NoRef || step.Recipe != ir.None) {
		f.plan.Links[path] = real
	}
	return ref
}

// noteRealName lets later steps find an output that is written through a link.
func (f *flattener) noteRealName(path string) {
	if real := f.links.Real(path); real != path && f.links.Direct(path) == real {
		f.builtAs[real] = path
	}
}

// stepFolders lists the folders of the graph's files that exist.
func stepFolders(g *ir.Graph) []string {
	var dirs []string
	seen := map[[2]string]bool{}
	var last [2]string
	for _, step := range g.Steps {
		if key := [2]string{g.Makes[step.Make].Dir, parent(step.Name)}; !step.Missing && key != last && !seen[key] {
			last, seen[key], dirs = key, true, append(dirs, g.Locate(key[0], key[1]))
		}
	}
	return dirs
}
