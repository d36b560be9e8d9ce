package lift

import (
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/bazel/internal/plan"
	"github.com/mk2x/mk2x/backends/bazel/internal/rule"
	"github.com/mk2x/mk2x/ir"
)

// archive declares a static library. A cc_library does when its own archive has make's name; else cc_archive gives it.
func (l *lifter) archive(a *plan.Action) (fill func()) {
	out := a.Outputs[0]
	pkg, file := l.locate(out.Path)
	if a.Library.Libtool {
		file = strings.TrimSuffix(file, ".la") + ".a"
	}
	natural := ""
	if name := plan.LibraryName(file); name != "" {
		natural = path.Join(path.Dir(file), name)
	}
	name := natural
	if !l.free(pkg, natural) {
		name = l.fresh(pkg, productName(a))
	}
	groups, rest := l.groupsOf(a.Inputs)
	if len(groups) != 1 || len(rest) > 0 || !groups[0].private(pkg) {
		l.layout.Merged[out.Path] = true
	}
	if !l.layout.Merged[out.Path] {
		t := l.add(pkg, "cc_library", name, a.Step.Pos)
		t.Set("linkstatic", rule.Bool(true))
		t.Set("visibility", rule.Set{public})
		groups[0].target, l.linkables[out], l.makers[out] = t, t, t
		l.place(a, t)
		if name != natural {
			named := l.add(pkg, "cc_archive", l.fresh(pkg, name+"_archive"), a.Step.Pos)
			named.Set("out", rule.String(file))
			named.Set("deps", rule.Set{t.label(pkg)})
			l.makers[out] = named
		}
		return func() {}
	}
	l.taken[path.Join(pkg, name)] = true
	main := largest(groups, func(g *group) bool { return g.private(pkg) })
	for _, g := range groups {
		if g == main {
			l.declareGroup(g, productName(a)+"_objects")
		}
		l.declareGroup(g, "")
	}
	t := l.add(pkg, "cc_archive", name, a.Step.Pos)
	t.Set("out", rule.String(file))
	t.Set("visibility", rule.Set{public})
	l.linkables[out], l.makers[out] = t, t
	l.place(a, t)
	return func() {
		var deps rule.Set
		var objects []*plan.File
		for _, g := range groups {
			deps = append(deps, g.label(pkg))
		}
		for _, f := range rest {
			if f.MadeBy(plan.Archive) {
				deps = append(deps, l.linkables[f].label(pkg))
			} else {
				objects = append(objects, f)
			}
		}
		t.Set("deps", deps)
		t.Set("objects", l.files(pkg, objects))
	}
}

// members returns the groups that an archive is made of.
func (l *lifter) members(f *plan.File) []*group {
	if !f.MadeBy(plan.Archive) {
		return nil
	}
	groups, rest := l.groupsOf(f.Maker.Inputs)
	for _, nested := range rest {
		groups = append(groups, l.members(nested)...)
	}
	return groups
}

