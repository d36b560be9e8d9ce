package disk

import (
	"io/fs"
	"os"
	"path"
	"strings"
)

// Links tells where names really lead. It is for one goroutine, and for a disk that does not change.
type Links struct {
	root    string
	cache   *Cache
	folders map[string]linkedFolder
}

type linkedFolder struct {
	abs     string
	listing *Listing
	// plain means that the name which led here is already the real one.
	plain bool
}

// NewLinks returns a Links for names that start from an absolute folder without links.
func NewLinks(root string) *Links {
	return &Links{root: root, cache: NewCache(), folders: map[string]linkedFolder{}}
}

// ReadAhead lists folders on other cores, for questions that will come in about their order.
func (l *Links) ReadAhead(dirs []string) {
	abs := make([]string, len(dirs))
	for i, dir := range dirs {
		abs[i] = path.Clean(Join(l.root, dir))
	}
	l.cache.readAhead(abs)
}

// Real follows every link in a name, even one that leads nowhere yet. The result is clean, and relative to the root
// unless it lies outside.
func (l *Links) Real(name string) string {
	dir, base := path.Split(name)
	if f := l.folder(dir, 0); f.plain && base != "" && base != "." && base != ".." && !f.listing.isLink(base) {
		return name
	}
	return l.relative(l.follow(name, 0))
}

// Direct is Real, except that a link at the end of the name stays.
func (l *Links) Direct(name string) string {
	dir, base := path.Split(name)
	return l.relative(path.Join(l.folder(dir, 0).abs, base))
}

// GoesBack reports whether a name has a ".." that cleaning would drop, wrongly if it comes after a link.
func GoesBack(name string) bool {
	for strings.HasPrefix(name, "../") {
		name = name[len("../"):]
	}
	return strings.Contains(name, "/../")
}

func (l *Links) relative(abs string) string {
	if abs == l.root {
		return "."
	}
	return strings.TrimPrefix(abs, l.root+"/")
}

func (l *Links) folder(dir string, depth int) linkedFolder {
	f, known := l.folders[dir]
	if known {
		return f
	}
	switch name := strings.TrimRight(dir, "/"); {
	case dir == "":
		f = linkedFolder{abs: l.root, plain: true}
	case name == "":
		f.abs = "/"
	default:
		f.abs = l.follow(name, depth)
		f.plain = l.relative(f.abs)+"/" == dir && f.abs != l.root
	}
	f.listing = l.cache.Dir(f.abs)
	l.folders[dir] = f
	return f
}

func (l *Links) follow(name string, depth int) string {
	const mostLinks = 40
	dir, base := path.Split(name)
	f := l.folder(dir, depth)
	abs := path.Join(f.abs, base)
	if depth < mostLinks && f.listing.isLink(base) {
		if target, err := os.Readlink(abs); err == nil {
			return l.follow(Join(f.abs, target), depth+1)
		}
	}
	return abs
}

func (l *Listing) isLink(name string) bool {
	mode, _ := l.typeOf(name)
	return mode&fs.ModeSymlink != 0
}
