package plan

import (
	"debug/elf"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/internal/shell/toolchain"
)

// Link is a link command, with its libraries looked up.
type Link struct {
	Driver    cc.Driver
	Shared    bool
	Soname    string
	Objects   []*File
	Libraries []Library
	Options   []Option
}

// Library is an archive or a shared library of the project.
type Library struct {
	File *File
	// Whole means that every member is linked.
	Whole bool
	// Group is the same number, above zero, for neighbours that may need each other.
	Group int
}

// Option is one argument for the linker: Text, followed by the path of File if there is one.
type Option struct {
	Text string
	File *File
}

// SearchFor starts the Text of an Option that puts a folder on the linker's search path: the one in which File has
// the name that follows.
const SearchFor = "-L\x00"

// IsShared reports whether a file's name is that of a shared library.
func IsShared(name string) bool {
	name = strings.TrimRight(path.Base(name), "0123456789.")
	return strings.HasSuffix(name, ".so") || strings.HasSuffix(name, ".dylib")
}

type linking struct {
	*walker
	*Link
	action        *Action
	dir, output   string
	search        []string
	linked        map[*File]bool
	whole, static bool
	group, groups int
	// systemBefore counts, for each of Libraries as they were met, the system's libraries that stand before it.
	systemBefore []int
	// fromSearch means that a library was found in one of the workspace's folders.
	fromSearch bool
}

func (w *walker) link(j *job, link *cc.Link, objects map[*cc.Compile]*File) *Action {
	a := w.action(j, Binary)
	a.Link = &Link{Driver: link.Driver, Shared: link.Shared}
	l := &linking{walker: w, Link: a.Link, action: a, dir: link.Dir, output: link.Output, linked: map[*File]bool{}}
	l.static = slices.Contains(link.Inputs, cc.Input{Flag: cc.Flag{Name: "-static"}})
	l.inputs(link.Inputs, objects)
	l.yieldToSystem()
	l.addIndirect()
	l.mergeRepeats()
	l.untangle()
	orderRivals(l.Objects)
	if slices.ContainsFunc(l.Options, func(o Option) bool { return o.Text == "-nostdlib" || o.Text == "-nostartfiles" }) && !link.Shared {
		for _, object := range l.Objects {
			if object.MadeBy(Object) {
				// Firmware may start at its first byte.
				object.Maker.Included.Ordered = true
			}
		}
	}
	if w.late != nil && !l.fromSearch && slices.ContainsFunc(l.search, w.Inside) &&
		slices.ContainsFunc(l.Options, isSystemLibrary) {
		a.fail("it may need a library from the sub-make of "+w.Rel(w.late.Target), w.late.Problem.Advice)
	}
	w.output(a, link.Output)
	return a
}

// addIndirect names the shared libraries that those on the command line need. Bazel gives a program a run path only to
// those that it links with itself.
func (l *linking) addIndirect() {
	for _, lib := range slices.Clone(l.Libraries) {
		if !lib.File.MadeBy(Binary) {
			continue
		}
		for _, needed := range lib.File.Maker.Link.Libraries {
			if f := needed.File; (f.MadeBy(Binary) || IsShared(f.Path)) && !slices.Contains(l.Libraries, Library{File: f}) {
				l.Libraries, l.action.Inputs = append(l.Libraries, Library{File: f}), append(l.action.Inputs, f)
			}
		}
	}
}

// bySoname returns the name under which a program will ask for a shared library that is in the tree, as
// vendor/libv.so.3 for vendor/libv.so.
func (l *linking) bySoname(name string) string {
	if l.made(name) || !IsShared(name) {
		return name
	}
	file, err := elf.Open(name)
	if err != nil {
		return name
	}
	defer file.Close()
	sonames, _ := file.DynString(elf.DT_SONAME) // Without one, the file's name counts.
	if len(sonames) == 0 || !l.tree.OnDisk(path.Join(path.Dir(name), sonames[0])) {
		return name
	}
	return path.Join(path.Dir(name), sonames[0])
}

// script adds the files that a linker script pulls in, and has the linker look for them where make's did.
func (l *linking) script(f *File) {
	for _, pulled := range l.linkerScriptFiles(f, append([]string{l.dir}, l.search...)) {
		option := Option{SearchFor + strings.TrimPrefix(pulled.file.Path, pulled.via+"/"), pulled.file}
		if !slices.Contains(l.Options, option) {
			// The linker reads a script at once, so the folder has to come first.
			l.Options, l.action.Inputs = append([]Option{option}, l.Options...), append(l.action.Inputs, pulled.file)
		}
	}
}

