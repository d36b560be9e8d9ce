package shell

import (
	"slices"
	"strings"
)

// toolClass sorts the programs of a toolchain by how they name their outputs.
type toolClass uint8

const (
	notTool toolClass = iota
	compiler
	preprocessor
	// linker also covers assemblers: both write a.out unless told otherwise.
	linker
	archiver
	// editor tools rewrite their operands.
	editor
	copier
	inspector
)

// IsCompiler reports whether a program is a compiler driver, under any target prefix and version suffix.
func IsCompiler(program string) bool { return toolKind(baseName(program)) == compiler }

func toolKind(name string) toolClass {
	if i := strings.LastIndexByte(name, '-'); i >= 0 {
		if i+1 < len(name) && name[i+1] >= '0' && name[i+1] <= '9' {
			name = name[:i]
		}
		name = name[strings.LastIndexByte(name, '-')+1:]
	}
	switch name {
	case "cc", "gcc", "c++", "g++", "clang", "clang++", "c89", "c99", "tcc", "icc", "icx", "icpx", "gfortran", "f77", "f95":
		return compiler
	case "cpp":
		return preprocessor
	case "ld", "ld.bfd", "ld.gold", "ld.lld", "as":
		return linker
	case "ar":
		return archiver
	case "ranlib", "strip":
		return editor
	case "objcopy":
		return copier
	case "nm", "objdump", "readelf", "size", "strings":
		return inspector
	}
	return notTool
}

func (a *analysis) tool(class toolClass) {
	args := a.c.Args
	if slices.Contains(a.c.Kinds, Unknown) {
		a.ReadsFiles = true
	}
	switch {
	case class == compiler || class == preprocessor:
		a.compiler()
	case len(args) == 2 && (args[1] == "-v" || args[1] == "-V") || slices.Contains(args, "--version") || slices.Contains(args, "--help"):
	case class == linker:
		a.Compiles = true
		operands := a.operands("omzeTLlI")
		a.readsOperands(operands)
		if i := slices.Index(args, "-o"); i > 0 {
			a.write(i + 1)
		} else if slices.ContainsFunc(args, hidesOutput) {
			a.wild()
		} else if len(operands) > 0 || a.c.PipeIn || a.c.Stdin != "" {
			a.writeFile("a.out", false)
		}
		a.linkerOptions(args[1:])
	case class == archiver:
		a.archiver()
	case class == inspector:
		a.readsOperands(a.operands("j"))
	default:
		a.binaryEditor(class)
	}
	if !a.ReadsFiles {
		a.tools = append(a.tools, args[0])
	}
}

func (a *analysis) binaryEditor(class toolClass) {
	operands := a.operands("oRKNOIBjGLWF")
	// A long option's value may be the next word, and may name one more output.
	if slices.ContainsFunc(a.c.Args, func(arg string) bool { return strings.HasPrefix(arg, "--dump-section") }) ||
		class == copier && len(operands) > 2 && operands[len(operands)-2] != len(a.c.Args)-2 {
		a.wild()
	}
	a.readsOperands(operands)
	if i := slices.Index(a.c.Args, "-o"); i > 0 {
		operands = []int{i + 1}
	} else if class == copier && len(operands) > 1 {
		operands = operands[len(operands)-1:]
	}
	for _, i := range operands {
		a.write(i)
	}
}

func (a *analysis) archiver() {
	args := a.c.Args
	a.Compiles = true
	key := 1
	for key < len(args) && strings.HasPrefix(args[key], "--") {
		if key++; args[key-1] == "--plugin" {
			key++
		}
	}
	archive := key + 1
	letters := strings.Join(args[min(key, len(args)):min(archive, len(args))], "")
	for ; archive < len(args) && strings.HasPrefix(args[archive], "-"); archive++ {
		letters += args[archive]
	}
	switch {
	case archive >= len(args) || strings.ContainsAny(letters, "xMabiN"):
		a.wild()
	case strings.ContainsAny(letters, "rqdms"):
		a.write(archive)
		for _, member := range args[archive+1:] {
			a.reads(member)
		}
	default:
		a.reads(args[archive])
	}
}

// linkerOptions notes the files that a linker writes beside its output.
func (a *analysis) linkerOptions(options []string) {
	for i, option := range options {
		name, value, joined := strings.Cut(option, "=")
		switch name {
		case "-Map", "--Map", "-map", "--out-implib", "--output-def", "--dependency-file", "--MD", "-MD":
			if !joined && i+1 < len(options) {
				value = options[i+1]
			}
			a.writeFile(value, false)
		case "-T", "--script", "--version-script":
			a.ReadsFiles = true
		default:
			// An assembler's listing.
			if joined && strings.HasPrefix(name, "-a") {
				a.writeFile(value, false)
			}
		}
	}
}
