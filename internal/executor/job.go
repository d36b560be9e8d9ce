package executor

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/mk2x/mk2x/internal/base/disk"
)

// event tells the build's goroutine that a recipe has ended, or that a lock has been won.
type event struct {
	node   *Node
	locked bool
	err    error
}

// locks maps each Node.Lock to its mutex.
var locks sync.Map

func lockFor(n *Node) *sync.Mutex {
	mutex, _ := locks.LoadOrStore(n.Lock, new(sync.Mutex))
	return mutex.(*sync.Mutex)
}

func (b *Build) unlock(n *Node) {
	if n.holdsLock {
		n.holdsLock = false
		lockFor(n).Unlock()
	}
}

// lock reports whether the node holds its lock and is still out of date. Otherwise it is finished, or waiting.
func (b *Build) lock(n *Node) bool {
	if !n.holdsLock {
		mutex := lockFor(n)
		if b.Serial {
			mutex.Lock()
		} else if !mutex.TryLock() {
			b.waiting++
			go func() {
				mutex.Lock()
				b.events <- event{node: n, locked: true}
			}()
			return false
		}
		n.holdsLock = true
	}
	if !n.Phony && !n.Entry && !b.AlwaysMake {
		if now := b.stat(n); now != n.time && n.time != Newest {
			n.time = now
			if !b.isOutOfDate(n) {
				b.finish(n)
				return false
			}
		}
	}
	return true
}

// start expands a node's recipe and runs it as soon as there is a free slot.
func (b *Build) start(n *Node) {
	for _, peer := range n.Also {
		if peer.phase == running {
			b.await(n, peer)
			return
		}
	}
	if n.Lock != "" && !b.lock(n) {
		return
	}
	newer := b.newer(n)
	n.Found = ""
	script, err := b.source.Script(n, newer)
	if err != nil {
		b.abort(err)
		b.unlock(n)
		return
	}
	recursive := func(c Command) bool { return c.Always || c.Run != nil }
	if slices.ContainsFunc(script.Commands, recursive) {
		// The sub-make may build this very file.
		b.unlock(n)
	}
	n.phase = running
	for _, peer := range n.Also {
		if peer.phase != done {
			peer.phase = running
		}
	}
	if len(script.Commands) > 0 {
		b.started++
	}
	alone := b.InOrder && script.Task && len(script.Commands) > 0
	if alone {
		if b.drain(); b.stopped {
			b.unlock(n)
			return
		}
	}
	if b.Serial || alone || len(script.Commands) == 0 {
		b.conclude(n, b.execute(n, script, b.Mode))
		return
	}
	if !b.takeSlot() {
		b.unlock(n)
		return
	}
	b.jobs++
	mode, locked := b.Mode, n.holdsLock
	n.holdsLock = false
	go func() {
		err := b.execute(n, script, mode)
		if locked {
			lockFor(n).Unlock()
		}
		b.events <- event{node: n, err: err}
	}()
}

// newer lists the prerequisites for $?.
func (b *Build) newer(n *Node) []*Node {
	var newer []*Node
	baseline := b.baseline(n)
	b.epoch++
	for _, edge := range n.Prereqs {
		if !edge.OrderOnly && !edge.Hidden {
			edge.Node.mark = b.epoch
		}
	}
	// A name that is also order-only stands where it is first mentioned.
	for _, edge := range n.Prereqs {
		prereq := edge.Node
		if edge.Hidden || prereq.mark != b.epoch {
			continue
		}
		prereq.mark = 0
		if t := b.timeOf(prereq); t > baseline || t == Missing || prereq.changed || b.AlwaysMake {
			newer = append(newer, prereq)
		}
	}
	return newer
}

