// Package bazel writes a graph as BUILD files: cc_* rules where its commands compile, archive and link, genrules for
// other files, and a report of what became of each target.
package bazel

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/mk2x/mk2x/backends/bazel/internal/lift"
	"github.com/mk2x/mk2x/backends/bazel/internal/plan"
	"github.com/mk2x/mk2x/backends/bazel/internal/rule"
	"github.com/mk2x/mk2x/ir"
)

// Options control a conversion.
type Options struct {
	// Force replaces BUILD files that mk2x did not write.
	Force bool
	// Strict refuses to leave out anything that the goals need.
	Strict bool
	// Variants are the graphs of other configurations, by name. Their differences are written as select.
	Variants map[string]*ir.Graph
}

// Result is what a conversion wrote.
type Result struct {
	// Workspace is the folder of MODULE.bazel. For an out-of-tree build it lies above the graph's Root.
	Workspace string
	// Report is the path of the migration report.
	Report string
	// Native and Genrules count the targets that became each.
	Native, Genrules int
	// Late lists what the goals need and was left out.
	Late []ir.Late
}

// configuration is one graph on its way to rules.
type configuration struct {
	name  string
	graph *ir.Graph
	plan  *plan.Plan
	rules *lift.Result
}

// Emit writes the BUILD files for g. It changes nothing if it fails.
func Emit(g *ir.Graph, options Options) (Result, error) {
	configurations, err := planAll(g, options.Variants)
	if err != nil {
		return Result{}, err
	}
	top := configurations[0].plan.Workspace
	found, err := survey(top)
	if err != nil {
		return Result{}, err
	}
	workspace, err := liftAll(configurations, found.fixed)
	if err != nil {
		return Result{}, err
	}
	result := Result{Workspace: top, Report: filepath.Join(top, reportFile)}
	report := newReport(configurations, &result)
	if options.Strict && len(result.Late) > 0 {
		return Result{}, refuse(result.Late)
	}
	out := &output{top: top, found: found, force: options.Force}
	return result, out.write(workspace, settings(configurations), report)
}

func refuse(late []ir.Late) error {
	err := &ir.Error{Pos: late[0].Pos, Unsupported: true, Message: late[0].Target + " would be left out: " + late[0].Reason}
	if len(late) > 1 {
		err.Notes = []string{fmt.Sprintf("so would %d more; without --strict, %s lists them", len(late)-1, reportFile)}
	}
	return err
}

func planAll(g *ir.Graph, variants map[string]*ir.Graph) ([]*configuration, error) {
	all := []*configuration{{name: rule.Default, graph: g}}
	for _, name := range sortedKeys(variants) {
		if name == rule.Default || !plan.IsIdentifier("_"+strings.ReplaceAll(name, "-", "_")) || name == "" {
			return nil, fmt.Errorf("a variant cannot be named %q: use letters, digits, - and _, and not %q", name, rule.Default)
		}
		all = append(all, &configuration{name: name, graph: variants[name]})
	}
	top := g.Root
	if top == "/" {
		return nil, errors.New("the root folder cannot be a Bazel workspace")
	}
	for i := 0; i < len(all); i++ {
		p := plan.New(all[i].graph, top)
		if all[i].plan = p; p.Workspace != top && i > 0 {
			i = -1
		}
		top = p.Workspace
	}
	return all, nil
}

func liftAll(configurations []*configuration, fixed []string) (*rule.Workspace, error) {
	var plans []*plan.Plan
	for _, c := range configurations {
		plans = append(plans, c.plan)
	}
	layout := lift.NewLayout(plans, fixed)
	if len(plans) > 1 {
		// A first pass learns which archives are split in any configuration.
		for _, p := range plans {
			lift.Lift(p, layout)
		}
	}
	var variants []rule.Variant
	for _, c := range configurations {
		c.rules = lift.Lift(c.plan, layout)
		variants = append(variants, rule.Variant{Name: c.name, Workspace: c.rules.Workspace})
	}
	merged, err := rule.Merge(variants)
	if err != nil {
		return nil, &ir.Error{Unsupported: true, Message: err.Error(), Notes: []string{"convert that variant by itself, in a copy of the tree"}}
	}
	return merged, nil
}

// settings returns the lines for .bazelrc.
func settings(configurations []*configuration) []string {
	var lines []string
	cxx, tools, inherited := false, false, map[string]bool{}
	for _, c := range configurations {
		for _, a := range c.plan.Actions {
			if a.Script == nil || a.Problem != nil {
				continue
			}
			option := map[bool]string{false: "--action_env=", true: "--test_env="}[a.Kind == plan.Test]
			for _, name := range a.Script.Inherited {
				inherited[option+name] = true
			}
		}
		cxx, tools = cxx || c.rules.DefaultCXX, tools || c.rules.Tools
	}
	if cxx {
		lines = append(lines, "# The makefile names no C++ standard. This is the default of GCC and Clang.",
			"build --cxxopt=-std=gnu++17 --host_cxxopt=-std=gnu++17")
	}
	if tools {
		lines = append(lines, "# Generators keep their assertions, as under make.", "build --host_compilation_mode=fastbuild")
	}
	if len(inherited) > 0 {
		lines = append(lines, "# Recipes read these from the environment.")
	}
	for _, option := range sortedKeys(inherited) {
		lines = append(lines, "build "+option)
	}
	for _, c := range configurations[1:] {
		lines = append(lines, fmt.Sprintf("build:%s --//:variant=%[1]s", c.name))
	}
	return lines
}
