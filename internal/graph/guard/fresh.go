package guard

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/graph/graphfile"
	"github.com/mk2x/mk2x/ir"
)

// FreshFile is where a conversion leaves its record for the first build.
const FreshFile = StateDir + "/fresh"

const (
	freshHeader = "mk2x fresh 2 %x\n"
	freshEntry  = "%d %d %x %q %q\n"
	// remaking stands, in place of a guard's index, for bringing a make's makefiles up to date.
	remaking = -1
)

// fresh records what the conversion did as it read the makefiles, so that the first build need not do it a second time:
//
//	$(shell echo started >> log)
//
// Each entry counts only while all that it rests on is as the conversion left it. A command whose text does not show
// all that it reads has none, and runs again.
type fresh struct {
	mu      sync.Mutex
	entries map[freshKey]left
}

type freshKey struct {
	make  ir.MakeID
	guard int
}

// left is the state in which the conversion left the files of one guard.
type left struct {
	signature uint64
	// files are separated by NUL.
	files, output string
}

func (f *fresh) get(m ir.MakeID, guard int) (left, bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	entry, ok := f.entries[freshKey{m, guard}]
	return entry, ok
}

// spend drops the entries for a make's guards, since they stand for one reading.
func (f *fresh) spend(m ir.MakeID) {
	f.mu.Lock()
	defer f.mu.Unlock()
	maps.DeleteFunc(f.entries, func(key freshKey, _ left) bool { return key.make == m && key.guard != remaking })
}

// Footprint lists every file that scripts in an absolute folder read or write, if their text shows them all. Env is
// what the makefiles export to them.
type Footprint func(dir string, env []ir.EnvVar, scripts ...string) (files []string, complete bool)

// MarkFresh records, in a file below the graph's root, that the conversion has just read the makefiles. Call it once the
// output is written.
func MarkFresh(g *ir.Graph, name string, footprint Footprint) error {
	c := &Checker{Graph: graphfile.Wrap(g), Root: g.Root, cache: disk.NewCache()}
	var body []byte
	lastWriter := len(g.Makes) - 1
	for lastWriter > 0 && !ChangesAny(g.Makes[lastWriter].Guards) {
		lastWriter--
	}
	for id, m := range g.Makes {
		k := &check{Checker: c, id: ir.MakeID(id), dir: c.Dir(ir.MakeID(id)), guards: m.Guards}
		note := func(index int, output string, files []string) {
			joined := strings.Join(files, "\x00")
			body = fmt.Appendf(body, freshEntry, id, index, k.signNow(index, joined), joined, output)
		}
		end := lastEffect(m.Guards) + 1
		if id < lastWriter {
			// The conversion has also read the later makes, which in a build would not have changed anything yet.
			end = len(m.Guards)
		}
		for i := range m.Guards[:end] {
			switch guard := &m.Guards[i]; guard.Kind {
			case ir.GuardShell:
				if files, complete := footprint(k.dir, g.Envs[guard.Env], guard.Subject); complete && proc.IsPosixShell(guard.Shell) {
					note(i, guard.Value, files)
				}
			case ir.GuardFile, ir.GuardAbsent, ir.EffectWrite, ir.EffectAppend:
				note(i, "", []string{guard.Subject})
			case ir.GuardGlob, ir.GuardEntries, ir.GuardRealpath:
				if guard.Assume == nil {
					note(i, "", nil)
				}
			}
		}
		if files, complete := remakeFootprint(g, m, k.dir, footprint); complete && len(m.Remake) > 0 {
			note(remaking, "", files)
		}
	}
	if body != nil {
		return Store(g.Root, name, append(fmt.Appendf(nil, freshHeader, signSettings(g)), body...))
	}
	if err := os.Remove(filepath.Join(g.Root, name)); !errors.Is(err, os.ErrNotExist) {
		return err
	}
	return nil
}

// lastEffect returns the index of the last guard that may change files, or -1. Those up to it may rightly no longer hold.
func lastEffect(guards []ir.Guard) int {
	last := len(guards) - 1
	for last >= 0 && !ChangesFiles(&guards[last]) {
		last--
	}
	return last
}

