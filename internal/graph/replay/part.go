package replay

import (
	"context"
	"slices"

	"github.com/mk2x/mk2x/internal/executor"
	"github.com/mk2x/mk2x/ir"
)

// Part limits a Player to a share of a build that another tool drives. It folds no sub-make, echoes no command, and
// leaves intermediate files for that tool to remove.
type Part struct {
	// Steps, if set, are the only ones that may run, with their peers. All others count as brought up to date.
	Steps map[ir.StepID]bool
	// Forced makes the entries of double-colon rules among them run whatever their target's time.
	Forced bool
}

// limit strips a step that is not the Player's to run.
func (p *Part) limit(id ir.StepID, step *ir.Step) *ir.Step {
	if p == nil || p.Steps == nil {
		return step
	}
	if !p.Steps[id] && !slices.ContainsFunc(step.Also, func(peer ir.StepID) bool { return p.Steps[peer] }) {
		return &ir.Step{Name: step.Name, Found: step.Found, Pos: step.Pos, Recipe: ir.None}
	}
	kept := *step
	kept.Temporary = false
	return &kept
}

// Remake brings a make's makefiles up to date, and reports whether any of them changed. Again means that it has done so
// before in this build.
func (p *Player) Remake(ctx context.Context, m ir.MakeID, again bool) (changed bool, err error) {
	if p.nodes == nil {
		p.nodes = make([]*executor.Node, p.Graph.NumSteps())
	}
	p.times.start()
	s := &source{Player: p, ctx: ctx, id: m, dir: p.checker.Dir(m)}
	defer s.forget()
	defer s.leave()
	build := s.newBuild(&executor.Slot{Pool: p.Pool})
	defer build.Close()
	build.AlwaysMake = build.AlwaysMake && !again
	var makefiles []executor.Makefile
	for _, remake := range p.head.Makes[m].Remake {
		makefiles = append(makefiles, executor.Makefile{Node: s.node(remake.Step), Optional: remake.Optional})
	}
	return build.Makefiles(makefiles)
}

// Predict returns a step's commands for a given $?, if they are the same whenever its prerequisites exist.
func (p *Player) Predict(id ir.StepID, newer []string) (commands []ir.Command, sure bool) {
	s := p.stepScope(context.Background(), id, newer, true)
	commands = s.commands()
	return commands, s.err == nil && !s.looked
}
