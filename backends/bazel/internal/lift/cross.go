package lift

import (
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/bazel/internal/plan"
	"github.com/mk2x/mk2x/backends/bazel/internal/rule"
	"github.com/mk2x/mk2x/backends/internal/cc"
)

var processors = []struct{ prefix, cpu string }{
	{"x86_64", "x86_64"}, {"aarch64", "aarch64"}, {"arm", "arm"}, {"i686", "x86_32"}, {"i386", "x86_32"}, {"riscv64", "riscv64"},
	{"riscv32", "riscv32"}, {"s390x", "s390x"}, {"powerpc64le", "ppc64le"}, {"powerpc-", "ppc"}, {"mips64", "mips64"}, {"wasm32", "wasm32"},
}

// platformOf returns Bazel's names for the processor and the system of a target such as arm-none-eabi.
func platformOf(target string) []string {
	var labels []string
	for _, each := range processors {
		if strings.HasPrefix(target, each.prefix) {
			labels = append(labels, "@platforms//cpu:"+each.cpu)
			break
		}
	}
	switch parts := strings.Split(target, "-"); {
	case strings.Contains(target, "mingw"):
		return append(labels, "@platforms//os:windows")
	case slices.Contains(parts, "linux"):
		return append(labels, "@platforms//os:linux")
	case slices.Contains(parts, "none") || slices.Contains(parts, "elf") || target == "avr":
		return append(labels, "@platforms//os:none")
	}
	return labels
}

// toolchain returns the repository of a cross compiler, such as "@avr".
func (l *lifter) toolchain(d cc.Driver) string {
	name := strings.ToLower(ruleName(d.Target))
	if !slices.ContainsFunc(l.Toolchains, func(t rule.Toolchain) bool { return t.Name == name }) {
		dir, program := path.Split(l.Rel(d.Program))
		if dir == "" && path.IsAbs(d.Program) {
			dir = "./"
		}
		archiver := "ar"
		if strings.HasPrefix(program, d.Target+"-") {
			archiver = d.Target + "-ar"
		}
		l.Toolchains = append(l.Toolchains, rule.Toolchain{
			Name:        name,
			Compiler:    dir + strings.NewReplacer("clang++", "clang", "g++", "gcc", "c++", "gcc").Replace(program),
			Archiver:    dir + archiver,
			Constraints: platformOf(d.Target),
			Folders:     l.outsideFolders(d.Target),
		})
	}
	return "@" + name
}

func (l *lifter) outsideFolders(target string) []string {
	var folders []string
	for _, a := range l.actions {
		if a.Kind != plan.Object || a.Compile.Driver.Target != target {
			continue
		}
		for _, f := range a.Compile.Flags {
			if dir := cc.Abs(a.Compile.Dir, f.Value); f.SearchesHeaders() && !l.Inside(dir) && !slices.Contains(folders, dir) {
				folders = append(folders, dir)
			}
		}
	}
	return folders
}

// constraints keeps the machine's own compiler from building a cross compiler's rule.
func (l *lifter) constraints(d cc.Driver) rule.Set {
	if d.Target == "" {
		return nil
	}
	return rule.Set{l.toolchain(d) + "//:compiler"}
}

// crossFile has every build make a cross compiler's product, as the file that make names.
func (l *lifter) crossFile(a *plan.Action, d cc.Driver, built *target, name string) {
	t := l.add(built.pkg, "cross_file", l.fresh(built.pkg, stem(name)+"_"+d.Target), a.Step.Pos)
	t.Set("src", rule.String(built.label(t.pkg)))
	t.Set("out", rule.String(name))
	t.Set("platform", rule.String(l.toolchain(d)+"//:platform"))
	t.Set("visibility", rule.Set{public})
	l.makers[a.Outputs[0]] = t
}

// crossName returns the name for the cc_binary behind a cross_file: "avr/fw.elf".
func (l *lifter) crossName(pkg, name string, d cc.Driver) string {
	for folder := ruleName(d.Target); ; folder += "_" {
		if candidate := path.Join(path.Dir(name), folder, path.Base(name)); l.free(pkg, candidate) && !l.taken[path.Join(pkg, path.Dir(candidate))] {
			return candidate
		}
	}
}

// driverOf returns the compiler of an archive's members.
func driverOf(archive *plan.Action) cc.Driver {
	for _, f := range archive.Inputs {
		if f = f.Origin(); f.MadeBy(plan.Object) {
			return f.Maker.Compile.Driver
		} else if f.MadeBy(plan.Archive) {
			return driverOf(f.Maker)
		}
	}
	return cc.Driver{}
}