func remakeFootprint(g *ir.Graph, m *ir.Make, dir string, footprint Footprint) (files []string, complete bool) {
	complete = true
	seen := map[ir.StepID]bool{}
	var visit func(ir.StepID)
	visit = func(id ir.StepID) {
		step := g.Steps[id]
		if seen[id] || !complete {
			return
		}
		seen[id], files = true, append(files, cmp.Or(step.Found, step.Name))
		for _, command := range step.Commands {
			more, known := footprint(dir, g.Envs[step.Env], command.Text)
			files, complete = append(files, more...), complete && known
		}
		if step.Deferred {
			looked := map[int32]bool{}
			complete = complete && !slices.ContainsFunc(g.Recipes[step.Recipe].Lines, func(line ir.Line) bool { return looksOutside(g, line.Expr, looked) })
		}
		for _, prereq := range step.Prereqs {
			visit(prereq.Step)
		}
	}
	for _, remake := range m.Remake {
		visit(remake.Step)
	}
	return files, complete
}

// looksOutside reports whether expanding an expression runs a command or looks at files. Seen are the variables that
// have been gone through.
func looksOutside(g *ir.Graph, expr ir.Expr, seen map[int32]bool) bool {
	return slices.ContainsFunc(expr, func(part ir.Part) bool {
		if part.Kind == ir.Ref && !seen[part.Index] {
			seen[part.Index] = true
			return looksOutside(g, g.Variables[part.Index].Expr, seen)
		}
		return part.Kind == ir.Call && slices.Contains([]string{"shell", "file", "wildcard", "realpath"}, part.Text) ||
			slices.ContainsFunc(part.Args, func(arg ir.Expr) bool { return looksOutside(g, arg, seen) })
	})
}

func signSettings(g *ir.Graph) uint64 {
	return uint64(hash(0).text(g.Root).texts(g.Options).texts(g.Assignments).texts(g.Goals))
}

// signNow sums up a guard and the present state of what it rests on.
func (k *check) signNow(index int, files string) uint64 {
	h := hash(0).text(k.dir)
	for name := range strings.SplitSeq(files, "\x00") {
		if name != "" {
			h = h.word(statusOf(disk.Join(k.dir, name)).signature)
		}
	}
	if index == remaking {
		return uint64(h)
	}
	g, view := &k.guards[index], &disk.View{Cache: k.cache, Dir: k.dir}
	switch h = h.text(string(g.Kind)).text(g.Subject); g.Kind {
	case ir.GuardShell:
		return uint64(h)
	case ir.GuardGlob:
		h = h.texts(view.Glob(g.Subject))
	case ir.GuardRealpath:
		h = h.text(view.Realpath(g.Subject))
	case ir.GuardEntries:
		h = h.texts(slices.DeleteFunc(strings.Split(g.Subject, " "), func(name string) bool { return !view.Exists(name) }))
	}
	return uint64(h.text(g.Value))
}

// UseFresh has the checks take the word of a conversion with the same settings, where that still counts.
func (c *Checker) UseFresh(name string) {
	data, _ := os.ReadFile(filepath.Join(c.Root, name))
	body, ok := strings.CutPrefix(string(data), fmt.Sprintf(freshHeader, signSettings(c.Graph.Head)))
	if !ok || c.Root != c.Graph.Head.Root || len(c.Overrides) > 0 {
		return
	}
	entries := map[freshKey]left{}
	for line := range strings.Lines(body) {
		var key freshKey
		var entry left
		if _, err := fmt.Sscanf(line, freshEntry, &key.make, &key.guard, &entry.signature, &entry.files, &entry.output); err != nil {
			return
		}
		entries[key] = entry
	}
	c.fresh.entries = entries
}

func (k *check) adopts(index int) bool {
	entry, ok := k.fresh.get(k.id, index)
	return ok && entry.signature == k.signNow(index, entry.files)
}

// Remade reports, once, whether a make's makefiles are as the conversion left them when it had remade them.
func (c *Checker) Remade(m ir.MakeID) bool {
	adopted := (&check{Checker: c, id: m, dir: c.Dir(m)}).adopts(remaking)
	c.fresh.mu.Lock()
	defer c.fresh.mu.Unlock()
	delete(c.fresh.entries, freshKey{m, remaking})
	return adopted
}
