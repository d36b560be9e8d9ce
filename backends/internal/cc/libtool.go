package cc

import (
	"bytes"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
)

// SharedLibrary is what libtool makes in .libs for a .la file.
type SharedLibrary struct {
	// Link has the library's file as its Output, and the command's own inputs.
	Link   *Link
	Soname string
	// Names are the links to the file.
	Names []string
	// SymbolsFile lists the symbols to export; Symbols is a regular expression for them. With neither, all are.
	SymbolsFile, Symbols string
}

// libtoolOptions are libtool's own options among a compiler's, and whether each takes an operand.
var libtoolOptions = map[string]bool{
	"-rpath": true, "-R": true, "-version-info": true, "-version-number": true, "-release": true, "-export-symbols": true,
	"-export-symbols-regex": true, "-bindir": true, "-shrext": true, "-no-undefined": false, "-avoid-version": false,
	"-module": false, "-no-install": false, "-no-fast-install": false, "-prefer-pic": false, "-prefer-non-pic": false,
	"-static": false, "-shared": false, "-static-libtool-libs": false, "-Xcompiler": false, "-XCClinker": false,
	"-no-suppress": false,
}

// splitLibtool parts libtool's own options from the compiler's command.
func splitLibtool(args []string) (own map[string]string, command []string) {
	own = map[string]string{}
	for len(args) > 0 && strings.HasPrefix(args[0], "--") {
		if len(args) > 1 && (args[0] == "--tag" || args[0] == "--mode") {
			own[args[0]+"="+args[1]], args = "", args[1:]
		}
		own[args[0]], args = "", args[1:]
	}
	for i := 0; i < len(args); i++ {
		switch takes, known := libtoolOptions[args[i]]; {
		case args[i] == "-export-dynamic":
			command = append(command, "-rdynamic")
		case args[i] == "-all-static":
			command = append(command, "-static")
		case args[i] == "-R" && i+1 < len(args):
			i++
			command = append(command, "-Wl,-rpath,"+args[i])
		case !known:
			command = append(command, args[i])
		case takes && i+1 < len(args):
			own[args[i]] = args[i+1]
			i++
		default:
			own[args[i]] = ""
		}
	}
	return own, Unwrap(command)
}

// buildsShared reads how a libtool script was configured. The system's builds shared libraries.
func (r *Reader) buildsShared(script string) bool {
	if _, read := r.answers[script]; !read {
		text, _ := os.ReadFile(script)
		_, setting, _ := bytes.Cut(text, []byte("\nbuild_libtool_libs="))
		r.answers[script] = string(setting[:min(2, len(setting))])
	}
	return r.answers[script] != "no"
}

func (s *reading) libtool(c Call) bool {
	own, command := splitLibtool(c.Args[1:])
	has := func(option string) bool { _, ok := own[option]; return ok }
	shared := s.buildsShared(Abs(c.Dir, c.Args[0])) && !has("-static") && !has("--tag=disable-shared")
	if c.Args = command; shared && has("--mode=compile") {
		c.Args = append(c.Args, "-DPIC")
	}
	d, compiles, links := c.driver(), len(s.Compiles), len(s.Links)
	if d == nil || !s.driver(*d, c) {
		return false
	}
	for _, compile := range s.Compiles[compiles:] {
		if stem, ok := strings.CutSuffix(compile.Object, ".o"); ok {
			compile.Object = stem + ".lo"
			s.Tree.Add(compile.Object)
		}
	}
	if len(s.Links) == links || path.Ext(s.Links[links].Output) != ".la" {
		return true
	}
	library := s.libtoolArchive(s.Links[links])
	library.Installable = has("-rpath")
	s.installable[library.Output] = library.Installable
	if library.Installable && shared {
		library.Shared = libtoolShared(s.Links[links], own)
	}
	s.Links, s.Archives = s.Links[:links], append(s.Archives, library)
	return true
}

func (s *reading) libtoolArchive(link *Link) *Archive {
	library := &Archive{Output: link.Output, Libtool: true}
	for _, input := range link.Inputs {
		switch ext := path.Ext(input.File); {
		case ext == ".lo" || ext == ".o" || ext == ".la" && !s.installable[input.File]:
			library.Members = append(library.Members, input.File)
		case input.File != "" || input.Flag.Name == "-l" || input.Flag.Name == "-L" || input.Flag.Name == "-pthread":
			if input.Flag.Name == "-L" {
				input.Flag.Value = Abs(link.Dir, input.Flag.Value)
			}
			library.Needs = append(library.Needs, input)
		}
	}
	return library
}

// libtoolShared names a shared library as libtool does on ELF systems: -version-info 5:3:2 gives libx.so.3.2.3.
func libtoolShared(link *Link, own map[string]string) *SharedLibrary {
	dir, name := path.Split(strings.TrimSuffix(link.Output, ".la"))
	dir += ".libs/"
	suffix := ".so"
	if own["-shrext"] != "" {
		suffix = own["-shrext"]
	}
	base, version := name+suffix, own["-version-info"]+own["-version-number"]
	if own["-release"] != "" {
		base = name + "-" + own["-release"] + suffix
	}
	var numbers [3]int
	for i, field := range strings.SplitN(version, ":", 3) {
		numbers[i], _ = strconv.Atoi(field) // libtool refuses anything else.
	}
	if own["-version-number"] == "" {
		numbers = [3]int{numbers[0] - numbers[2], numbers[2], numbers[1]}
	}
	soname := base + "." + strconv.Itoa(numbers[0])
	file := soname + "." + strconv.Itoa(numbers[1]) + "." + strconv.Itoa(numbers[2])
	if _, avoid := own["-avoid-version"]; avoid || version == "" && own["-release"] != "" {
		soname, file = base, base
	}
	library := &SharedLibrary{
		Link:   &Link{Dir: link.Dir, Driver: link.Driver, Output: dir + file, Shared: true, Inputs: link.Inputs},
		Soname: soname, Symbols: own["-export-symbols-regex"],
	}
	if own["-export-symbols"] != "" {
		library.SymbolsFile = Abs(link.Dir, own["-export-symbols"])
	}
	for _, alias := range []string{soname, name + suffix} {
		if alias != file && !slices.Contains(library.Names, dir+alias) {
			library.Names = append(library.Names, dir+alias)
		}
	}
	return library
}
