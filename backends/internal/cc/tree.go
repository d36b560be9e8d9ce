package cc

import (
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/lazy"
	"github.com/mk2x/mk2x/internal/shell"
)

// Tree is the disk as it will be at some point of a build: what is there now, and what earlier steps make.
// All paths are absolute and clean.
type Tree struct {
	folders map[string]map[string]bool // name → is a folder
	made    map[string]map[string]bool
}

// NewTree returns a Tree in which nothing has been made yet.
func NewTree() *Tree {
	return &Tree{folders: map[string]map[string]bool{}, made: map[string]map[string]bool{}}
}

// Abs resolves name in the folder dir.
func Abs(dir, name string) string {
	if path.IsAbs(name) {
		return path.Clean(name)
	}
	return path.Join(dir, name)
}

func split(file string) (dir, name string) {
	i := strings.LastIndexByte(file, '/')
	if i <= 0 {
		return "/", file[i+1:]
	}
	return file[:i], file[i+1:]
}

// Entries maps each name in a folder on disk to whether it is a folder itself.
func (t *Tree) Entries(dir string) map[string]bool {
	entries, ok := t.folders[dir]
	if !ok {
		list, _ := os.ReadDir(dir) // A folder that cannot be read holds nothing that a build could use.
		entries = make(map[string]bool, len(list))
		isWorkspace := slices.ContainsFunc(list, func(entry os.DirEntry) bool { return entry.Name() == "MODULE.bazel" })
		for _, entry := range list {
			if entry.Type()&os.ModeSymlink == 0 {
				entries[entry.Name()] = entry.IsDir()
			} else if isWorkspace && strings.HasPrefix(entry.Name(), "bazel-") {
				continue // Bazel's links to its own folders hold no sources.
			} else if info, err := os.Stat(dir + "/" + entry.Name()); err == nil {
				entries[entry.Name()] = info.IsDir()
			}
		}
		t.folders[dir] = entries
	}
	return entries
}

// OnDisk reports whether file exists now, and is not a folder.
func (t *Tree) OnDisk(file string) bool {
	dir, name := split(file)
	isDir, ok := t.Entries(dir)[name]
	return ok && !isDir
}

// IsFolder reports whether file is a folder, now or once it is made.
func (t *Tree) IsFolder(file string) bool {
	dir, name := split(file)
	return file == "/" || t.made[file] != nil || t.Entries(dir)[name]
}

// Exists reports whether file is on disk or has been made.
func (t *Tree) Exists(file string) bool {
	dir, name := split(file)
	_, ok := t.Entries(dir)[name]
	return ok || t.made[dir][name] || t.made[file] != nil
}

// Add records that a step makes file.
func (t *Tree) Add(file string) {
	dir, name := split(file)
	t.AddFolder(dir)
	t.made[dir][name] = true
}

// AddFolder records that a step makes the folder dir.
func (t *Tree) AddFolder(dir string) {
	if t.made[dir] == nil {
		t.made[dir] = map[string]bool{}
		if dir != "/" {
			t.Add(dir)
		}
	}
}

// Glob returns the sorted matches of a shell pattern, spelled as the pattern is, from the folder dir.
func (t *Tree) Glob(dir, pattern string) []string {
	found := []string{""}
	for i, element := range strings.Split(pattern, "/") {
		var next []string
		for _, prefix := range found {
			if i > 0 {
				prefix += "/"
			}
			if !strings.ContainsAny(element, "*?[") {
				next = append(next, prefix+element)
				continue
			}
			folder := Abs(dir, prefix)
			for _, names := range []map[string]bool{t.Entries(folder), t.made[folder]} {
				for name := range names {
					matches, _ := path.Match(strings.ReplaceAll(element, "[!", "[^"), name)
					if matches && (name[0] != '.' || element[0] == '.') {
						next = append(next, prefix+name)
					}
				}
			}
		}
		slices.Sort(next)
		found = slices.Compact(next)
	}
	stale := func(name string) bool { return !t.wasMade(Abs(dir, name)) }
	if path.Ext(pattern) == ".o" && slices.ContainsFunc(found, func(name string) bool { return !stale(name) }) {
		// Objects that lie beside those just made are left over from an earlier build.
		return slices.DeleteFunc(found, stale)
	}
	return slices.DeleteFunc(found, func(name string) bool { return !t.Exists(Abs(dir, name)) })
}

func (t *Tree) wasMade(file string) bool {
	dir, name := split(file)
	return t.made[dir][name]
}

// ReplacePath replaces each whole mention of the folder dir in text.
func ReplacePath(text, dir, with string) string {
	var b strings.Builder
	for {
		before, after, found := strings.Cut(text, dir)
		if !found {
			return b.String() + text
		}
		if after == "" || after[0] != '-' && after[0] != '.' && !shell.IsName("_"+after[:1]) {
			b.WriteString(before + with)
		} else {
			b.WriteString(before + dir)
		}
		text = after
	}
}

var ownFolder = lazy.MustCompile(`/mk2x-\d+/[^/]+$|/\.mk2x(/|$)`)

// PortablePath puts "$PATH" for the conversion's own folders in an exported PATH, and drops the one in which mk2x
// stands in for make.
func PortablePath(value, outer string) string {
	inherited := filepath.SplitList(outer)
	var folders []string
	for _, dir := range filepath.SplitList(value) {
		switch {
		case ownFolder.MatchString(dir):
		case outer == "" || !strings.Contains(value, outer) || !slices.Contains(inherited, dir):
			folders = append(folders, dir)
		case !slices.Contains(folders, "$PATH"):
			folders = append(folders, "$PATH")
		}
	}
	return strings.Join(folders, ":")
}
