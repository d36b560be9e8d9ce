package ir

import (
	"slices"
	"strconv"
	"strings"
)

// Pos is a line of a makefile. In a Graph, File is relative to Root unless it lies outside.
type Pos struct {
	File string `json:"file,omitempty"`
	Line int    `json:"line,omitempty"`
}

func (p Pos) String() string {
	if p.Line == 0 {
		return p.File
	}
	return p.File + ":" + strconv.Itoa(p.Line)
}

// Error is a fault in a makefile, or something in one that cannot be converted.
type Error struct {
	Pos     Pos
	Message string
	// Source is the text of the line at Pos.
	Source string
	// Notes give the chain of includes and calls, innermost first, and hints.
	Notes []string
	// Unsupported means that the makefile is valid, but mk2x or the chosen backend cannot express it.
	Unsupported bool
}

func (e *Error) Error() string {
	var b strings.Builder
	if e.Pos.File != "" {
		b.WriteString(e.Pos.String() + ": ")
	}
	if e.Unsupported {
		b.WriteString("cannot convert: ")
	}
	b.WriteString(e.Message)
	if e.Source != "" {
		b.WriteString("\n    | " + e.Source)
	}
	for _, note := range e.Notes {
		b.WriteString("\n  " + note)
	}
	return b.String()
}

// Late is a step that evaluates makefiles at build time.
type Late struct {
	Target string `json:"target"`
	Pos    Pos    `json:"pos,omitzero"`
	Reason string `json:"reason"`
}

// Walk visits the goals, their prerequisites and their sub-makes, each step once, in make's serial order: a step comes
// after its prerequisites and before the steps of the sub-makes that it calls.
func (g *Graph) Walk(goals []StepID, visit func(StepID, *Step)) {
	seen := make([]bool, len(g.Steps))
	var walk func(StepID)
	walk = func(id StepID) {
		if seen[id] {
			return
		}
		seen[id] = true
		step := g.Steps[id]
		for _, prereq := range step.Prereqs {
			walk(prereq.Step)
		}
		visit(id, step)
		for _, command := range step.Commands {
			for _, piece := range command.Pieces {
				if piece.Make != None {
					for _, goal := range g.Makes[piece.Make].Goals {
						walk(goal)
					}
				}
			}
		}
	}
	for _, goal := range goals {
		walk(goal)
	}
}

// LateReasons returns why each of the step's late calls could not be folded.
func (s *Step) LateReasons() []string {
	var reasons []string
	for _, command := range s.Commands {
		if command.Late != "" {
			reasons = append(reasons, command.Late)
		}
		for _, piece := range command.Pieces {
			if piece.Late != "" {
				reasons = append(reasons, piece.Late)
			}
		}
	}
	return reasons
}

// LateSteps lists the late calls that building the conversion's goals would make now.
func (g *Graph) LateSteps() []Late {
	if !slices.ContainsFunc(g.Steps, func(step *Step) bool { return step.LateReasons() != nil }) {
		return nil
	}
	var late []Late
	dormant := make([]bool, len(g.Makes))
	g.Walk(g.Makes[0].Goals, func(_ StepID, step *Step) {
		if caller := g.Makes[step.Make].Caller; caller != None {
			dormant[step.Make] = g.Steps[caller].Dormant || dormant[g.Steps[caller].Make]
		}
		for _, reason := range step.LateReasons() {
			if !step.Dormant && !dormant[step.Make] {
				late = append(late, Late{Target: g.Path(step), Pos: step.Pos, Reason: reason})
			}
		}
	})
	return late
}
