package executor

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/proc"
)

// MaxRestarts is how often a make may read its makefiles again because it has remade one.
const MaxRestarts = 100

var (
	// ErrFailed means that a target could not be built. The cause has been printed.
	ErrFailed = errors.New("the build failed")
	// ErrOutOfDate is the answer "no" under Mode.Question.
	ErrOutOfDate = errors.New("a target is out of date")
)

// Slot is the right to run one job, together with the pool from which more can be drawn.
type Slot struct {
	Pool *proc.Pool
}

// Mode holds make's -n, -q, -t and -B.
type Mode struct {
	DryRun, Question, Touch, AlwaysMake bool
}

// Options configure a Build.
type Options struct {
	// Dir is the absolute folder in which commands run.
	Dir string
	// Name starts each message, as in "make[1]".
	Name string
	Slot *Slot
	Mode
	Serial, Silent, KeepGoing, IgnoreErrors bool
	// InOrder lets only files be built side by side. A Script that is a Task runs alone, at its place in serial order.
	InOrder bool

	Stdin          *os.File
	Stdout, Stderr io.Writer
	// Collect holds back each recipe's output until it ends, so that parallel jobs do not interleave.
	Collect bool
	// Spawn, if set, runs each command in place of proc.Run.
	Spawn func(ctx context.Context, command string, c proc.Cmd) (proc.Status, error)
	// Started, if set, is told of each recipe as it starts.
	Started func(*Node)
	// Time, if set, may answer in place of the disk when a node's time is first needed.
	Time func(*Node) (Time, bool)
	// Hint, if set, suggests a name for a target that has no rule.
	Hint func(name string) string
}

// Build is one make's run. Its methods must be called from one goroutine.
type Build struct {
	Options
	ctx    context.Context
	source Source

	ready     []*Node
	events    chan event
	jobs      int // recipes running
	waiting   int // nodes waiting for a lock
	tokens    int // slots taken from the pool
	started   int
	epoch     uint32
	stopped   bool
	fatal     error
	temporary []*Node
}

// New returns a Build that draws its nodes from source.
func New(ctx context.Context, source Source, options Options) *Build {
	if options.Slot == nil || options.Slot.Pool == nil || options.Slot.Pool.Serial() {
		options.Serial = true
	}
	return &Build{Options: options, ctx: ctx, source: source, events: make(chan event, 16)}
}

// Goals brings the nodes up to date. The error is ErrFailed, ErrOutOfDate, the context's, or one from the Source.
func (b *Build) Goals(goals []*Node) error {
	idle := make([]bool, len(goals))
	for i, goal := range goals {
		if b.stopped {
			break
		}
		before := b.started
		goal = b.update(goal, nil)
		idle[i] = goal.phase == done && !goal.failed && b.started == before
		if idle[i] && !b.Silent && !b.Question {
			if goal.Phony || !goal.HasRecipe && !goal.DoubleColon {
				b.say(b.Stdout, "Nothing to be done for '%s'.", goal.Path())
			} else {
				b.say(b.Stdout, "'%s' is up to date.", goal.Path())
			}
		}
	}
	b.drain()
	return b.outcome(goals)
}

// Makefile is a makefile to remake.
type Makefile struct {
	Node     *Node
	Optional bool
}

// Makefiles brings makefiles up to date, and reports whether any of them changed.
func (b *Build) Makefiles(makefiles []Makefile) (changed bool, err error) {
	before := make([]Time, len(makefiles))
	for i, makefile := range makefiles {
		before[i] = b.timeOf(makefile.Node)
	}
	var required []*Node
	for _, makefile := range makefiles {
		if b.stopped {
			break
		}
		makefile.Node.optional = makefile.Optional
		if node := b.update(makefile.Node, nil); !makefile.Optional {
			required = append(required, node)
		}
	}
	b.drain()
	for i, makefile := range makefiles {
		if node := makefile.Node; b.started > 0 && !node.failed && !node.Phony && node.phase == done {
			now := b.stat(node)
			changed = changed || now != before[i] && now != Missing
		}
	}
	return changed, b.outcome(required)
}

// Failed reports whether the node could not be brought up to date.
func (n *Node) Failed() bool { return n.failed }

func (b *Build) outcome(goals []*Node) error {
	if b.fatal != nil {
		return b.fatal
	}
	if err := b.ctx.Err(); err != nil {
		return err
	}
	for _, goal := range goals {
		for goal.Same != nil {
			goal = goal.Same
		}
		if goal.failed || b.stopped {
			return ErrFailed
		}
		if goal.phase != done {
			return fmt.Errorf("the prerequisites of '%s' wait for one another", goal.Name)
		}
	}
	if b.stopped {
		return ErrFailed
	}
	return nil
}

// Close removes the temporary files that the run built.
func (b *Build) Close() {
	if b.Question || b.Touch {
		return
	}
	line := "rm"
	for _, node := range b.temporary {
		if node.Temporary && (b.DryRun || os.Remove(disk.Join(b.Dir, node.Name)) == nil) {
			line += " " + node.Name
		}
	}
	b.temporary = nil
	if line != "rm" && !b.Silent {
		_, _ = fmt.Fprintln(b.Stdout, line)
	}
}

// drain runs until no node can advance.
func (b *Build) drain() {
	for b.step() {
	}
}

// step advances one node, or waits for one event. It reports false if there is neither.
func (b *Build) step() bool {
	switch {
	case len(b.ready) > 0:
		node := b.ready[0]
		b.ready = b.ready[1:]
		b.resume(node)
	case b.jobs+b.waiting > 0:
		b.handle(<-b.events)
	default:
		return false
	}
	return true
}

func (b *Build) abort(err error) {
	if b.fatal == nil {
		b.fatal = err
	}
	b.stopped = true
}

func (b *Build) say(w io.Writer, format string, args ...any) {
	_, _ = fmt.Fprintf(w, b.Name+": "+format+"\n", args...)
}
