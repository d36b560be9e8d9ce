package guard

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/mk2x/mk2x/internal/graph/graphfile"
	"github.com/mk2x/mk2x/ir"
)

const (
	freshFile   = "fresh"
	freshFormat = "mk2x fresh 1\n%x %x\n"
	// freshFor bounds how long commands that look outside the tree are trusted.
	freshFor = 10 * time.Minute
	// maxTreeEntries bounds the walk over the tree. A larger one is never fresh.
	maxTreeEntries = 500_000
)

// MarkFresh records that the conversion has just read the makefiles, and so done all that reading them does. Call it
// once the output is written. Ignored are the absolute paths of outputs that may change before the first build.
func MarkFresh(g *ir.Graph, ignored ...string) error {
	var tree uint64
	t := graphfile.Wrap(g)
	ok := anyEffects(t, 0, true)
	if ok {
		tree, ok = signTree(g.Root, ignored)
	}
	if !ok {
		if err := os.Remove(filepath.Join(g.Root, StateDir, freshFile)); !errors.Is(err, os.ErrNotExist) {
			return err
		}
		return nil
	}
	return replace(g.Root, freshFile, []byte(fmt.Sprintf(freshFormat, signGuards(t), tree)+strings.Join(ignored, "\x00")))
}

// TakeFresh reports whether this is the first build since the conversion, with the same settings, and nothing in the
// tree has changed in between. It uses up the record.
func (c *Checker) TakeFresh() bool {
	name := filepath.Join(c.Root, StateDir, freshFile)
	info, err := os.Stat(name)
	if err != nil {
		return false
	}
	data, err := os.ReadFile(name)
	if os.Remove(name) != nil || err != nil || time.Since(info.ModTime()) > freshFor || len(c.Overrides) > 0 {
		return false
	}
	g := c.Graph.Head
	lines := strings.SplitAfterN(string(data), "\n", 3)
	if len(lines) < 3 || c.Root != g.Root {
		return false
	}
	tree, ok := signTree(c.Root, strings.Split(lines[2], "\x00"))
	return ok && lines[0]+lines[1] == fmt.Sprintf(freshFormat, signGuards(c.Graph), tree)
}

// anyEffects reports whether reading any make from first on may change files.
func anyEffects(t *graphfile.Graph, first ir.MakeID, remaking bool) bool {
	for m := first; int(m) < len(t.Head.Makes); m++ {
		if remaking && len(t.Head.Makes[m].Remake) > 0 || ChangesAny(t.Guards(m)) {
			return true
		}
	}
	return false
}

// ChangesAny reports whether checking the guards may write a file.
func ChangesAny(guards []ir.Guard) bool {
	for i := range guards {
		if ChangesFiles(&guards[i]) {
			return true
		}
	}
	return false
}

func signGuards(t *graphfile.Graph) uint64 {
	h := hash(0).texts(t.Head.Assignments).texts(t.Head.Goals)
	for m := range t.Head.Makes {
		guards := t.Guards(ir.MakeID(m))
		for i := range guards {
			h = h.text(guards[i].Subject).text(guards[i].Value)
		}
	}
	return uint64(h)
}

// signTree sums up the names, sizes and times of the files under root, apart from those of the build tools.
func signTree(root string, ignored []string) (signature uint64, ok bool) {
	var h hash
	entries := 0
	self, _ := os.Executable()
	err := filepath.WalkDir(root, func(name string, entry fs.DirEntry, err error) error {
		if entries++; entries > maxTreeEntries {
			return errors.New("too many files")
		}
		if err != nil {
			return nil // What cannot be read is the same both times.
		}
		base := entry.Name()
		if base == StateDir || base == "build.ninja" || strings.HasPrefix(base, ".ninja_") || name == self ||
			name != root && slices.Contains(ignored, name) {
			if entry.IsDir() {
				return filepath.SkipDir
			}
			return nil
		}
		if h = h.text(name); !entry.IsDir() {
			if info, err := entry.Info(); err == nil {
				h = h.word(uint64(info.Size())).word(uint64(info.ModTime().UnixNano()))
			}
		}
		return nil
	})
	return uint64(h), err == nil
}
