package compdb

import (
	"cmp"
	"context"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/backends/internal/rehearse"
	"github.com/mk2x/mk2x/internal/base/observe"
	"github.com/mk2x/mk2x/internal/rehearsal"
	"github.com/mk2x/mk2x/internal/shell"
	"github.com/mk2x/mk2x/ir"
)

// ObserveOptions say how make would be run: in the absolute folder Dir, with Args and Env. Root names a folder to copy,
// if the build needs more than holds its sources. Mk2x is the program that builds, if that is not the running one.
// Progress, if set, is told of each target as its recipe starts.
type ObserveOptions = rehearse.Options

// Observation is the compilations of one build.
type Observation struct {
	compiles []*cc.Compile
	// compiled holds the targets whose recipes ran a compiler, from the graph's Root.
	compiled map[string]bool
}

// Observe builds the goals of g in a scratch copy, and returns the compilers' calls for Options.Observed. It needs Linux.
func Observe(ctx context.Context, g *ir.Graph, options ObserveOptions) (*Observation, error) {
	top := g.Root
	var task rehearse.Task
	configuration := configurationOf(g)
	g.Walk(g.Makes[0].Goals, func(_ ir.StepID, step *ir.Step) {
		name := cmp.Or(step.Found, step.Name)
		file := cc.Abs(g.Root, g.Locate(g.Makes[step.Make].Dir, name))
		for cc.LanguageOf(name) != "" && !strings.HasPrefix(file, top+"/") && path.Dir(top) != "/" && !strings.HasPrefix(file, "/usr/") {
			top = path.Dir(top)
		}
		if step.Recipe != ir.None && !step.Phony && readsSource(g, step) && !configuration[g.Path(step)] {
			task.Products = append(task.Products, file)
		}
	})
	var err error
	if options.Root, err = filepath.Abs(cmp.Or(options.Root, top)); err != nil {
		return nil, err
	}
	result, err := rehearse.Run(ctx, options, task)
	if err != nil {
		return nil, err
	}
	o := &Observation{compiled: map[string]bool{}}
	reader := cc.NewReader()
	reader.AnyCompiler = true
	for _, e := range result.Builds[0].Events {
		if e.Op == observe.Exec && e.Step.Target != nil && !e.Step.Target.Early && isOutermostCompiler(e.By) {
			compiles := readCall(reader, options.Root, e.Program)
			o.compiles = append(o.compiles, compiles...)
			target := g.Locate(".", cc.Abs(options.Root, e.Step.Target.Label()))
			o.compiled[target] = o.compiled[target] || len(compiles) > 0
		}
	}
	return o, nil
}

// isOutermostCompiler tells a compiler from the parts of one. A script of the tree's own is looked through.
func isOutermostCompiler(p *rehearsal.Process) bool {
	is := func(p *rehearsal.Process) bool {
		return p.Program != nil && len(p.Program.Argv) > 0 && !rehearsal.Inside(p.Path) && cc.IsCompiler(cc.Unwrap(p.Program.Argv)[0])
	}
	for above := p.Parent; above != nil && !above.IsMake; above = above.Parent {
		if is(above) {
			return false
		}
	}
	return is(p)
}

func readCall(reader *cc.Reader, top string, p *observe.Program) []*cc.Compile {
	env := map[string]string{}
	for _, assignment := range p.Env {
		if name, value, _ := strings.Cut(assignment, "="); slices.Contains(cc.SearchVariables(), name) {
			env[name] = value
		}
	}
	words := make([]string, len(p.Argv))
	for i, arg := range p.Argv {
		words[i] = shell.Quote(arg)
	}
	return reader.Read([]string{strings.Join(words, " ")}, cc.Abs(top, p.Dir), env).Compiles
}

// complete returns the observed compilations, with those read from the makefile whose sources were not compiled, and
// the steps that still lack an entry.
func (o *Observation) complete(read []*cc.Compile, late []ir.Late) ([]*cc.Compile, []ir.Late) {
	seen := map[string]bool{}
	for _, c := range o.compiles {
		seen[c.Source] = true
	}
	read = slices.DeleteFunc(read, func(c *cc.Compile) bool { return seen[c.Source] })
	return slices.Concat(o.compiles, read), slices.DeleteFunc(late, func(step ir.Late) bool {
		return step.Reason != unknownCompiler || o.compiled[step.Target]
	})
}
