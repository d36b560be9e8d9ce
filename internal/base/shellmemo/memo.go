// Package shellmemo hands the results of commands that a guard check ran to the evaluation that follows it, so that a
// makefile's $(shell) commands run once a build.
package shellmemo

import (
	"context"
	"sync"
)

// Memo holds results until they are taken. The zero value is empty, and so is a nil *Memo.
type Memo struct {
	mu      sync.Mutex
	results map[key][]result
}

type key struct{ dir, command string }

type result struct {
	out    string
	status int
}

// Add records one run of a command in an absolute folder. Out is its standard output, unfolded.
func (m *Memo) Add(absDir, command, out string, status int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.results == nil {
		m.results = map[key][]result{}
	}
	k := key{absDir, command}
	m.results[k] = append(m.results[k], result{out, status})
}

// Take returns the earliest recorded run of a command, and forgets it.
func (m *Memo) Take(absDir, command string) (out string, status int, ok bool) {
	if m == nil {
		return "", 0, false
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	k := key{absDir, command}
	runs := m.results[k]
	if len(runs) == 0 {
		return "", 0, false
	}
	m.results[k] = runs[1:]
	return runs[0].out, runs[0].status, true
}

// WriteCommand is the command under which a $(file) write of text is recorded.
func WriteCommand(name, text string, appending bool) string {
	if appending {
		return "\x00>>" + name + "\x00" + text
	}
	return "\x00>" + name + "\x00" + text
}

// Absorb appends the results of another Memo, which must no longer be in use.
func (m *Memo) Absorb(other *Memo) {
	if other == nil {
		return
	}
	for k, runs := range other.results {
		for _, run := range runs {
			m.Add(k.dir, k.command, run.out, run.status)
		}
	}
}

type contextKey struct{}

// With returns a context that hands a memo to the conversion that runs under it.
func With(ctx context.Context, m *Memo) context.Context {
	return context.WithValue(ctx, contextKey{}, m)
}

// From returns the context's memo, or nil.
func From(ctx context.Context) *Memo {
	m, _ := ctx.Value(contextKey{}).(*Memo)
	return m
}