// binary declares a program or a shared library, or a test if test is the one call that runs it.
func (l *lifter) binary(a *plan.Action, test *plainTest) (fill func()) {
	out := a.Outputs[0]
	pkg, name := l.locate(out.Path)
	groups, loose := l.groupsOf(a.Link.Objects)
	main := largest(groups, func(g *group) bool { return g.private(pkg) })
	if main != nil && main != groups[0] && startOrderMatters(groups) {
		// A program's own sources are linked first.
		main = largest(groups[:1], func(g *group) bool { return g.private(pkg) })
	}
	for _, g := range groups {
		if g != main {
			l.declareGroup(g, "")
		}
	}
	kind, own := "cc_binary", name
	if test != nil {
		kind = "cc_test"
	}
	if a.Link.Shared && !plan.IsShared(name) {
		own = l.fresh(pkg, path.Base(name)) + ".so"
	}
	t := l.add(pkg, kind, own, a.Step.Pos)
	l.makers[out], l.linkables[out] = t, t
	l.place(a, t)
	if own != name {
		l.makers[out] = l.link(pkg, t.label(pkg), name, a)
	}
	if main != nil {
		main.target = t
		main.uses = slices.DeleteFunc(slices.Clone(groups), func(g *group) bool { return g == main })
		for _, library := range a.Link.Libraries {
			if library.Group == 0 || l.mergeable(a.Link, library.Group) {
				main.uses = append(main.uses, l.members(library.File)...)
			}
		}
	}
	if a.Link.Shared {
		t.Set("linkshared", rule.Bool(true))
	}
	if test == nil {
		t.Set("visibility", rule.Set{public})
	} else {
		t.Set("linkstatic", rule.Bool(true))
	}
	return func() {
		var deps []string
		for _, g := range groups {
			if g != main {
				deps = append(deps, g.label(pkg))
			}
		}
		l.fillLink(a, t, deps, l.files(pkg, loose), len(deps) > 1 && startOrderMatters(groups))
		if test != nil {
			l.fillTest(t, test)
		}
	}
}

func startOrderMatters(groups []*group) bool {
	count := 0
	for _, g := range groups {
		if slices.ContainsFunc(g.objects, runsEarly) {
			count++
		}
	}
	return count > 1
}

// mergeable reports whether all archives of a group are compiled here, so that one archive can stand for them.
func (l *lifter) mergeable(link *plan.Link, group int) bool {
	return !slices.ContainsFunc(link.Libraries, func(lib plan.Library) bool {
		return lib.Group == group && !lib.File.MadeBy(plan.Archive) && !isShared(lib.File)
	})
}

func isShared(f *plan.File) bool {
	return f.MadeBy(plan.Binary) || plan.IsShared(f.Path)
}

func (l *lifter) fillLink(a *plan.Action, t *target, deps []string, srcs rule.Set, ordered bool) {
	var options, inputs []string
	location := func(prefix string, f *plan.File) {
		label := l.file(t.pkg, f)
		if options = append(options, strings.ReplaceAll(prefix, "$", "$$")+"$(execpath "+label+")"); !slices.Contains(inputs, label) {
			inputs = append(inputs, label)
		}
	}
	archives := 0
	done := map[int]bool{}
	for _, lib := range a.Link.Libraries {
		switch {
		case isShared(lib.File):
			srcs = append(srcs, l.sharedLabel(t.pkg, lib.File))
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
			options = append(options, option(replacePath(each.Text, l.Plan.Workspace, ".")))
		}
	}
	headers, _ := t.Get("deps").(rule.Set)
	if (ordered || archives > 0 && len(deps) > 1) && !slices.IsSortedFunc(deps, compareLabels) {
		t.Set("deps", rule.List(append(deps, headers...)))
	} else {
		t.Set("deps", rule.Set(append(deps, headers...)))
	}
	t.Set("srcs", extend(t.Get("srcs"), srcs))
	t.Set("linkopts", l.named(a, "linkopts", options))
	t.Set("additional_linker_inputs", rule.Set(inputs))
	t.Set("target_compatible_with", constraints(a.Link.Driver))
}

// compareLabels orders plain local labels as buildifier does, and calls any other pair unsorted.
func compareLabels(x, y string) int {
	if strings.ContainsAny(x[1:]+y[1:], ":./") {
		return -1
	}
	return strings.Compare(x, y)
}

// helper returns the rule with this key, adding it on first use.
func (l *lifter) helper(key, kind, suffix string, f *plan.File, fill func(*target)) *target {
	if l.helpers[key] == nil {
		pkg, _ := l.locate(f.Path)
		var pos ir.Pos
		if f.Maker != nil {
			pos = f.Maker.Step.Pos
		}
		l.helpers[key] = l.add(pkg, kind, l.fresh(pkg, stem(f.Path)+suffix), pos)
		fill(l.helpers[key])
	}
	return l.helpers[key]
}