func (l *linking) inputs(inputs []cc.Input, objects map[*cc.Compile]*File) {
	inputs = unwrapSearches(inputs)
	for _, input := range inputs {
		if input.Flag.Name == "-L" {
			dir := cc.Abs(l.dir, input.Flag.Value)
			if l.search = append(l.search, dir); !path.IsAbs(input.Flag.Value) && l.tree.IsFolder(dir) {
				l.reach(dir, anyDepth)
			}
		}
	}
	var pending []string
	flush := func() {
		l.linkerArguments(pending)
		pending = nil
	}
	for _, input := range inputs {
		if args, ok := LinkerArguments(input.Flag); ok {
			pending = append(pending, args...)
			continue
		}
		flush()
		switch {
		case input.Compile != nil:
			l.Objects = append(l.Objects, objects[input.Compile])
			l.action.Inputs = append(l.action.Inputs, objects[input.Compile])
		case input.File != "":
			l.fileArgument(input.File)
		default:
			l.flag(input.Flag)
		}
	}
	flush()
}

// unwrapSearches turns -Wl,-Llib,-lx into -Llib -lx.
func unwrapSearches(inputs []cc.Input) []cc.Input {
	var all []cc.Input
	for _, input := range inputs {
		args, ok := strings.CutPrefix(input.Flag.Name, "-Wl,")
		flags := toolchain.ParseFlags(strings.Split(args, ","))
		if !ok || !slices.ContainsFunc(flags, func(f cc.Flag) bool { return f.Name == "-L" || f.Name == "-l" && !strings.Contains(f.Value, "=") }) {
			all = append(all, input)
			continue
		}
		for _, f := range flags {
			if f.Name != "-L" && f.Name != "-l" {
				f = cc.Flag{Name: "-Wl," + strings.Join(f.Words(), ",")}
			}
			all = append(all, cc.Input{Flag: f})
		}
	}
	return all
}

// LinkerArguments returns what a flag passes straight to the linker.
func LinkerArguments(f cc.Flag) ([]string, bool) {
	if f.Name == "-Xlinker" {
		return []string{f.Value}, true
	}
	args, ok := strings.CutPrefix(f.Name, "-Wl,")
	return strings.Split(args, ","), ok
}

func (l *linking) option(texts ...string) {
	for _, text := range texts {
		l.Options = append(l.Options, Option{Text: text})
	}
}

func (l *linking) fileOption(prefix, name string) {
	file := cc.Abs(l.dir, name)
	for _, dir := range l.search {
		if strings.Contains(prefix, "-T") && l.present(file) == nil && l.present(cc.Abs(dir, name)) != nil {
			file = cc.Abs(dir, name)
		}
	}
	if !l.Inside(file) && path.IsAbs(name) {
		l.option(prefix + file)
		return
	}
	f := l.need(l.action, file)
	l.Options = append(l.Options, Option{prefix, f})
	l.script(f)
}

func (l *linking) fileArgument(name string) {
	ext := path.Ext(name)
	if !l.Inside(name) && !l.made(name) {
		if l.reach(name, 2); l.tree.OnDisk(name) {
			l.option(name)
			return
		}
	}
	f := l.need(l.action, l.bySoname(name))
	switch origin := f.Origin(); {
	case origin.MadeBy(Object) || ext == ".o":
		if !l.linked[origin] {
			l.linked[origin], l.Objects = true, append(l.Objects, origin)
		}
	case origin.MadeBy(Archive) || origin.MadeBy(Binary) || ext == ".a" || IsShared(name):
		l.systemBefore = append(l.systemBefore, len(l.systemLibraries()))
		l.Libraries = append(l.Libraries, Library{File: origin, Whole: l.whole, Group: l.group})
		l.needsOf(origin)
	default:
		l.Options = append(l.Options, Option{File: f})
		l.script(f)
	}
}

// needsOf adds what libtool records in a .la file.
func (l *linking) needsOf(f *File) {
	if f.MadeBy(Archive) && f.Maker.Library.Libtool {
		l.inputs(f.Maker.Library.Needs, nil)
		for _, member := range f.Maker.Inputs {
			l.needsOf(member)
		}
	}
}

func (l *linking) flag(f cc.Flag) {
	switch {
	case f.Name == "-l":
		l.library(f.Value)
	case f.Name == "-L":
		if dir := cc.Abs(l.dir, f.Value); !l.Inside(dir) {
			l.option("-L" + dir)
		}
	case f.Name == "-T":
		l.fileOption("-Wl,-T,", f.Value)
	case f.Name == "-exported_symbols_list" || f.Name == "-unexported_symbols_list" || f.Name == "-force_load" || f.Name == "-bundle_loader":
		l.fileOption("-Wl,"+f.Name+",", f.Value)
	case f.Name == "-s" && l.Driver.Target == "":
		l.action.note("its -s is left to Bazel's --strip")
	case f.Name == "-pthread" && slices.Contains(l.Options, Option{Text: f.Name}):
	case f.Links():
		l.option(f.Words()...)
	}
}

