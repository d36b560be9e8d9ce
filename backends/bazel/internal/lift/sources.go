package lift

import (
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/bazel/internal/plan"
	"github.com/mk2x/mk2x/backends/bazel/internal/rule"
	"github.com/mk2x/mk2x/ir"
)

// fillData gives a test its inputs, and all sources if it may read more than those.
func (l *lifter) fillData(t *target, test *plan.Action, inputs []*plan.File) {
	if test.Script.Downloads {
		t.Set("tags", rule.Set{"requires-network"})
	}
	if !test.Script.Unseen {
		t.Set("data", l.inputs(t.pkg, inputs))
		return
	}
	if l.sourceTree == nil {
		l.sourceTree = l.add("", "filegroup", l.fresh("", "source_tree"), ir.Pos{})
	}
	inputs = slices.DeleteFunc(inputs, func(f *plan.File) bool {
		pkg, _ := l.locate(f.Path)
		return f.Maker == nil && l.listsSources(pkg) && !strings.HasPrefix(l.Rel(f.Path), plan.SupportFolder+"/")
	})
	t.Set("data", append(l.files(t.pkg, inputs), l.sourceTree.label(t.pkg)))
}

// listsSources reports whether a package gets a filegroup of its sources. One that people wrote does not.
func (l *lifter) listsSources(pkg string) bool {
	return pkg == "" || !slices.Contains(l.layout.Fixed, pkg) || l.Result.Workspace.Packages[pkg] != nil
}

// fillSourceTree writes a filegroup for each package, since a glob does not reach into another.
func (l *lifter) fillSourceTree() {
	if l.sourceTree == nil {
		return
	}
	var parts rule.Set
	for _, pkg := range slices.Sorted(maps.Keys(l.layout.Packages)) {
		if pkg != "" && l.listsSources(pkg) {
			t := l.add(pkg, "filegroup", l.fresh(pkg, "source_tree"), ir.Pos{})
			t.Set("srcs", l.globAll(pkg))
			parts = append(parts, t.label(""))
		}
	}
	l.sourceTree.Set("srcs", rule.Concat(parts, l.globAll("")))
}

func (l *lifter) globAll(pkg string) rule.Value {
	patterns, dir := rule.Set{"**"}, path.Join(l.Plan.Workspace, pkg)
	if pkg == "" {
		// Here "**" would follow Bazel's own links.
		patterns = rule.Set{"*"}
		for name, isFolder := range l.Reader.Tree.Entries(dir) {
			if isFolder && name != ".git" && !plan.Reserved(name) && !l.layout.Packages[name] && !strings.ContainsAny(name, `*?:\`) {
				patterns = append(patterns, name+"/**")
			}
		}
	}
	// What a run of make has left would hide the rule that makes it.
	var excluded rule.Set
	for _, a := range l.actions {
		for _, out := range a.Outputs {
			if owner, name := l.locate(out.Path); out.Path != "" && owner == pkg && l.Reader.Tree.OnDisk(out.Path) {
				excluded = append(excluded, name)
			}
		}
	}
	glob := rule.Call{Func: "glob", Args: []rule.Attr{{Value: patterns}}}
	if len(excluded) > 0 {
		glob.Args = append(glob.Args, rule.Attr{Name: "exclude", Value: excluded})
	}
	glob.Args = append(glob.Args, rule.Attr{Name: "allow_empty", Value: rule.Bool(true)})
	return glob
}
