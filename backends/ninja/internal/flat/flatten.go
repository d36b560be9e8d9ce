package flat

import (
	"crypto/sha256"
	"encoding/hex"
	"os"
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/ir"
)

// result is what a step means to those that depend on it.
type result struct {
	// value is the file whose time counts; done is complete once all work for the step is. Either may be NoRef.
	value, done     Ref
	visited, source bool
	// open means that its prerequisites are being visited.
	open bool
	// force means that dependents are always out of date.
	force bool
	// unsure means that value was missing, and that its recipe may not write it.
	unsure bool
	// entangled means that the step's nodes rest on what else the conversion's goals do.
	entangled bool
}

// place is where in the build a step is first reached.
type place struct {
	// gate is what every new node waits for. The nodes from the index since on already do.
	gate  Ref
	since int32
	scope *Scope
	check *Checkpoint
}

// claim is the latest meaning of a path.
type claim struct {
	// file has the path as its name; value is file, or the stamp of a later node that rebuilds it.
	file, value Ref
}

type flattener struct {
	Options
	g    *ir.Graph
	plan *Plan

	results []result
	effects []*effect
	// remade are the steps that were brought up to date along with their makefiles.
	remade []bool
	// inliners lists, for each step, the nodes that build it inline.
	inliners map[ir.StepID][]Ref
	// uses is filled when it is first needed.
	uses   []uses
	claims map[string]claim
	// privates counts the uses of each private name.
	privates map[string]int
	folders  map[string]bool
	guarded  map[string]bool
	// marks tell which files the list being gathered already holds.
	marks []uint32
	mark  uint32

	// named is filled when a dependency file first names something.
	named map[stepName]ir.StepID
	links *disk.Links
	// builtAs maps the real paths of outputs that are written through a linked folder to their names.
	builtAs map[string]string
	// rechecks are the checkpoints that steps with the same wild prerequisites share.
	rechecks map[recheckKey]place
	// latestChecks holds the results of latestCheck.
	latestChecks map[*Node]*Checkpoint
	verdicts     []verdict
	// spare holds lists for the walks through prerequisites to reuse.
	spare [][]ir.Prereq

	changes changes
	// wild are the nodes that may have written any file.
	wild    []Ref
	anyWild bool
	// temporaries are the intermediate files of each make that is being visited, and their users.
	temporaries map[ir.MakeID]*Node
	upstreams   map[upstreamKey]upstream
	// tasks are the steps of the top-level make that have a name but no file.
	tasks []ir.StepID
}

// Flatten lays out the goals of the graph's top-level make, and each other target that fits in beside them.
func Flatten(g *ir.Graph, options Options) *Plan {
	f := &flattener{
		Options:      options,
		g:            g,
		plan:         &Plan{Files: make([]File, 0, len(g.Steps)+16), Stale: map[string]int64{}, Links: map[string]string{}},
		results:      make([]result, len(g.Steps)),
		effects:      make([]*effect, len(g.Steps)),
		verdicts:     make([]verdict, len(g.Steps)),
		remade:       make([]bool, len(g.Steps)),
		claims:       make(map[string]claim, len(g.Steps)),
		links:        disk.NewLinks(g.Root),
		builtAs:      map[string]string{},
		rechecks:     map[recheckKey]place{},
		latestChecks: map[*Node]*Checkpoint{},
		privates:     map[string]int{},
		upstreams:    map[upstreamKey]upstream{},
		folders:      map[string]bool{},
		guarded:      map[string]bool{},
		inliners:     map[ir.StepID][]Ref{},
		temporaries:  map[ir.MakeID]*Node{},
	}
	f.links.ReadAhead(stepFolders(g))
	f.goals()
	return f.plan
}

func (f *flattener) newFile(path string) Ref {
	f.plan.Files = append(f.plan.Files, File{Path: path})
	f.marks = append(f.marks, 0)
	return Ref(len(f.plan.Files) - 1)
}

// newClaim adds a real file.
func (f *flattener) newClaim(path string) Ref {
	ref := f.newFile(path)
	f.claims[path] = claim{ref, ref}
	return ref
}

// longestName keeps a private name, with its counter, within what file systems allow.
const longestName = 200

var flattenName = strings.NewReplacer("/", "%", "\t", "%", "\n", "%", "\r", "%")

