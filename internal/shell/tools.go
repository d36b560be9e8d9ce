package shell

import (
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/shell/toolchain"
)

// toolKind goes by the look of a name. The options of vendors' compilers are not read.
func toolKind(program string) toolchain.Class {
	if class := toolchain.Identify(program).Class; class != toolchain.VendorCompiler {
		return class
	}
	return toolchain.None
}

func (a *analysis) tool(class toolchain.Class) {
	args := a.c.Args
	if slices.Contains(a.c.Kinds, Unknown) {
		a.readsMore()
	}
	switch {
	case class == toolchain.Compiler || class == toolchain.Preprocessor:
		a.compiler()
	case len(args) == 2 && (args[1] == "-v" || args[1] == "-V") || slices.Contains(args, "--version") || slices.Contains(args, "--help"):
	case class == toolchain.Linker || class == toolchain.Assembler:
		a.Compiles, a.changes = true, true
		a.readsMore()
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
	case class == toolchain.Archiver:
		a.archiver()
	case class == toolchain.Inspector:
		a.readsOperands(a.operands("j"))
	default:
		a.binaryEditor(class)
	}
	a.tools = append(a.tools, args[0])
}

func (a *analysis) binaryEditor(class toolchain.Class) {
	operands := a.operands("oRKNOIBjGLWF")
	// A long option's value may be the next word, and may name one more output.
	if slices.ContainsFunc(a.c.Args, func(arg string) bool { return strings.HasPrefix(arg, "--dump-section") }) ||
		class == toolchain.Copier && len(operands) > 2 && operands[len(operands)-2] != len(a.c.Args)-2 {
		a.wild()
	}
	a.readsOperands(operands)
	if i := slices.Index(a.c.Args, "-o"); i > 0 {
		operands = []int{i + 1}
	} else if class == toolchain.Copier && len(operands) > 1 {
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
		default:
			// An assembler's listing.
			if joined && strings.HasPrefix(name, "-a") {
				a.writeFile(value, false)
			}
		}
	}
}
