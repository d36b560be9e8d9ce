// Package disk answers questions about files from cached folder listings, and reads the members of archives.
package disk

import (
	"encoding/binary"
	"hash/fnv"
	"io/fs"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

// Cache reads each folder once. It is safe for concurrent use.
type Cache struct {
	epoch   atomic.Int64
	mu      sync.RWMutex
	folders map[string]*folder
}

type folder struct {
	path    string
	mu      sync.Mutex
	epoch   int64 // when listing was last known to be true; 0 for never
	listing *Listing
	// settled describes the folder as it was read. It is nil if a change soon after might have left the time the same.
	settled fs.FileInfo
}

// Listing is the content of a folder at one time. A nil Listing is a folder that is missing or cannot be read.
type Listing struct {
	// names are sorted, and types go with them.
	names []string
	types []fs.FileMode
	sum   atomic.Uint64
}

// NewCache returns an empty cache.
func NewCache() *Cache {
	c := &Cache{folders: map[string]*folder{}}
	c.epoch.Store(1)
	return c
}

// Forget notes that any folder may have changed. Each is checked when it is next asked for.
func (c *Cache) Forget() { c.epoch.Add(1) }

// Epoch changes with each Forget.
func (c *Cache) Epoch() int64 { return c.epoch.Load() }

// Dir returns the listing of the folder with the absolute path abs.
func (c *Cache) Dir(abs string) *Listing { return c.current(c.folder(abs)) }

// readAhead lists folders on other cores, last first, while the caller works through them from the start.
func (c *Cache) readAhead(dirs []string) {
	workers := min(runtime.GOMAXPROCS(0)-1, len(dirs)/32)
	for worker := range workers {
		go func() {
			for i := len(dirs) - 1 - worker; i >= 0; i -= workers {
				c.Dir(dirs[i])
			}
		}()
	}
}

func (c *Cache) current(f *folder) *Listing {
	f.mu.Lock()
	defer f.mu.Unlock()
	if epoch := c.epoch.Load(); f.epoch != epoch {
		f.refresh(f.path)
		f.epoch = epoch
	}
	return f.listing
}

func (c *Cache) folder(abs string) *folder {
	c.mu.RLock()
	f := c.folders[abs]
	c.mu.RUnlock()
	if f != nil {
		return f
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if f = c.folders[abs]; f == nil {
		// The caller's string may be a view of a buffer that it reuses.
		f = &folder{path: strings.Clone(abs)}
		c.folders[f.path] = f
	}
	return f
}

func (f *folder) refresh(abs string) {
	now := time.Now()
	info, err := os.Stat(abs)
	if err == nil && f.settled != nil && os.SameFile(info, f.settled) && info.ModTime().Equal(f.settled.ModTime()) {
		return
	}
	f.listing, f.settled = nil, nil
	if err != nil || !info.IsDir() {
		return
	}
	if f.listing = readListing(abs); f.listing != nil && now.Sub(info.ModTime()) > clockStep(info.ModTime()) {
		f.settled = info
	}
}

// clockStep is a safe bound on the resolution of the file system that gave the time t.
func clockStep(t time.Time) time.Duration {
	if t.Nanosecond() == 0 {
		return 3 * time.Second
	}
	return 50 * time.Millisecond
}

func readListing(abs string) *Listing {
	// os.Open would spend five more system calls on offering the folder to the poller.
	fd, err := syscall.Open(abs, syscall.O_RDONLY|syscall.O_DIRECTORY|syscall.O_CLOEXEC, 0)
	if err != nil {
		return nil
	}
	dir := os.NewFile(uintptr(fd), abs)
	entries, err := dir.ReadDir(-1)
	if closeErr := dir.Close(); err != nil || closeErr != nil {
		return nil
	}
	slices.SortFunc(entries, func(a, b fs.DirEntry) int { return strings.Compare(a.Name(), b.Name()) })
	l := &Listing{names: make([]string, len(entries)), types: make([]fs.FileMode, len(entries))}
	for i, entry := range entries {
		l.names[i], l.types[i] = entry.Name(), entry.Type()
	}
	return l
}

// Has reports whether the folder has an entry called name. A dangling link counts.
func (l *Listing) Has(name string) bool {
	_, ok := l.typeOf(name)
	return ok
}

// Names returns the entries in byte order, without "." and "..". The caller must not change the slice.
func (l *Listing) Names() []string {
	if l == nil {
		return nil
	}
	return l.names
}

// Sum is the same, in every process, for listings with the same entries.
func (l *Listing) Sum() uint64 {
	if l == nil {
		return 0
	}
	if l.sum.Load() == 0 {
		sum := fnv.New64a()
		for i, name := range l.names {
			_, _ = sum.Write(binary.LittleEndian.AppendUint32([]byte(name+"/"), uint32(l.types[i])))
		}
		l.sum.Store(sum.Sum64())
	}
	return l.sum.Load()
}

func (l *Listing) typeOf(name string) (fs.FileMode, bool) {
	if l == nil {
		return 0, false
	}
	if i, ok := slices.BinarySearch(l.names, name); ok {
		return l.types[i], true
	}
	return 0, false
}
