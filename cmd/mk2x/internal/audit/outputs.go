package audit

import (
	"bytes"
	"maps"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/observe"
	"github.com/mk2x/mk2x/internal/rehearsal"
)

// undeclaredOutputs finds the files that a step left, and that no makefile knows of.
func (a *audit) undeclaredOutputs(later *rehearsal.Build) []Finding {
	known := knownFiles(a.build, later)
	writers := a.lastWriters()
	again := map[node]bool{}
	for _, m := range later.Makes {
		again[nodeOf(place{make: m})] = true
	}
	var findings []Finding
	for _, file := range slices.Sorted(maps.Keys(writers)) {
		t := writers[file].Target
		if t == nil || !isFile(a.after, file) || known[file] || inOwnFolder(t, file) {
			continue
		}
		// What a sub-make would include is not known if the later build did not start it.
		if len(later.Makes) == 0 || again[nodeOf(place{make: t.Make})] || !a.mentions(file, t.Path) {
			depfile := a.mentions(file, t.Path) && bytes.HasPrefix(a.texts[file], []byte(t.Name+":"))
			findings = append(findings, Finding{Kind: UndeclaredOutput, File: file, target: t, depfile: depfile})
		}
	}
	return findings
}

func (a *audit) lastWriters() map[string]*rehearsal.Step {
	writers, folders := map[string]*rehearsal.Step{}, map[string]bool{}
	for _, e := range a.events {
		switch e.Op {
		case observe.Mkdir:
			folders[e.Path] = true
		case observe.Rename:
			if folders[e.From] || a.before[e.From].IsDir() {
				folders[e.Path] = true
				moveBelow(writers, e.From, e.Path, func(*rehearsal.Step) *rehearsal.Step { return e.Step })
			}
			writers[e.Path] = e.Step
		case observe.Write, observe.Link, observe.Symlink:
			writers[e.Path] = e.Step
		}
	}
	return writers
}

// knownFiles holds what rules name, and dependency files: those that make reads, and those from which a step that
// runs in every build writes a makefile, as CMake's does.
func knownFiles(first, later *rehearsal.Build) map[string]bool {
	known, makefiles := map[string]bool{}, map[string]bool{}
	for _, m := range slices.Concat(first.Makes, later.Makes) {
		for _, name := range m.Named {
			known[name] = true
		}
		for _, t := range m.Targets {
			known[t.Path] = true
		}
		for _, makefile := range m.Makefiles {
			known[makefile.Path], makefiles[makefile.Path] = true, true
		}
	}
	writesMakefile := map[*rehearsal.Step]bool{}
	for _, e := range later.Events {
		if e.Op.Mutates() && makefiles[e.Path] {
			writesMakefile[e.Step] = true
		}
	}
	for _, e := range later.Events {
		if e.Op == observe.Read && (e.By.IsMake || writesMakefile[e.Step]) {
			known[e.Path] = true
		}
	}
	return known
}

// inOwnFolder reports whether a file lies in a folder that is the target of the step that wrote it.
func inOwnFolder(t *rehearsal.Target, file string) bool {
	return !t.Phony && strings.HasPrefix(file, t.Path+"/")
}

// mentions reports whether a file of the copy could be a dependency file, and holds the last part of a name.
func (a *audit) mentions(file, name string) bool {
	const largestText = 4 << 20
	text, known := a.texts[file]
	if !known {
		if info, err := os.Stat(a.inCopy(file)); err == nil && info.Mode().IsRegular() && info.Size() <= largestText {
			text, _ = os.ReadFile(a.inCopy(file))
		}
		if bytes.IndexByte(text, 0) >= 0 || bytes.IndexByte(text, ':') < 0 {
			text = nil
		}
		// A dependency file escapes blanks and some signs.
		text = bytes.ReplaceAll(bytes.ReplaceAll(text, []byte(`\`), nil), []byte("$$"), []byte("$"))
		a.texts[file] = text
	}
	return bytes.Contains(text, []byte(path.Base(name)))
}
