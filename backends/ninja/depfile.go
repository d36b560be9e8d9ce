package ninja

import (
	"cmp"
	"maps"
	"os"
	"slices"

	"github.com/mk2x/mk2x/backends/ninja/internal/flat"
	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/graph/ninjahelper"
	"github.com/mk2x/mk2x/internal/shell/steps"
	"github.com/mk2x/mk2x/ir"
)

// depfiles are the dependency files of the edges, with the copies that Ninja is to read.
type depfiles struct {
	stored []ninjahelper.Depfile
	drafts []*ninjahelper.Draft
	built  map[string]bool
	copier *ninjahelper.Copier
}

func (d *depfiles) sortedBuilt() []string { return slices.Sorted(maps.Keys(d.built)) }

// depfileOf returns the dependency file that Ninja reads for a node, if any.
func (gen *generator) depfileOf(n *flat.Node) string {
	if n.Kind != flat.Run && n.Kind != flat.Exact || n.Task || gen.g.Steps[n.Step].Depfile == "" {
		return ""
	}
	all, step := &gen.depfiles, gen.g.Steps[n.Step]
	if all.copier == nil {
		all.built = builtFiles(gen.g)
		all.copier = ninjahelper.NewCopier(gen.g, all.built)
	}
	d := ninjahelper.Depfile{
		Dir: gen.g.Makes[step.Make].Dir, Name: step.Depfile, Output: gen.plan.Path(n.Outputs[0]),
		Targets: flat.OwnNames(gen.g, step), Circular: n.Circular,
	}
	for _, prereq := range step.Prereqs {
		if path := gen.g.Path(gen.g.Steps[prereq.Step]); !prereq.OrderOnly && all.built[path] {
			d.Declared = append(d.Declared, path)
		}
	}
	draft := all.copier.Draft(&d)
	d.Built = draft.Built
	if all.stored = append(all.stored, d); n.Exists || d.Built != nil {
		all.drafts = append(all.drafts, draft)
	}
	if n.Always {
		return ""
	}
	return d.Copy()
}

// builtFiles returns the paths that have a rule, or that some recipe is seen to write.
func builtFiles(g *ir.Graph) map[string]bool {
	built := map[string]bool{}
	for _, step := range g.Steps {
		if flat.HasRule(step) {
			built[g.Path(step)] = true
		}
		if step.Recipe != ir.None {
			e := steps.Effects(step)
			for _, name := range slices.Concat(e.Writes, e.MayWrite, e.IfFolder) {
				built[g.Locate(g.Makes[step.Make].Dir, name)] = true
			}
		}
	}
	return built
}

// writeDepfiles replaces the copies. Those of outputs that have yet to be built are written by a later build.
func (gen *generator) writeDepfiles() error {
	dir := gen.inRoot(ninjahelper.DepfilesDir)
	err := cmp.Or(os.RemoveAll(dir), os.MkdirAll(dir, 0o777))
	for i := 0; err == nil && i < len(gen.depfiles.drafts); i++ {
		err = gen.depfiles.drafts[i].Write(gen.g.Root)
	}
	return err
}

// fileTime is 0 for a missing file.
func fileTime(root, path string) int64 {
	info, err := os.Stat(disk.Join(root, path))
	if err != nil {
		return 0
	}
	return info.ModTime().UnixNano()
}
