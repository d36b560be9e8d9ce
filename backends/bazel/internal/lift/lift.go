// Package lift writes a plan as the rules that a person would: libraries and programs, with genrules for the rest.
package lift

import (
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/backends/bazel/internal/plan"
	"github.com/mk2x/mk2x/backends/bazel/internal/rule"
	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/ir"
)

// Layout is what all configurations of one conversion must agree on.
type Layout struct {
	// Packages are the folders, from the workspace, that have a BUILD file.
	Packages map[string]bool
	// Owned are the flags for optimisation and debugging that are left to Bazel's compilation mode.
	Owned map[string]bool
	// Merged are the archives that are put together from several libraries in some configuration.
	Merged map[string]bool
	// Fixed are the packages whose BUILD files are not wholly mk2x's.
	Fixed []string
}

// Placement is the rule that stands for an action or a goal.
type Placement struct {
	Kind, Label string
	Notes       []string
}

// Result is one configuration's rules.
type Result struct {
	Workspace *rule.Workspace
	Actions   map[*plan.Action]*Placement
	Goals     map[*plan.Goal]*Placement
	// Dropped are the compiler flags that were left to Bazel, sorted.
	Dropped []string
	// DefaultCXX means that some C++ source is compiled without a choice of standard.
	DefaultCXX bool
	// Tools means that a genrule runs a program built here.
	Tools bool
	// Unfit are the steps whose native rules would be wrong. The plan has to be made again, with genrules for them.
	Unfit []*ir.Step
	// Toolchains are the cross compilers.
	Toolchains []rule.Toolchain
}

// target is a rule in its package.
type target struct {
	pkg string
	*rule.Rule
}

type lifter struct {
	*plan.Plan
	Result
	layout  *Layout
	actions []*plan.Action
	// users are the actions that read each file, or a copy of it.
	users map[*plan.File][]*plan.Action
	// makers holds the rule that yields each generated file, and linkables what a program depends on to link with it.
	makers, linkables map[*plan.File]*target
	tests             map[*plan.Action][]*target
	// taken holds the paths, from the workspace, of all files and rules.
	taken   map[string]bool
	tries   map[string]int
	helpers map[string]*target
	exports map[string]bool
	dropped map[string]bool
	// wildcards are the patterns that the makefiles expanded.
	wildcards map[string]bool

	// sourceTree stands for all sources, if a test needs them.
	sourceTree *target

	groups  []*group
	groupOf map[*plan.File]*group
	constants
}

func converted(p *plan.Plan) []*plan.Action {
	return slices.DeleteFunc(slices.Clone(p.Actions), func(a *plan.Action) bool { return a.Problem != nil })
}

// Lift returns the rules for a plan. It adds to the layout's Merged.
func Lift(p *plan.Plan, layout *Layout) *Result {
	l := &lifter{
		Plan: p, layout: layout, actions: converted(p),
		Result: Result{
			Workspace: &rule.Workspace{Packages: map[string]*rule.Package{"": {}}, Constants: map[rule.Ref]*rule.Constant{}},
			Actions:   map[*plan.Action]*Placement{}, Goals: map[*plan.Goal]*Placement{},
		},
		users: map[*plan.File][]*plan.Action{}, makers: map[*plan.File]*target{}, linkables: map[*plan.File]*target{},
		tests: map[*plan.Action][]*target{}, taken: map[string]bool{}, tries: map[string]int{}, helpers: map[string]*target{},
		exports: map[string]bool{}, dropped: map[string]bool{}, groupOf: map[*plan.File]*group{},
	}
	l.index()
	l.findVaried()
	l.formGroups()
	// Every rule has its name before any is filled in, since a header's genrule may come after its reader.
	fill := l.declare()
	l.shareHeaders()
	for _, g := range l.groups {
		l.fillGroup(g)
	}
	for _, each := range fill {
		each()
	}
	l.goals()
	l.fillSourceTree()
	l.inlineRare()
	for _, pkg := range l.Result.Workspace.Packages {
		slices.Sort(pkg.Exports)
	}
	for flag := range l.dropped {
		l.Dropped = append(l.Dropped, flag)
	}
	slices.Sort(l.Dropped)
	return &l.Result
}

func (l *lifter) index() {
	l.wildcards = map[string]bool{}
	for _, m := range l.Graph.Makes {
		for _, guard := range m.Guards {
			if guard.Kind == ir.GuardGlob {
				l.wildcards[cc.Abs(cc.Abs(l.Graph.Root, m.Dir), guard.Subject)] = true
			}
		}
	}
	for _, a := range l.actions {
		for _, f := range a.Inputs {
			if f.Maker == nil {
				l.taken[l.Rel(f.Path)] = true
				continue
			}
			if a.Kind == plan.Archive || a.Kind == plan.Binary {
				f = f.Origin()
			}
			if users := l.users[f]; len(users) == 0 || users[len(users)-1] != a {
				l.users[f] = append(users, a)
			}
		}
		for _, f := range a.Outputs {
			l.taken[l.Rel(f.Path)] = true
		}
	}
}

