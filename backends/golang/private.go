package golang

import (
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/graph/guard"
	"github.com/mk2x/mk2x/ir"
)

// withoutRules returns a graph that holds only the text of the makefiles that are not private, and the goals that stand
// in that text.
func withoutRules(g *ir.Graph, private map[string]bool) *ir.Graph {
	top := &ir.Make{Dir: ".", Caller: ir.None, Parallel: g.Makes[0].Parallel}
	bare := &ir.Graph{
		Root: g.Root, Options: g.Options, Assignments: g.Assignments, Goals: g.Goals, Serial: g.Serial,
		Makes: []*ir.Make{top}, Envs: g.Envs[:1],
		Makefiles:   slices.DeleteFunc(slices.Clone(g.Makefiles), func(file ir.Makefile) bool { return private[file.Path] }),
		Environment: slices.DeleteFunc(slices.Clone(g.Environment), func(v ir.Consulted) bool { return !v.Set }),
	}
	if at := slices.IndexFunc(g.Makes[0].Guards, func(guard ir.Guard) bool { return guard.Kind == ir.GuardFile }); at >= 0 {
		top.Guards = g.Makes[0].Guards[at : at+1]
	}
	isPublic := func(target ir.Target) bool {
		return slices.ContainsFunc(bare.Makefiles, func(file ir.Makefile) bool {
			return file.Path == target.Pos.File && strings.Contains(file.Text, target.Name)
		})
	}
	for _, target := range g.Targets {
		if isPublic(target) {
			target.Phony = target.Phony || target.Step != ir.None && g.Steps[target.Step].Task
			target.Step, target.Late = ir.None, "the makefiles include a private file"
			if bare.Targets = append(bare.Targets, target); target.Name == g.DefaultGoal {
				bare.DefaultGoal = target.Name
			}
		}
	}
	bare.Patterns = slices.DeleteFunc(slices.Clone(g.Patterns), func(target ir.Target) bool { return !isPublic(target) })
	return bare
}

// withoutOutputs returns the graph without what commands printed at conversion. Each build runs them anyway, so a guard
// needs only a digest, and a value that reaches nothing but recipes is not needed at all.
func withoutOutputs(g *ir.Graph) *ir.Graph {
	clean := *g
	clean.Makes, clean.Variables, clean.Envs, clean.Steps = slices.Clone(g.Makes), slices.Clone(g.Variables), slices.Clone(g.Envs), slices.Clone(g.Steps)
	for id, m := range g.Makes {
		own := *m
		own.Guards, clean.Makes[id] = slices.Clone(m.Guards), &own
		for i := range own.Guards {
			if command := &own.Guards[i]; command.Live {
				command.Value = ""
			} else if command.Kind == ir.GuardShell && command.Value != "" && !command.Sum {
				command.Value, command.Sum = guard.Sum(command.Value), true
			}
		}
	}
	probed := make([]bool, len(g.Variables))
	usesOutput := func(expr ir.Expr) (uses bool) {
		eachPart(expr, func(part *ir.Part) { uses = uses || part.Kind == ir.Probe || part.Kind == ir.Ref && probed[part.Index] })
		return uses
	}
	for id, v := range g.Variables {
		if probed[id] = usesOutput(v.Expr); probed[id] {
			own := *v
			own.Value, clean.Variables[id] = "", &own
		}
	}
	for id, env := range g.Envs {
		clean.Envs[id] = slices.Clone(env)
		for i := range env {
			if usesOutput(env[i].Expr) {
				clean.Envs[id][i].Value = ""
			}
		}
	}
	for id, step := range g.Steps {
		if step.LateReasons() != nil && !hasPieces(step) {
			// Its recipe is expanded anew.
			own := *step
			own.Commands, clean.Steps[id] = nil, &own
		}
	}
	return &clean
}