// privateName returns an unused path in the given part of the private folder. It depends on little but about, so that
// it survives edits to the makefiles.
func (f *flattener) privateName(kind, about string) string {
	about = flattenName.Replace(about)
	if len(about) > longestName || strings.Trim(about, ".") == "" {
		sum := sha256.Sum256([]byte(about))
		about = about[:min(len(about), longestName/2)] + hex.EncodeToString(sum[:8])
	}
	base := f.Private + "/" + kind + "/" + about
	name := base
	// Some file systems ignore case.
	for key := strings.ToLower(base); f.privates[strings.ToLower(name)] > 0; {
		f.privates[key]++
		name = base + "~" + strconv.Itoa(f.privates[key])
	}
	f.privates[strings.ToLower(name)] = 1
	return name
}

func (f *flattener) private(kind, about string) Ref { return f.newFile(f.privateName(kind, about)) }

// privateFile is private for a file that is really written. Its name must not end as that of its subject does, or a
// makefile that searches the tree for sources would find it.
func (f *flattener) privateFile(kind, about string) Ref { return f.private(kind, about+".at") }

func (f *flattener) nodeOf(ref Ref) *Node {
	if ref == NoRef {
		return nil
	}
	return f.plan.Files[ref].Node
}

// add appends a node as it stands, and returns its output.
func (f *flattener) add(n *Node, output Ref) Ref {
	n.index, n.turn = int32(len(f.plan.Nodes)), NoRef
	f.plan.Nodes = append(f.plan.Nodes, n)
	f.addOutput(n, output)
	return output
}

func (f *flattener) addOutput(n *Node, output Ref) {
	n.Outputs = append(n.Outputs, output)
	f.plan.Files[output].Node = n
}

// addAt appends a node that does work, under the order, scope and checkpoint of a place.
func (f *flattener) addAt(at place, n *Node, output Ref) Ref {
	n.Scope = at.scope
	if !f.behind(at, n.Inputs) && !f.behind(at, n.After) {
		n.After = append(n.After, at.gate)
	}
	f.add(n, output)
	if at.check != nil && !n.Always && n.Kind != Need && n.Kind != Sweep {
		n.turn, n.Judged = f.privateFile("turn", n.Subject), at.check.Sure
		f.addOutput(at.check.Node, n.turn)
		at.check.Watched = append(at.check.Watched, n)
	}
	if n.Wild {
		f.wild, f.anyWild = append(f.wild, output), true
	}
	return output
}

// behind reports whether waiting for refs includes waiting for the place's gate.
func (f *flattener) behind(at place, refs []Ref) bool {
	if at.gate == NoRef {
		return true
	}
	for _, ref := range refs {
		if n := f.nodeOf(ref); ref == at.gate || n != nil && n.index >= at.since {
			return true
		}
	}
	return false
}

// join returns a file that is complete once refs and the place's gate are. It is NoRef if there is nothing to wait for.
func (f *flattener) join(at place, about string, refs ...Ref) Ref {
	var waits []Ref
	f.mark++
	for _, ref := range refs {
		if f.nodeOf(ref) != nil {
			waits = f.gather(waits, ref)
		}
	}
	if !f.behind(at, waits) {
		waits = append(waits, at.gate)
	}
	switch len(waits) {
	case 0:
		return NoRef
	case 1:
		return waits[0]
	}
	return f.add(&Node{Kind: Group, Step: ir.None, Inputs: waits, Task: true}, f.private("after", about))
}

// gather appends ref to a list unless it was gathered since the mark last changed.
func (f *flattener) gather(list []Ref, ref Ref) []Ref {
	if ref == NoRef || f.marks[ref] == f.mark {
		return list
	}
	f.marks[ref] = f.mark
	return append(list, ref)
}

// then returns the place whose gate is the given one, which must include the place's own.
func (f *flattener) then(at place, gate Ref) place {
	if gate != at.gate {
		at.gate, at.since = gate, int32(len(f.plan.Nodes))
	}
	return at
}

func (f *flattener) guardAbsent(path string) {
	if !f.guarded[path] {
		f.guarded[path] = true
		// A failed step may have left the graph's idea of the disk behind. Such a guard would never hold.
		if _, err := os.Stat(disk.Join(f.g.Root, path)); err != nil {
			f.plan.Absent = append(f.plan.Absent, path)
		}
	}
}

func (f *flattener) guardPresent(path string) {
	if !f.guarded[path] {
		f.guarded[path] = true
		f.plan.Present = append(f.plan.Present, path)
	}
}

// parent is path.Dir for a clean path.
func parent(path string) string {
	switch i := strings.LastIndexByte(path, '/'); i {
	case -1:
		return "."
	case 0:
		return "/"
	default:
		return path[:i]
	}
}
