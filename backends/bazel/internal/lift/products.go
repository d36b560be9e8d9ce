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
	driver := driverOf(a)
	if len(groups) != 1 || len(rest) > 0 || groups[0].archive() != a || groups[0].exposed || groups[0].target != nil {
		l.layout.Merged[out.Path] = true
	}
	if !l.layout.Merged[out.Path] {
		t := l.add(pkg, "cc_library", name, a.Step.Pos)
		t.Set("linkstatic", rule.Bool(true))
		t.Set("visibility", rule.Set{public})
		groups[0].target, l.linkables[out], l.makers[out] = t, t, t
		groups[0].library = out
		l.place(a, t)
		if driver.Target != "" {
			l.crossFile(a, driver, t, file)
		} else if name != natural {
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
	t.Set("visibility", rule.Set{public})
	l.linkables[out], l.makers[out] = t, t
	if driver.Target != "" {
		l.crossFile(a, driver, t, file)
	} else {
		t.Set("out", rule.String(file))
	}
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
		if t.Set("deps", deps); orderMatters(groups) && !slices.IsSortedFunc(deps, compareLabels) {
			t.Set("deps", rule.List(deps))
		}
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
	main := mainGroup(groups, pkg)
	for _, g := range groups {
		if g != main {
			l.declareGroup(g, "")
		}
	}
	kind := "cc_binary"
	if test != nil {
		kind = "cc_test"
	} else if main == nil && len(loose) == 0 && l.isPlainShared(a) {
		kind = sharedLibrary
	}
	t := l.declareBinary(a, kind, pkg, name)
	if main != nil {
		main.target = t
		main.uses = slices.DeleteFunc(slices.Clone(groups), func(g *group) bool { return g == main })
		for _, library := range a.Link.Libraries {
			if library.Group == 0 || l.mergeable(a.Link, library.Group) {
				main.uses = append(main.uses, l.members(library.File)...)
			}
		}
	}
	if kind == sharedLibrary {
		t.Set("shared_lib_name", rule.String(name))
	} else if a.Link.Shared {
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
			if g.library != nil && kind != sharedLibrary {
				deps = append(deps, l.linkable(plan.Library{File: g.library, Whole: true}).label(pkg))
			} else if g != main {
				deps = append(deps, g.label(pkg))
			}
		}
		l.fillLink(a, t, deps, l.files(pkg, loose), len(deps) > 1 && orderMatters(groups))
		if test != nil {
			l.fillTest(t, test)
		}
	}
}

// mainGroup returns the group that a program's own rule compiles, or nil.
func mainGroup(groups []*group, pkg string) *group {
	if orderMatters(groups) {
		// A program's own sources are linked first.
		groups = groups[:slices.IndexFunc(groups, func(g *group) bool { return slices.ContainsFunc(g.objects, isOrdered) })+1]
	}
	// Only a cc_library takes additional_compiler_inputs.
	return largest(groups, func(g *group) bool { return g.private(pkg) && !g.usesAssembler() })
}

const sharedLibrary = "cc_shared_library"

// isPlainShared reports whether a link only makes a shared library of whole libraries, as cc_shared_library does.
// That rule takes its flags as they stand, so they must need no quotes.
func (l *lifter) isPlainShared(a *plan.Action) bool {
	return a.Link.Shared && a.Link.Driver.Target == "" && plan.IsShared(a.Outputs[0].Path) &&
		!slices.ContainsFunc(a.Link.Libraries, func(lib plan.Library) bool { return !lib.Whole || !lib.File.MadeBy(plan.Archive) }) &&
		!slices.ContainsFunc(a.Link.Options, func(o plan.Option) bool { return o.Text != "" && option(o.Text) != o.Text })
}

// declareBinary adds the rule for a link, and one that gives its file make's name if the first cannot have that.
func (l *lifter) declareBinary(a *plan.Action, kind, pkg, name string) *target {
	out, own, driver := a.Outputs[0], name, a.Link.Driver
	if a.Link.Shared && !plan.IsShared(name) {
		own = l.fresh(pkg, path.Base(name)) + ".so"
	}
	if driver.Target != "" {
		own = l.crossName(pkg, own, driver)
	}
	if kind == sharedLibrary && path.Base(path.Dir(name)) == ".libs" {
		own = l.fresh(pkg, strings.TrimPrefix(stem(name), "lib")+"_shared")
	}
	t := l.add(pkg, kind, own, a.Step.Pos)
	l.makers[out], l.linkables[out] = t, t
	l.place(a, t)
	if driver.Target != "" {
		l.crossFile(a, driver, t, name)
	} else if own != name && kind != sharedLibrary {
		l.makers[out] = l.link(pkg, t.label(pkg), name, a)
	}
	return t
}

func orderMatters(groups []*group) bool {
	count := 0
	for _, g := range groups {
		if slices.ContainsFunc(g.objects, isOrdered) {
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
	if soname == "" || soname == path.Base(t.Name) || t.Kind == sharedLibrary && soname == path.Base(f.Path) || !plan.IsShared(soname) || strings.Contains(soname, "/") {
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
