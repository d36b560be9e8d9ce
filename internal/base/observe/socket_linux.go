//go:build amd64 || arm64

package observe

import (
	"encoding/binary"
	"strings"
	"syscall"
)

func (t *tracer) enterSocket(s *stop) {
	if family := int32(s.args[0]); family != syscall.AF_UNIX {
		t.emit(s.thread, Event{Op: Network})
	}
}

// enterConnect tells a local socket that is not there, such as the C library's name cache, from one that is.
func (t *tracer) enterConnect(s *stop) {
	switch file, local := t.localAddress(s); {
	case !local:
	case file.path != "" && !file.exists:
		t.emit(s.thread, file.sighting())
	default:
		t.emit(s.thread, Event{Op: Network, Path: file.path})
	}
}

func (t *tracer) enterBind(s *stop) {
	if file, local := t.localAddress(s); local && file.path != "" {
		t.attempt(s.thread, Event{Op: Write, Path: file.path, Fresh: true}, file)
	}
}

// localAddress reads the address given to connect or bind. An abstract one has no path.
func (t *tracer) localAddress(s *stop) (file found, local bool) {
	const familySize = 2
	address := make([]byte, min(uint32(s.args[2]), syscall.SizeofSockaddrUnix))
	if len(address) <= familySize {
		return file, false
	}
	if err := t.memory.read(s.tid, s.args[1], address); err != nil {
		t.unreadable(err)
		return file, false
	}
	if binary.NativeEndian.Uint16(address) != syscall.AF_UNIX {
		return file, false
	}
	if name, _, _ := strings.Cut(string(address[familySize:]), "\x00"); name != "" {
		file, _ = t.findFrom(s.thread, atCurrentFolder, name, true)
	}
	return file, true
}
