package lift

import (
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/bazel/internal/includes"
	"github.com/mk2x/mk2x/backends/bazel/internal/plan"
	"github.com/mk2x/mk2x/backends/bazel/internal/rule"
	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/ir"
)

// route is a folder through which headers are found, in the source tree or among the generated files.
type route struct {
	dir       string
	generated bool
}

// usage is how a group finds its headers.
type usage struct {
	searched, angled, beside, assembled map[route]bool
	ambiguous                           bool
	// quoted are the names that Bazel would first look for at the top of the workspace.
	quoted map[string]bool
}

// headerIndex knows which file each included name stands for, in all of the project.
type headerIndex struct {
	meanings map[string][]string
	all      map[*plan.File]bool
	safe     map[string]bool
}

func (l *lifter) usageOf(g *group, index *headerIndex) *usage {
	u := &usage{searched: map[route]bool{}, angled: map[route]bool{}, beside: map[route]bool{}, assembled: map[route]bool{}, quoted: map[string]bool{}}
	g.headers = map[*plan.File]bool{}
	byPath := map[string]*plan.File{}
	for _, a := range g.objects {
		byPath[a.Inputs[0].Path] = a.Inputs[0]
		for _, f := range a.Inputs[1:] {
			if !g.headers[f] {
				g.headers[f], index.all[f], byPath[f.Path] = true, true, f
			}
		}
	}
	seen := map[*includes.Hit]bool{}
	for _, a := range g.objects {
		u.ambiguous = u.ambiguous || a.Included.Ambiguous
		for _, hit := range a.Included.Hits {
			if seen[hit] {
				continue
			}
			seen[hit] = true
			f, from := byPath[hit.File], byPath[hit.From]
			if f == nil || from == nil {
				continue
			}
			switch r := (route{hit.Via, f.Maker != nil}); {
			case hit.Assembler:
				u.assembled[r] = true
				if !slices.Contains(g.assembled, f) {
					g.assembled = append(g.assembled, f)
				}
			case hit.Beside:
				u.beside[r] = u.beside[r] || (from.Maker != nil) != r.generated
			default:
				u.searched[r], u.angled[r] = true, u.angled[r] || hit.Angle
				name := hit.Name
				if !slices.Contains(index.meanings[name], hit.File) {
					index.meanings[name] = append(index.meanings[name], hit.File)
				}
				if !hit.Angle && cc.Abs(l.Plan.Workspace, name) != hit.File {
					u.quoted[name] = true
				}
			}
		}
	}
	return u
}

// exportable reports whether a folder can go in includes, which dependents inherit and which is searched out of order:
// no name may mean one thing there and another elsewhere.
func (l *lifter) exportable(dir string, index *headerIndex) bool {
	safe, known := index.safe[dir]
	if !known {
		safe = dir != l.Plan.Workspace
		for f := range index.all {
			if name, ok := strings.CutPrefix(f.Path, dir+"/"); ok {
				elsewhere := slices.ContainsFunc(index.meanings[name], func(file string) bool { return file != f.Path })
				safe = safe && !elsewhere && !l.SystemHeaders[name] && !includes.IsStandard(name)
			}
		}
		index.safe[dir] = safe
	}
	return safe
}

// spell returns a route as an operand of an option.
func (l *lifter) spell(r route) string {
	switch dir := l.Rel(r.dir); {
	case r.generated && dir == "":
		return "$(GENDIR)"
	case r.generated:
		return "$(GENDIR)/" + option(dir)
	case dir == "":
		return "."
	default:
		return option(dir)
	}
}

func sortedRoutes(set map[route]bool) []route {
	var routes []route
	for r, used := range set {
		if used {
			routes = append(routes, r)
		}
	}
	slices.SortFunc(routes, func(x, y route) int {
		if x.dir == y.dir && x.generated {
			return 1
		} else if x.dir == y.dir {
			return -1
		}
		return strings.Compare(x.dir, y.dir)
	})
	return routes
}

