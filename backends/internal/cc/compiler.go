package cc

import (
	"path"
	"runtime"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/shell/toolchain"
)

// Driver is a compiler as a command names it.
type Driver struct {
	// Program is its name, or its absolute path if the command gives a folder.
	Program string
	// Target is set for a compiler that is not the machine's own: to "arm-none-eabi", or to "musl" for musl-gcc.
	Target string
	CXX    bool
	// Doubtful means that it only looks like a compiler, as ./gen-cc does, or has options of its own, as nvcc has.
	Doubtful bool
}

// driverOf returns nil for a program that does not look like a compiler.
func driverOf(dir, program string) *Driver {
	tool := toolchain.Identify(program)
	if tool.Class != toolchain.Compiler && tool.Class != toolchain.VendorCompiler {
		return nil
	}
	d := &Driver{Program: program, CXX: tool.CXX()}
	if strings.Contains(program, "/") {
		d.Program = Abs(dir, program)
	}
	if !isHost(tool.Prefix) {
		d.Target = tool.Prefix
	}
	d.Doubtful = tool.Class == toolchain.VendorCompiler || tool.Fortran() || !tool.Known && !toolchain.IsTarget(tool.Prefix)
	return d
}

// isHost reports whether a compiler with this prefix is the machine's own, as x86_64-linux-gnu-gcc is on a PC.
func isHost(prefix string) bool {
	parts := strings.Split(prefix, "-")
	processor := map[string][]string{"amd64": {"x86_64"}, "arm64": {"aarch64", "arm64"}}[runtime.GOARCH]
	system := slices.ContainsFunc(parts, func(part string) bool { return strings.HasPrefix(part, runtime.GOOS) })
	libc := parts[len(parts)-1]
	return prefix == "llvm" || slices.Contains(processor, parts[0]) && system && (libc == "gnu" || strings.HasPrefix(libc, runtime.GOOS))
}

// retarget reads Clang's choice of machine: --target=thumbv7m-none-eabi.
func (d *Driver) retarget(flags []Flag) {
	for _, f := range flags {
		target, given := strings.CutPrefix(f.Name, "--target=")
		if f.Name == "-target" {
			target, given = f.Value, true
		}
		if given && !isHost(target) {
			d.Target = target
		}
	}
}

// searchVariables are the variables that a compiler takes as options after its own: CPATH=a:b is -Ia -Ib.
var searchVariables = []struct {
	name, option string
	// language is the only one that it holds for, if set.
	language Language
}{
	{"CPATH", "-I", ""}, {"C_INCLUDE_PATH", "-isystem", C}, {"CPLUS_INCLUDE_PATH", "-isystem", CXX}, {"LIBRARY_PATH", "-L", ""},
}

// SearchVariables returns the names of the variables that add to a compiler's search paths.
func SearchVariables() []string {
	var names []string
	for _, v := range searchVariables {
		names = append(names, v.name)
	}
	return names
}

// getenv returns a variable as a call finds it: from its own assignments, the makefile, or the conversion's environment.
func (s *reading) getenv(c Call, name string) string {
	for _, assignment := range slices.Backward(c.Assigns) {
		if value, ok := strings.CutPrefix(assignment, name+"="); ok {
			return value
		}
	}
	if value, ok := s.env[name]; ok {
		return value
	}
	return s.Getenv(name)
}

// impliedFlags spells out the options that the environment stands for.
func (s *reading) impliedFlags(c Call, d Driver, flags []Flag) []Flag {
	language := C
	if d.CXX || slices.ContainsFunc(flags, func(f Flag) bool { return f.Name == "" && LanguageOf(f.Value) == CXX }) {
		language = CXX
	}
	var implied []Flag
	for _, v := range searchVariables {
		value := s.getenv(c, v.name)
		if value == "" || v.language != "" && v.language != language {
			continue
		}
		for folder := range strings.SplitSeq(value, ":") {
			ambient := slices.Contains(strings.Split(s.Getenv(v.name), ":"), folder)
			if !ambient || s.Inherits == nil || !s.Inherits(Abs(c.Dir, folder)) {
				// An empty entry is the current folder.
				implied = append(implied, Flag{Name: v.option, Value: path.Clean(folder)})
			}
		}
	}
	namesRunPath := slices.ContainsFunc(flags, func(f Flag) bool { return strings.Contains(f.Name+f.Value, "-rpath") })
	if folders := s.getenv(c, "LD_RUN_PATH"); folders != "" && !namesRunPath {
		implied = append(implied, Flag{Name: "-Wl,-rpath," + folders})
	}
	return implied
}

// unwrapPreprocessor turns -Wp,-DX,-Iinc into -DX -Iinc.
func unwrapPreprocessor(flags []Flag) []Flag {
	for i := 0; i < len(flags); i++ {
		options, ok := strings.CutPrefix(flags[i].Name, "-Wp,")
		if !ok {
			continue
		}
		inner := toolchain.ParseFlags(strings.Split(options, ","))
		if !slices.ContainsFunc(inner, func(f Flag) bool { return !f.SearchesHeaders() && f.Name != "-include" }) {
			flags = slices.Replace(flags, i, i+1, inner...)
		}
	}
	return flags
}

// SideFile returns the file that a flag has a compiler write beside its output: a listing, or a linker's map.
func SideFile(f Flag) string {
	if f.Name == "-MJ" {
		return f.Value
	}
	if !strings.HasPrefix(f.Name, "-Wa,") && !strings.HasPrefix(f.Name, "-Wl,") {
		return ""
	}
	options := strings.Split(f.Name, ",")
	for i, option := range options {
		name, value, joined := strings.Cut(option, "=")
		listing := options[0] == "-Wa" && joined && strings.HasPrefix(name, "-a")
		if !listing && !slices.Contains([]string{"Map", "map", "out-implib", "output-def", "dependency-file"}, strings.TrimLeft(name, "-")) {
			continue
		}
		if !joined && i+1 < len(options) {
			return options[i+1]
		}
		return value
	}
	return ""
}
