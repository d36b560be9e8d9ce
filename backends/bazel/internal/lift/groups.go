package lift

import (
	"fmt"
	"path"
	"slices"

	"github.com/mk2x/mk2x/backends/bazel/internal/includes"
	"github.com/mk2x/mk2x/backends/bazel/internal/plan"
	"github.com/mk2x/mk2x/backends/bazel/internal/rule"
	"github.com/mk2x/mk2x/backends/internal/cc"
)

// group is objects that one rule compiles: they have the same flags, and go into the same products.
type group struct {
	*target
	flags   *flags
	objects []*plan.Action
	// products are the archives and programs that take its objects.
	products []*plan.Action
	// home is the package that it has to be in, if fixed is set.
	home  string
	fixed bool
	// exposed means that its objects are needed as files.
	exposed bool
	// uses are the groups of the libraries that its rule depends on.
	uses []*group

	// library is the archive that it is the whole of, if its rule is that archive's.
	library *plan.File

	// assembled are the files that its sources have the assembler read.
	assembled  []*plan.File
	headers    map[*plan.File]bool
	headerDeps []*target
	includes   []string
	pathFlags  []string
}

func (l *lifter) formGroups() {
	ids := map[*plan.Action]int{}
	for i, a := range l.actions {
		ids[a] = i
	}
	byKey := map[string]*group{}
	stems := map[string]bool{}
	// Warnings mean nothing to an assembler, so assembly may join C that differs only in those.
	quiet := map[string]*flags{}
	var objects, assembly []*plan.Action
	for _, a := range l.actions {
		if a.Kind == plan.Object && a.Compile.Language == cc.Assembly {
			assembly = append(assembly, a)
		} else if a.Kind == plan.Object {
			objects = append(objects, a)
		}
	}
	runs := l.linkRuns()
	for _, a := range append(objects, assembly...) {
		object := a.Outputs[0]
		g := &group{flags: l.flagsOf(a)}
		if key := g.flags.withoutWarnings().key(); quiet[key] == nil {
			quiet[key] = g.flags
		} else if a.Compile.Language == cc.Assembly {
			g.flags = quiet[key]
		}
		key := fmt.Sprint(g.flags.key(), a.Compile.Driver.Target, runs[a])
		for _, user := range l.users[object] {
			if user.Kind == plan.Archive || user.Kind == plan.Binary {
				g.products, key = append(g.products, user), fmt.Sprint(key, " ", ids[user])
			} else {
				g.exposed = true
			}
		}
		// Nothing else would ask for a cross compiler's object.
		g.exposed = g.exposed || len(g.products) == 0 && a.Compile.Driver.Target != ""
		sourcePackage, _ := l.locate(a.Compile.Source)
		switch {
		case g.exposed:
			g.home, _ = l.locate(object.Path)
			g.fixed, key = true, key+"\x00file "+g.home
			// cc_objects finds an object by the stem of its name.
			if name := key + stem(object.Path); stem(object.Path) != stem(a.Compile.Source) || stems[name] {
				key += object.Path
			} else {
				stems[name] = true
			}
		case len(g.products) == 0:
			g.home, _ = l.locate(object.Path)
			g.fixed, key = true, key+"\x00unused "+g.home+" "+path.Dir(object.Path)
		case g.products[0].Kind == plan.Binary && g.archive() == nil && sourcePackage != "":
			g.home, g.fixed, key = sourcePackage, true, key+"\x00in "+sourcePackage
		}
		// A rule cannot compile one source twice.
		for name := key + "\x00source " + a.Compile.Source; stems[name]; name += "+" {
			key += "+"
		}
		stems[key+"\x00source "+a.Compile.Source] = true
		if byKey[key] == nil {
			byKey[key], l.groups = g, append(l.groups, g)
		}
		g = byKey[key]
		g.objects, l.groupOf[object] = append(g.objects, a), g
	}
}

