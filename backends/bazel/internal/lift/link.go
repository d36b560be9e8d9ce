package lift

import (
	"runtime"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/bazel/internal/plan"
	"github.com/mk2x/mk2x/backends/bazel/internal/rule"
	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/internal/base/lazy"
)

func (l *lifter) fillLink(a *plan.Action, t *target, deps []string, srcs rule.Set, ordered bool) {
	var options, inputs []string
	location := func(prefix string, f *plan.File) {
		label := l.file(t.pkg, f)
		text := strings.ReplaceAll(prefix, "$", "$$") + "$(execpath " + label + ")"
		if name, ok := strings.CutPrefix(prefix, plan.SearchFor); ok {
			text = "-L" + l.spell(route{strings.TrimSuffix(f.Path, "/"+name), f.Maker != nil})
		}
		if !strings.HasPrefix(text, "-L") || !slices.Contains(options, text) {
			options = append(options, text)
		}
		if !slices.Contains(inputs, label) {
			inputs = append(inputs, label)
		}
	}
	archives := 0
	done := map[int]bool{}
	for _, lib := range a.Link.Libraries {
		switch {
		case isShared(lib.File):
			srcs = append(srcs, l.sharedLabel(t.pkg, lib.File))
		case t.Kind == sharedLibrary:
			deps = append(deps, l.linkables[lib.File].label(t.pkg))
		case lib.Whole || lib.Group == 0:
			deps, archives = append(deps, l.linkable(lib).label(t.pkg)), archives+1
		case !done[lib.Group]:
			done[lib.Group] = true
			peers := slices.DeleteFunc(slices.Clone(a.Link.Libraries), func(other plan.Library) bool {
				return other.Group != lib.Group || other.Whole || isShared(other.File)
			})
			if l.mergeable(a.Link, lib.Group) {
				deps, archives = append(deps, l.together(peers).label(t.pkg)), archives+1
				continue
			}
			options = append(options, "-Wl,--start-group")
			for _, peer := range peers {
				location("", peer.File)
			}
			options = append(options, "-Wl,--end-group")
		}
	}
	for _, each := range a.Link.Options {
		if each.File != nil {
			location(each.Text, each.File)
		} else {
			options = append(options, option(cc.ReplacePath(each.Text, l.Plan.Workspace, ".")))
		}
	}
	headers, _ := t.Get("deps").(rule.Set)
	if (ordered || archives > 0 && len(deps) > 1) && !slices.IsSortedFunc(deps, compareLabels) {
		t.Set("deps", rule.List(append(deps, headers...)))
	} else {
		t.Set("deps", rule.Set(append(deps, headers...)))
	}
	t.Set("srcs", extend(t.Get("srcs"), srcs))
	flags := "linkopts"
	if t.Kind == sharedLibrary {
		flags = "user_link_flags"
	}
	t.Set(flags, l.named(a, "linkopts", append(options, chooseLinker(a.Link, t)...)))
	t.Set("additional_linker_inputs", rule.Set(inputs))
	t.Set("target_compatible_with", l.constraints(a.Link.Driver))
}

// common matches the options that GNU ld, gold and lld all have, with one meaning.
var common = lazy.MustCompile(`^(-[zOuEesSxX]|-O\d|-?-(soname|rpath|rpath-link|version-script|dynamic-list|export-dynamic|wrap|defsym|` +
	`(no-)?(as-needed|gc-sections|undefined|allow-shlib-undefined)|Bstatic|Bdynamic|Bsymbolic.*|build-id|hash-style|sort-common|` +
	`warn-common|(en|dis)able-new-dtags|exclude-libs|eh-frame-hdr|fatal-warnings|strip-all|strip-debug)(=.*)?|[^-].*|)$`)

// chooseLinker returns the flags that keep make's linker where it matters. Bazel takes gold or lld if it finds one,
// and those read scripts differently and lack some options.
func chooseLinker(link *plan.Link, t *target) []string {
	if link.Driver.Target != "" {
		// Bazel links with the C compiler.
		bare := slices.Contains(link.Options, plan.Option{Text: "-nostdlib"}) || slices.Contains(link.Options, plan.Option{Text: "-nodefaultlibs"})
		if link.Driver.CXX && !bare && link.Driver.Target != "avr" {
			return []string{"-lstdc++", "-lm"}
		}
		return nil
	}
	chosen, special := false, false
	for _, each := range link.Options {
		args, forLinker := strings.CutPrefix(each.Text, "-Wl,")
		chosen = chosen || strings.HasPrefix(each.Text, "-fuse-ld=")
		special = special || each.Text == "" || each.Text == "-Xlinker" || strings.HasPrefix(each.Text, "-T") ||
			forLinker && slices.ContainsFunc(strings.Split(args, ","), func(arg string) bool { return !common.MatchString(arg) })
	}
	if runtime.GOOS != "linux" || !chosen && !special {
		return nil
	}
	t.Set("features", rule.Set{"-supports_start_end_lib"})
	if chosen {
		return nil
	}
	return []string{"-fuse-ld=bfd"}
}
