package ninjahelper

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"

	"github.com/mk2x/mk2x/internal/base/shellmemo"
	"github.com/mk2x/mk2x/internal/graph/graphfile"
	"github.com/mk2x/mk2x/internal/graph/guard"
	"github.com/mk2x/mk2x/ir"
)

// recheck is one run of a checkpoint.
type recheck struct {
	*Helper
	ctx   context.Context
	graph func() (*graphfile.Graph, error)
	// checker is made when a make's guards are first needed.
	checker *guard.Checker
	times   modTimes
}

// Recheck runs a checkpoint. Ninja judged the edges behind it before the build began, and make would judge them now.
func (h *Helper) Recheck(ctx context.Context, index int) error {
	c, err := loadCheckpoint(index)
	if err != nil {
		return errors.Join(fmt.Errorf("%w; run Ninja again", err), touch(PendingFile))
	}
	r := &recheck{Helper: h, ctx: ctx, times: modTimes{}}
	r.graph = sync.OnceValues(func() (*graphfile.Graph, error) { return openGraph(false) })
	calledOff := slices.ContainsFunc(c.Outer, exists)
	if !calledOff && c.Make != ir.None {
		if calledOff, err = r.runLateIfBroken(c); err != nil {
			return err
		}
	}
	if calledOff {
		// The edges do nothing, but by running them Ninja learns which of their outputs have changed.
		err = touch(c.Stamp)
	}
	files := r.times.of(c)
	for i := range c.Edges {
		if calledOff || files.outOfDate(&c.Edges[i]) {
			err = errors.Join(err, touch(c.Edges[i].Stamp))
		}
	}
	for _, inner := range c.Inner {
		if calledOff || !r.isQuiet(inner) {
			err = errors.Join(err, touch(inner.Stamp))
		}
	}
	if r.checker != nil {
		r.checker.Save()
	}
	return err
}

// isQuiet reports whether a later checkpoint, and those inside it, would find nothing if they ran now.
func (r *recheck) isQuiet(first Inner) bool {
	var makes []ir.MakeID
	for pending := []Inner{first}; len(pending) > 0; pending = pending[1:] {
		c, err := loadCheckpoint(pending[0].Index)
		if err != nil || slices.ContainsFunc(c.Inner, func(inner Inner) bool { return inner.Index <= pending[0].Index }) {
			return false
		}
		files := r.times.of(c)
		for i := range c.Edges {
			if files.outOfDate(&c.Edges[i]) {
				return false
			}
		}
		if pending = append(pending, c.Inner...); c.Make != ir.None {
			makes = append(makes, c.Make)
		}
	}
	// Guards come last, since they may run commands.
	return !slices.ContainsFunc(makes, func(m ir.MakeID) bool {
		reason, err := r.broken(m, io.Discard, new(shellmemo.Memo))
		return err != nil || reason != ""
	})
}

// broken checks a sub-make's guards as of its turn, and says why they fail, if they do.
func (r *recheck) broken(m ir.MakeID, stderr io.Writer, ran *shellmemo.Memo) (reason string, err error) {
	g, err := r.graph()
	if err != nil {
		return "", err
	}
	if m < 0 || int(m) >= len(g.Head.Makes) {
		return "", fmt.Errorf("%s does not belong with %s; convert again", ChecksDir, GraphFile)
	}
	// What the makefiles print was printed as the build began.
	guards := g.Guards(m)
	passOver(guards, prints)
	for i := range guards {
		// By now the files must really be there.
		guards[i].Assume = nil
	}
	if r.checker == nil {
		r.checker = &guard.Checker{Graph: g, Root: r.Root, Environ: withoutFlags(os.Environ()), Alone: true, Stdin: os.Stdin}
		r.checker.UseFresh(FreshFile)
	}
	r.checker.Stderr = stderr
	return r.read(r.ctx, g, r.checker, m, ran)
}

// runLateIfBroken evaluates and runs a checkpoint's sub-make if one of its guards fails.
func (r *recheck) runLateIfBroken(c *Checkpoint) (ran bool, err error) {
	done := new(shellmemo.Memo)
	reason, err := r.broken(c.Make, r.Stderr, done)
	switch {
	case err != nil || reason == "":
		return false, err
	case c.Strict:
		return false, fmt.Errorf("%s, and the conversion was strict; run Ninja again to convert again", reason)
	}
	_, _ = fmt.Fprintf(r.Stderr, "mk2x: %s, so a sub-make is evaluated now\n", reason)
	if err := touch(c.Flag); err != nil {
		return false, err
	}
	// The make that is started takes the results of the commands that have just run.
	env, remove, err := done.Export(os.Environ())
	if err != nil {
		return false, err
	}
	defer remove()
	return true, r.runSteps(r.ctx, r.checker.Graph, env, []ir.StepID{c.Fallback}, true)
}

func loadCheckpoint(index int) (*Checkpoint, error) {
	c := new(Checkpoint)
	return c, load(CheckpointFile(index), c)
}
