package disk

import (
	"path"
	"slices"
)

// FileSet is a set of absolute paths with the folders that lead to them. It is a Planned.
type FileSet struct {
	// More, if set, are in the set too.
	More    *FileSet
	paths   map[string]bool
	entries map[string][]string
}

// Add adds a file.
func (s *FileSet) Add(name string) {
	if s.paths == nil {
		s.paths, s.entries = map[string]bool{}, map[string][]string{}
	}
	for name = path.Clean(name); name != "/" && !s.paths[name]; name = path.Dir(name) {
		s.paths[name] = true
		s.entries[path.Dir(name)] = append(s.entries[path.Dir(name)], path.Base(name))
	}
}

// Has implements Planned.
func (s *FileSet) Has(name string) bool {
	return s != nil && (s.paths[path.Clean(name)] || s.More.Has(name))
}

// Names implements Planned.
func (s *FileSet) Names(dir string) []string {
	if s == nil {
		return nil
	}
	return slices.Concat(s.entries[dir], s.More.Names(dir))
}
