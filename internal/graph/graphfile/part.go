package graphfile

import "github.com/mk2x/mk2x/ir"

// EncodePart is Encode for a reader that will run only the chosen steps. Of the others it keeps what says which file
// they are, and it leaves out the recipes and variables that only they use, which must not be asked for. No step has a lock, and no make has pinned names.
func EncodePart(g *ir.Graph, chosen []bool) []byte {
	p := &part{steps: chosen, recipes: make([]bool, len(g.Recipes)), variables: make([]bool, len(g.Variables))}
	for id, step := range g.Steps {
		if chosen[id] && step.Recipe != ir.None && !p.recipes[step.Recipe] {
			p.recipes[step.Recipe] = true
			for _, line := range g.Recipes[step.Recipe].Lines {
				p.use(line.Expr)
			}
		}
	}
	for _, env := range g.Envs {
		for _, change := range env {
			p.use(change.Expr)
		}
	}
	// A variable refers only to those before it.
	for id := len(g.Variables) - 1; id >= 0; id-- {
		if p.variables[id] {
			p.use(g.Variables[id].Expr)
		}
	}
	return encode(g, p)
}

// part says which entries of a graph's tables are kept whole.
type part struct{ steps, recipes, variables []bool }

func (p *part) use(expr ir.Expr) {
	for i := range expr {
		if expr[i].Kind == ir.Ref {
			p.variables[expr[i].Index] = true
		}
		for _, arg := range expr[i].Args {
			p.use(arg)
		}
	}
}

// outline codes a step as no more than its file.
func (c *codec) outline(s *ir.Step) {
	var lock string
	c.w.unique = true
	c.step(&ir.Step{
		Make: s.Make, Name: s.Name, Found: s.Found, Recipe: s.Recipe, Depfile: s.Depfile,
		Phony: s.Phony, Source: s.Source, Missing: s.Missing, DoubleColon: s.DoubleColon, Entry: s.Entry,
	}, &lock)
	c.w.unique = false
	var commands uint64
	c.uint(&commands)
}
