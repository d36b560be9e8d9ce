// Package scratch copies a user's tree to a temporary folder, where it can be built without harm.
package scratch

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// Copy is a tree and the place of its copy.
type Copy struct {
	// Root is the user's tree, without links. Top is make's folder, relative to it.
	Root, Top string
	// Folder is the temporary folder, and Tree the copy inside it.
	Folder, Tree string

	dir string
	// linkedDir is dir relative to Root, if the user reached it through a symbolic link.
	linkedDir string
}

// Plan chooses what to copy for a make that starts in the absolute folder dir, and changes to each of makeDirs.
// An empty root means dir, or make's folder if that lies elsewhere.
func Plan(dir, root string, makeDirs []string) (*Copy, error) {
	top := dir
	for _, next := range makeDirs {
		top = Resolve(top, next)
	}
	explicit := root != ""
	top, errTop := filepath.EvalSymlinks(top)
	root, errRoot := filepath.EvalSymlinks(Resolve(dir, root))
	if err := errors.Join(errTop, errRoot); err != nil {
		return nil, err
	}
	c := &Copy{Root: root, dir: dir}
	var inside bool
	if c.Top, inside = Below(root, top); !inside && explicit {
		return nil, fmt.Errorf("make's folder %s is not inside --root %s", top, root)
	} else if !inside {
		c.Root, c.Top = top, "."
	}
	if c.Root == string(filepath.Separator) {
		return nil, errors.New("the folder to copy is the whole file system: run from the project's folder, or give --root")
	}
	if real, err := filepath.EvalSymlinks(dir); err == nil && real != dir {
		if relative, inside := Below(c.Root, real); inside {
			c.linkedDir = relative
		}
	}
	return c, nil
}

// Create makes the temporary folder, with a name that starts with prefix.
func (c *Copy) Create(prefix string) error {
	parent, err := filepath.EvalSymlinks(os.TempDir())
	if err != nil {
		return err
	}
	if _, inside := Below(c.Root, parent); inside {
		return fmt.Errorf("the temporary folder %s lies inside the tree: set TMPDIR to another", parent)
	}
	if c.Folder, err = os.MkdirTemp(parent, prefix); err != nil {
		return err
	}
	// Some makefiles use the name of their folder.
	c.Tree = filepath.Join(c.Folder, "work", filepath.Base(c.Root))
	return nil
}

// Restore replaces the copy's path by that of the tree.
func (c *Copy) Restore(text string) string { return strings.ReplaceAll(text, c.Tree, c.Root) }

// Resolve returns the path of a name as seen from dir.
func Resolve(dir, name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(dir, name)
}

// Below returns name relative to root, and whether it lies inside.
func Below(root, name string) (string, bool) {
	relative, err := filepath.Rel(root, name)
	return relative, err == nil && filepath.IsLocal(relative)
}
