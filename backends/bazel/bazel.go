// Package bazel writes a graph as BUILD files: cc_* rules where its commands compile, archive and link, genrules for
// other files, and a report of what became of each target.
package bazel

import (
	"errors"
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/bazel/internal/lift"
	"github.com/mk2x/mk2x/backends/bazel/internal/observed"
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
	// Observed is what Observe returned. It is used and stored. Without it, what an earlier conversion stored is used.
	Observed []byte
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
	// LostTests counts the tests, and the files that only tests need, that were left out.
	LostTests int
	// Guesses counts the rules and the left-out targets that an observed build would settle.
	Guesses int
	// Stale lists the steps that have changed since they were observed.
	Stale []ir.Late
	// Graph is the given one, with the sub-makes that were observed folded in.
	Graph *ir.Graph
}

// configuration is one graph on its way to rules.
type configuration struct {
	name  string
	graph *ir.Graph
	build *observed.Build
	// scripted are the steps that have turned out to need a genrule.
	scripted map[*ir.Step]bool
	plan     *plan.Plan
	rules    *lift.Result
}

// Emit writes the BUILD files for g. It changes nothing if it fails.
func Emit(g *ir.Graph, options Options) (Result, error) {
	record, err := readRecord(g, options.Observed)
	if err != nil {
		return Result{}, err
	}
	configurations, err := configure(g, options.Variants, record)
	if err != nil {
		return Result{}, err
	}
	top := configurations[0].plan.Workspace
	found, err := survey(top)
	if err != nil {
		return Result{}, err
	}
	workspace, err := liftAll(configurations, found.fixed)
	for err == nil && demoteUnfit(configurations) {
		planAll(configurations, top)
		workspace, err = liftAll(configurations, found.fixed)
	}
	if err != nil {
		return Result{}, err
	}
	result := Result{Workspace: top, Report: filepath.Join(top, reportFile), Graph: configurations[0].graph, Stale: configurations[0].build.Stale}
	report := newReport(configurations, &result)
	if options.Strict && len(result.Late) > 0 {
		return Result{}, refuse(result.Late)
	}
	out := &output{top: top, found: found, force: options.Force, named: map[string]bool{}}
	more := extras{settings: settings(configurations), report: report, files: map[string]string{}}
	more.record, more.recordPath = options.Observed, filepath.Join(g.Root, observed.File)
	for _, c := range configurations {
		c.addExtras(&more)
	}
	return result, out.write(workspace, more)
}

func (c *configuration) addExtras(more *extras) {
	for _, t := range c.rules.Toolchains {
		if !slices.ContainsFunc(more.toolchains, func(other rule.Toolchain) bool { return other.Name == t.Name }) {
			more.toolchains = append(more.toolchains, t)
		}
	}
	for _, a := range c.plan.Actions {
		for _, f := range a.Inputs {
			if name := c.plan.Rel(f.Path); a.Problem == nil && path.Dir(name) == plan.SupportFolder {
				more.files[name] = f.Text
			}
		}
	}
}

func refuse(late []ir.Late) error {
	err := &ir.Error{Pos: late[0].Pos, Unsupported: true, Message: late[0].Target + " would be left out: " + late[0].Reason}
	if len(late) > 1 {
		err.Notes = []string{fmt.Sprintf("so would %d more; without --strict, %s lists them", len(late)-1, reportFile)}
	}
	return err
}

// configure plans each configuration.
func configure(g *ir.Graph, variants map[string]*ir.Graph, record *observed.Record) ([]*configuration, error) {
	all := []*configuration{{name: rule.Default, graph: g}}
	for _, name := range sortedKeys(variants) {
		if name == rule.Default || !plan.IsIdentifier("_"+strings.ReplaceAll(name, "-", "_")) || name == "" {
			return nil, fmt.Errorf("a variant cannot be named %q: use letters, digits, - and _, and not %q", name, rule.Default)
		}
		all = append(all, &configuration{name: name, graph: variants[name]})
	}
	for _, c := range all {
		c.build = observed.Apply(c.graph, record)
		c.graph, c.scripted = c.build.Graph, map[*ir.Step]bool{}
	}
	if g.Root == "/" {
		return nil, errors.New("the root folder cannot be a Bazel workspace")
	}
	planAll(all, g.Root)
	return all, nil
}

// demoteUnfit reports whether any step that was planned as a native rule needs a genrule.
func demoteUnfit(configurations []*configuration) (found bool) {
	for _, c := range configurations {
		for _, step := range c.rules.Unfit {
			found, c.scripted[step] = found || !c.scripted[step], true
		}
	}
	return found
}

// planAll gives all configurations one workspace, at top or above it.
func planAll(all []*configuration, top string) {
	shared := plan.Shared{Support: map[string]string{}}
	for i := 0; i < len(all); i++ {
		p := plan.New(all[i].build, top, shared, all[i].scripted)
		if all[i].plan = p; p.Workspace != top && i > 0 {
			i = -1
		}
		top = p.Workspace
	}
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
