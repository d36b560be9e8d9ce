// Package flat turns a graph of nested makes into one static graph of files, for a tool that, like Ninja, decides
// what is out of date before it runs anything.
//
// Steps are visited in make's serial order, so every edge points at an earlier node and no cycle can arise. Where a
// static edge cannot give make's answer, the node is Exact: make's own check runs when its turn comes.
package flat

import (
	"math/big"

	"github.com/mk2x/mk2x/ir"
)

// Ref is an index into Plan.Files.
type Ref int32

// NoRef stands for no file.
const NoRef Ref = -1

// Options configure Flatten.
type Options struct {
	// Private is the folder, relative to the graph's root, that holds stamps and the names of nodes without a file.
	Private string
	// Unfit reports whether the tool cannot have an output of this name.
	Unfit func(path string) bool
	// Listable reports whether the tool can read a dependency file for an output of this name.
	Listable func(path string) bool
	// OnlyAtTurn reports whether reading a sub-make may write, so that it must be done once and in its place.
	OnlyAtTurn func(*ir.Make) bool
	// Idle reports whether a deferred recipe is known to do nothing while only the given prerequisites are newer.
	Idle func(step ir.StepID, newer []ir.StepID) bool
}

// Plan is the flat graph.
type Plan struct {
	Files []File
	// Nodes are in make's serial order.
	Nodes       []*Node
	Checkpoints []*Checkpoint
	// Makes are the invocations that the goals reach, the top-level one first.
	Makes []ir.MakeID
	// Served are the targets that the plan builds exactly as make would when one of them is the only goal.
	Served []string
	// Absent and Present are the paths whose state shaped the plan. It must be made again once one of them changes.
	Absent, Present []string
	// Stale gives the times, in nanoseconds, of existing targets that the plan is sure to rebuild while they keep them.
	Stale map[string]int64
	// Links gives the real paths of names whose links shaped the plan.
	Links map[string]string
	// Late lists the calls that the graph had folded but the plan has not.
	Late []ir.Late
}

// File is a real file, a stamp, or the name of a node that writes nothing.
type File struct {
	// Path is relative to the graph's root, unless it lies outside.
	Path string
	// Node produces it. It is nil for a source.
	Node *Node
}

// Kind tells nodes apart.
type Kind uint8

// The kinds of Node.
const (
	// Group only stands for its inputs.
	Group Kind = iota
	// Run runs Commands.
	Run
	// Exact runs Step, or Commands if they are set, provided that make's own check finds it out of date.
	Exact
	// Need fails unless its output, a source that was missing, exists by now.
	Need
	// Watch gives its output, a stamp, the time of Subject.
	Watch
	// Check is a Checkpoint.
	Check
	// Sweep removes the intermediate files in Remove.
	Sweep
	// Goal hands the goal Subject to a make of its own.
	Goal
)

// Node is one edge of the flat graph.
type Node struct {
	Kind Kind
	Step ir.StepID
	// Outputs are out of date when one of Inputs is newer. After only orders. Along are built whenever this node is
	// wanted, and may depend on it.
	Outputs, Inputs, After, Along []Ref
	Commands                      []ir.Command
	// Subject is the file that the node is about. It differs from the first output if that is a stamp.
	Subject string
	// Inline are the steps that an Exact node builds itself if it needs them.
	Inline []ir.StepID
	Remove []string
	// Circular are the names in its dependency file that make passes over, since they depend on the node.
	Circular []string
	// Scope is the innermost group of nodes that can be called off during a build.
	Scope *Scope
	// Lock is shared by nodes that must not run at once.
	Lock string

	// Always nodes run in every build.
	Always bool
	// Restat means that dependents are spared if the outputs keep their times.
	Restat bool
	// Stamp means that the first output stands in for Subject, and must be given its time.
	Stamp bool
	// Task means that the output is only a name.
	Task bool
	// Exists means that Subject was there at conversion.
	Exists bool
	// Partial means that Commands are only a part of the step's recipe.
	Partial bool
	// Wild commands may write anything, and Late ones call make.
	Wild, Late bool
	// Follows means that one of Inputs is there only to have the node judged again.
	Follows bool
	// Wary means that a Run node may find its file up to date when its turn comes, and must then do nothing.
	Wary bool
	// Console means that it has the build's input and terminal.
	Console bool
	// Judged means that a checkpoint compares its outputs with its inputs in every build.
	Judged bool
	// Root means that nothing but a goal's name leads to the node.
	Root bool

	index    int32
	readOnly bool
	// turn is the stamp by which a checkpoint marks the node as out of date.
	turn Ref
}

// Scope is a run of nodes that do nothing once the file Flag exists.
type Scope struct {
	Parent *Scope
	Flag   string
	// Tolerant means that a node which fails creates the flag and succeeds, since make would carry on.
	Tolerant bool
}

// Checkpoint looks at the disk again after steps that may have changed any file. Its node has one stamp for each of
// Watched and Inner, after its own, and touches those whose nodes must now run.
type Checkpoint struct {
	Node    *Node
	Watched []*Node
	// Inner are later checkpoints, which this one spares by looking on their behalf.
	Inner []*Checkpoint
	// Make, unless None, is the sub-make that starts here. If its guards fail, Script is run late in its place, as a
	// command of the node's step, and the flag of Fallback is set.
	Make     ir.MakeID
	Script   string
	Fallback *Scope
	// Sure means that it runs in every build that reaches it, or an outer one that does looks on its behalf.
	Sure bool

	// outer answers for the wild nodes that come before itself, and before holds those nodes' indexes.
	outer  *Checkpoint
	before *big.Int
}

// Turn returns the stamp by which a checkpoint marks the node as out of date, or NoRef.
func (n *Node) Turn() Ref { return n.turn }

// Path returns the path of a file.
func (p *Plan) Path(ref Ref) string { return p.Files[ref].Path }