// searchPath gives a group the folders that it finds headers in. Bazel itself looks for quoted names at the top.
func (l *lifter) searchPath(g *group, u *usage, index *headerIndex) {
	add := func(name, value string) {
		if name == "-I" || name == "-Wa,-I" {
			g.pathFlags = append(g.pathFlags, name+value)
		} else {
			g.pathFlags = append(g.pathFlags, name+" "+value)
		}
	}
	for _, r := range sortedRoutes(u.beside) {
		if r.dir != l.Plan.Workspace {
			add("-iquote", l.spell(r))
		}
	}
	for _, r := range sortedRoutes(u.assembled) {
		add("-Wa,-I", l.spell(r))
	}
	loose := !u.ambiguous && !slices.Contains(g.flags.copts, "-nostdinc")
	for _, f := range g.flags.paths {
		source, generated := route{f.Value, false}, route{f.Value, true}
		switch {
		case !f.SearchesHeaders():
			add(f.Name, option(l.Rel(f.Value)))
		case !l.Inside(f.Value):
			if plan.SystemFolder(f.Value) || g.objects[0].Compile.Driver.Target != "" {
				add(f.Name, option(f.Value))
			}
		case !u.searched[source] && !u.searched[generated]:
		case loose && f.Name != "-idirafter" && l.exportable(f.Value, index) && l.inherit(g, f.Value):
		default:
			for _, r := range []route{source, generated} {
				if u.searched[r] && (f.Value != l.Plan.Workspace || u.angled[r] || u.ambiguous) {
					add(f.Name, l.spell(r))
				}
			}
		}
	}
}

// inherit puts a folder in the includes of the group or of a library that it uses, if it lies in that one's package.
func (l *lifter) inherit(g *group, dir string) bool {
	pkg, name := l.locate(dir + "/.")
	name = path.Clean(name)
	for _, each := range append([]*group{g}, g.uses...) {
		for _, t := range each.headerDeps {
			if folders, _ := t.Get("includes").(rule.Set); t.pkg == pkg {
				if !slices.Contains(folders, name) {
					t.Set("includes", append(folders, name))
				}
				return true
			}
		}
	}
	for _, used := range g.uses {
		if used.pkg == pkg && slices.Contains(used.includes, name) {
			return true
		}
	}
	for _, candidate := range append([]*group{g}, g.uses...) {
		if candidate.pkg == pkg {
			if !slices.Contains(candidate.includes, name) {
				candidate.includes = append(candidate.includes, name)
			}
			return true
		}
	}
	return false
}

// shareHeaders decides which rule lists each header. A program leaves to its libraries those that they list. A package
// whose headers many rules or other packages need has a library of them.
func (l *lifter) shareHeaders() {
	index := &headerIndex{meanings: map[string][]string{}, all: map[*plan.File]bool{}, safe: map[string]bool{}}
	usages := make([]*usage, len(l.groups))
	for i, g := range l.groups {
		usages[i] = l.usageOf(g, index)
	}
	owners := make(map[*plan.File]string, len(index.all))
	for f := range index.all {
		owners[f], _ = l.locate(f.Path)
	}
	for _, g := range l.groups {
		for f := range g.headers {
			i := slices.IndexFunc(g.uses, func(used *group) bool { return used.headers[f] })
			if i < 0 && f.Maker == nil && owners[f] != g.pkg {
				if i = slices.IndexFunc(g.uses, func(used *group) bool { return used.pkg == owners[f] }); i >= 0 {
					g.uses[i].headers[f] = true
				}
			}
			if i >= 0 {
				delete(g.headers, f)
			}
		}
	}
	l.headerLibraries(usages, index, owners)
	for _, libraries := range []bool{true, false} {
		for i, g := range l.groups {
			if libraries == (g.Kind == "cc_library") {
				l.searchPath(g, usages[i], index)
			}
		}
	}
}

func (l *lifter) headerLibraries(usages []*usage, index *headerIndex, owners map[*plan.File]string) {
	sets, listings, foreign := map[string]map[*plan.File]bool{}, map[string]int{}, map[string]bool{}
	var sharing []*group
	for i, g := range l.groups {
		if l.shadowed(g, usages[i], index) {
			continue
		}
		sharing = append(sharing, g)
		for f := range g.headers {
			if pkg := owners[f]; f.Maker == nil {
				if sets[pkg] == nil {
					sets[pkg] = map[*plan.File]bool{}
				}
				sets[pkg][f], listings[pkg], foreign[pkg] = true, listings[pkg]+1, foreign[pkg] || pkg != g.pkg
			}
		}
	}
	libraries := map[string]*target{}
	for _, pkg := range slices.Sorted(maps.Keys(sets)) {
		if foreign[pkg] || listings[pkg] > len(sets[pkg])*3/2+8 {
			t := l.add(pkg, "cc_library", l.fresh(pkg, "headers"), ir.Pos{})
			headers, textual := l.headerLists(pkg, sets[pkg])
			t.Set("hdrs", headers)
			t.Set("textual_hdrs", textual)
			libraries[pkg] = t
		}
	}
	for _, g := range sharing {
		for f := range g.headers {
			if t := libraries[owners[f]]; t != nil && f.Maker == nil {
				if delete(g.headers, f); !slices.Contains(g.headerDeps, t) {
					g.headerDeps = append(g.headerDeps, t)
				}
			}
		}
		slices.SortFunc(g.headerDeps, func(x, y *target) int { return strings.Compare(x.pkg, y.pkg) })
	}
}

