package lower

import (
	"slices"

	"github.com/mk2x/mk2x/internal/makefile/eval"
	"github.com/mk2x/mk2x/ir"
)

// publisher moves one make's expressions into the graph.
type publisher struct {
	*unit
	// guards and variables give the graph's index for each of the machine's; the latter plus one.
	guards, variables []int32
}

// publish replaces the local indexes in the make's steps by the graph's.
func (u *unit) publish(guards []int32) {
	p := publisher{u, guards, make([]int32, len(u.m.Defs))}
	recipes := make([]ir.RecipeID, len(u.local.recipes))
	for i, recipe := range u.local.recipes {
		for j := range recipe.Lines {
			recipe.Lines[j].Expr = p.expr(recipe.Lines[j].Expr)
		}
		recipe.Comment = u.commentAbove(recipe.Pos)
		recipes[i] = u.tables.recipe(recipe)
	}
	envs := make([]ir.EnvID, len(u.local.envs)+1)
	for i, env := range u.local.envs {
		env = slices.Clone(env)
		for j := range env {
			env[j].Expr = p.expr(env[j].Expr)
		}
		envs[i+1] = u.tables.env(mergeEnv(u.given, env))
	}
	for _, id := range u.steps {
		step := u.graph.Steps[id]
		if step.Env = envs[step.Env]; step.Recipe != ir.None {
			step.Recipe = recipes[step.Recipe]
		}
		if u.parent != nil {
			u.infos[id].file, u.infos[id].inherited = nil, nil
		}
	}
}

func (p *publisher) expr(local ir.Expr) ir.Expr {
	if len(local) == 0 {
		return nil
	}
	expr := make(ir.Expr, 0, len(local))
	for _, part := range local {
		switch part.Kind {
		case ir.Ref:
			part.Index = p.variable(part.Index)
		case ir.Probe:
			if value, live := p.m.ProbeValue(part.Index); live {
				part.Make, part.Index = p.id, p.guards[part.Index]
			} else {
				part = ir.Part{Text: value}
			}
		case ir.Call:
			part.Args = slices.Clone(part.Args)
			for i, arg := range part.Args {
				part.Args[i] = p.expr(arg)
			}
		}
		expr = eval.AppendPart(expr, part)
	}
	return expr
}

func (p *publisher) variable(local int32) int32 {
	if p.variables[local] == 0 {
		v := *p.m.Defs[local]
		if p.m.IsPinned(local) && !v.PerStep && !v.Deferred {
			v.Expr = eval.AppendPart(nil, ir.Part{Text: v.Value})
		} else {
			v.Expr = p.expr(v.Expr)
		}
		v.Comment = p.commentAbove(v.Pos)
		p.variables[local] = p.tables.variable(&v) + 1
	}
	return p.variables[local] - 1
}
