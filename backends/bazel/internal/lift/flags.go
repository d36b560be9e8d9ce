package lift

import (
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/bazel/internal/includes"
	"github.com/mk2x/mk2x/backends/bazel/internal/plan"
	"github.com/mk2x/mk2x/backends/internal/cc"
)

// flags are a compilation's options, sorted into Bazel's attributes.
type flags struct {
	copts, defines []string
	// paths are the search folders and forced includes, with absolute values.
	paths []cc.Flag
	// relocated means that the workspace's own path was taken out of an option.
	relocated bool
}

// key is the same for compilations that one rule can do.
func (f *flags) key() string {
	var b strings.Builder
	for _, list := range [][]string{f.copts, f.defines} {
		for _, word := range list {
			b.WriteString(word)
			b.WriteByte(0)
		}
		b.WriteByte(1)
	}
	for _, each := range f.paths {
		b.WriteString(each.Name)
		b.WriteString(each.Value)
		b.WriteByte(0)
	}
	return b.String()
}

func (f *flags) withoutWarnings() *flags {
	quiet := *f
	quiet.copts = slices.DeleteFunc(slices.Clone(f.copts), func(flag string) bool {
		return strings.HasPrefix(flag, "-W") && !strings.Contains(flag, ",")
	})
	return &quiet
}

// leftToBazel reports whether Bazel's toolchain or compilation mode decides what a flag does. -Werror goes too, since
// the toolchain turns on warnings that the makefile did not.
func (l *lifter) leftToBazel(name string) bool {
	return l.layout.Owned[name] || isRelocatable(name) || name == "-pipe" || name == "-Werror" ||
		strings.HasPrefix(name, "-fdiagnostics-color") || name == "-fcolor-diagnostics"
}

func isRelocatable(flag string) bool {
	return strings.EqualFold(flag, "-fpic") || strings.EqualFold(flag, "-fpie")
}

// sortFlags sorts a command's options. The level of optimisation stays where no C library hides the difference.
// A cross compiler's toolchain adds nothing, so its flags all stay.
func (l *lifter) sortFlags(options []cc.Flag, dir string, cross bool) *flags {
	f := &flags{}
	var undefined []string
	level, bare, fixed := "", false, false
	for _, each := range options {
		switch {
		case each.Name == "-U":
			undefined = append(undefined, each.Value)
		case isLevel(each.Name):
			level = each.Name
		case each.Name == "-nostdinc" || each.Name == "-ffreestanding":
			bare = true
		case strings.HasPrefix(each.Name, "-fno-") && isRelocatable("-f"+each.Name[len("-fno-"):]):
			// A later -fpic must still undo it.
			fixed = true
		}
	}
	for _, each := range options {
		macro, _, _ := strings.Cut(each.Value, "=")
		switch name := each.Name; {
		case name == "" || each.LinkOnly() || name == "-c" || name == "-o" || name == "-x" || strings.HasPrefix(name, "-M") || strings.HasPrefix(name, "-Wp,-M"):
		case isLevel(name) && name != level:
		case !cross && l.leftToBazel(name) && (!bare || !isLevel(name)) && (!fixed || !isRelocatable(name)):
			l.dropped[name] = true
		case strings.Contains(name, "-prefix-map=") && strings.Contains(name, l.Plan.Workspace):
			l.dropped[cc.ReplacePath(name, l.Plan.Workspace, ".")] = true
		case includes.AssemblerFolders(each) != nil && l.Inside(cc.Abs(dir, includes.AssemblerFolders(each)[0])):
			// searchPath names the folders in which files are found.
		case each.SearchesHeaders():
			if each.Value = cc.Abs(dir, each.Value); !slices.Contains(f.paths, each) {
				f.paths = append(f.paths, each)
			}
		case name == "-include" || name == "-imacros":
			f.paths = append(f.paths, each)
		case name == "-D" && !slices.Contains(undefined, macro):
			// The last of two definitions counts, and Bazel would keep the first of two equal ones.
			define := option(f.relocate(l.Plan, each.Value))
			if i := slices.Index(f.defines, define); i < 0 {
				f.defines = append(f.defines, define)
			} else if slices.ContainsFunc(f.defines[i+1:], func(other string) bool { return strings.HasPrefix(other, macro+"=") }) {
				f.defines = append(slices.Delete(f.defines, i, i+1), define)
			}
		default:
			for _, word := range each.Words() {
				f.copts = append(f.copts, option(f.relocate(l.Plan, word)))
			}
		}
	}
	return f
}

func (f *flags) relocate(p *plan.Plan, word string) string {
	moved := cc.ReplacePath(word, p.Workspace, ".")
	f.relocated = f.relocated || moved != word
	return moved
}

// flagsOf sorts the options of an object.
func (l *lifter) flagsOf(a *plan.Action) *flags {
	c := a.Compile
	f := l.sortFlags(c.Flags, c.Dir, c.Driver.Target != "")
	protects := slices.ContainsFunc(f.copts, func(flag string) bool { return strings.Contains(flag, "stack-protector") })
	if slices.Contains(f.copts, "-ffreestanding") && !protects && c.Driver.Target == "" {
		// The toolchain's protector needs the C library.
		f.copts = append(f.copts, "-fno-stack-protector")
	}
	if c.Language != cc.LanguageOf(c.Source) {
		f.copts = append(f.copts, "-x"+string(c.Language))
	}
	if c.Language == cc.CXX && c.Driver.Target == "" && !slices.ContainsFunc(f.copts, func(flag string) bool { return strings.HasPrefix(flag, "-std=") }) {
		l.DefaultCXX = true
	}
	for i, each := range f.paths {
		for _, hit := range a.Included.Hits {
			if each.SearchesHeaders() {
				break
			}
			if hit.From == "" && hit.File == cc.Abs(hit.Via, each.Value) {
				f.paths[i].Value = hit.File
			}
		}
	}
	if f.relocated {
		l.note(a, "the tree's own path in a flag became “.”")
	}
	return f
}
