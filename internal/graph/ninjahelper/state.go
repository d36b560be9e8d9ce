// Package ninjahelper is mk2x as a generated build.ninja calls it: the check that starts each build, the steps that
// need make's own judgement, and the side files that they share with the generator.
package ninjahelper

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"syscall"

	"github.com/mk2x/mk2x/internal/graph/graphfile"
	"github.com/mk2x/mk2x/internal/graph/guard"
	"github.com/mk2x/mk2x/ir"
)

// Version is the format of build.ninja and of its side files.
const Version = 2

// Paths from the root of the tree, where every helper runs.
const (
	Manifest = "build.ninja"
	NinjaLog = ".ninja_log"
	Private  = guard.StateDir

	StateFile   = Private + "/state"
	GraphFile   = Private + "/graph"
	OutputsFile = Private + "/outputs"
	// PendingFile exists while the manifest and its side files may not belong together.
	PendingFile = Private + "/pending"
	// ConvertedFile exists from a conversion to the first build, which must not print again what that printed.
	ConvertedFile = Private + "/converted"
	// RunDir holds what is true of one build only, and is emptied as the next starts.
	RunDir      = Private + "/run"
	StartedFile = RunDir + "/started"
	ChecksDir   = Private + "/checks"
	LiveDir     = Private + "/live"
	DepfilesDir = Private + "/deps"
	// BuiltFile lists the files that the build may write, one a line.
	BuiltFile = Private + "/built"
	// FreshFile is the record of the conversion that this build began with, if any.
	FreshFile = RunDir + "/fresh"
	// CheckedFile exists for the Ninja that has run the manifest's own edge.
	CheckedFile = Private + "/checked"
)

// State is what a build must know about its manifest.
type State struct {
	// Goals are the goals that the manifest was laid out for; none means the default goal.
	Goals []string
	// Served are the names that it also builds exactly when one of them is the only goal.
	Served []string
	// Makes are the invocations that are folded in, in order.
	Makes []ir.MakeID
	// AtTurn are those whose harmless commands the start of a build leaves to their checkpoints, so that they run only once.
	AtTurn []ir.MakeID
	// Absent and Present are paths that must stay so.
	Absent, Present []string
	Stale           []Stale
	// Alias is the name in Served that stands for Goals, if any. The others need no sub-make.
	Alias    string
	Links    []Link
	Depfiles []Depfile
	// Old means that the state was read from an earlier format, whose manifest rests on less than a build needs.
	Old bool
}

// Link is a name that must keep leading to the same file.
type Link struct{ Path, Real string }

// Stale is a file that must keep its time.
type Stale struct {
	Path string
	Time int64
}

// Checkpoint is what to look at again after steps that may have changed any file.
type Checkpoint struct {
	// Make, unless None, is the sub-make that starts here, and Fallback the step that runs it late.
	Make     ir.MakeID
	Fallback ir.StepID
	Strict   bool
	// Flag is the file that calls off the sub-make's edges. Outer are the flags of the makes around it.
	Flag  string
	Outer []string
	// Stamp is the checkpoint's own.
	Stamp string
	Edges []Edge
	// Files are the paths that Edges refer to.
	Files []string
	Inner []Inner
}

// Inner is a later checkpoint. Touching Stamp makes Ninja run it.
type Inner struct {
	Index int
	Stamp string
}

// Edge is an edge behind a checkpoint. Touching Stamp makes Ninja run it.
type Edge struct {
	Stamp, Depfile  string
	Outputs, Inputs []int32
}

// CheckpointFile is where a checkpoint is stored.
func CheckpointFile(index int) string { return ChecksDir + "/" + strconv.Itoa(index) }

// LiveFile holds this build's output of a live guard.
func LiveFile(m ir.MakeID, index int) string { return fmt.Sprintf("%s/%d-%d", LiveDir, m, index) }

// openGraph opens the stored graph, whose sum need be checked only as the build starts.
func openGraph(check bool) (*graphfile.Graph, error) { return graphfile.Map(GraphFile, check) }

// touch gives a file the present time of the file system's clock, which may lag behind the system's.
func touch(name string) error { return overwrite(name, "\n") }

// overwrite writes text over the start of a file. Emptying it first would have some file systems flush it on closing.
func overwrite(name, text string) error {
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return err
	}
	_, err = file.WriteString(text)
	return errors.Join(err, file.Close())
}

func exists(name string) bool {
	var stat syscall.Stat_t
	return syscall.Stat(name, &stat) == nil
}
