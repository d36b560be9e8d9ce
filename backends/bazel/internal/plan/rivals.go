package plan

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

func isSystemLibrary(o Option) bool { return strings.HasPrefix(o.Text, "-l") }

func (l *linking) systemLibraries() []Option {
	return slices.DeleteFunc(slices.Clone(l.Options), func(o Option) bool { return !isSystemLibrary(o) })
}

// yieldToSystem keeps an archive behind a system library that defines one of its names. Bazel links all deps first, so
// that archive, and those after it, become options:
//
//	cc main.o -lm libcompat.a
func (l *linking) yieldToSystem() {
	system, first := l.systemLibraries(), 0
	for first < len(l.Libraries) && !l.hasRival(l.Libraries[first], system[:l.systemBefore[first]]) {
		first++
	}
	kept, moved := slices.Clone(l.Libraries[:first]), map[int][]Option{}
	for i, lib := range l.Libraries[first:] {
		if at := l.systemBefore[first+i]; lib.isSearched() {
			moved[at] = append(moved[at], Option{File: lib.File})
		} else {
			kept = append(kept, lib)
		}
	}
	grouped := slices.ContainsFunc(l.Libraries[first:], func(lib Library) bool { return lib.Group != 0 })
	var options []Option
	met := 0
	for _, option := range l.Options {
		if options = append(options, option); isSystemLibrary(option) {
			met++
			options = append(options, moved[met]...)
		}
	}
	if grouped {
		options = slices.Concat([]Option{{Text: "-Wl,--start-group"}}, options, []Option{{Text: "-Wl,--end-group"}})
	}
	l.Libraries, l.Options = kept, options
}

// isSearched reports whether the linker takes from a library only the members that it still needs.
func (lib Library) isSearched() bool {
	return !lib.Whole && !lib.File.MadeBy(Binary) && !IsShared(lib.File.Path)
}

// hasRival reports whether one of the system's libraries defines a name that an archive does. Where that cannot be told,
// the report says so.
func (l *linking) hasRival(lib Library, system []Option) bool {
	if !lib.isSearched() || len(system) == 0 {
		return false
	}
	own, known := l.definedBy(lib.File)
	for _, option := range system {
		names := l.systemNames(strings.TrimPrefix(option.Text, "-l"))
		if slices.ContainsFunc(own, func(name string) bool { return names[name] }) {
			return true
		}
		known = known && names != nil
	}
	if !known {
		l.action.note("the system's libraries, such as " + system[0].Text + ", come after its own, which win if both define a name")
	}
	return false
}

// definedBy returns names that an archive defines, and whether those are all.
func (l *linking) definedBy(archive *File) (names []string, all bool) {
	if archive.Maker == nil {
		return exportedBy(archive.Path)
	}
	if s := l.symbolsIn(archive); s != nil {
		for name := range s.defines {
			names = append(names, name)
		}
		return names, true
	}
	for _, member := range archive.Maker.Inputs {
		if member.MadeBy(Object) {
			names = append(names, member.Maker.Included.Defines...)
		}
	}
	return names, false
}

var systemFolders = []string{"/usr/local/lib", "/usr/lib/*-linux-*", "/usr/lib64", "/usr/lib", "/usr/lib/gcc/*/*"}

// systemNames returns what the library that -l names defines, or nil if it is not found.
func (l *linking) systemNames(name string) map[string]bool {
	if l.Driver.Target != "" {
		return nil
	}
	// libm.so is a script that leads to libm.so.6.
	for _, dir := range slices.Concat(l.search, systemFolders) {
		for _, suffix := range []string{".so", ".so.*", ".a"} {
			files, _ := filepath.Glob(path.Join(dir, "lib"+name+suffix))
			for _, file := range files {
				if names := l.exports(file); names != nil {
					return names
				}
			}
		}
	}
	return nil
}

func (w *walker) exports(file string) map[string]bool {
	if _, known := w.exported[file]; !known {
		w.exported[file] = nil
		if names, ok := exportedBy(file); ok {
			w.exported[file] = map[string]bool{}
			for _, name := range names {
				w.exported[file][name] = true
			}
		}
	}
	return w.exported[file]
}

// exportedBy reads the names that a shared library or an archive on the disk defines.
func exportedBy(name string) (names []string, ok bool) {
	file, err := elf.Open(name)
	if err != nil {
		return archiveIndex(name)
	}
	defer file.Close()
	symbols, err := file.DynamicSymbols()
	for _, symbol := range symbols {
		if symbol.Section != elf.SHN_UNDEF {
			names = append(names, symbol.Name)
		}
	}
	return names, err == nil
}

// archiveIndex reads an archive's first member, "/", which holds a count, that many offsets, and the names.
func archiveIndex(name string) (names []string, ok bool) {
	const magic, sizeAt, headerSize = "!<arch>\n", 48, 60
	data, _ := os.ReadFile(name)
	data, ok = bytes.CutPrefix(data, []byte(magic))
	if !ok || len(data) < headerSize+4 || !bytes.HasPrefix(data, []byte("/ ")) {
		return nil, ok && len(data) == 0
	}
	size, _ := strconv.Atoi(string(bytes.TrimSpace(data[sizeAt : sizeAt+10])))
	index := data[headerSize:]
	start := 4 + 4*int(binary.BigEndian.Uint32(index))
	if size > len(index) || start > size {
		return nil, false
	}
	return strings.FieldsFunc(string(index[start:size]), func(r rune) bool { return r == 0 }), true
}
