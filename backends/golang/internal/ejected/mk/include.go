package mk

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"reflect"
	"regexp"
	"runtime"
	"strings"
	"time"

	"github.com/mk2x/mk2x/internal/base/datafile"
	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/standin"
	"github.com/mk2x/mk2x/internal/executor"
	"github.com/mk2x/mk2x/ir"
)

// makefile is a file that was included, or looked for.
type makefile struct {
	*file
	optional, missing bool
	pos               ir.Pos
	time              executor.Time
}

// Include runs the function that Program.Makefiles has for each name. Any other file is read from the disk, and may
// hold lines such as "NAME = value" and "target: prerequisites". If a rule makes it, it is brought up to date first.
func (b *Build) Include(names ...string) { b.include(b.names(strings.Join(names, " ")), false) }

// IncludeOptional is Include for files that need not exist.
func (b *Build) IncludeOptional(names ...string) { b.include(b.names(strings.Join(names, " ")), true) }

func (b *Build) include(names []string, optional bool) {
	for _, name := range names {
		for _, dir := range b.flags.values["I"] {
			if found := disk.Join(strings.TrimSuffix(dir, "/"), name); !b.exists(name) && b.exists(found) {
				name = found
			}
		}
		f, declare := b.enter(name), b.translated(name)
		data, err := os.ReadFile(name)
		missing := declare == nil && errors.Is(err, fs.ErrNotExist)
		if f.mentioned, b.makefiles = true, append(b.makefiles, makefile{f, optional, missing, b.where(), executor.Stat(b.dir, name)}); missing {
			continue
		}
		if b.define("MAKEFILE_LIST", "+=", plain(f.Name), inProgram); b.depth == 1000 {
			b.Fail("includes go more than 1000 deep; does '" + name + "' include itself?")
		}
		if b.depth++; declare != nil {
			declare(b)
		} else {
			b.check(err)
			b.read(name, string(data))
		}
		b.depth--
	}
}

func (b *Build) read(name, data string) {
	lines, err := datafile.Parse(data)
	if err != nil {
		panic(failure{fmt.Errorf("%s:%w", name, err)})
	}
	for _, l := range lines {
		b.dataLine = ir.Pos{File: name, Line: l.Number}
		switch {
		case l.Op != "":
			b.assignLine(l, inProgram)
		case l.Export:
			b.Export(true, l.Name)
		default:
			b.Rule(b.Expand(l.Targets), b.Expand(l.Prereqs))
		}
	}
	b.dataLine.File = ""
}

func (b *Build) assignLine(l datafile.Line, from origin) {
	v := Vars{b: b, origin: from}
	if l.Export {
		v = v.Exported()
	} else if l.Override {
		v = v.Override()
	}
	v.assign(l.Name, l.Op, part{text: l.Value})
}

// translated returns the function that has replaced a makefile, or nil.
func (i *invocation) translated(name string) func(*Build) {
	if strings.HasSuffix(name, "/") || !i.baseNames[path.Base(name)] {
		return nil
	}
	dir, _ := filepath.EvalSymlinks(disk.Join(i.dir, path.Dir(name)))
	if dir == "" {
		dir = disk.Join(i.dir, path.Dir(name))
	}
	absolute := path.Join(dir, path.Base(name))
	if relative, err := filepath.Rel(i.top, absolute); err == nil && i.program.Makefiles[relative] != nil {
		return i.program.Makefiles[relative]
	}
	return i.program.Makefiles[absolute]
}

// sourceOf returns a file of Program.Source that is named after the Go file which replaced a makefile. Sealed means
// that it is as mk2x wrote it.
func (b *Build) sourceOf(name, extension string) (file string, data []byte, sealed bool) {
	declare := b.translated(name)
	if declare == nil {
		return "", nil, false
	}
	function := runtime.FuncForPC(reflect.ValueOf(declare).Pointer())
	file, _ = function.FileLine(function.Entry())
	file = strings.TrimSuffix(path.Base(file), ".go") + extension
	data, _ = b.program.Source.ReadFile(file)
	data, seal, _ := bytes.Cut(data, []byte("\n// mk2x checksum: "))
	return file, data, string(seal) == fmt.Sprintf("%.12x\n", sha256.Sum256(data))
}

// timeOf gives a replaced makefile the time at which a build first saw the present text of its Go file.
func (b *Build) timeOf(n *executor.Node) (executor.Time, bool) {
	file, data, sealed := b.sourceOf(n.Path(), ".go")
	if file == "" {
		return 0, false
	}
	stamp, sum := path.Join(b.top, stateDir, file+".sum"), fmt.Sprintf("format 1 %x\n", sha256.Sum256(data))
	if old, _ := os.ReadFile(stamp); string(old) != sum {
		if os.MkdirAll(path.Dir(stamp), 0o777) != nil || os.WriteFile(stamp, []byte(sum), 0o666) != nil {
			return executor.Newest, true
		}
		_ = os.WriteFile(path.Join(b.top, stateDir, ".gitignore"), []byte("*\n"), 0o666)
		// What make built from the makefile need not be built again.
		if info, err := os.Stat(n.Path()); err == nil && sealed && old == nil {
			_ = os.Chtimes(stamp, time.Time{}, info.ModTime())
		}
	}
	return executor.Stat("", stamp), true
}

// redirect has a command that reads a replaced makefile, as a help goal does, read the text that stands in for it.
func (b *Build) redirect(command string) string {
	return standin.Replace(command, func(word string) string {
		name, data, _ := b.sourceOf(word, ".help.txt")
		if data == nil {
			return word
		}
		_, help, _ := strings.Cut(string(data), "\n")
		for _, r := range b.rules {
			if r.help != "" && r.pos.File == strings.TrimSuffix(name, ".help.txt")+".go" {
				help = withHelp(help, r)
			}
		}
		file, err := standin.Copy(word, help)
		b.check(err)
		return file
	})
}

// withHelp puts a rule's Help behind the "##" of its line in a makefile's text, or adds such a line.
func withHelp(makefile string, r *Rule) string {
	if regexp.MustCompile(`(?m)##[# \t]*`+regexp.QuoteMeta(r.help)+`[# \t]*$`).MatchString(makefile) || len(r.targets) == 0 {
		return makefile
	}
	head := regexp.MustCompile(`(?m)^(` + regexp.QuoteMeta(r.targets[0]) + `[ :].*?##) .*`)
	if at := head.FindStringSubmatchIndex(makefile); at != nil {
		return makefile[:at[3]] + " " + r.help + makefile[at[1]:]
	}
	return makefile + List(r.targets).String() + ": ## " + r.help + "\n"
}
