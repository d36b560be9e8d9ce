package lift

import (
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/bazel/internal/plan"
)

// NewLayout chooses the packages for the given configurations, of which the first is the default. Fixed are the
// folders whose BUILD files are not mk2x's to remove.
func NewLayout(plans []*plan.Plan, fixed []string) *Layout {
	layout := &Layout{Packages: map[string]bool{}, Owned: owned(plans[0]), Merged: map[string]bool{}, Fixed: fixed}
	for _, p := range plans {
		for _, dir := range p.Folders {
			if name := p.Rel(dir); p.Inside(dir) && !strings.ContainsAny(name, `:\`) && name != "external" {
				layout.Packages[name] = true
			}
		}
	}
	for _, dir := range fixed {
		layout.Packages[dir] = true
	}
	for _, p := range plans {
		for _, a := range converted(p) {
			layout.unite(p, a, fixed)
		}
	}
	used := map[string]bool{"": true}
	for _, dir := range fixed {
		used[dir] = true
	}
	for _, p := range plans {
		for _, a := range converted(p) {
			for _, out := range a.Outputs {
				used[layout.owner(p.Rel(out.Path))] = true
			}
			if a.Kind == plan.Test {
				used[layout.owner(p.Rel(a.Target))] = true
			}
		}
	}
	layout.Packages = used
	return layout
}

// unite gives up the packages that would part the outputs of one action.
func (layout *Layout) unite(p *plan.Plan, a *plan.Action, fixed []string) {
	for len(a.Outputs) > 1 {
		owners := map[string]bool{}
		for _, out := range a.Outputs {
			owners[layout.owner(p.Rel(out.Path))] = true
		}
		if len(owners) == 1 {
			return
		}
		deepest := slices.MaxFunc(slices.Sorted(maps.Keys(owners)), func(x, y string) int { return len(x) - len(y) })
		if slices.Contains(fixed, deepest) {
			p.LeaveOut(a, "its outputs lie in several packages", "Remove "+path.Join(deepest, "BUILD.bazel")+", or split the rule.")
			return
		}
		delete(layout.Packages, deepest)
	}
}

func isLevel(flag string) bool {
	return strings.HasPrefix(flag, "-O") && !strings.HasPrefix(flag, "-ObjC") && flag != "-Ofast"
}

func isDebug(flag string) bool {
	return strings.HasPrefix(flag, "-g") && !strings.HasPrefix(flag, "-gcc")
}

// owned returns the optimisation level of most sources, and all debugging flags. A source that is compiled at
// another level keeps it, as somebody chose that on purpose.
func owned(p *plan.Plan) map[string]bool {
	flags, counts := map[string]bool{}, map[string]int{}
	for _, a := range converted(p) {
		if a.Kind != plan.Object || a.Compile.Driver.Target != "" {
			continue
		}
		level := ""
		for _, f := range a.Compile.Flags {
			if isDebug(f.Name) {
				flags[f.Name] = true
			} else if isLevel(f.Name) {
				level = f.Name
			}
		}
		counts[level]++
	}
	if len(counts) > 0 {
		flags[slices.MaxFunc(slices.Sorted(maps.Keys(counts)), func(x, y string) int { return counts[x] - counts[y] })] = true
	}
	return flags
}
