//go:build amd64 || arm64

package observe

import (
	"syscall"
	"unsafe"
)

// A process speaks to its tracer by a readlinkat from one of these descriptors, which cannot exist. Without a tracer
// the call just fails. This keeps notes in order with the events, and needs nothing that a script could fail to pass on.
const (
	descriptorAsk  = -0x6d6b3201
	descriptorTell = -0x6d6b3202
)

// Listening reports whether this process runs under a Run with Options.Notes.
func Listening() bool {
	answer := make([]byte, 8)
	speak(descriptorAsk, answer)
	return answer[0] != 0
}

// Tell puts a Note among the events of the Run that is Listening.
func Tell(text []byte) {
	if len(text) > 0 {
		speak(descriptorTell, text)
	}
}

func speak(descriptor int, data []byte) {
	var emptyPath byte
	_, _, _ = syscall.Syscall6(syscall.SYS_READLINKAT, uintptr(descriptor), uintptr(unsafe.Pointer(&emptyPath)),
		uintptr(unsafe.Pointer(&data[0])), uintptr(len(data)), 0, 0)
}

func (t *tracer) enterReadlink(s *stop) {
	const longestNote = 1 << 30
	var err error
	switch descriptor, address, size := int32(s.args[0]), s.args[2], s.args[3]; {
	case t.Notes && descriptor == descriptorAsk:
		_, err = syscall.PtracePokeData(s.tid, uintptr(address), []byte{1})
	case t.Notes && descriptor == descriptorTell && size > 0 && size <= longestNote:
		text := make([]byte, size)
		if err = t.memory.read(s.tid, address, text); err == nil {
			t.emit(s.thread, Event{Op: Note, Text: text})
		}
	default:
		t.enterLook(s)
	}
	if err != nil {
		t.incomplete("a note was lost: %v", err)
	}
}