// linkRuns numbers the stretches of objects with equal flags in each link whose order matters. One rule links its
// objects side by side, so a.o, b.o and c.o need three rules if only b.o has other flags.
func (l *lifter) linkRuns() map[*plan.Action]int {
	runs := map[*plan.Action]int{}
	for _, link := range l.actions {
		if link.Kind != plan.Binary {
			continue
		}
		counts, last := map[string]int{}, ""
		for _, f := range link.Link.Objects {
			if !f.MadeBy(plan.Object) || !isOrdered(f.Maker) {
				continue
			}
			key := fmt.Sprint(l.flagsOf(f.Maker).key(), len(l.users[f]))
			if key != last {
				counts[key]++
			}
			runs[f.Maker], last = max(runs[f.Maker], counts[key]-1), key
		}
	}
	return runs
}

// archive returns the one archive among the group's products, or nil.
func (g *group) archive() *plan.Action {
	var found *plan.Action
	for _, a := range g.products {
		if a.Kind == plan.Archive && found != nil {
			return nil
		} else if a.Kind == plan.Archive {
			found = a
		}
	}
	return found
}

// usesAssembler reports whether a source has the assembler read a file, as .incbin does.
func (g *group) usesAssembler() bool {
	return slices.ContainsFunc(g.objects, func(a *plan.Action) bool {
		return slices.ContainsFunc(a.Included.Hits, func(hit *includes.Hit) bool { return hit.Assembler })
	})
}

// groupsOf returns the groups of some objects in the order of their first mention, and the objects that have none.
func (l *lifter) groupsOf(objects []*plan.File) (groups []*group, rest []*plan.File) {
	position := map[*plan.Action]int{}
	seen := map[*group]bool{}
	for i, object := range objects {
		object = object.Origin()
		position[object.Maker] = i
		if g := l.groupOf[object]; g == nil {
			rest = append(rest, object)
		} else if !seen[g] {
			seen[g], groups = true, append(groups, g)
		}
	}
	for _, g := range groups {
		if g.target == nil {
			slices.SortStableFunc(g.objects, func(x, y *plan.Action) int { return position[x] - position[y] })
		}
	}
	return groups, rest
}

// private reports whether a product's own rule can compile the group.
func (g *group) private(pkg string) bool {
	return len(g.products) == 1 && !g.exposed && (!g.fixed || g.home == pkg)
}

func largest(groups []*group, eligible func(*group) bool) *group {
	var best *group
	for _, g := range groups {
		if eligible(g) && (best == nil || len(g.objects) > len(best.objects)) {
			best = g
		}
	}
	return best
}

// productName returns what to call the rules that belong to an archive or program.
func productName(a *plan.Action) string {
	name := stem(a.Outputs[0].Path)
	if name == "lib" || name == "built-in" {
		return path.Base(path.Dir(a.Outputs[0].Path))
	}
	return name
}

// declareGroup gives a group a library of its own, if it has no rule yet.
func (l *lifter) declareGroup(g *group, name string) {
	if g.target != nil {
		return
	}
	first := g.objects[0]
	if !g.fixed {
		g.home, _ = l.locate(g.products[0].Outputs[0].Path)
	}
	switch {
	case name != "":
	case len(g.products) == 0 && len(g.objects) > 1:
		_, folder := l.locate(path.Dir(first.Outputs[0].Path) + "/objects")
		name = folder
	case len(g.objects) == 1 && len(g.products) != 1:
		name = path.Base(first.Outputs[0].Path)
	case len(g.objects) == 1 || len(g.products) == 1 && g.products[0].Kind == plan.Archive:
		name = productName(g.products[0]) + "_" + stem(first.Compile.Source)
	default:
		name = productName(g.products[0]) + "_objects"
	}
	g.target = l.add(g.home, "cc_library", l.fresh(g.home, name), first.Step.Pos)
	g.Set("linkstatic", rule.Bool(true))
	if slices.ContainsFunc(g.products, func(a *plan.Action) bool { return a.Kind == plan.Binary }) {
		g.Set("alwayslink", rule.Bool(true))
	}
	if !g.exposed {
		return
	}
	t := l.add(g.home, "cc_objects", l.fresh(g.home, g.Name+"_files"), first.Step.Pos)
	if d := first.Compile.Driver; d.Target != "" {
		t.Kind = "cross_objects"
		t.Set("platform", rule.String(l.toolchain(d)+"//:platform"))
	}
	var outs rule.Set
	for _, a := range g.objects {
		_, out := l.locate(a.Outputs[0].Path)
		outs, l.makers[a.Outputs[0]] = append(outs, out), t
	}
	t.Set("library", rule.String(g.label(g.home)))
	t.Set("outs", outs)
}

