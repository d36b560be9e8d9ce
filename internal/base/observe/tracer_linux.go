//go:build amd64 || arm64

package observe

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"
)

// stopGrace is how long processes have to clean up after SIGTERM.
const stopGrace = 2 * time.Second

// tracer follows one command's processes.
type tracer struct {
	Options
	root   int
	result Result
	// refused is why the kernel cannot tell us what we need. It is found out at the first call, before the command runs.
	refused error
	working bool

	// mutex guards changes to threads, and killing, against the goroutines that end processes.
	mutex   sync.Mutex
	threads map[int]*thread
	killing bool
	// early holds the threads that stopped before their parent had reported them.
	early     map[int]bool
	processes int

	// input is the command's standard input, until a process has read it.
	input os.FileInfo

	names  resolver
	memory memory
	stop   stop
	// changes counts the changes to the disk, and the notes.
	changes int
}

type process struct {
	number, pid int
	// reported holds the lookups made since the tracer's count of changes was last different.
	reported map[lookup]bool
	changes  int
}

type lookup struct {
	op       Op
	followed bool
	path     string
}

type thread struct {
	tid     int
	process *process
	// onReturn, if set, wants the outcome of the call that the thread is in.
	onReturn func(failure syscall.Errno)
	// starting is the exec that it is in.
	starting *Event
}

func newTracer(root int, options Options) *tracer {
	t := &tracer{Options: options, root: root, early: map[int]bool{}, processes: 1}
	t.threads = map[int]*thread{root: {tid: root, process: &process{pid: root}}}
	return t
}

// follow serves the processes until none is left.
func (t *tracer) follow(ctx context.Context) {
	rootEnded, allEnded := make(chan struct{}), make(chan struct{})
	outlived := make(chan bool)
	go func() { outlived <- t.endInTime(ctx, rootEnded, allEnded) }()
	for {
		// These flags leave out all but this thread's tracees: ordinary children are not "clones".
		var status syscall.WaitStatus
		tid, err := syscall.Wait4(-1, &status, syscall.WCLONE|syscall.WNOTHREAD, nil)
		if errors.Is(err, syscall.EINTR) {
			continue
		}
		if err != nil {
			break
		}
		if status.Stopped() {
			t.stopped(tid, status)
			continue
		}
		t.forget(tid)
		t.result.Crashed = t.result.Crashed || status.Signaled() && status.Signal() != syscall.SIGPIPE
		if tid == t.root {
			t.root, t.result.Code = 0, status.ExitStatus()
			if status.Signaled() {
				t.result.Code, t.result.Signal = 128+int(status.Signal()), status.Signal()
			}
			close(rootEnded)
		}
	}
	close(allEnded)
	if <-outlived {
		t.incomplete("a process was still running after the command, and was ended")
	}
	if ctx.Err() != nil {
		t.incomplete("the command was interrupted")
	}
}

// endInTime ends the processes when ctx is cancelled, or when they have lingered too long, which it reports.
// They cannot be let go, since their filtered calls would fail without a tracer.
func (t *tracer) endInTime(ctx context.Context, rootEnded, allEnded <-chan struct{}) (outlived bool) {
	var deadline <-chan time.Time
	for !outlived && ctx.Err() == nil {
		select {
		case <-allEnded:
			return false
		case <-rootEnded:
			// Even the last process takes a moment to be counted out.
			rootEnded, deadline = nil, time.After(max(t.Linger, 100*time.Millisecond))
		case <-deadline:
			if outlived = t.signalAll(0) > 0; !outlived {
				return false
			}
		case <-ctx.Done():
		}
	}
	t.signalAll(syscall.SIGTERM)
	select {
	case <-allEnded:
	case <-time.After(stopGrace):
		t.signalAll(syscall.SIGKILL)
	}
	return outlived
}

func (t *tracer) signalAll(signal syscall.Signal) (count int) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	t.killing = t.killing || signal == syscall.SIGKILL
	for tid, th := range t.threads {
		if tid == th.process.pid && syscall.Kill(tid, signal) == nil {
			count++
		}
	}
	return count
}

