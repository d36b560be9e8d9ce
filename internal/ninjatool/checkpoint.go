package ninjatool

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"

	"github.com/mk2x/mk2x/internal/disk"
	"github.com/mk2x/mk2x/internal/guard"
	"github.com/mk2x/mk2x/internal/memo"
	"github.com/mk2x/mk2x/internal/play"
	"github.com/mk2x/mk2x/ir"
)

// Recheck runs a checkpoint. Ninja judged the edges behind it before the build began, and make would judge them now.
func (h *Helper) Recheck(ctx context.Context, index int) error {
	c, err := load[Checkpoint](CheckpointFile(index))
	if err != nil {
		return errors.Join(fmt.Errorf("%w; run Ninja again", err), touch(PendingFile))
	}
	calledOff := slices.ContainsFunc(c.Outer, exists)
	if !calledOff && c.Make != ir.None {
		if calledOff, err = h.runLateIfBroken(ctx, c); err != nil {
			return err
		}
	}
	if calledOff {
		// The edges do nothing, but by running them Ninja learns which of their outputs have changed.
		err = touch(c.Stamp)
	}
	times := modTimes{}
	for _, edge := range c.Edges {
		if calledOff || times.outOfDate(&edge) {
			err = errors.Join(err, touch(edge.Stamp))
		}
	}
	return err
}

// runLateIfBroken checks a sub-make's guards at its turn, and evaluates and runs it if one fails.
func (h *Helper) runLateIfBroken(ctx context.Context, c *Checkpoint) (ran bool, err error) {
	g, err := openGraph(false)
	if err != nil {
		return false, err
	}
	if c.Make < 0 || int(c.Make) >= len(g.Head.Makes) {
		return false, fmt.Errorf("%s does not belong with %s; convert again", ChecksDir, GraphFile)
	}
	// What the makefiles print was printed as the build began.
	guards := g.Head.Makes[c.Make].Guards
	silence(guards)
	for i := range guards {
		// By now the files must really be there.
		guards[i].Assume = nil
		// Doing any other thing a second time does no harm.
		if g := &guards[i]; g.Kind == ir.EffectAppend || g.Kind == ir.GuardShell && !g.ReadOnly && strings.Contains(g.Subject, ">>") {
			*g = alwaysHolds
		}
	}
	env := withoutJobserver(os.Environ())
	checker := &guard.Checker{Graph: g, Root: h.Root, Environ: env, Stderr: h.Stderr}
	reason, err := h.read(ctx, g, checker, c.Make, false, new(memo.Memo))
	switch {
	case err != nil || reason == "":
		return false, err
	case c.Strict:
		return false, fmt.Errorf("%s, and the conversion was strict; run Ninja again to convert again", reason)
	}
	_, _ = fmt.Fprintf(h.Stderr, "mk2x: %s, so a sub-make is evaluated now\n", reason)
	if err := touch(c.Flag); err != nil {
		return false, err
	}
	return true, h.runSteps(ctx, g, []ir.StepID{c.Fallback}, true)
}

// modTimes remembers when files were last modified. A missing file has the time 0.
type modTimes map[string]int64

func (t modTimes) of(name string) int64 {
	time, known := t[name]
	if !known {
		time = modTime(name)
		t[name] = time
	}
	return time
}

func modTime(name string) int64 {
	var stat syscall.Stat_t
	if !disk.Stat(name, &stat) {
		return 0
	}
	time, _ := disk.Times(&stat)
	return max(time, 1)
}

func (t modTimes) outOfDate(edge *Edge) bool {
	var oldest int64
	for _, output := range edge.Outputs {
		time := t.of(output)
		if time == 0 {
			return true
		}
		if oldest == 0 || time < oldest {
			oldest = time
		}
	}
	newer := func(name string) bool { return t.of(name) == 0 || t.of(name) > oldest }
	stale := slices.ContainsFunc(edge.Inputs, newer)
	if !stale && edge.Depfile != "" {
		data, _ := os.ReadFile(edge.Depfile)
		play.ParseDepfile(string(data), func(_, prereqs []string) { stale = stale || slices.ContainsFunc(prereqs, newer) })
	}
	return stale
}
