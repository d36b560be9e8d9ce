//go:build amd64 || arm64

package observe

import (
	"encoding/binary"
	"errors"
	"os"
	"strconv"
	"strings"
	"syscall"
)

const (
	atCurrentFolder = -100
	atNoFollow      = 0x100
	atFollow        = 0x400
	atEmptyPath     = 0x1000
	openPath        = 0x200000
	openUnnamed     = 0x400000
	renameExchange  = 2
	resolveInRoot   = 0x10
)

// stop is a thread that is about to make a call.
type stop struct {
	*thread
	call
	callInfo
}

func (s *stop) flagBits() uint64 {
	if s.flags == 0 {
		return 0
	}
	return s.args[s.flags]
}

func (s *stop) follows() bool { return !s.noFollow && s.flagBits()&atNoFollow == 0 }

// enter handles a call before the kernel does. A lookup is answered by our own walk of the path, which spares the
// process a second stop; only a change waits for the call's result.
func (t *tracer) enter(th *thread) {
	s := &t.stop
	s.thread, th.starting = th, nil
	t.memory.forget()
	if err := s.load(th.tid); err != nil {
		t.unreadable(err)
		return
	}
	var known bool
	switch s.call, known = calls()[s.number]; {
	case s.arch != auditArch:
		t.incomplete("a program for another architecture was run")
	case known:
		s.enter(t, s)
	default:
		s.what = "the unknown system call " + strconv.FormatUint(s.number, 10)
		t.enterOpaque(s)
	}
	t.working = true
}

func (t *tracer) leave(th *thread) {
	var info callInfo
	if th.onReturn != nil && info.load(th.tid) == nil {
		th.onReturn(info.failure())
		th.onReturn = nil
	}
}

// unreadable handles a failure to look into a thread. A bad address or descriptor fails its own call too, and a thread
// that has been killed makes no call.
func (t *tracer) unreadable(err error) {
	switch {
	case errors.Is(err, syscall.EFAULT) || errors.Is(err, syscall.ESRCH):
	case !t.working:
		t.refused = errors.New("the kernel does not show the calls of a traced process: " + err.Error())
		t.signalAll(syscall.SIGKILL)
	case !errors.Is(err, syscall.ENOENT):
		t.incomplete("a process could not be looked into: %v", err)
	}
}

// spelling returns the path among a call's arguments. It is empty if the call is about a descriptor.
func (t *tracer) spelling(s *stop, o operand) (name string, ok bool) {
	if o.path == none || s.args[o.path] == 0 {
		return "", true
	}
	name, err := t.memory.text(s.tid, s.args[o.path])
	if err != nil {
		t.unreadable(err)
	}
	return name, err == nil
}

// find resolves an operand. It reports false if that is no file with a name.
func (t *tracer) find(s *stop, o operand, follow bool) (found, bool) {
	name, ok := t.spelling(s, o)
	if !ok || name == "" && o.descriptor == none {
		return found{}, false
	}
	return t.findFrom(s.thread, s.descriptor(o), name, follow)
}

func (s *stop) descriptor(o operand) int {
	if o.descriptor == none {
		return atCurrentFolder
	}
	return int(int32(s.args[o.descriptor]))
}

func (t *tracer) findFrom(th *thread, descriptor int, name string, follow bool) (found, bool) {
	if !strings.HasPrefix(name, "/") {
		base, ok := t.opened(th, descriptor)
		if !ok || name == "" && strings.HasSuffix(base, deleted) {
			return found{}, false
		}
		if name == "" {
			name, follow = base, false
		} else {
			name = strings.TrimSuffix(base, deleted) + "/" + name
		}
	}
	return t.names.resolve(th, name, follow, func(passed Event) { t.emit(th, passed) }), true
}

// opened returns the path of a thread's descriptor, or of its current folder.
func (t *tracer) opened(th *thread, descriptor int) (string, bool) {
	link := "/cwd"
	if descriptor != atCurrentFolder {
		link = "/fd/" + strconv.Itoa(descriptor)
	}
	path, err := os.Readlink("/proc/" + strconv.Itoa(th.tid) + link)
	if err != nil {
		t.unreadable(err)
	}
	return path, strings.HasPrefix(path, "/")
}

func (t *tracer) enterLook(s *stop) {
	// An empty path asks about a descriptor, whose opening is on record.
	name, ok := t.spelling(s, s.name)
	if !ok || name == "" {
		return
	}
	if file, ok := t.findFrom(s.thread, s.descriptor(s.name), name, s.follows()); ok {
		t.emit(s.thread, file.sighting())
	}
}

func (t *tracer) enterList(s *stop) {
	if folder, ok := t.find(s, s.name, false); ok {
		t.emit(s.thread, Event{Op: List, Path: folder.path})
	}
}

func (t *tracer) enterRead(s *stop) {
	if t.input == nil {
		return
	}
	if info, err := os.Stat("/proc/" + strconv.Itoa(s.tid) + "/fd/0"); err == nil && os.SameFile(info, t.input) {
		t.input = nil
		t.emit(s.thread, Event{Op: Input})
	}
}

func (t *tracer) enterOpen(s *stop)  { t.open(s, s.flagBits()) }
func (t *tracer) enterCreat(s *stop) { t.open(s, syscall.O_WRONLY|syscall.O_CREAT|syscall.O_TRUNC) }

