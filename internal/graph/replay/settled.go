package replay

import (
	"strings"

	"github.com/mk2x/mk2x/internal/executor"
	"github.com/mk2x/mk2x/ir"
)

// verdict is what is known of a step without the executor.
type verdict uint8

const (
	unseen verdict = iota
	unsettled
	settled
)

// settle reports whether a step is a plain file that is no older than its prerequisites, of which the same is true.
// The executor would find nothing to do below it, so no nodes need be made for that part of the graph. Anything less
// plain is left for the executor to judge. The verdicts are only as good as the times that were read ahead.
func (s *source) settle(ahead *readAhead, id ir.StepID) bool {
	if known := ahead.verdicts[id]; known != unseen {
		return known == settled
	}
	ahead.verdicts[id] = unsettled
	step, _ := s.Graph.Step(id, &s.scratch)
	if step.Phony || step.DoubleColon || step.Entry || step.Intermediate || step.Depfile != "" || step.Found != "" ||
		len(step.Also) > 0 || strings.HasSuffix(step.Name, ")") {
		return false
	}
	own := s.times.read(ahead, s.id, id, step.Name)
	if own == executor.Missing {
		return false
	}
	// The prerequisites move to a stack, since looking at them reuses the scratch step.
	base := len(s.pending)
	s.pending = append(s.pending, step.Prereqs...)
	ok := true
	for i, end := base, len(s.pending); i < end && ok; i++ {
		prereq := s.pending[i]
		ok = (ahead.verdicts[prereq.Step] == settled || s.settle(ahead, prereq.Step)) &&
			(prereq.OrderOnly || executor.Time(ahead.times[prereq.Step].Load()) <= own)
	}
	if s.pending = s.pending[:base]; ok {
		ahead.verdicts[id] = settled
	}
	return ok
}
