// Package summary says in a few lines what a conversion made of a build.
package summary

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/ir"
)

// State is how much of a step is known before the build.
type State int

// The states, from most known to least.
const (
	Resolved State = iota
	Live
	Deferred
	Late
)

func (s State) String() string { return [...]string{"resolved", "live", "deferred", "late"}[s] }

// Classifier tells the states of a graph's steps and variables.
type Classifier struct {
	graph *ir.Graph
	live  map[[2]int32]bool
}

// NewClassifier returns a classifier for a graph.
func NewClassifier(g *ir.Graph) *Classifier { return &Classifier{g, map[[2]int32]bool{}} }

// Step returns the state of a step that has a recipe.
func (c *Classifier) Step(step *ir.Step) State {
	switch {
	case step.LateReasons() != nil && !step.Dormant:
		return Late
	case step.Deferred:
		return Deferred
	}
	key := [2]int32{int32(step.Make), int32(step.Recipe)}
	live, known := c.live[key]
	if !known {
		live = slices.ContainsFunc(c.graph.Recipes[step.Recipe].Lines, func(line ir.Line) bool { return c.isLive(step.Make, line.Expr) })
		c.live[key] = live
	}
	if live {
		return Live
	}
	return Resolved
}

func (c *Classifier) isLive(make ir.MakeID, expr ir.Expr) bool {
	return slices.ContainsFunc(expr, func(part ir.Part) bool {
		if part.Kind == ir.Ref {
			_, pinned := slices.BinarySearch(c.graph.Makes[make].Pinned, c.graph.Variables[part.Index].Name)
			return !pinned
		}
		return part.Kind == ir.Probe || slices.ContainsFunc(part.Args, func(arg ir.Expr) bool { return c.isLive(make, arg) })
	})
}

// Text sums up a conversion. More lists what the backend itself left late, and next is the command to run.
func Text(g *ir.Graph, more []ir.Late, next string) string {
	var counts [Late + 1]int
	classifier, total, makes := NewClassifier(g), 0, map[ir.MakeID]bool{0: true}
	g.Walk(g.Makes[0].Goals, func(_ ir.StepID, step *ir.Step) {
		makes[step.Make] = true
		if step.Recipe != ir.None && (len(step.Commands) > 0 || step.Deferred) {
			counts[classifier.Step(step)]++
			total++
		}
	})
	var b strings.Builder
	fmt.Fprintf(&b, "mk2x: %s", count(total, "step"))
	if len(makes) > 1 {
		fmt.Fprintf(&b, ", with %s folded in", count(len(makes)-1, "sub-make"))
	}
	fmt.Fprintf(&b, ": %d resolved, %d live, %d deferred, %d late\n", counts[Resolved], counts[Live], counts[Deferred], counts[Late])
	listed := map[ir.Late]bool{}
	for _, step := range slices.Concat(g.LateSteps(), more) {
		if !listed[step] {
			listed[step] = true
			fmt.Fprintf(&b, "mk2x: late: %s: %s: %s\n", step.Pos, step.Target, step.Reason)
		}
	}
	var taken []string
	for _, consulted := range g.Environment {
		if consulted.Set {
			taken = append(taken, consulted.Name)
		}
	}
	if taken != nil {
		fmt.Fprintf(&b, "mk2x: defaults taken from the environment: %s\n", strings.Join(taken, " "))
	}
	if next != "" {
		fmt.Fprintf(&b, "mk2x: next: %s\n", next)
	}
	return b.String()
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