// stopped handles one stop of a thread, and resumes it.
func (t *tracer) stopped(tid int, status syscall.WaitStatus) {
	th := t.threads[tid]
	if th == nil {
		t.early[tid] = true
		group, parent := ancestry(tid)
		if group != tid {
			parent = group
		}
		th = t.adopt(tid, t.threads[parent], group != tid)
	}
	request, deliver := syscall.PTRACE_CONT, syscall.Signal(0)
	switch event, signal := int(status>>16), status.StopSignal(); {
	case event == eventSeccomp:
		if t.enter(th); th.onReturn != nil {
			request = syscall.PTRACE_SYSCALL
		}
	case signal == syscall.SIGTRAP|0x80:
		t.leave(th)
	case event == syscall.PTRACE_EVENT_FORK || event == syscall.PTRACE_EVENT_VFORK || event == syscall.PTRACE_EVENT_CLONE:
		t.forked(th, event == syscall.PTRACE_EVENT_CLONE)
	case event == syscall.PTRACE_EVENT_EXEC:
		t.executed(th)
	case event == eventStop && signal != syscall.SIGTRAP:
		// Job control has stopped the process. It stays so until it gets SIGCONT.
		request = ptraceListen
	case event == 0:
		deliver = signal
	}
	// This fails only for a thread that has been killed meanwhile.
	_ = ptrace(request, tid, 0, uintptr(deliver))
}

func (t *tracer) forked(parent *thread, maybeThread bool) {
	message, err := syscall.PtraceGetEventMsg(parent.tid)
	tid := int(message)
	if err != nil || t.early[tid] {
		delete(t.early, tid)
		return
	}
	t.adopt(tid, parent, maybeThread && syscall.Tgkill(parent.process.pid, tid, 0) == nil)
}

// adopt takes in a new thread, or the first thread of a new process.
func (t *tracer) adopt(tid int, parent *thread, sameProcess bool) *thread {
	th := &thread{tid: tid}
	if parent != nil && sameProcess {
		th.process = parent.process
	} else {
		th.process = &process{number: t.processes, pid: tid}
		t.processes++
		fork := Event{Op: Fork}
		if parent != nil {
			fork.Parent = parent.process.number
		} else {
			t.incomplete("the parent of a process is unknown")
		}
		t.emit(th, fork)
	}
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if t.threads[tid] = th; t.killing {
		_ = syscall.Kill(tid, syscall.SIGKILL)
	}
	return th
}

func (t *tracer) forget(tid int) {
	if th := t.threads[tid]; th != nil && th.onReturn != nil {
		t.incomplete("a process was killed in the middle of a change")
	}
	t.mutex.Lock()
	defer t.mutex.Unlock()
	delete(t.threads, tid)
}

// ancestry returns the process that a thread belongs to, and that process's parent.
func ancestry(tid int) (group, parent int) {
	status, _ := os.ReadFile("/proc/" + strconv.Itoa(tid) + "/status")
	field := func(name string) int {
		_, rest, _ := strings.Cut(string(status), "\n"+name+":\t")
		value, _, _ := strings.Cut(rest, "\n")
		number, _ := strconv.Atoi(value)
		return number
	}
	return field("Tgid"), field("PPid")
}

func (t *tracer) incomplete(format string, args ...any) {
	if t.result.Incomplete == "" {
		t.result.Incomplete = fmt.Sprintf(format, args...)
	}
}

func (t *tracer) emit(th *thread, event Event) {
	p := th.process
	switch {
	case event.Op.Mutates() || event.Op == Note || event.Op == Exec:
		t.changes++
	case event.Op <= List:
		if p.reported == nil || p.changes != t.changes {
			p.reported, p.changes = map[lookup]bool{}, t.changes
		}
		key := lookup{event.Op, event.Followed, event.Path}
		if p.reported[key] {
			return
		}
		p.reported[key] = true
	}
	if rest, ok := strings.CutPrefix(event.Path, "/proc/"); ok {
		if own := strconv.Itoa(p.pid); rest == own || strings.HasPrefix(rest, own+"/") {
			event.Path = "/proc/self" + rest[len(own):]
		}
	}
	if event.Process = p.number; t.Sink != nil {
		t.Sink(event)
	}
}
