//go:build amd64 || arm64

package observe

import (
	"bytes"
	"encoding/binary"
	"errors"
	"os"
	"strconv"
	"strings"
	"syscall"
)

// enterExec takes the arguments now, since a successful exec replaces the memory that holds them.
func (t *tracer) enterExec(s *stop) {
	file, ok := t.find(s, s.name, s.follows())
	if ok {
		t.emit(s.thread, file.sighting())
	}
	if !ok || !file.exists {
		return
	}
	program := &Program{}
	program.Name, _ = t.spelling(s, s.name)
	program.Dir, _ = t.opened(s.thread, atCurrentFolder)
	var argvErr, envErr error
	program.Argv, argvErr = t.memory.texts(s.tid, s.args[s.name.path+1])
	program.Env, envErr = t.memory.texts(s.tid, s.args[s.name.path+2])
	if err := errors.Join(argvErr, envErr); err != nil {
		t.unreadable(err)
		return
	}
	s.starting = &Event{Op: Exec, Path: file.path, Program: program}
	// The kernel looks for the interpreter even if the exec then fails.
	t.interpreters(s.thread, file.path, Stat)
}

// executed handles a successful exec. Whichever thread made it, it now has the number of the process.
func (t *tracer) executed(th *thread) {
	if !t.working {
		// We attached while the launcher itself was still starting.
		return
	}
	start := th.starting
	if former, err := syscall.PtraceGetEventMsg(th.tid); err == nil && int(former) != th.tid && t.threads[int(former)] != nil {
		start = t.threads[int(former)].starting
		t.forget(int(former))
	}
	if th.starting, th.onReturn = nil, nil; start == nil {
		t.incomplete("a program was started that has no name")
		return
	}
	t.emit(th, *start)
	t.emit(th, Event{Op: Read, Path: start.Path})
	t.interpreters(th, start.Path, Read)
	// It differs from all of those if binfmt_misc has chosen an interpreter.
	running, err := os.Readlink("/proc/" + strconv.Itoa(th.tid) + "/exe")
	if err != nil {
		t.unreadable(err)
		return
	}
	t.emit(th, Event{Op: Read, Path: running})
	var stat syscall.Stat_t
	if syscall.Stat(running, &stat) == nil && stat.Mode&(syscall.S_ISUID|syscall.S_ISGID) != 0 && os.Geteuid() != 0 {
		t.incomplete("%s ran without its set-user-id", running)
	}
}

// interpreters reports the files that the kernel itself opens to run a program.
func (t *tracer) interpreters(th *thread, program string, op Op) {
	const deepest = 6
	for range deepest {
		name := interpreterOf(program)
		if name == "" {
			return
		}
		file, ok := t.findFrom(th, atCurrentFolder, name, true)
		if !ok {
			return
		}
		if !file.exists {
			op = Absent
		}
		t.emit(th, Event{Op: op, Path: file.path})
		program = file.path
	}
}

// interpreterOf returns the program after a script's "#!", or the loader that a 64-bit ELF file asks for.
func interpreterOf(program string) string {
	fd, err := syscall.Open(program, syscall.O_RDONLY|syscall.O_CLOEXEC|syscall.O_NONBLOCK, 0)
	if err != nil {
		return ""
	}
	defer syscall.Close(fd)
	read := func(offset, size uint64) []byte {
		data := make([]byte, min(size, smallestPage))
		count, _ := syscall.Pread(fd, data, int64(offset))
		return data[:max(count, 0)]
	}
	head := read(0, 256)
	if line, ok := bytes.CutPrefix(head, []byte("#!")); ok {
		name := strings.TrimLeft(string(line), " \t") + "\n"
		return name[:strings.IndexAny(name, " \t\n\x00")]
	}
	const headerSize, segmentSize, interpreterSegment = 64, 56, 3
	if len(head) < headerSize || !bytes.HasPrefix(head, []byte("\x7fELF\x02")) {
		return ""
	}
	order := binary.NativeEndian
	segments := read(order.Uint64(head[32:]), uint64(order.Uint16(head[56:]))*segmentSize)
	for ; len(segments) >= segmentSize; segments = segments[segmentSize:] {
		if order.Uint32(segments) == interpreterSegment {
			name, _, _ := bytes.Cut(read(order.Uint64(segments[8:]), order.Uint64(segments[32:])), []byte{0})
			return string(name)
		}
	}
	return ""
}
