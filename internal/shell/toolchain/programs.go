// Package toolchain is the one table of the programs that compile and link, of the programs that only start another,
// and of their options.
package toolchain

import (
	"path"
	"slices"
	"strings"
)

// Class sorts the programs of a toolchain by how they name their inputs and outputs.
type Class uint8

// The classes of program.
const (
	None Class = iota
	// Compiler is a driver that takes GCC's options.
	Compiler
	// VendorCompiler has options of its own, although -c, -o, -I and -D usually mean the same.
	VendorCompiler
	Preprocessor
	Assembler
	Linker
	Archiver
	// Editor rewrites its operands, as strip does.
	Editor
	// Copier writes its last operand from its first, as objcopy does.
	Copier
	// Inspector only prints.
	Inspector
)

var classes = index(map[Class]string{
	Compiler: "cc gcc c++ g++ clang clang++ c89 c99 tcc icc icx icpx gfortran f77 f95",
	VendorCompiler: `nvcc nvc nvc++ hipcc icpc armcc armclang iccarm iccavr iccrx iccriscv sdcc xc8 cl cl.exe cl2000 cl430 cl6x
		armcl tiarmclang ccrx ccarm ccppc dcc xlc xlC xlc++ pgcc pgc++ suncc qcc q++ emcc em++ mpicc mpicxx mpic++ mpiCC cc65 cl65 wcc386`,
	Preprocessor: "cpp",
	Assembler:    "as",
	Linker:       "ld ld.bfd ld.gold ld.lld",
	Archiver:     "ar",
	Editor:       "ranlib strip",
	Copier:       "objcopy",
	Inspector:    "nm objdump readelf size strings",
})

func index(names map[Class]string) map[string]Class {
	byName := map[string]Class{}
	for class, list := range names {
		for name := range strings.FieldsSeq(list) {
			byName[name] = class
		}
	}
	return byName
}

// Tool is what a program's name says of it.
type Tool struct {
	Class Class
	// Name is the program without folder, prefix and version: "gcc" for /opt/bin/arm-none-eabi-gcc-12.
	Name string
	// Prefix is what stands before Name: "arm-none-eabi".
	Prefix string
	// Known means that the whole name is one under which the real program is installed. Without it the name only
	// looks right, as ./gen-cc and flash-size do. That is enough to add an edge or a warning, never to remove work.
	Known bool
}

// CXX reports whether a compiler takes .c files for C++, and links with the C++ library.
func (t Tool) CXX() bool { return strings.HasSuffix(t.Name, "++") || t.Name == "icpx" }

// Fortran reports whether a compiler is Fortran's, which writes modules beside its object.
func (t Tool) Fortran() bool { return t.Name == "gfortran" || t.Name == "f77" || t.Name == "f95" }

// Identify reads the first word of a command. A program at a relative path is the tree's own, and so never Known.
func Identify(program string) Tool {
	base := program[strings.LastIndexByte(program, '/')+1:]
	name := withoutVersion(base)
	dash := strings.LastIndexByte(name, '-')
	tool := Tool{Name: name[dash+1:], Prefix: name[:max(dash, 0)]}
	tool.Class = classes[tool.Name]
	if tool.Class == None {
		return Tool{}
	}
	installed := base == program || path.IsAbs(program)
	tool.Known = installed && (dash < 0 || isFamily(tool.Prefix) || IsTarget(tool.Prefix))
	return tool
}

// withoutVersion turns gcc-12, clang15 and x86_64-w64-mingw32-gcc-12-posix into names that end with the tool.
func withoutVersion(name string) string {
	name = strings.TrimSuffix(strings.TrimSuffix(name, "-posix"), "-win32")
	if classes[name[strings.LastIndexByte(name, '-')+1:]] != None {
		return name
	}
	bare := strings.TrimRight(name, "0123456789.")
	if strings.HasSuffix(bare, "-") || strings.HasSuffix(bare, "gcc") || strings.HasSuffix(bare, "clang") || strings.HasSuffix(bare, "++") {
		return strings.TrimSuffix(bare, "-")
	}
	return name
}

// isFamily tells the prefixes of llvm-ar, gcc-ar and musl-gcc.
func isFamily(prefix string) bool {
	return prefix == "llvm" || prefix == "gcc" || prefix == "musl"
}

var processors = strings.Fields(`x86_64 amd64 i386 i486 i586 i686 arm armeb armhf aarch64 aarch64_be arm64 thumb riscv riscv32
	riscv64 mips mipsel mips64 mips64el powerpc powerpc64 powerpc64le ppc ppc64 ppc64le s390 s390x sparc sparc64 alpha hppa
	ia64 m68k sh sh4 loongarch64 avr avr32 msp430 xtensa microblaze nios2 or1k arc csky rx rl78 h8300 tricore bpf wasm32
	wasm64 xc16 xc32`)

// IsTarget reports whether a tool's prefix names a machine to compile for, as "arm-none-eabi" and "avr" do.
func IsTarget(prefix string) bool {
	processor, _, more := strings.Cut(prefix, "-")
	if !more {
		// Only these are installed without the rest of a triple; arm-size may be anybody's script.
		return slices.Contains([]string{"avr", "avr32", "msp430", "xc16", "xc32"}, processor)
	}
	return slices.Contains(processors, processor) || strings.HasPrefix(processor, "armv") || strings.HasPrefix(processor, "mipsisa")
}

// IsLauncher reports whether a program only starts the command that follows it, as in "ccache gcc -c a.c".
func IsLauncher(program string) bool {
	switch program[strings.LastIndexByte(program, '/')+1:] {
	case "command", "exec", "time", "ccache", "sccache", "distcc", "icecc", "buildcache", "gomacc", "pump":
		return true
	}
	return false
}
