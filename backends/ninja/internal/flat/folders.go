package flat

import (
	"os"
	"slices"

	"github.com/mk2x/mk2x/internal/base/disk"
)

// mayCreateFolder reports whether a tool that creates the folder of each output changes nothing by doing so for this
// node. Under make these find no folder, and do something else if there is one:
//
//	site/index.html: ; cp -r static site
//	.venv/bin/activate: ; test -d .venv || python -m venv .venv
func (f *flattener) mayCreateFolder(n *Node, path string, e *effect) bool {
	dir := parent(path)
	if dir == "." || e.providesFolder && dir == parent(n.Subject) {
		return true
	}
	maker, removal := f.changes.folders[dir], f.changes.latest(dir)
	if known, claimed := f.claims[dir]; claimed && f.nodeOf(known.value) != nil {
		maker = f.nodeOf(known.value)
	}
	if removal.removal && maker != nil && maker.index < removal.by.index {
		maker = nil
	}
	switch exists := f.folderExists(path); {
	case maker != nil && (slices.Contains(n.After, maker.Outputs[0]) || slices.Contains(n.Inputs, maker.Outputs[0])):
	case exists && !removal.removal:
		f.guardPresent(dir)
	case maker != nil:
		n.After = append(n.After, maker.Outputs[0])
	default:
		if !exists {
			f.guardAbsent(dir)
		}
		return false
	}
	return true
}

// folderExists reports whether the folder of a path is there now.
func (f *flattener) folderExists(path string) bool {
	dir := parent(path)
	exists, known := f.folders[dir]
	if !known {
		info, err := os.Stat(disk.Join(f.g.Root, dir))
		exists = err == nil && info.IsDir()
		f.folders[dir] = exists
	}
	return exists
}
