package guard

import (
	"sync"
	"syscall"

	"github.com/mk2x/mk2x/internal/base/disk"
)

// status is what tells one state of a file from another. It is zero for a missing file.
type status struct {
	signature uint64
	changed   int64
}

func statusOf(name string) status {
	var stat syscall.Stat_t
	if !disk.Stat(name, &stat) {
		return status{}
	}
	modified, changed := disk.Times(&stat)
	return status{uint64(hash(0).word(stat.Ino).word(uint64(stat.Size)).word(uint64(modified)).word(uint64(changed))) | 1, changed}
}

// hasEntry counts a dangling link, as $(wildcard) does.
func hasEntry(name string) bool {
	var stat syscall.Stat_t
	return syscall.Lstat(name, &stat) == nil
}

// answers remembers what a question about the disk gave for each name, since sub-makes ask much the same. One that is
// not enabled asks every time.
type answers[T any] struct {
	ask     func(name string) T
	enabled bool
	mu      sync.Mutex
	known   map[string]T
}

func (a *answers[T]) of(name string) T {
	if !a.enabled {
		return a.ask(name)
	}
	a.mu.Lock()
	answer, known := a.known[name]
	a.mu.Unlock()
	if known {
		return answer
	}
	answer = a.ask(name)
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.known == nil {
		a.known = map[string]T{}
	}
	a.known[name] = answer
	return answer
}

func (a *answers[T]) forget() {
	a.mu.Lock()
	defer a.mu.Unlock()
	clear(a.known)
}
