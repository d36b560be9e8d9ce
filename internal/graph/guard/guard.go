// Package guard checks that the outside facts on which a converted graph rests still hold, and repeats what reading
// its makefiles does.
package guard

import (
	"context"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/base/shellmemo"
	"github.com/mk2x/mk2x/internal/graph/graphfile"
	"github.com/mk2x/mk2x/ir"
)

// Checker checks the guards of one graph during one build. Different makes may be checked at once.
type Checker struct {
	Graph *graphfile.Graph
	// Root is the absolute folder in which the tree now is.
	Root string
	// Environ is the build's own environment.
	Environ []string
	// Overrides are the names that the build's command line assigns.
	Overrides []string
	// Env returns the whole environment for a command of a make. If it is nil, Environ gets the conversion's values.
	Env func(ir.MakeID, ir.EnvID) ([]string, error)
	// Live, if set, is given the output of each Live guard as soon as it is known.
	Live func(m ir.MakeID, guard int, output string)
	// Changed, if set, is called after anything that may have changed files.
	Changed func()
	// AtTurn means that earlier steps have run, so that what a guard assumes of them must be true.
	AtTurn bool
	// Alone means that no file that matters changes during the checks, unless a guard changes it or Forget is called.
	Alone bool
	// Carried lets a make's guards hold after its makefiles have been deleted.
	Carried bool
	// IgnoreRules passes over GuardRules, for a graph whose steps were edited.
	IgnoreRules func() bool
	Stdin       *os.File
	// Stdout and Stderr must be safe for concurrent use.
	Stdout, Stderr io.Writer

	once  sync.Once
	cache *disk.Cache
	// lastForgot is when the oldest of what cache holds may have been read.
	lastForgot atomic.Pointer[time.Time]
	state      *state
	probes     *shellmemo.Probes
	fresh      fresh
	entries    answers[bool]
	digester   func() *Digester
	carried    func() *disk.FileSet
}

// Result is the outcome of a check.
type Result struct {
	// Broken says which guard does not hold, or is empty.
	Broken string
	// Live holds the output of each Live guard, by its index.
	Live map[int]string
	// Memo holds the commands that have run, for an evaluation that follows.
	Memo *shellmemo.Memo
}

func (c *Checker) init() {
	c.once.Do(func() {
		c.cache, c.state = disk.NewCache(), loadState(c.Root)
		c.noteForgetting()
		c.probes = OpenProbes(c.Root, c.Environ)
		shared := c.Alone && len(c.Graph.Head.Makes) > 1
		c.entries.ask, c.entries.enabled, c.state.status.enabled = hasEntry, shared, shared
		c.digester = sync.OnceValue(func() *Digester {
			return newDigester(c.Graph, c.Root, c.cache)
		})
		c.carried = sync.OnceValue(func() *disk.FileSet {
			files := new(disk.FileSet)
			for _, file := range c.Graph.Head.Makefiles {
				files.Add(disk.Join(c.Root, file.Path))
			}
			return files
		})
	})
}

// Save stores what was learnt, to speed up the next build. Failing to is no error.
func (c *Checker) Save() {
	c.init()
	c.state.save(c.Root)
	SaveProbes(c.probes, c.Root)
}

// Learn remembers what a conversion has just found out, so that the next build is as quick as later ones. It runs no
// command.
func (c *Checker) Learn() {
	c.init()
	for m := range ir.MakeID(len(c.Graph.Head.Makes)) {
		k := &check{Checker: c, id: m, dir: c.Dir(m), guards: c.Graph.Guards(m)}
		k.checkFiles(0, len(k.guards))
	}
	c.Save()
}

// check is one pass over one make's guards.
type check struct {
	*Checker
	Result
	ctx     context.Context
	id      ir.MakeID
	dir     string
	guards  []ir.Guard
	deleted bool
}

// Check checks a make's guards in the order of its makefiles: between any two that may change files, it checks the
// others at once, cheapest first. It prints what the makefiles print only if all hold.
func (c *Checker) Check(ctx context.Context, id ir.MakeID) (Result, error) {
	c.init()
	k := &check{Checker: c, ctx: ctx, id: id, dir: c.Dir(id), guards: c.Graph.Guards(id), deleted: c.Deleted(id)}
	k.Memo, k.Result.Live = new(shellmemo.Memo), map[int]string{}
	if k.Broken = c.Settings(id); k.Broken != "" {
		return k.Result, nil
	}
	defer c.fresh.spend(id)
	for start := 0; start < len(k.guards); {
		end := start
		for end < len(k.guards) && !ChangesFiles(&k.guards[end]) {
			end++
		}
		k.checkFiles(start, end)
		err := k.checkCommands(start, end)
		if err == nil && k.Broken == "" && end < len(k.guards) {
			err = k.perform(end)
		}
		if err != nil || k.Broken != "" {
			return k.Result, err
		}
		start = end + 1
	}
	for i := range k.guards {
		if g := &k.guards[i]; g.Kind == ir.EffectPrint && c.Stdout != nil {
			_, _ = fmt.Fprintln(c.Stdout, g.Value)
		} else if g.Kind == ir.EffectWarn && c.Stderr != nil {
			_, _ = fmt.Fprintln(c.Stderr, g.Value)
		}
	}
	return k.Result, nil
}

