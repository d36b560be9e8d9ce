package eval

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"syscall"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/makefile/syntax"
	"github.com/mk2x/mk2x/ir"
)

// Makefile is a file that was read, or looked for.
type Makefile struct {
	File *File
	// Source is nil if the file is Missing.
	Source            *Source
	Optional, Missing bool
	// Carried means that the text did not come from the disk, so that there is nothing to remake.
	Carried bool
	// Pos is the include directive, and Err why the file could not be read.
	Pos ir.Pos
	Err error
	// Busy means that it does more than list prerequisites.
	Busy bool
}

// Forget notes that any file may have changed.
func (m *Machine) Forget() {
	m.View.Cache.Forget()
	m.Cache.Forget()
}

func (m *Machine) carried(name string) (string, bool) {
	if len(m.Carried) == 0 {
		return "", false
	}
	text, ok := m.Carried[m.Abs(name)]
	return text, ok
}

func (m *Machine) include(argument string, optional bool) {
	guards := len(m.Guards)
	names := m.names(m.expandString(argument), glob|noArchives)
	for i := guards; i < len(m.Guards); i++ {
		if m.Guards[i].Kind == ir.GuardGlob {
			m.IncludeGlobs = append(m.IncludeGlobs, i)
		}
	}
	if len(names) > 4 {
		paths := make([]string, len(names))
		for i, name := range names {
			paths[i] = disk.Join(m.View.Dir, name)
		}
		m.Cache.readAhead(paths)
	}
	for _, name := range names {
		m.readMakefile(name, optional, true)
	}
}

// open finds a makefile's text, or records its absence.
func (m *Machine) open(name string, optional bool) (source *Source, carried bool, err error) {
	if m.Tracker != nil && m.Tracker.RecordOf != nil {
		if target := m.Tracker.RecordOf(name, optional); target != "" {
			m.guardOnce(ir.Guard{Kind: ir.GuardRecord, Subject: name, Value: target})
			return &Source{}, true, nil
		}
	}
	m.noteRead(name)
	file := disk.Join(m.View.Dir, name)
	if m.View.Planned != nil && m.View.Planned.Has(m.View.Dir) {
		// The way through a folder that is not there yet can only be followed on paper.
		file = path.Clean(file)
	}
	source, err = m.Cache.source(file)
	if text, ok := m.carried(name); ok && err != nil {
		source = &Source{}
		source.fill(text)
		return source, true, nil
	}
	if err == nil {
		m.guardOnce(ir.Guard{Kind: ir.GuardFile, Subject: name, Value: source.Digest})
	} else if errors.Is(err, fs.ErrNotExist) {
		m.guardOnce(ir.Guard{Kind: ir.GuardAbsent, Subject: name})
	}
	return source, false, err
}

func (m *Machine) openStdin() (*Source, error) {
	source, fresh := m.Cache.sources["-"], false
	if source == nil {
		source, fresh = &Source{}, true
		m.Cache.sources["-"] = source
	}
	if m.Tracker != nil || m.Stdin == nil {
		m.refuse("a makefile on standard input cannot be read again when the build changes; save it to a file")
	}
	if fresh {
		data, err := readAll(m.Stdin, 0, "standard input")
		source.fill(data)
		return source, err
	}
	return source, nil
}

func (m *Machine) readMakefile(name string, optional, search bool) {
	name = m.View.ExpandTilde(name)
	makefile := Makefile{Optional: optional, Pos: m.pos}
	if name == "-" && !search {
		makefile.Source, makefile.Err = m.openStdin()
		makefile.Carried = true
	} else {
		makefile.Source, makefile.Carried, makefile.Err = m.open(name, optional)
	}
	for i := 0; search && errors.Is(makefile.Err, fs.ErrNotExist) && !path.IsAbs(name) && i < len(m.includeDirs); i++ {
		found := m.includeDirs[i] + "/" + name
		if path.IsAbs(found) && !m.View.Exists(found) && slices.Contains(defaultIncludeDirs, m.includeDirs[i]) {
			continue
		}
		if source, carried, err := m.open(found, optional); !errors.Is(err, fs.ErrNotExist) {
			name, makefile.Source, makefile.Carried, makefile.Err = found, source, carried, err
		}
	}
	makefile.File, makefile.Missing = m.Enter(name), makefile.Err != nil
	makefile.File.Explicit = true
	if errors.Is(makefile.Err, errTooBig) || errors.Is(makefile.Err, syscall.EISDIR) {
		m.fail("cannot read the makefile '%s': %v", name, errors.Unwrap(makefile.Err))
	}
	if makefile.Missing {
		makefile.Source = nil
	}
	m.Makefiles = append(m.Makefiles, makefile)
	if !makefile.Missing {
		m.evalMakefile(len(m.Makefiles) - 1)
	}
}

func (m *Machine) evalMakefile(index int) {
	makefile := m.Makefiles[index]
	name := makefile.File.Name
	if m.includeDepth++; m.includeDepth > maxIncludeDepth {
		m.fail("includes go more than %d deep, which is the limit; does '%s' include itself?", maxIncludeDepth, name)
	}
	if list := m.slot(m.symbol("MAKEFILE_LIST"), InFile, nil); list != nil {
		list.noteAppend(Value{Text: name})
		list.grow(name)
	}
	if m.Show != nil {
		name = m.Show(name)
	}
	pos, source, outer := m.pos, m.source, m.reading
	m.push(inInclude, name, pos)
	m.pos, m.reading = ir.Pos{File: name}, int32(index)
	r := reader{m: m, statements: makefile.Source.statements, numbered: true}
	r.run()
	m.Makefiles[index].Busy = r.busy
	m.pop()
	m.pos, m.source, m.reading = pos, source, outer
	m.includeDepth--
}

// eval reads text as part of the current makefile, at the current line.
func (m *Machine) eval(text string) {
	source, outer := m.source, len(m.statements)
	m.statements = syntax.Parse(text, m.statements)
	r := reader{m: m, statements: m.statements[outer:]}
	r.run()
	m.source, m.statements = source, m.statements[:outer]
}

var defaultIncludeDirs = []string{"/usr/gnu/include", "/usr/local/include", "/usr/include"}

func (m *Machine) setIncludeDirs() {
	m.includeDirs = nil
	dirs := m.Options.IncludeDirs
	if !slices.Contains(dirs, "-") {
		dirs = slices.Concat(dirs, defaultIncludeDirs)
	}
	for _, dir := range dirs {
		if dir == "-" {
			m.includeDirs = nil
			continue
		}
		dir = m.View.ExpandTilde(dir)
		if info, err := os.Stat(disk.Join(m.View.Dir, dir)); err == nil && info.IsDir() {
			m.includeDirs = append(m.includeDirs, dir[:max(1, len(strings.TrimRight(dir, "/")))])
		}
	}
	m.define(".INCLUDE_DIRS", strings.Join(m.includeDirs, " "), false, Default)
}

// Unreadable is the error for a makefile that is needed, cannot be read, and has no rule.
func (f *Makefile) Unreadable() error {
	message := fmt.Sprintf("cannot read the makefile '%s': %v", f.File.Name, errors.Unwrap(f.Err))
	return &ir.Error{Pos: f.Pos, Message: message}
}

// Abs returns the clean absolute path of a name.
func (m *Machine) Abs(name string) string { return path.Clean(disk.Join(m.View.Dir, name)) }
