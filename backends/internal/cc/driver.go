package cc

import (
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/shell/toolchain"
)

// Language is what a compiler takes a source to be.
type Language string

// The languages that are told apart.
const (
	C        Language = "c"
	CXX      Language = "c++"
	Assembly Language = "assembler"
	// Foreign is any other language that a C compiler's driver accepts.
	Foreign Language = "other"
)

var languages = map[string]Language{
	".c": C, ".cc": CXX, ".cpp": CXX, ".cxx": CXX, ".c++": CXX, ".C": CXX, ".s": Assembly, ".S": Assembly,
	".sx": Foreign, ".cp": Foreign, ".CPP": Foreign, ".m": Foreign, ".mm": Foreign, ".i": Foreign, ".ii": Foreign,
	".f": Foreign, ".f90": Foreign, ".f95": Foreign, ".f03": Foreign, ".f08": Foreign, ".F": Foreign, ".F90": Foreign,
	".cu": Foreign,
}

// LanguageOf returns the language that a file's name implies, or "" if it is no source.
func LanguageOf(file string) Language {
	return languages[path.Ext(file)]
}

// Flag is an option with its value.
type Flag = toolchain.Flag

// Compile turns one source into an object.
type Compile struct {
	Dir    string
	Driver Driver
	Source string
	// Object is empty when the same command goes on to link.
	Object   string
	Language Language
	// Flags are the options in order, without -c, -o, -x and those that write dependency files.
	Flags []Flag
	// Args is a command that compiles this source alone.
	Args []string
}

// Input is one of a link's arguments: a file, a source compiled on the way, or an option.
type Input struct {
	File    string
	Compile *Compile
	Flag    Flag
}

// Link makes a program or a shared library.
type Link struct {
	Dir    string
	Driver Driver
	Output string
	Shared bool
	Inputs []Input
}

// Archive makes a static library.
type Archive struct {
	Output string
	// Members are objects, or archives whose members it takes over.
	Members []string
	// Libtool means that Output is a .la file. Dependents then also link with Needs.
	Libtool bool
	Needs   []Input
	// Installable tells a library of libtool's that stands alone from one that is only part of others.
	Installable bool
	// Shared is the shared library that libtool makes as well, if it does.
	Shared *SharedLibrary
}

func writesDependencies(f Flag) bool {
	return strings.HasPrefix(f.Name, "-M") || strings.HasPrefix(f.Name, "-Wp,-M")
}

// driver reads a compiler's command. It reports false for anything but compiling to objects and linking.
func (s *reading) driver(d Driver, call Call) bool {
	dir, args := call.Dir, call.Args
	flags := unwrapPreprocessor(toolchain.ParseFlags(s.withResponseFiles(dir, args[1:])))
	flags = append(flags, s.impliedFlags(call, d, flags)...)
	d.retarget(flags)
	s.noteSideFiles(dir, flags)
	var options []Flag
	var output string
	var compileOnly, shared, listsOnly bool
	// These variables swap parts of the compiler for others.
	other := !s.AnyCompiler && (d.Doubtful || s.env["GCC_EXEC_PREFIX"]+s.env["COMPILER_PATH"] != "")
	for _, f := range flags {
		switch {
		case f.Name == "-M" || f.Name == "-MM":
			listsOnly = true
		case writesDependencies(f):
		case strings.Contains(f.Name+f.Value, Unknown) || f == Flag{Value: "-"}:
			other = true
		case f.Name == "-o":
			output = Abs(dir, f.Value)
		case f.Name == "-c":
			compileOnly = true
		case f.Name == "-E" || f.Name == "-S" || f.Name == "-r" || f.Name == "-Wl,-r" || f.Name == "-fsyntax-only":
			other = true
		case f.Name == "-shared" || f.Name == "-dynamiclib" || f.Name == "-bundle":
			shared = true
		case f.Name != "" && f.Name != "-x":
			options = append(options, f)
		}
	}
	if listsOnly {
		s.listsDependencies = true
		return true
	}
	link := &Link{Dir: dir, Driver: d, Output: output, Shared: shared}
	var compiles []*Compile
	forced, files := "", 0
	for _, f := range flags {
		switch {
		case f.Name == "-x":
			forced = f.Value
		case f.Name == "":
			files++
			input := Input{File: Abs(dir, f.Value)}
			language := languageFor(f.Value, forced, d)
			if language == "" && (path.Ext(f.Value) == ".h" || path.Ext(f.Value) == ".hpp" || other && !slices.Contains([]string{".o", ".a"}, path.Ext(f.Value))) {
				language = Foreign
			}
			if language != "" {
				input = Input{Compile: &Compile{Dir: dir, Driver: d, Source: input.File, Language: language, Flags: options}}
				input.Compile.Args = compileArgs(args[0], options, forced, f.Value)
				compiles = append(compiles, input.Compile)
			}
			link.Inputs = append(link.Inputs, input)
		case f.Name != "-o" && f.Name != "-shared" && !writesDependencies(f):
			link.Inputs = append(link.Inputs, Input{Flag: f})
		}
	}
	if other || files == 0 && output == "" || compileOnly && len(compiles) == 0 {
		s.Preprocessed = append(s.Preprocessed, compiles...)
		return false
	}
	s.Compiles = append(s.Compiles, compiles...)
	if !compileOnly {
		if output == "" {
			link.Output = Abs(dir, "a.out")
		}
		s.Links = append(s.Links, link)
		s.Tree.Add(link.Output)
		return true
	}
	for _, c := range compiles {
		if c.Object = output; output == "" {
			c.Object = Abs(dir, strings.TrimSuffix(path.Base(c.Source), path.Ext(c.Source))+".o")
		} else {
			i := slices.IndexFunc(flags, func(f Flag) bool { return f.Name == "-o" })
			c.Args = append(c.Args, "-o", flags[i].Value)
		}
		s.Tree.Add(c.Object)
	}
	return true
}

func (s *reading) noteSideFiles(dir string, flags []Flag) {
	for _, f := range flags {
		switch file := SideFile(f); {
		case file != "":
			s.Sides = append(s.Sides, Abs(dir, file))
		case f.Name == "-MF":
			s.depfiles[Abs(dir, f.Value)] = true
		case strings.HasPrefix(f.Name, "-Wp,-M"):
			s.depfiles[Abs(dir, f.Name[strings.LastIndexByte(f.Name, ',')+1:])] = true
		}
	}
}

func languageFor(file, forced string, d Driver) Language {
	switch forced {
	case "", "none":
		if language := LanguageOf(file); language != C || !d.CXX {
			return language
		}
		return CXX
	case "c", "c++":
		return Language(forced)
	case "assembler", "assembler-with-cpp":
		if LanguageOf(file) == Assembly && (forced == "assembler") == (path.Ext(file) == ".s") {
			return Assembly
		}
	}
	return Foreign
}

func compileArgs(program string, options []Flag, forced, source string) []string {
	args := make([]string, 1, len(options)+6)
	args[0] = program
	for _, f := range options {
		if !f.LinkOnly() {
			args = append(args, f.Words()...)
		}
	}
	if forced != "" {
		args = append(args, "-x", forced)
	}
	return append(args, "-c", source)
}
