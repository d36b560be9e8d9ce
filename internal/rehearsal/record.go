package rehearsal

import (
	"path"

	"github.com/mk2x/mk2x/internal/base/observe"
	"github.com/mk2x/mk2x/ir"
)

// Build is what one run of make did.
//
// A path in it is relative to the top of the tree if it lies inside, and otherwise absolute. Where a command, an
// argument, a variable or a link held the copy's path, it has the path of the user's tree instead.
type Build struct {
	// Makes, Steps and Events are each in the order in which they began.
	Makes  []*Make
	Steps  []*Step
	Events []*Event
	// Failure, if not nil, means that make failed. It quotes the end of the output.
	Failure error
	// Incomplete, if not empty, says why something may be missing from Events.
	Incomplete string
	// Above is a file beside or above the user's tree that the build looked for beside the copy, and so missed.
	Above string
}

// Make is one reading of makefiles, and the build that follows. A make that remakes a makefile gives several.
type Make struct {
	Dir string
	// Caller is the step that started it, however indirectly, or nil at the top.
	Caller *Step
	// Reading stands for what it does outside its recipes: reading makefiles, their $(shell) commands, expanding
	// exported variables, and removing intermediate files. It has no Target, and is not in Build.Steps.
	Reading *Step
	// Serial means that it would by itself run one recipe at a time: for .NOTPARALLEL, or because no -j reached it.
	Serial bool
	// Targets are the files and tasks that it considered, sources too.
	Targets []*Target
	// Makefiles are those that it read or looked for.
	Makefiles []Makefile
	// Named are the paths of all that its rules name, whether needed or not.
	Named []string
}

// Makefile is a file that a make read as one, or looked for.
type Makefile struct {
	Path string
	// Plain means that it is missing, or only lists prerequisites.
	Plain bool
}

// Target is a target as one make sees it. Each entry of a double-colon rule is one, and a prerequisite of its head.
type Target struct {
	Make *Make
	// Name is as $@ spells it. Path is its file, perhaps found by directory search; for "lib.a(x.o)" that is lib.a.
	// Links among its folders are resolved.
	Name, Path string
	// Pos is its rule, or for a built-in rule the nearest place that leads to it.
	Pos     ir.Pos
	Prereqs []Prereq
	// Also are the other targets that one run of its recipe makes.
	Also []*Target
	// Step is nil if its recipe did not run, or ran for one of Also.
	Step *Step

	Phony, HasRule, HasRecipe, Intermediate bool
	// Entry marks an entry of a double-colon rule.
	Entry bool
	// ListsPrereqs means that its recipe itself says $^, $+ or $?.
	ListsPrereqs bool
	// Goal means that make was asked for it, or wanted it as a makefile.
	Goal bool
	// Early means that it was needed to bring a makefile up to date, before any goal.
	Early bool
	// Failed means that its recipe failed, or that of a prerequisite.
	Failed bool
}

// Label names a target from the top of the tree, as ir.Graph.Path does.
func (t *Target) Label() string {
	if path.IsAbs(t.Name) {
		return t.Path
	}
	return path.Join(t.Make.Dir, t.Name)
}

// Prereq is an edge to another target of the same make.
type Prereq struct {
	*Target
	// OrderOnly and Wait are as in ir.Prereq.
	OrderOnly, Wait bool
}

// Step is one run of a recipe, from its expansion on.
type Step struct {
	Make     *Make
	Target   *Target
	Commands []ir.Command
	// Events are those of its own processes. What its sub-makes do belongs to their steps.
	Events   []*Event
	SubMakes []*Make
}

// Event is something that a step did. Stat, Absent and List are left out if they lie outside the tree, or are
// make's own and not for a function in the recipe. Events with the same environment share one Program.Env.
type Event struct {
	observe.Event
	Step *Step
	// By is the process, as it was then. For an Exec it has the new program.
	By *Process
}

// Process is a process between two execs.
type Process struct {
	// Parent is the one that it was forked from, or that became it by an exec.
	Parent *Process
	// Path and Program are those of the last Exec, by this process or the one that it was forked from.
	Path    string
	Program *observe.Program
	// IsMake means that it is mk2x, standing in for make.
	IsMake bool
}

// Inside reports whether a path of a Build lies in the tree.
func Inside(name string) bool { return name != "" && name[0] != '/' }
