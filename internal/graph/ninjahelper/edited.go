package ninjahelper

import (
	"slices"

	"github.com/mk2x/mk2x/internal/graph/graphfile"
	"github.com/mk2x/mk2x/ir"
)

// edited reports whether someone has changed a makefile that both graphs have read, and nothing else could make a recipe
// read differently. Only then is a new command a reason to run it: make would not.
func (s *start) edited(next *ir.Graph) bool {
	if s.graph == nil || !slices.Equal(s.graph.Head.Goals, next.Goals) {
		return false
	}
	for _, v := range s.graph.Head.Environment {
		if slices.ContainsFunc(next.Environment, func(now ir.Consulted) bool { return now.Name == v.Name && now.Value != v.Value }) {
			return false
		}
	}
	// The checks have passed over some of the guards that are in memory.
	stored, err := openGraph(false)
	if err != nil {
		return false
	}
	before, edited := findings(stored), false
	remade := map[string]bool{}
	for _, step := range next.Steps {
		if step.Recipe != ir.None {
			remade[next.Path(step)] = true
		}
	}
	for fact, value := range findings(graphfile.Wrap(next)) {
		switch old, known := before[fact]; {
		case !known || old == value:
		case fact.kind != ir.GuardFile:
			return false
		default:
			edited = edited || !remade[next.Locate(fact.dir, fact.subject)]
		}
	}
	return edited
}

type fact struct {
	kind         ir.GuardKind
	dir, subject string
}

// findings returns what the makefiles read from files, and what their wildcards and commands gave.
func findings(g *graphfile.Graph) map[fact]string {
	values := map[fact]string{}
	for id, m := range g.Head.Makes {
		for _, read := range g.Guards(ir.MakeID(id)) {
			if read.Kind == ir.GuardFile || read.Kind == ir.GuardGlob || read.Kind == ir.GuardShell && !read.Live {
				values[fact{read.Kind, m.Dir, read.Subject}] = read.Value
			}
		}
	}
	return values
}