func (l *linking) library(name string) {
	candidates := []string{"lib" + name + ".so", "lib" + name + ".dylib", "lib" + name + ".la", "lib" + name + ".a"}
	if exact, ok := strings.CutPrefix(name, ":"); ok {
		candidates = []string{exact}
	} else if l.static {
		candidates = candidates[2:]
	}
	for _, dir := range l.search {
		for _, candidate := range candidates {
			// A library that a later step makes is on disk only if the tree has been built before.
			file := path.Join(dir, candidate)
			if l.made(file) || l.Inside(dir) && !l.targets[file] && path.Ext(file) != ".la" && l.present(file) != nil {
				l.fromSearch = true
				l.fileArgument(file)
				return
			}
		}
	}
	l.option("-l" + name)
}

// fileOptions are the linker's options that read a file.
var fileOptions = []string{
	"version-script", "dynamic-list", "T", "script", "retain-symbols-file", "exported_symbols_list", "just-symbols",
}

func (l *linking) linkerArguments(args []string) {
	var plain []string
	flush := func() {
		if slices.ContainsFunc(plain, func(arg string) bool { return strings.Contains(arg, ",") }) {
			for _, arg := range plain {
				l.option("-Xlinker", arg)
			}
		} else if len(plain) > 0 {
			l.option("-Wl," + strings.Join(plain, ","))
		}
		plain = nil
	}
	for i := 0; i < len(args); i++ {
		option, value, attached := strings.Cut(args[i], "=")
		operand := func() string {
			if !attached && i+1 < len(args) {
				i++
				return args[i]
			}
			return value
		}
		name := strings.TrimLeft(option, "-")
		switch {
		case name == option:
			if file := cc.Abs(l.dir, args[i]); l.Inside(file) && path.Ext(file) != "" && l.present(file) != nil {
				flush()
				l.fileArgument(file)
				continue
			}
		case name == "start-group" || name == "(":
			l.groups++
			l.group = l.groups
			continue
		case name == "end-group" || name == ")":
			l.group = 0
			continue
		case name == "whole-archive" || name == "no-whole-archive":
			l.whole = name == "whole-archive"
			continue
		case name == "Bstatic" || name == "Bdynamic":
			l.static = name == "Bstatic"
		case slices.Contains(fileOptions, name):
			flush()
			l.fileOption("-Wl,"+option+",", operand())
			continue
		case name[:min(1, len(name))] == "T" && l.present(cc.Abs(l.dir, name[1:])) != nil:
			flush()
			l.fileOption("-Wl,-T,", name[1:])
			continue
		case name == "soname" || name == "h":
			flush()
			l.Soname = operand()
			l.option("-Wl,-soname," + l.Soname)
			continue
		case name == "Map" || name == "map" || name == "output-def" || name == "out-implib" || name == "dependency-file":
			operand()
			continue
		case name == "rpath" || name == "rpath-link" || name == "R":
			if dir := operand(); strings.HasPrefix(dir, "$") || !l.Inside(cc.Abs(l.dir, dir)) {
				plain = append(plain, option, dir)
			} else if name != "rpath-link" {
				// The folder is in bazel-bin now, at the same place from the program.
				from, _ := filepath.Rel(path.Dir(l.output), cc.Abs(l.dir, dir))
				plain = append(plain, option, strings.TrimSuffix("$ORIGIN/"+from, "/."))
			}
			continue
		}
		plain = append(plain, args[i])
	}
	flush()
}

// mergeRepeats makes a group of the archives from the first to the last mention of one, and then names each once.
func (l *linking) mergeRepeats() {
	first := map[*File]int{}
	for i, lib := range l.Libraries {
		start, again := first[lib.File]
		if !again {
			first[lib.File] = i
			continue
		}
		if !slices.ContainsFunc(l.Libraries[start:i], func(other Library) bool { return other.File != lib.File }) {
			continue
		}
		l.groups++
		overlapped := []int{l.Libraries[start].Group, lib.Group}
		for k := range l.Libraries {
			if old := l.Libraries[k].Group; k >= start && k <= i || old != 0 && slices.Contains(overlapped, old) {
				l.Libraries[k].Group = l.groups
			}
		}
	}
	var once []Library
	for i, lib := range l.Libraries {
		if first[lib.File] == i {
			once = append(once, lib)
		}
	}
	l.Libraries = once
}