// Dir is the absolute folder of a make.
func (c *Checker) Dir(id ir.MakeID) string {
	if dir := c.Graph.Head.Makes[id].Dir; dir != "." {
		return disk.Join(c.Root, dir)
	}
	return c.Root
}

// Settings says which of the build's assignments or environment variables would give a make another graph, if any.
func (c *Checker) Settings(id ir.MakeID) string {
	m := c.Graph.Head.Makes[id]
	for _, name := range c.Overrides {
		if _, pinned := slices.BinarySearch(c.Graph.Pinned(id), name); pinned || m.PinsAll {
			return "setting " + name + " may change what there is to build"
		}
	}
	if id == 0 {
		for _, v := range c.Graph.Head.Environment {
			if value, set := proc.Getenv(c.Environ, v.Name); v.Pinned && set && (!v.Set || value != v.Value) {
				return "the environment's " + v.Name + " is not what it was at conversion"
			}
		}
	}
	return ""
}

// Deleted reports whether the graph stands in for a make's makefiles: it is Carried, and the first of them is gone.
// A makefile that vanishes while the first stays is a change like any other.
func (c *Checker) Deleted(id ir.MakeID) bool {
	if !c.Carried {
		return false
	}
	guards := c.Graph.Guards(id)
	for i := range guards {
		if guards[i].Kind == ir.GuardFile {
			return !exists(disk.Join(c.Dir(id), guards[i].Subject))
		}
	}
	return false
}

// IsCarried reports whether the graph holds the text of the file with an absolute path.
func (c *Checker) IsCarried(abs string) bool {
	c.init()
	return c.carried().Has(abs)
}

// ChangesFiles reports whether checking a guard may write a file.
func ChangesFiles(g *ir.Guard) bool {
	return g.Kind == ir.EffectWrite || g.Kind == ir.EffectAppend || g.Kind == ir.GuardShell && !g.ReadOnly
}

// perform does one thing that may change files.
func (k *check) perform(i int) error {
	g := &k.guards[i]
	if g.Kind == ir.GuardShell {
		return k.runBatch([]int{i})
	}
	appending := g.Kind == ir.EffectAppend
	if !k.adopts(i) {
		k.noteChange()
		if err := WriteFile(disk.Join(k.dir, g.Subject), g.Value, appending); err != nil {
			return &ir.Error{Pos: g.Pos, Message: err.Error()}
		}
	}
	k.Memo.Add(k.dir, shellmemo.WriteCommand(g.Subject, g.Value, appending), "", 0)
	return nil
}

// Forget notes that any file may have changed.
func (c *Checker) Forget() {
	c.noteForgetting()
	c.cache.Forget()
	c.entries.forget()
	c.state.status.forget()
}

func (c *Checker) noteForgetting() {
	now := time.Now()
	c.lastForgot.Store(&now)
}

func (k *check) noteChange() {
	k.Forget()
	if k.Changed != nil {
		k.Changed()
	}
}

// WriteFile writes or appends text, as $(file) does.
func WriteFile(name, text string, appending bool) error {
	mode := os.O_TRUNC
	if appending {
		mode = os.O_APPEND
	}
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|mode, 0o666)
	if err != nil {
		return err
	}
	_, err = file.WriteString(text)
	if closeErr := file.Close(); err == nil {
		err = closeErr
	}
	return err
}

// describe puts a broken guard into words.
func (k *check) describe(g *ir.Guard) string {
	var what string
	switch name := k.locate(g.Subject); g.Kind {
	case ir.GuardFile:
		return name + " has changed"
	case ir.GuardRecord:
		what = name + " is about more than " + g.Value
	case ir.GuardAbsent:
		what = name + " now exists"
	case ir.GuardGlob:
		what = "$(wildcard " + g.Subject + ") finds other files"
	case ir.GuardEntries:
		what = "$(wildcard " + k.changedEntry(g) + ") finds other files"
	case ir.GuardRealpath:
		what = "$(realpath " + g.Subject + ") leads elsewhere"
	case ir.GuardRoot:
		what = "the makefiles use the tree's absolute path, which was " + k.Graph.Head.Root
	case ir.GuardDepfiles:
		what, _ = k.depfilesHold(g)
	case ir.GuardRules:
		what = "a file that a pattern rule could use has come or gone in " + k.dir
	case ir.GuardShell:
		command, _, cut := strings.Cut(g.Subject, "\n")
		if cut || len(command) > 100 {
			command = command[:min(len(command), 100)] + "…"
		}
		what = "$(shell " + command + ") gives another result"
	default:
		what = fmt.Sprintf("there is a guard of the unknown kind %q", g.Kind)
	}
	if g.Pos.File != "" {
		return g.Pos.String() + ": " + what
	}
	return what
}

// inParallel calls do for 0 to n-1, on no more goroutines than there are batches of the given size.
func inParallel(n, batch int, do func(i int)) {
	var next atomic.Int64
	work := func() {
		for i := next.Add(1) - 1; i < int64(n); i = next.Add(1) - 1 {
			do(int(i))
		}
	}
	var workers sync.WaitGroup
	for range min(runtime.GOMAXPROCS(0), n/batch) - 1 {
		workers.Add(1)
		go func() {
			defer workers.Done()
			work()
		}()
	}
	work()
	workers.Wait()
}

// ChangesAny reports whether checking the guards may write a file.
func ChangesAny(guards []ir.Guard) bool {
	for i := range guards {
		if ChangesFiles(&guards[i]) {
			return true
		}
	}
	return false
}
