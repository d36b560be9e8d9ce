package ninja

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/graph/replay"
	"github.com/mk2x/mk2x/internal/shell"
	"github.com/mk2x/mk2x/ir"
)

// probe names a live guard.
type probe struct {
	make  ir.MakeID
	index int
}

// liveValues decides where the output of each live $(shell) command goes. One that may differ from build to build is
// read from a side file by the commands, which then stay the same. Any other is written into them and guarded.
type liveValues struct {
	g *ir.Graph
	// sided are the probes that are read from side files, in the order of their markers.
	sided []probe
	// inlined are the probes whose value stands in the manifest.
	inlined map[probe]bool
	// player expands recipes with a marker in place of each sided probe.
	player *replay.Player
	// reach lists the probes that each variable depends on.
	reach [][]probe
}

// marker encloses the number of a sided probe. No command can hold this byte.
const marker = "\x00"

func findLiveValues(g *ir.Graph) liveValues {
	l := liveValues{g: g, inlined: map[probe]bool{}}
	var all []probe
	for m, invocation := range g.Makes {
		for i := range invocation.Guards {
			if guard := &invocation.Guards[i]; guard.Live {
				p := probe{ir.MakeID(m), i}
				all = append(all, p)
				// Flags and paths for a compiler seldom change, and belong in compile_commands.json.
				l.inlined[p] = len(guard.Tools) > 0 || guard.Value == "" || strings.IndexByte("-/@+ \t", guard.Value[0]) >= 0
			}
		}
	}
	if len(all) == 0 {
		return l
	}
	l.reach = make([][]probe, len(g.Variables))
	for id, variable := range g.Variables {
		l.reach[id] = l.probesIn(nil, variable.Expr)
	}
	for _, recipe := range g.Recipes {
		for _, line := range recipe.Lines {
			l.probesIn(nil, line.Expr)
		}
	}
	for _, env := range g.Envs {
		for _, change := range env {
			l.inline(l.probesIn(nil, change.Expr))
		}
	}
	l.player = newPlayer(g)
	for _, p := range all {
		if !l.inlined[p] {
			l.player.SetProbe(p.make, p.index, marker+strconv.Itoa(len(l.sided))+marker)
			l.sided = append(l.sided, p)
		}
	}
	return l
}

// probesIn appends the probes whose text an expression passes on. Those that a function works on are inlined.
func (l *liveValues) probesIn(found []probe, expr ir.Expr) []probe {
	for i := range expr {
		switch part := &expr[i]; part.Kind {
		case ir.Probe:
			found = appendNew(found, probe{part.Make, int(part.Index)})
		case ir.Ref:
			for _, p := range l.reach[part.Index] {
				found = appendNew(found, p)
			}
		case ir.Call:
			for _, arg := range part.Args {
				l.inline(l.probesIn(nil, arg))
			}
		}
	}
	return found
}

func appendNew(probes []probe, p probe) []probe {
	for _, known := range probes {
		if known == p {
			return probes
		}
	}
	return append(probes, p)
}

func (l *liveValues) inline(probes []probe) {
	for _, p := range probes {
		l.inlined[p] = true
	}
}

func (l *liveValues) value(p probe) string { return l.g.Makes[p.make].Guards[p.index].Value }

// mark returns a step's commands with markers for the sided probes. If that cannot be done, the probes are inlined.
func (l *liveValues) mark(id ir.StepID, commands []ir.Command, partial bool) []ir.Command {
	used := l.probesOf(id)
	if len(used) == 0 {
		return commands
	}
	marked, err := l.player.Commands(context.Background(), id, nil, true)
	same := err == nil && !partial && len(marked) == len(commands)
	for i := 0; same && i < len(marked); i++ {
		same = l.fill(marked[i].Text, func(text string) string { return text }, l.value) == commands[i].Text
	}
	if !same {
		l.inline(used)
		return commands
	}
	return marked
}

// fill rewrites marked text, stretch by stretch.
func (l *liveValues) fill(marked string, text func(string) string, value func(probe) string) string {
	var b strings.Builder
	for i, stretch := range strings.Split(marked, marker) {
		if number, err := strconv.Atoi(stretch); i%2 == 1 && err == nil && number < len(l.sided) {
			b.WriteString(value(l.sided[number]))
		} else {
			b.WriteString(text(stretch))
		}
	}
	return b.String()
}

// idle tells a recipe that is forced only so that it can decide for itself, and that has nothing to do.
func (gen *generator) idle(id ir.StepID, newer []ir.StepID) bool {
	names := make([]string, len(newer))
	for i, prereq := range newer {
		names[i] = gen.g.Steps[prereq].Name
	}
	commands, sure := gen.player().Predict(id, names)
	interpreter := gen.g.Recipes[gen.g.Steps[id].Recipe].Shell
	if !sure || slices.ContainsFunc(commands, func(c ir.Command) bool {
		return !proc.IsPosixShell(interpreter) || !shell.DoesNothing(c.Text)
	}) {
		return false
	}
	// The answer holds only for today's values.
	gen.live.inline(gen.live.probesOf(id))
	return true
}

func (l *liveValues) probesOf(id ir.StepID) (used []probe) {
	if len(l.sided) > 0 {
		for _, line := range l.g.Recipes[l.g.Steps[id].Recipe].Lines {
			used = l.probesIn(used, line.Expr)
		}
	}
	return used
}
