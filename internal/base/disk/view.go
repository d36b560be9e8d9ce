package disk

import (
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strconv"
	"strings"
)

// View is the disk as one make sees it. It is for one goroutine.
type View struct {
	Cache *Cache
	// Dir is the absolute folder, without links, that relative names start from.
	Dir string
	// Home replaces "~". If it is empty, the user's home folder does.
	Home string
	// Planned, if set, adds files that will exist.
	Planned Planned

	recent [2]struct {
		name   string
		folder *folder
	}
}

// Planned is a set of files that do not exist yet. It is asked about clean absolute paths.
type Planned interface {
	Has(abs string) bool
	// Names returns the entries of a folder, in any order.
	Names(absDir string) []string
}

// Join returns name as seen from outside dir. It cleans nothing, because ".." after a link is not textual.
func Join(dir, name string) string {
	switch {
	case dir == "" || strings.HasPrefix(name, "/"):
		return name
	case dir[len(dir)-1] == '/':
		return dir + name
	}
	return dir + "/" + name
}

// Exists reports whether name is in its folder's listing, or planned. A dangling link counts.
func (v *View) Exists(name string) bool {
	if name == "" {
		return false
	}
	dir, base := path.Split(name)
	if base == "" || base == "." || base == ".." {
		return v.isDir(name)
	}
	// Names mostly come a folder at a time, or by turns from a source folder and an output folder.
	if v.recent[0].folder == nil || v.recent[0].name != dir {
		if v.recent[0], v.recent[1] = v.recent[1], v.recent[0]; v.recent[0].folder == nil || v.recent[0].name != dir {
			v.recent[0].name, v.recent[0].folder = strings.Clone(dir), v.Cache.folder(v.Folder(dir))
		}
	}
	return v.Cache.current(v.recent[0].folder).Has(base) || v.planned(name)
}

// Realpath returns the absolute name of a file without links, or "" if there is no such file.
func (v *View) Realpath(name string) string {
	abs := Join(v.Dir, name)
	if resolved, err := filepath.EvalSymlinks(abs); err == nil {
		return resolved
	}
	abs = path.Clean(abs)
	if abs == "/" || v.Planned == nil || !v.Planned.Has(abs) && len(v.Planned.Names(abs)) == 0 {
		return ""
	}
	return path.Join(v.Realpath(path.Dir(abs)), path.Base(abs))
}

// ExpandTilde replaces a leading "~" or "~user" with that home folder, if there is one.
func (v *View) ExpandTilde(name string) string {
	if name == "" || name[0] != '~' {
		return name
	}
	end := strings.IndexByte(name, '/')
	if end < 0 {
		end = len(name)
	}
	if end == 1 && v.Home != "" {
		return v.Home + name[end:]
	}
	if home := homeOf(name[1:end]); home != "" {
		return home + name[end:]
	}
	return name
}

// homeOf returns a user's home folder, or the current user's for "". It avoids os/user, which would link every
// generated program against the C library.
func homeOf(user string) string {
	accounts, _ := os.ReadFile("/etc/passwd")
	for line := range strings.Lines(string(accounts)) {
		fields := strings.Split(line, ":")
		if len(fields) == 7 && (fields[0] == user || user == "" && fields[2] == strconv.Itoa(os.Getuid())) {
			return fields[5]
		}
	}
	if user == "" || user == os.Getenv("USER") {
		return os.Getenv("HOME")
	}
	return ""
}

// Folder returns the cache's key for dir, which is empty or ends in a slash.
func (v *View) Folder(dir string) string {
	for len(dir) > 2 && dir[0] == '.' && dir[1] == '/' && dir[2] != '/' {
		dir = dir[2:]
	}
	// Dir has no links, so the way up from it is textual. Many folders thus share the listing of their parent.
	base := v.Dir
	for strings.HasPrefix(dir, "../") && !strings.HasPrefix(dir, "..//") {
		base, dir = path.Dir(base), dir[3:]
	}
	switch dir {
	case "", "./":
		return base
	case "/":
		return dir
	}
	return Join(base, dir[:len(dir)-1])
}

func (v *View) planned(name string) bool {
	return v.Planned != nil && v.Planned.Has(path.Clean(Join(v.Dir, name)))
}

func (v *View) plannedNames(dir string) []string {
	if v.Planned == nil {
		return nil
	}
	return v.Planned.Names(path.Clean(Join(v.Dir, dir)))
}

func (v *View) isDir(name string) bool {
	dir, base := path.Split(name)
	if mode, ok := v.Cache.Dir(v.Folder(dir)).typeOf(base); ok && mode&fs.ModeSymlink == 0 {
		return mode.IsDir()
	}
	if info, err := os.Stat(Join(v.Dir, name)); err == nil {
		return info.IsDir()
	}
	return len(v.plannedNames(name)) > 0
}

// List returns the entries of a folder, planned ones included. The caller must not change the slice.
func (v *View) List(dir string) []string {
	names := v.Cache.Dir(v.Folder(dir)).Names()
	return append(names[:len(names):len(names)], v.plannedNames(dir)...)
}
