package lower

import (
	"slices"

	"github.com/mk2x/mk2x/internal/makefile/eval"
	"github.com/mk2x/mk2x/ir"
)

func (u *unit) isTransient(name string) bool {
	return slices.Contains(u.Transient, name) && !u.tracker.Given[name]
}

// foldWouldStoreTransient reports whether a recipe that calls make has, or exports, a value that belongs to one run.
func (u *unit) foldWouldStoreTransient(trace eval.Trace, env *eval.TracedEnv) bool {
	seen := map[int32]bool{}
	return u.usesTransient(env.Inherited, seen) ||
		slices.ContainsFunc(trace.Lines, func(line ir.Line) bool { return u.usesTransient(line.Expr, seen) })
}

func (u *unit) usesTransient(expr ir.Expr, seen map[int32]bool) bool {
	return u.Transient != nil && slices.ContainsFunc(expr, func(part ir.Part) bool {
		if part.Kind != ir.Ref {
			return slices.ContainsFunc(part.Args, func(arg ir.Expr) bool { return u.usesTransient(arg, seen) })
		}
		if seen[part.Index] || u.m.IsPinned(part.Index) {
			return false
		}
		seen[part.Index] = true
		v := u.m.Defs[part.Index]
		return v.FromEnv && u.isTransient(v.Name) || u.usesTransient(v.Expr, seen)
	})
}

// forgetTransient takes the values of one run out of the graph, and defers the steps that use them:
//
//	login: ; curl -u me:$(PASSWORD) …
func (c *converter) forgetTransient() {
	g, names := c.graph, map[string]bool{}
	for i, v := range g.Environment {
		if v.Set && !v.Pinned && slices.Contains(c.Transient, v.Name) {
			g.Environment[i], names[v.Name] = ir.Consulted{Name: v.Name, Transient: true}, true
		}
	}
	if len(names) == 0 {
		return
	}
	tainted := make([]bool, len(g.Variables))
	var uses func(ir.Expr) bool
	uses = func(expr ir.Expr) bool {
		return slices.ContainsFunc(expr, func(part ir.Part) bool {
			return part.Kind == ir.Ref && tainted[part.Index] || slices.ContainsFunc(part.Args, uses)
		})
	}
	for id, v := range g.Variables {
		if v.FromEnv && names[v.Name] {
			v.Expr, tainted[id] = nil, true
		}
		if tainted[id] = tainted[id] || uses(v.Expr); tainted[id] {
			v.Value, v.Deferred = "", true
		}
	}
	envs := make([]bool, len(g.Envs))
	for id, env := range g.Envs {
		for i := range env {
			if uses(env[i].Expr) {
				env[i].Value, envs[id] = "", true
			}
		}
	}
	for _, step := range g.Steps {
		if step.Recipe == ir.None {
			continue
		}
		step.Deferred = step.Deferred || envs[step.Env]
		if slices.ContainsFunc(g.Recipes[step.Recipe].Lines, func(line ir.Line) bool { return uses(line.Expr) }) {
			forgetCommands(step)
		}
	}
}

func forgetCommands(step *ir.Step) {
	reasons := step.LateReasons()
	step.Deferred, step.Commands = true, nil
	step.Effects = &ir.Effects{Wild: true, Background: step.Effects.Background}
	if reasons != nil {
		step.Commands = []ir.Command{{Always: true, Late: reasons[0]}}
	}
}