// takeSlot waits until one more job may run. It reports false if the build stopped meanwhile.
func (b *Build) takeSlot() bool {
	for len(b.events) > 0 {
		b.handle(<-b.events)
	}
	if b.jobs > b.tokens && !b.stopped {
		ctx, cancel := context.WithCancel(b.ctx)
		acquired := make(chan error, 1)
		go func() { acquired <- b.Slot.Pool.Acquire(ctx) }()
		for waiting := true; waiting; {
			select {
			case err := <-acquired:
				waiting = false
				if err == nil {
					b.tokens++
				} else if ctx.Err() == nil || b.ctx.Err() != nil {
					b.abort(err)
				}
			case e := <-b.events:
				// The slot that this frees is kept for the next job.
				if b.settle(e); b.jobs <= b.tokens || b.stopped {
					cancel()
				}
			}
		}
		cancel()
	}
	if b.stopped {
		b.releaseSpare(0)
		return false
	}
	b.releaseSpare(1)
	return true
}

// releaseSpare returns the tokens that the running jobs, and the given number about to start, do not need.
func (b *Build) releaseSpare(starting int) {
	for b.tokens > 0 && b.tokens >= b.jobs+starting {
		b.tokens--
		b.Slot.Pool.Release()
	}
}

func (b *Build) handle(e event) {
	b.settle(e)
	b.releaseSpare(0)
}

func (b *Build) settle(e event) {
	if e.locked {
		b.waiting--
		e.node.holdsLock = true
		b.ready = append(b.ready, e.node)
		return
	}
	b.jobs--
	b.conclude(e.node, e.err)
}

// conclude records the end of a recipe.
func (b *Build) conclude(n *Node, err error) {
	b.source.Finished(n)
	var failure *commandFailure
	switch {
	case err == nil:
	case b.ctx.Err() != nil:
		b.abort(b.ctx.Err())
		b.discard(n)
	case errors.Is(err, ErrOutOfDate):
		b.abort(err)
	case errors.As(err, &failure):
		b.fail(n, n.Pos, "the recipe for '%s' failed: %s", n.Name, failure.reason)
		if n.DeleteOnError || failure.signalled {
			b.discard(n)
		}
	default:
		b.abort(err)
	}
	n.failed = err != nil
	for _, made := range append([]*Node{n}, n.Also...) {
		if !made.Phony && made.time == Missing {
			b.temporary = append(b.temporary, made)
		}
		made.Found, made.failed = "", n.failed
		b.noteRun(made)
		if made.phase != done {
			b.finish(made)
		}
	}
}

// noteRun forgets a node's time after its recipe has run, or pretends that the file is new.
func (b *Build) noteRun(n *Node) {
	before, known := n.time, n.timed
	n.ran, n.timed = true, false
	switch {
	case n.Entry:
	case (b.DryRun || b.Question || b.Touch) && !n.reallyRan:
		n.SetTime(Newest)
	case known:
		n.changed = b.timeOf(n) != before
	}
}

// discard removes the files that a failed or interrupted recipe had begun to write.
func (b *Build) discard(n *Node) {
	for _, made := range append([]*Node{n}, n.Also...) {
		if made.Precious || made.Phony {
			continue
		}
		file := disk.Join(b.Dir, made.Name)
		info, err := os.Stat(file)
		if err != nil || !info.Mode().IsRegular() || Time(info.ModTime().UnixNano()) == b.timeOf(made) {
			continue
		}
		if os.Remove(file) == nil {
			b.say(b.Stderr, "*** removed the unfinished '%s'", made.Name)
		}
	}
}

func (b *Build) touch(n *Node, mode Mode) error {
	if !b.Silent {
		_, _ = fmt.Fprintln(b.Stdout, "touch", n.Name)
	}
	if mode.DryRun {
		return nil
	}
	var err error
	if archive, member, ok := disk.SplitMember(n.Name); ok {
		err = disk.TouchMember(disk.Join(b.Dir, archive), member)
	} else if err = os.Chtimes(disk.Join(b.Dir, n.Name), time.Now(), time.Now()); errors.Is(err, os.ErrNotExist) {
		err = os.WriteFile(disk.Join(b.Dir, n.Name), nil, 0o666)
	}
	if err != nil {
		return &commandFailure{reason: err.Error()}
	}
	return nil
}