// linkable returns the rule through which a program links with one archive.
func (l *lifter) linkable(lib plan.Library) *target {
	native, suffix := l.linkables[lib.File], ""
	if lib.Whole {
		suffix = "_whole"
	} else if native != nil {
		return native
	}
	kind := "cc_import"
	if native != nil {
		kind = "cc_archive"
	}
	return l.helper(lib.File.Path+suffix, kind, suffix, lib.File, func(t *target) {
		if native != nil {
			t.Set("deps", rule.Set{native.label(t.pkg)})
		} else {
			t.Set("static_library", rule.String(l.file(t.pkg, lib.File)))
		}
		if lib.Whole {
			t.Set("alwayslink", rule.Bool(true))
		}
	})
}

// together returns one archive for several that need each other, which deps cannot say.
func (l *lifter) together(peers []plan.Library) *target {
	if len(peers) == 1 {
		return l.linkable(peers[0])
	}
	key := "group"
	for _, peer := range peers {
		key += "\x00" + peer.File.Path
	}
	return l.helper(key, "cc_archive", "_group", peers[0].File, func(t *target) {
		var deps rule.List
		for _, peer := range peers {
			deps = append(deps, l.linkables[peer.File].label(t.pkg))
		}
		t.Set("deps", deps)
	})
}

// sharedLabel returns a shared library under the name by which a program will ask for it.
func (l *lifter) sharedLabel(from string, f *plan.File) string {
	if !f.MadeBy(plan.Binary) {
		return l.file(from, f)
	}
	t, soname := l.linkables[f], f.Maker.Link.Soname
	if soname == "" || soname == path.Base(t.Name) || !plan.IsShared(soname) || strings.Contains(soname, "/") {
		return t.label(from)
	}
	name := path.Join(path.Dir(f.Path), soname)
	if alias := l.File(name); alias != nil && alias.Origin() == f && l.makers[alias] != nil {
		return l.file(from, alias)
	}
	key := "soname\x00" + f.Path
	if l.helpers[key] == nil {
		_, out := l.locate(name)
		if l.taken[l.Rel(name)] {
			out = path.Join(path.Dir(out), stem(f.Path)+".soname", soname)
		}
		l.taken[path.Join(t.pkg, out)] = true
		l.helpers[key] = l.link(t.pkg, t.label(t.pkg), out, f.Maker)
	}
	return l.helpers[key].refer(from, l.helpers[key].Get("outs").(rule.Set)[0])
}

func (l *lifter) link(pkg, src, out string, a *plan.Action) *target {
	t := l.add(pkg, "links", l.fresh(pkg, stem(out)+"_links"), a.Step.Pos)
	t.Set("src", rule.String(src))
	t.Set("outs", rule.Set{out})
	return t
}

// copy declares another name for a file. All such names in one package share a rule.
func (l *lifter) copy(a *plan.Action) (fill func()) {
	origin := a.Outputs[0].Origin()
	pkg, out := l.locate(a.Outputs[0].Path)
	key := "links\x00" + pkg + "\x00" + origin.Path
	t := l.helpers[key]
	if t == nil {
		t = l.add(pkg, "links", l.fresh(pkg, stem(origin.Path)+"_links"), a.Step.Pos)
		l.helpers[key] = t
	}
	outs, _ := t.Get("outs").(rule.Set)
	t.Set("outs", append(outs, out))
	l.makers[a.Outputs[0]] = t
	l.place(a, t)
	return func() {
		label := l.file(pkg, origin)
		if maker := l.makers[origin]; maker != nil && maker.Kind == "cc_library" {
			// A cc_library has two archives in an optimised build.
			label = l.helper("one\x00"+origin.Path, "cc_archive", "_archive", origin, func(one *target) {
				one.Set("deps", rule.Set{maker.label(one.pkg)})
			}).label(pkg)
		}
		t.Set("src", rule.String(label))
	}
}