// enterOpenHow reads openat2's struct: flags, mode, and how to resolve.
func (t *tracer) enterOpenHow(s *stop) {
	var how [24]byte
	if err := t.memory.read(s.tid, s.args[2], how[:]); err != nil {
		t.unreadable(err)
		return
	}
	if binary.NativeEndian.Uint64(how[16:])&resolveInRoot != 0 {
		t.incomplete("a process opened a file under a root of its own")
	}
	t.open(s, binary.NativeEndian.Uint64(how[:]))
}

func (t *tracer) open(s *stop, flags uint64) {
	const exclusive = syscall.O_CREAT | syscall.O_EXCL
	file, ok := t.find(s, s.name, flags&syscall.O_NOFOLLOW == 0 && flags&exclusive != exclusive)
	mode, creates := flags&syscall.O_ACCMODE, !file.exists && flags&syscall.O_CREAT != 0
	switch {
	case !ok:
	case !file.exists && !creates || file.folder || flags&(openPath|openUnnamed) != 0:
		t.emit(s.thread, file.sighting())
	case mode == syscall.O_RDONLY && !creates && flags&syscall.O_TRUNC == 0:
		t.emit(s.thread, Event{Op: Read, Path: file.path})
	default:
		write := Event{Op: Write, Path: file.path, Fresh: creates || flags&syscall.O_TRUNC != 0}
		if mode != syscall.O_WRONLY && !write.Fresh && flags&exclusive != exclusive {
			t.emit(s.thread, Event{Op: Read, Path: file.path})
		}
		t.attempt(s.thread, write, file)
	}
}

// attempt reports a change if the call succeeds, and otherwise what the process has learnt of the files.
func (t *tracer) attempt(th *thread, change Event, files ...found) {
	if t.trespasses(th, change) {
		return
	}
	th.onReturn = func(failure syscall.Errno) {
		for _, file := range files {
			if failure != 0 {
				t.emit(th, file.sighting())
			} else if change.Op == Remove || change.Op == Rename {
				t.names.changed(file.path, change.Op == Rename)
			}
		}
		if failure == 0 {
			t.emit(th, change)
		}
	}
}

// trespasses kills a process that would change the protected folder. The kernel then skips the call.
func (t *tracer) trespasses(th *thread, change Event) bool {
	paths := []string{change.Path}
	if change.Op == Rename || change.Op == Link {
		paths = append(paths, change.From)
	}
	for _, path := range paths {
		if t.Protect != "" && strings.HasPrefix(path+"/", t.Protect+"/") {
			if t.result.Trespass == "" {
				t.result.Trespass = path
			}
			_ = syscall.Kill(th.process.pid, syscall.SIGKILL)
			return true
		}
	}
	return false
}

// alter handles a call on one name, which can succeed only if the name's existence is as wanted.
func (t *tracer) alter(s *stop, change Event, mustExist bool) {
	file, ok := t.find(s, s.name, s.follows())
	switch change.Path = file.path; {
	case !ok:
	case file.exists != mustExist:
		t.emit(s.thread, file.sighting())
	default:
		t.attempt(s.thread, change, file)
	}
}

func (t *tracer) enterChange(s *stop)   { t.alter(s, Event{Op: Change}, true) }
func (t *tracer) enterRemove(s *stop)   { t.alter(s, Event{Op: Remove}, true) }
func (t *tracer) enterTruncate(s *stop) { t.alter(s, Event{Op: Write, Fresh: s.args[1] == 0}, true) }
func (t *tracer) enterMknod(s *stop)    { t.alter(s, Event{Op: Write, Fresh: true}, false) }
func (t *tracer) enterMkdir(s *stop)    { t.alter(s, Event{Op: Mkdir}, false) }

func (t *tracer) enterSymlink(s *stop) {
	if text, ok := t.spelling(s, pathIn(0)); ok {
		t.alter(s, Event{Op: Symlink, From: text}, false)
	}
}

func (t *tracer) enterLink(s *stop) {
	source, named := t.find(s, s.source, s.flagBits()&atFollow != 0)
	file, ok := t.find(s, s.name, false)
	switch {
	case !ok:
	case !named || strings.HasPrefix(source.path, "/proc/"):
		// A file that was opened without a name gets one.
		t.attempt(s.thread, Event{Op: Write, Path: file.path, Fresh: true}, file)
	default:
		t.attempt(s.thread, Event{Op: Link, Path: file.path, From: source.path}, source, file)
	}
}

func (t *tracer) enterRename(s *stop) {
	if s.flagBits()&renameExchange != 0 {
		t.incomplete("a process exchanged two files")
	}
	source, named := t.find(s, s.source, false)
	if file, ok := t.find(s, s.name, false); named && ok {
		t.attempt(s.thread, Event{Op: Rename, Path: file.path, From: source.path}, source, file)
	}
}

// enterOpaque handles a call after which we could not tell what names mean, or what is done with them.
func (t *tracer) enterOpaque(s *stop) {
	what := s.what
	s.onReturn = func(failure syscall.Errno) {
		if failure == 0 {
			t.incomplete("a process used %s", what)
		}
	}
}

// enterPtrace handles a call that fails only because we are tracing.
func (t *tracer) enterPtrace(*stop) { t.incomplete("a process tried to trace another") }