// declare names each action's rules, in make's order, and returns the work of filling them in.
func (l *lifter) declare() (fill []func()) {
	asTest := l.plainTests()
	// A shared library may come before the archive of the same objects, whose rule it depends on.
	early := map[*plan.Action]bool{}
	for _, g := range l.groups {
		if a := g.archive(); a != nil && len(g.products) > 1 && !early[a] && len(g.objects) == len(a.Inputs) {
			early[a], fill = true, append(fill, l.archive(a))
		}
	}
	for _, a := range l.actions {
		switch a.Kind {
		case plan.Archive:
			if !early[a] {
				fill = append(fill, l.archive(a))
			}
		case plan.Binary:
			fill = append(fill, l.binary(a, asTest[a]))
		case plan.Copy:
			fill = append(fill, l.copy(a))
		case plan.Generate:
			fill = append(fill, l.genrule(a))
		case plan.Test:
			fill = append(fill, l.test(a, asTest))
		}
	}
	for _, g := range l.groups {
		l.declareGroup(g, "")
	}
	return fill
}

// owner returns the package of a path from the workspace.
func (layout *Layout) owner(file string) string {
	for {
		i := strings.LastIndexByte(file, '/')
		if i < 0 {
			return ""
		}
		if file = file[:i]; layout.Packages[file] {
			return file
		}
	}
}

// locate splits an absolute path into its package and its name there.
func (l *lifter) locate(file string) (pkg, name string) {
	file = l.Rel(file)
	pkg = l.layout.owner(file)
	return pkg, strings.TrimPrefix(file[len(pkg):], "/")
}

func (l *lifter) source(pos ir.Pos) string {
	if pos.File != "" && !path.IsAbs(pos.File) {
		pos.File = path.Join(l.Graph.Root, pos.File)
	}
	if pos.File = l.Rel(pos.File); path.IsAbs(pos.File) {
		pos.File = path.Base(pos.File)
	}
	return pos.String()
}

func (l *lifter) add(pkg, kind, name string, pos ir.Pos) *target {
	t := &target{pkg, &rule.Rule{Kind: kind, Name: name, Source: l.source(pos)}}
	l.taken[path.Join(pkg, name)] = true
	p := l.Result.Workspace.Package(pkg)
	p.Rules = append(p.Rules, t.Rule)
	return t
}

// free reports whether a rule can have this name without hiding a file, a folder or Bazel's wildcard.
func (l *lifter) free(pkg, name string) bool {
	file := path.Join(pkg, name)
	return name != "all" && name != "" && !l.taken[file] && !l.Reader.Tree.OnDisk(path.Join(l.Plan.Workspace, file)) &&
		!l.Reader.Tree.IsFolder(path.Join(l.Plan.Workspace, file)) && l.layout.owner(file) == pkg
}

func ruleName(name string) string {
	return strings.Map(func(r rune) rune {
		if r == '-' || plan.IsIdentifier("_"+string(r)) {
			return r
		}
		return '_'
	}, name)
}

// fresh returns an unused name like the given one, for a rule that may also write an archive of that name.
func (l *lifter) fresh(pkg, name string) string {
	name = ruleName(name)
	for key := pkg + ":" + name; ; {
		candidate := name
		if l.tries[key]++; l.tries[key] > 1 {
			candidate += "_" + strconv.Itoa(l.tries[key])
		}
		if l.free(pkg, candidate) && !l.taken[path.Join(pkg, "lib"+candidate+".a")] {
			return candidate
		}
	}
}

const (
	public   = "//visibility:public"
	internal = "//:__subpackages__"
)

func fullLabel(pkg, name string) string {
	if name == path.Base(pkg) {
		return "//" + pkg
	}
	return "//" + pkg + ":" + name
}

// refer returns the label of a name that t defines, as the package from spells it.
func (t *target) refer(from, name string) string {
	if from == t.pkg {
		return ":" + name
	}
	if t.Get("visibility") == nil {
		t.Set("visibility", rule.Set{internal})
	}
	return fullLabel(t.pkg, name)
}

func (t *target) label(from string) string {
	return t.refer(from, t.Name)
}

// file returns the label of a file.
func (l *lifter) file(from string, f *plan.File) string {
	pkg, name := l.locate(f.Path)
	if t := l.makers[f]; t != nil {
		if t.Kind == "cc_library" || t.Kind == "cc_archive" || t.Kind == sharedLibrary {
			name = t.Name
		}
		return t.refer(from, name)
	}
	if pkg == from {
		if strings.HasPrefix(name, "@") {
			return ":" + name
		}
		return name
	}
	if !l.exports[f.Path] {
		l.exports[f.Path] = true
		p := l.Result.Workspace.Package(pkg)
		p.Exports = append(p.Exports, name)
	}
	return fullLabel(pkg, name)
}

func (l *lifter) files(from string, files []*plan.File) rule.Set {
	labels := make(rule.Set, len(files))
	for i, f := range files {
		labels[i] = l.file(from, f)
	}
	slices.Sort(labels)
	return slices.Compact(labels)
}

func (l *lifter) place(a *plan.Action, t *target) {
	p := l.placement(a)
	p.Kind, p.Label = t.Kind, fullLabel(t.pkg, t.Name)
}

func (l *lifter) placement(a *plan.Action) *Placement {
	if l.Result.Actions[a] == nil {
		l.Result.Actions[a] = &Placement{}
	}
	return l.Result.Actions[a]
}

func (l *lifter) note(a *plan.Action, text string) {
	if p := l.placement(a); !slices.Contains(p.Notes, text) {
		p.Notes = append(p.Notes, text)
	}
}

// option prepares an argument for Bazel's expansion and splitting of copts, linkopts and defines.
func option(word string) string {
	return strings.ReplaceAll(plan.Quote(word), "$", "$$")
}

// stem returns a file's name without its folder and suffixes.
func stem(file string) string {
	name, _, _ := strings.Cut(strings.TrimLeft(path.Base(file), "."), ".")
	return name
}
