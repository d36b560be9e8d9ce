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

// Conversion is what a summary is made from.
type Conversion struct {
	Graph *ir.Graph
	// Notes open the summary, a line each: what was written, and what building it takes.
	Notes []string
	// Late lists what the backend itself left late.
	Late []ir.Late
	// Counts adds the line that counts the steps in each state.
	Counts bool
	// Next is the command to run.
	Next string
}

// Text sums up a conversion.
func (c Conversion) Text() string {
	var b strings.Builder
	for _, note := range c.Notes {
		fmt.Fprintf(&b, "mk2x: %s\n", note)
	}
	if c.Counts {
		b.WriteString(counts(c.Graph))
	}
	listed := map[ir.Late]bool{}
	for _, step := range slices.Concat(c.Graph.LateSteps(), c.Late) {
		if !listed[step] {
			listed[step] = true
			fmt.Fprintf(&b, "mk2x: late: %s: %s: %s\n", step.Pos, step.Target, step.Reason)
		}
	}
	var taken []string
	for _, consulted := range c.Graph.Environment {
		if consulted.Set {
			taken = append(taken, consulted.Name)
		}
	}
	if taken != nil {
		fmt.Fprintf(&b, "mk2x: defaults taken from the environment: %s\n", strings.Join(taken, " "))
	}
	if c.Next != "" {
		fmt.Fprintf(&b, "mk2x: next: %s\n", c.Next)
	}
	return b.String()
}

// Attention returns the notes on what slows a build that runs the graph. Late is what the backend itself left late.
func Attention(g *ir.Graph, late []ir.Late) (notes []string) {
	if g.InOrder > 0 && !g.Serial {
		notes = append(notes, Count(g.InOrder, "task or sub-make waits", "tasks and sub-makes wait")+
			" for an earlier one, as under make; convert with -j if the makefiles let them overlap")
	}
	if len(g.LateSteps())+len(late) > 0 {
		notes = append(notes, "each call of make marked 'late' reads its makefiles during the build, which works but is slower")
	}
	return notes
}

func counts(g *ir.Graph) string {
	var counts [Late + 1]int
	classifier, total, makes := NewClassifier(g), 0, map[ir.MakeID]bool{0: true}
	g.Walk(g.Makes[0].Goals, func(_ ir.StepID, step *ir.Step) {
		makes[step.Make] = true
		if step.Recipe != ir.None && (len(step.Commands) > 0 || step.Deferred) {
			counts[classifier.Step(step)]++
			total++
		}
	})
	line := "mk2x: " + Count(total, "step", "steps")
	if len(makes) > 1 {
		line += ", with " + Count(len(makes)-1, "sub-make", "sub-makes") + " folded in"
	}
	return fmt.Sprintf("%s: %d resolved, %d live, %d deferred, %d late\n", line, counts[Resolved], counts[Live], counts[Deferred], counts[Late])
}

// Count puts a number before the words that fit it.
func Count(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprint(n, " ", many)
}
