// Package plan turns a graph's steps into actions with true inputs and outputs, which is what Bazel needs and make
// never asks for. It decides what can be converted, and says why the rest cannot. Paths are absolute.
package plan

import (
	"os"
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/bazel/internal/includes"
	"github.com/mk2x/mk2x/backends/bazel/internal/observed"
	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/ir"
)

// File is a source, or one version of a generated file.
type File struct {
	// Path is empty for an object that one command both compiles and links.
	Path  string
	Maker *Action
	// Text is set for a file in SupportFolder, which the conversion writes itself.
	Text string
}

// SupportFolder holds the scripts and other files that a conversion writes for its rules.
const SupportFolder = "mk2x_files"

// Origin returns the file of which f is a copy, or f.
func (f *File) Origin() *File {
	for f.Maker != nil && f.Maker.Kind == Copy {
		f = f.Maker.Inputs[0]
	}
	return f
}

// MadeBy reports whether an action of this kind makes f.
func (f *File) MadeBy(kind Kind) bool {
	return f.Maker != nil && f.Maker.Kind == kind
}

// Kind tells actions apart.
type Kind uint8

// The kinds of Action. A Task is a recipe that makes no file, so it is never converted.
const (
	Object Kind = iota
	Archive
	Binary
	Copy
	Generate
	Test
	Task
)

// Problem is why something is not converted, and what a person can do about it.
type Problem struct {
	Reason, Advice string
	// Late means that make evaluates more makefiles for it as it builds.
	Late bool
}

// Observe is in the Advice for each Problem that an observed build would settle.
const Observe = "`--observe`"

// Action is a unit of work.
type Action struct {
	Kind Kind
	Step *ir.Step
	// Target is the path of its step.
	Target  string
	Outputs []*File
	// Inputs are all that it reads. An Object's source comes first.
	Inputs []*File
	// Requested means that the conversion's goals need it.
	Requested bool
	// Problem is set if it is left out. With Kept, its outputs are taken from the disk.
	Problem *Problem
	Kept    bool
	// Notes say where its result differs from make's.
	Notes []string

	Compile  *cc.Compile
	Included *includes.Result
	Library  *cc.Archive
	Link     *Link
	Script   *Script
	// Observed means that its inputs and outputs are those that a build was seen to use.
	Observed bool

	order      int
	superseded bool
	// forTests means that only the test goals lead to it.
	forTests bool
}

// Goal is a name that the makefile offers, and that is not a converted file.
type Goal struct {
	Name string
	Pos  ir.Pos
	// Files are what it builds, and Tests what it runs.
	Files []*File
	Tests []*Action
	// Everything means that "bazel build //..." stands for it.
	Everything bool
	Problem    *Problem
}

// Plan is a whole build.
type Plan struct {
	Graph *ir.Graph
	// Workspace is the folder that holds all sources and outputs.
	Workspace string
	// Folders are those that have a makefile.
	Folders []string
	// Actions are in make's serial order.
	Actions []*Action
	Goals   []*Goal
	Reader  *cc.Reader
	// SystemHeaders holds the included names that the project does not supply.
	SystemHeaders map[string]bool
	// Inherited names the variables, such as CPATH, that have compilers look in folders of this machine.
	Inherited []string

	files map[string]*File
}

// File returns the last version of a file that some action reads or writes, or nil.
func (p *Plan) File(file string) *File {
	return p.files[file]
}

// Inside reports whether file is the workspace or lies in it.
func (p *Plan) Inside(file string) bool {
	return within(p.Workspace, file)
}

// Rel returns the path of file from the workspace, which is "" for the workspace itself.
func (p *Plan) Rel(file string) string {
	if !p.Inside(file) {
		return file
	}
	return strings.TrimPrefix(file[len(p.Workspace):], "/")
}

func within(dir, file string) bool {
	return strings.HasPrefix(file, dir) && (len(file) == len(dir) || file[len(dir)] == '/')
}

// Shared is what the plans of one conversion have in common.
type Shared struct {
	// Support maps the names in SupportFolder to their text, so that no two plans give one name different texts.
	Support map[string]string
}

// New plans the graph's goals and tests. The workspace is the smallest folder that holds the given one and the sources.
// Scripted are the steps that must not become native rules; it adds to them.
func New(build *observed.Build, workspace string, shared Shared, scripted map[*ir.Step]bool) *Plan {
	for {
		w, known := newWalker(build, workspace, scripted), len(scripted)
		w.Shared = shared
		if w.run(); w.wanted == workspace && len(scripted) == known {
			return w.Plan
		}
		workspace = w.wanted
	}
}

// reach records that the build uses file, so that the workspace grows to hold it. A file that may as well belong to
// the machine as to the project is taken in only if it lies at most depth levels below a folder above the workspace.
func (w *walker) reach(file string, depth int) {
	top := w.wanted
	for !within(top, file) && top != "/" {
		top = path.Dir(top)
	}
	home, _ := os.UserHomeDir()
	shared := top == home || slices.Contains([]string{
		"/", "/usr", "/usr/local", "/usr/src", "/opt", "/home", "/Users", "/tmp", "/var", "/var/tmp", "/private/tmp", "/mnt", "/srv",
	}, top)
	if !shared && top != path.Clean(os.TempDir()) && strings.Count(file[len(top):], "/") <= depth {
		w.wanted = top
	}
}

// anyDepth is for files that are certainly the project's.
const anyDepth = 1 << 20

// depthFor returns how far to reach for a path, given how the makefile spelled it.
func depthFor(spelling string, depth int) int {
	if !path.IsAbs(spelling) || strings.Contains(spelling, "/../") {
		return anyDepth
	}
	return depth
}
