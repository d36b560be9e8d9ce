package plan

import (
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/internal/base/lazy"
	"github.com/mk2x/mk2x/internal/shell/toolchain"
)

// The ways in which the files of tools other than the C preprocessor name further files. The first group is the name.
var (
	linkerDirective    = lazy.MustCompile(`\b(?:INCLUDE\s+"?|(?:INPUT|GROUP|STARTUP)\s*\()([^\s";)][^";)\n]*)`)
	m4Directive        = lazy.MustCompile("(?:include|undivert)\\(\\s*[`\\[]?([^\\s'\\])]+)")
	specsDirective     = lazy.MustCompile(`(?:%include(?:_noerr)?\s*<|-T\s*)([^\s>%}]+)`)
	assemblerDirective = lazy.MustCompile(`(?i)(?:include|incbin)\s+["']([^"']+)`)
	grammarDirective   = lazy.MustCompile(`%skeleton\s+"([^"]+)`)
	fortranUse         = lazy.MustCompile(`(?im)^\s*use\b[\s,]*(?:non_intrinsic)?[\s:]*(\w+)`)
	fortranModule      = lazy.MustCompile(`(?im)^\s*module\s+(\w+)\s*(?:!.*)?$`)
)

// pulled is a file that another names, and the folder in which it was found.
type pulled struct {
	file *File
	via  string
}

// textsOf returns a file's text, or for a generated one the texts of all that it is made from.
func textsOf(f *File) []string {
	if f = f.Origin(); f.Maker == nil {
		return []string{string(readText(f.Path))}
	}
	if f.Maker.Script == nil {
		return nil
	}
	texts := slices.Clone(f.Maker.Script.Commands)
	for _, input := range f.Maker.Inputs {
		if input.Maker == nil {
			texts = append(texts, string(readText(input.Path)))
		}
	}
	return texts
}

// pulledBy returns the files that a directive leads to from start, and from those in turn.
func (w *walker) pulledBy(start *File, directive *lazy.Regexp, folders []string) []pulled {
	found := []pulled{{file: start}}
	for i := 0; i < len(found); i++ {
		text := strings.Join(textsOf(found[i].file), "\n")
		for _, match := range directive.FindAllStringSubmatch(text, -1) {
			for name := range strings.FieldsSeq(strings.ReplaceAll(match[1], ",", " ")) {
				next := w.lookFor(name, append(slices.Clip(folders), path.Dir(found[i].file.Path)))
				if next.file != nil && !slices.ContainsFunc(found, func(p pulled) bool { return p.file == next.file }) {
					found = append(found, next)
				}
			}
		}
	}
	return found[1:]
}

func (w *walker) lookFor(name string, folders []string) pulled {
	for _, dir := range folders {
		if file := cc.Abs(dir, name); w.Inside(file) && (!w.targets[file] || w.made(file)) && w.present(file) != nil {
			return pulled{w.files[file], dir}
		}
	}
	return pulled{}
}

func (w *walker) linkerScriptFiles(script *File, folders []string) []pulled {
	return w.pulledBy(script, linkerDirective, folders)
}

// searchFolders returns where a call may look for the files that its inputs name.
func (f *finder) searchFolders(c cc.Call) []string {
	folders := []string{c.Dir}
	args := strings.Split(strings.NewReplacer("-Wl,", "", "-Wa,", "", ",", "\x00", "--include=", "-I").Replace(strings.Join(c.Args, "\x00")), "\x00")
	for _, flag := range toolchain.ParseFlags(args) {
		if flag.Name == "-I" || flag.Name == "-L" || flag.Name == "-B" {
			folders = append(folders, cc.Abs(c.Dir, flag.Value))
		} else if strings.HasPrefix(flag.Name, "-J") || strings.HasPrefix(flag.Name, "-i") {
			folders = append(folders, cc.Abs(c.Dir, flag.Name[2:]))
		}
	}
	for _, dir := range strings.Split(f.envs[f.job.step.Env]["M4PATH"], ":") {
		folders = append(folders, cc.Abs(c.Dir, dir))
	}
	return folders
}

