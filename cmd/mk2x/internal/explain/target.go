package explain

import (
	"fmt"
	"strings"

	"github.com/mk2x/mk2x/cmd/mk2x/internal/summary"
	"github.com/mk2x/mk2x/ir"
)

// stepsFor returns the steps that have a rule for a file, or else the first that takes it for a source.
func stepsFor(g *ir.Graph, name string) []*ir.Step {
	var ruled, sources []*ir.Step
	path := g.Locate(".", name)
	for _, step := range g.Steps {
		switch {
		case g.Path(step) != path || step.DoubleColon:
		case step.Source:
			sources = append(sources, step)
		default:
			ruled = append(ruled, step)
		}
	}
	if ruled == nil && sources != nil {
		return sources[:1]
	}
	return ruled
}

var stateReasons = map[summary.State]string{
	summary.Resolved: "resolved: its commands are fully known",
	summary.Live:     "live: its commands are known, and use variables that a build can override",
	summary.Deferred: "deferred: part of its recipe or environment is worked out as it starts",
}

func (p *page) step(step *ir.Step) {
	g := p.graph
	p.title("target %s", g.Path(step))
	if dir := g.Makes[step.Make].Dir; step.Make != 0 {
		p.field("sub-make", fmt.Sprintf("in %s, called at %s", dir, g.Steps[g.Makes[step.Make].Caller].Pos))
	}
	p.field("rule", p.rule(step))
	if step.Stem != "" && step.Recipe != ir.None && strings.Contains(g.Recipes[step.Recipe].Rule, "%") {
		p.field("stem", step.Stem)
	}
	var normal, orderOnly, also []string
	listed := map[ir.StepID]bool{}
	for _, prereq := range step.Prereqs {
		if listed[prereq.Step] {
			continue
		}
		listed[prereq.Step] = true
		if name := g.Path(g.Steps[prereq.Step]); prereq.OrderOnly {
			orderOnly = append(orderOnly, name)
		} else {
			normal = append(normal, name)
		}
	}
	for _, peer := range step.Also {
		also = append(also, g.Path(g.Steps[peer]))
	}
	if step.Depfile != "" {
		normal = append(normal, "and those listed in "+g.Locate(g.Makes[step.Make].Dir, step.Depfile))
	}
	p.field("prerequisites", normal...)
	p.field("order-only", orderOnly...)
	p.field("also makes", also...)
	if step.Recipe == ir.None {
		return
	}
	p.commands(step)
	if state := summary.NewClassifier(g).Step(step); state == summary.Late {
		p.field("state", "late: "+step.LateReasons()[0])
	} else {
		p.field("state", stateReasons[state])
	}
}

func (p *page) rule(step *ir.Step) string {
	kind := ""
	if step.Phony {
		kind = " (phony)"
	}
	switch {
	case step.Source && step.Missing:
		return "none, and the file is missing; first needed at " + step.Pos.String()
	case step.Source:
		return "none: it is a source file"
	case step.Recipe == ir.None:
		return step.Pos.String() + ", without a recipe" + kind
	}
	recipe := p.graph.Recipes[step.Recipe]
	if recipe.Pos.File == "" {
		return "built in: " + recipe.Rule + kind
	}
	return recipe.Pos.String() + ": " + recipe.Rule + kind
}

func (p *page) commands(step *ir.Step) {
	var lines []string
	for _, command := range step.Commands {
		lines = append(lines, command.Text)
		for _, piece := range command.Pieces {
			if piece.Make != ir.None {
				lines = append(lines, "  folded in: "+piece.Script)
			}
		}
	}
	switch {
	case step.Deferred && lines == nil:
		p.field("commands", "known only as the recipe starts")
	case step.Deferred:
		p.field("likely command", lines...)
	default:
		p.field("commands", lines...)
	}
}
