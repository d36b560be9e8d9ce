// Package executor is the one executor: it decides what is out of date by make's rules, and runs recipes.
//
// It works on nodes that a Source fills in as they are reached, so it serves both a makefile that is being evaluated
// and a graph that was converted earlier.
package executor

import (
	"context"
	"io"

	"github.com/mk2x/mk2x/ir"
)

// Node is a target. A Source owns its exported fields; they must be final once Source.Prepare returns.
type Node struct {
	// Name is relative to Options.Dir.
	Name string
	// Found is where directory search found the file. The executor clears it when the target must be rebuilt.
	Found   string
	Pos     ir.Pos
	Prereqs []Edge
	// Also are the other files that one run of the recipe makes.
	// Prereqs must hold their prerequisites too.
	Also []*Node
	// Lock, if not empty, is shared by nodes that must not run at once, in any make of this process. Each is judged
	// again after waiting.
	Lock string
	// Same, if Prepare sets it, is the node that stands for this one from then on.
	Same *Node
	// ID is for the Source's use.
	ID int32

	// HasRule is false for a file that must simply exist.
	HasRule   bool
	HasRecipe bool
	// The rest mean what they do in ir.Step.
	Phony, DoubleColon, Entry, Intermediate, Temporary, Precious, DeleteOnError, LowResolution, ByPattern bool

	state
}

// Edge leads to a prerequisite.
type Edge struct {
	Node      *Node
	OrderOnly bool
	Wait      bool
	Hidden    bool
	// Soft prerequisites come from a dependency file: one that has vanished makes the target out of date.
	Soft bool
}

// Path is the name under which other recipes see the file.
func (n *Node) Path() string {
	if n.Found != "" {
		return n.Found
	}
	return n.Name
}

// Built reports whether a recipe has run for the node, or is running: perhaps that of a node that it is made with.
func (n *Node) Built() bool { return n.ran || n.phase == running }

// Parent is the node on whose behalf this one is being built, or nil for a goal.
func (n *Node) Parent() *Node { return n.parent }

// Source supplies nodes and their recipes. One Build calls it from one goroutine.
type Source interface {
	// Prepare is called once for each node, when it is first reached. The parent is nil for a goal.
	// The entries of a double-colon rule are prepared like any other node.
	Prepare(n, parent *Node) error
	// Script expands the recipe of a node that is out of date. Newer are the prerequisites for $?.
	Script(n *Node, newer []*Node) (*Script, error)
	// Finished is called after a recipe has run, since files may have changed.
	Finished(n *Node)
}

// Script is an expanded recipe.
type Script struct {
	Commands []Command
	// Shell is as in ir.Recipe, and Env is the commands' whole environment.
	Shell []string
	Env   []string
	// Task is for Options.InOrder.
	Task bool
	// OneShell commands always go to the shell.
	OneShell bool
	// Stdout and Stderr, if set, replace the Build's, and are never collected.
	Stdout, Stderr io.Writer
}

// Command is one command of a Script.
type Command struct {
	ir.Command
	// Run, if set, is called in place of Text, even under -n, -t and -q. It runs on a goroutine of its own and holds the
	// recipe's job slot, which it lends to a Build of its own through Options.Slot.
	Run func(ctx context.Context, slot *Slot) error
}

type phase uint8

const (
	unvisited phase = iota
	checking        // bringing prerequisites up to date
	supplying       // out of date, and building the intermediate files that it needs
	running
	done
)

// state is the executor's own record of a node.
type state struct {
	parent  *Node
	waiters []*Node
	// before holds each prerequisite's time from before it was brought up to date. Only nodes without a recipe keep it.
	before  []Time
	time    Time
	pending int32
	cursor  int32
	mark    uint32
	phase   phase

	prepared, timed, outOfDate bool
	// onPath marks the chain of nodes that led to the current one; walking, those whose prerequisites are being visited.
	onPath, walking bool
	// revisit asks for the current prerequisite to be visited again, after a .WAIT inside an intermediate file.
	revisit bool
	// blocked means that a prerequisite failed.
	failed, blocked bool
	// optional nodes fail in silence; unreported remembers that one did.
	optional, unreported bool
	holdsLock            bool
	// early means that its time was read while work that a serial build does before was still going on; waited, that
	// this may be true of its prerequisites.
	early, waited bool
	// changed means that the recipe gave the file another time; reallyRan, that none of its commands was skipped.
	ran, changed, reallyRan bool
}
