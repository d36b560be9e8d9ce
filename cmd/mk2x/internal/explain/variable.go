package explain

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/mk2x/mk2x/ir"
)

func variablesCalled(g *ir.Graph, name string) []*ir.Variable {
	var found []*ir.Variable
	for _, v := range g.Variables {
		if v.Name == name {
			found = append(found, v)
		}
	}
	return found
}

var flavours = map[string]string{
	string(ir.Simple):    "simple: expanded once, where it is assigned",
	string(ir.Recursive): "recursive: expanded at each use",
	"undefined":          "none globally: only targets or patterns give it a value",
}

func (p *page) variable(name string) {
	watched, used := p.graph.Watched, variablesCalled(p.graph, name)
	if watched == nil && used == nil {
		return
	}
	p.title("variable %s", name)
	if watched != nil {
		p.field("flavour", flavours[watched.Flavor])
		p.field("origin", watched.Origin)
		var assignments []string
		for _, a := range watched.Assignments {
			assignments = append(assignments, assignment(name, a))
		}
		p.field("assigned", assignments...)
		if watched.Text != watched.Value {
			p.field("text", watched.Text)
		}
		if !watched.Deferred && watched.Flavor != "undefined" {
			p.field("value", strconv.Quote(watched.Value))
		}
	}
	var meanings []string
	for _, v := range used {
		if text := meaning(v); !slices.Contains(meanings, text) {
			meanings = append(meanings, text)
		}
	}
	if watched == nil || len(meanings) > 1 {
		p.field("in recipes", meanings...)
	}
	p.field("state", p.state(name, used))
}

func assignment(name string, a ir.Assignment) string {
	where := a.Pos.String()
	if where == "" {
		where = a.Origin
	}
	text := fmt.Sprintf("%s: %s %s %s", where, name, a.Op, a.Text)
	switch {
	case a.ForTarget:
		text += "   (for some targets)"
	case a.Origin == "override":
		text += "   (override)"
	}
	return text
}

func meaning(v *ir.Variable) string {
	value := strconv.Quote(v.Value)
	switch {
	case v.Deferred:
		value = "known as the recipe starts"
	case v.PerStep:
		value = "differs with the target"
	}
	if v.Pos.File == "" {
		return fmt.Sprintf("%s (%s)", value, v.Flavor)
	}
	return fmt.Sprintf("%s (%s, from %s)", value, v.Flavor, v.Pos)
}

func (p *page) state(name string, used []*ir.Variable) string {
	watched := p.graph.Watched
	pins := func(m *ir.Make) bool { return slices.Contains(m.Pinned, name) }
	pinnedIn := slices.IndexFunc(p.graph.Makes, pins)
	const again = "; another value makes the build evaluate the makefiles again"
	switch {
	case watched != nil && watched.Deferred || slices.ContainsFunc(used, func(v *ir.Variable) bool { return v.Deferred }):
		return "deferred: it uses something that make works out only as a recipe starts"
	case watched != nil && watched.PinnedAt != nil && watched.PinnedAt.File != "":
		return "resolved: it shapes the graph at " + watched.PinnedAt.String() + again
	case pinnedIn >= 0:
		return "resolved: it shapes the graph of the make in " + strconv.Quote(p.graph.Makes[pinnedIn].Dir) + again
	case used == nil:
		return "resolved: nothing uses it"
	case !slices.ContainsFunc(used, func(v *ir.Variable) bool { return !v.Fixed }):
		return "live: it only reaches recipes, and keeps its name; a build's command line does not change it"
	}
	return "live: it only reaches recipes, so it keeps its name and a build can override it"
}