// shadowed reports whether a header at the top of the workspace would be taken for one of the group's, if declared.
// Where it has to be declared, no cc_* rule can compile the sources that mean the other one.
func (l *lifter) shadowed(g *group, u *usage, index *headerIndex) bool {
	found := false
	for _, name := range slices.Sorted(maps.Keys(u.quoted)) {
		f := l.File(cc.Abs(l.Plan.Workspace, name))
		if f == nil || !index.all[f] {
			continue
		}
		if found = true; g.headers[f] || slices.ContainsFunc(g.uses, func(used *group) bool { return used.headers[f] }) {
			for _, a := range g.objects {
				if slices.ContainsFunc(a.Included.Hits, func(hit *includes.Hit) bool { return hit.Name == name && !hit.Angle && hit.File != f.Path }) {
					l.Unfit = append(l.Unfit, a.Step)
				}
			}
		}
	}
	return found
}

// minGlob is the number of headers in one folder from which a glob reads better than a list.
const minGlob = 6

// headerLists returns the values of hdrs and textual_hdrs.
func (l *lifter) headerLists(pkg string, headers map[*plan.File]bool) (rule.Value, rule.Set) {
	var textual []*plan.File
	proper := map[*plan.File]bool{}
	for f := range headers {
		if plan.IsHeader(f.Path) {
			proper[f] = true
		} else {
			textual = append(textual, f)
		}
	}
	return l.globbed(pkg, proper, minGlob), l.files(pkg, textual)
}

// globbed returns the labels of files, with a glob for each folder and suffix of which they include at least so many
// sources, and most.
func (l *lifter) globbed(pkg string, set map[*plan.File]bool, least int) rule.Value {
	var listed []*plan.File
	byPattern := map[string][]*plan.File{}
	for f := range set {
		if owner, name := l.locate(f.Path); owner != pkg || f.Maker != nil || !plainPath(name) || path.Ext(name) == "" || path.Base(name)[0] == '.' {
			listed = append(listed, f)
		} else {
			pattern := path.Join(path.Dir(name), "*"+path.Ext(name))
			byPattern[pattern] = append(byPattern[pattern], f)
		}
	}
	var patterns, excluded rule.Set
	for _, pattern := range slices.Sorted(maps.Keys(byPattern)) {
		files := byPattern[pattern]
		var others []string
		// Where the makefile takes all files of a kind, so does the rule.
		least := least
		if cc.LanguageOf(pattern) != "" && l.wildcards[path.Join(l.Plan.Workspace, pkg, pattern)] {
			least = 1
		}
		if len(files) >= least {
			for _, file := range l.Reader.Tree.Glob(path.Join(l.Plan.Workspace, pkg), pattern) {
				if f := l.File(path.Join(l.Plan.Workspace, pkg, file)); (!set[f] || f.Maker != nil) && !plan.Reserved(path.Base(file)) {
					others = append(others, file)
				}
			}
		}
		if len(files) < least || len(others)*least > 2*len(files) || len(others) >= len(files) {
			listed = append(listed, files...)
		} else {
			patterns, excluded = append(patterns, pattern), append(excluded, others...)
		}
	}
	var glob rule.Value
	if len(excluded) > 0 {
		glob = rule.Call{Func: "glob", Args: []rule.Attr{{Value: patterns}, {Name: "exclude", Value: excluded}}}
	} else if len(patterns) > 0 {
		glob = rule.Call{Func: "glob", Args: []rule.Attr{{Value: patterns}}}
	}
	return rule.Concat(l.files(pkg, listed), glob)
}