// isOrdered reports whether it matters where an object stands in a link, as it does for code that runs before main.
func isOrdered(a *plan.Action) bool {
	return a.Included.Ordered || a.Compile.Language == cc.CXX || a.Compile.Driver.Target != ""
}

func (l *lifter) fillGroup(g *group) {
	first := g.objects[0]
	for _, a := range g.objects {
		l.place(a, g.target)
	}
	srcs := l.sourcesOf(g)
	headers, textual := l.headerLists(g.pkg, g.headers)
	deps := g.headerDeps
	if g.Kind == "cc_library" {
		g.Set("srcs", srcs)
		g.Set("hdrs", headers)
		g.Set("textual_hdrs", textual)
		// Bazel would not notice a change to these, since the compiler does not list them.
		g.Set("additional_compiler_inputs", l.files(g.pkg, g.assembled))
	} else {
		g.Set("srcs", extend(srcs, headers))
		if len(textual) > 0 {
			t := l.add(g.pkg, "cc_library", l.fresh(g.pkg, path.Base(g.Name)+"_textual"), first.Step.Pos)
			t.Set("textual_hdrs", textual)
			deps = append(deps, t)
		}
	}
	g.Set("copts", rule.Concat(l.named(first, "copts", g.flags.copts), rule.List(g.pathFlags)))
	g.Set("local_defines", l.named(first, "local_defines", g.flags.defines))
	g.Set("includes", rule.Set(g.includes))
	var labels rule.Set
	for _, t := range deps {
		labels = append(labels, t.label(g.pkg))
	}
	g.Set("deps", labels)
	g.Set("target_compatible_with", l.constraints(first.Compile.Driver))
}

// sourcesOf lists a group's sources, in make's order as far as that matters.
func (l *lifter) sourcesOf(g *group) rule.Value {
	var labels, ordered []string
	var files, others []*plan.File
	for _, a := range g.objects {
		label := l.file(g.pkg, a.Inputs[0])
		labels, files = append(labels, label), append(files, a.Inputs[0])
		if isOrdered(a) {
			ordered = append(ordered, label)
		} else {
			others = append(others, a.Inputs[0])
		}
	}
	// One glob gives its files in sorted order.
	if all := l.inputs(g.pkg, files); len(ordered) < 2 || slices.IsSorted(ordered) && isCall(all) {
		return all
	}
	if rest := l.inputs(g.pkg, others); len(others) >= 3*minGlob {
		return rule.Concat(rule.List(ordered), rest)
	}
	if slices.IsSorted(labels) {
		return rule.Set(labels)
	}
	return rule.List(labels)
}

func isCall(value rule.Value) bool {
	_, ok := value.(rule.Call)
	return ok
}

// extend adds labels to an attribute, in one list where the two allow it.
func extend(value, more rule.Value) rule.Value {
	terms, ok := value.(rule.Sum)
	if !ok {
		terms = rule.Sum{value}
	}
	added, ok := more.(rule.Sum)
	if !ok {
		added = rule.Sum{more}
	}
	if set, ok := added[0].(rule.Set); ok {
		switch first := terms[0].(type) {
		case rule.Set:
			terms[0], added = rule.Set(slices.Sorted(slices.Values(slices.Concat(first, set)))), added[1:]
		case rule.List:
			terms[0], added = append(slices.Clone(first), set...), added[1:]
		}
	}
	if len(added) > 0 && isCall(added[0]) && isCall(terms[len(terms)-1]) {
		terms[len(terms)-1], added = joinGlobs(terms[len(terms)-1].(rule.Call), added[0].(rule.Call)), added[1:]
	}
	return rule.Concat(terms, added)
}

// joinGlobs returns one glob for two, whose arguments are their patterns and perhaps their exclusions.
func joinGlobs(x, y rule.Call) rule.Call {
	if len(x.Args) < len(y.Args) {
		x, y = y, x
	}
	x.Args = slices.Clone(x.Args)
	for i, arg := range y.Args {
		x.Args[i].Value = slices.Concat(x.Args[i].Value.(rule.Set), arg.Value.(rule.Set))
	}
	return x
}