// pulls adds the files that the inputs of m4, an assembler, a linker and the like name.
func (f *finder) pulls(c cc.Call) {
	c.Args = cc.Unwrap(c.Args)
	var directives []*lazy.Regexp
	switch name, tool := c.Program(), toolchain.Identify(c.Program()); {
	case name == "m4" || name == "gm4":
		directives = append(directives, m4Directive)
	case name == "bison":
		directives = append(directives, grammarDirective)
	case tool.Class == toolchain.Assembler || name == "nasm" || name == "yasm" || name == "ca65":
		directives = append(directives, assemblerDirective)
	case tool.Class == toolchain.Compiler || tool.Class == toolchain.Linker:
		f.linked(c)
		directives = append(directives, linkerDirective, specsDirective, assemblerDirective)
	case name == "pkg-config" || name == "pkgconf":
		f.packageFiles(c)
		return
	default:
		return
	}
	folders := f.searchFolders(c)
	for _, input := range slices.Clone(f.action.Inputs) {
		if language := cc.LanguageOf(input.Path); IsHeader(input.Path) || language == cc.C || language == cc.CXX {
			continue
		}
		for _, directive := range directives {
			for _, each := range f.pulledBy(input, directive, folders) {
				f.add(each.file)
			}
		}
		if toolchain.Identify(c.Program()).Fortran() {
			f.modules(c, input, folders)
		}
	}
}

// linked adds the libraries and scripts that a link finds through its options.
func (f *finder) linked(c cc.Call) {
	folders := f.searchFolders(c)
	args := strings.Split(strings.ReplaceAll(strings.ReplaceAll(strings.Join(c.Args, ","), "-Wl,", ""), "--script=", "-T"), ",")
	for _, flag := range toolchain.ParseFlags(args) {
		var names []string
		switch flag.Name {
		case "-l":
			names = []string{"lib" + flag.Value + ".so", "lib" + flag.Value + ".a"}
		case "-T":
			names = []string{flag.Value}
		case "-B":
			f.folder(cc.Abs(c.Dir, flag.Value))
		}
		for _, name := range names {
			if found := f.lookFor(name, folders); found.file != nil {
				f.add(found.file)
			}
		}
	}
}

// modules adds the Fortran modules that a source uses, and notes those that compiling it writes.
func (f *finder) modules(c cc.Call, source *File, folders []string) {
	text, home := strings.ToLower(strings.Join(textsOf(source), "\n")), c.Dir
	for i, arg := range c.Args {
		if arg == "-J" && i+1 < len(c.Args) {
			arg += c.Args[i+1]
		}
		if dir, ok := strings.CutPrefix(arg, "-J"); ok {
			home = cc.Abs(c.Dir, dir)
			f.action.Script.Folders = append(f.action.Script.Folders, home)
		}
	}
	if cc.LanguageOf(source.Path) != cc.Foreign {
		return
	}
	for _, match := range fortranModule.FindAllStringSubmatch(text, -1) {
		f.action.Script.sides = append(f.action.Script.sides, path.Join(home, match[1]+".mod"))
	}
	for _, match := range fortranUse.FindAllStringSubmatch(text, -1) {
		found := f.lookFor(match[1]+".mod", append(folders, home))
		if found.file != nil && !slices.Contains(f.action.Script.sides, found.file.Path) {
			f.add(found.file)
		}
	}
}

// packageFiles adds the tree's own .pc files that pkg-config may read.
func (f *finder) packageFiles(c cc.Call) {
	for _, name := range []string{"PKG_CONFIG_PATH", "PKG_CONFIG_LIBDIR"} {
		for _, dir := range strings.Split(f.envs[f.job.step.Env][name]+":"+f.Reader.Getenv(name), ":") {
			if dir != "" && f.Inside(cc.Abs(c.Dir, dir)) {
				f.guess(cc.Abs(c.Dir, dir), "*.pc")
			}
		}
	}
}
