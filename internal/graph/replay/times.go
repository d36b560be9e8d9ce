package replay

import (
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/executor"
	"github.com/mk2x/mk2x/ir"
)

const (
	// prefetchFrom is the number of steps from which reading times ahead pays for its threads.
	prefetchFrom = 256
	prefetchRun  = 64
)

// times reads the steps' times ahead on other cores, from the last step backwards while the build walks forwards.
// What it has read is dropped as soon as anything may have changed a file.
type times struct {
	player *Player
	// prefixes lead from the process's folder to each make's: short paths are quicker to look up.
	prefixes []string
	ahead    atomic.Pointer[readAhead]

	cacheOnce sync.Once
	cache     *disk.Cache
}

// readAhead is what has been learnt of each step since files last changed.
type readAhead struct {
	// times are 0 until they are read.
	times    []atomic.Int64
	verdicts []verdict
}

func (t *times) start() {
	p := t.player
	if t.prefixes == nil {
		cwd, _ := syscall.Getwd()
		for id, m := range p.head.Makes {
			prefix := p.checker.Dir(ir.MakeID(id)) + "/"
			if cwd == p.Root {
				if prefix = m.Dir + "/"; m.Dir == "." {
					prefix = ""
				}
			}
			t.prefixes = append(t.prefixes, prefix)
		}
	}
	steps := p.Graph.NumSteps()
	if steps < prefetchFrom || t.ahead.Load() != nil || p.Part != nil {
		return
	}
	ahead := &readAhead{make([]atomic.Int64, steps), make([]verdict, steps)}
	t.ahead.Store(ahead)
	var claimed atomic.Int64
	for range min(runtime.GOMAXPROCS(0)-1, 8) {
		go func() {
			for t.ahead.Load() == ahead {
				end := steps - int(claimed.Add(prefetchRun)) + prefetchRun
				if end <= 0 {
					return
				}
				for id := max(0, end-prefetchRun); id < end; id++ {
					if owner, name, phony := p.Graph.File(ir.StepID(id)); !phony {
						t.read(ahead, owner, ir.StepID(id), name)
					}
				}
			}
		}()
	}
}

func (t *times) invalidate() {
	t.ahead.Store(nil)
}

// of returns the time of a node in a make.
func (t *times) of(m ir.MakeID, n *executor.Node) executor.Time {
	ahead := t.ahead.Load()
	if ahead == nil || n.ID == ir.None || n.Found != "" {
		return t.stat(m, n.Path())
	}
	return t.read(ahead, m, ir.StepID(n.ID), n.Name)
}

func (t *times) read(ahead *readAhead, m ir.MakeID, id ir.StepID, name string) executor.Time {
	slot := &ahead.times[id]
	time := executor.Time(slot.Load())
	if time == 0 {
		time = t.stat(m, name)
		slot.Store(int64(time))
	}
	return time
}

func (t *times) stat(m ir.MakeID, name string) executor.Time {
	if strings.HasSuffix(name, ")") {
		return executor.Stat(t.player.checker.Dir(m), name)
	}
	prefix := t.prefixes[m]
	if strings.HasPrefix(name, "/") {
		prefix = ""
	}
	var stat syscall.Stat_t
	if !disk.StatUnder(prefix, name, &stat) {
		return executor.Missing
	}
	modified, _ := disk.Times(&stat)
	return executor.Time(modified)
}

// folders returns a cache that shows the disk as it now is.
func (t *times) folders() *disk.Cache {
	t.cacheOnce.Do(func() { t.cache = disk.NewCache() })
	t.cache.Forget()
	return t.cache
}
