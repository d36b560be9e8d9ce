//go:build amd64 || arm64

package observe

import (
	"bytes"
	"encoding/binary"
	"syscall"
	"unsafe"
)

// What package syscall lacks of ptrace(2).
const (
	ptraceSeize          = 0x4206
	ptraceListen         = 0x4208
	ptraceGetSyscallInfo = 0x420e
	eventSeccomp         = 7
	eventStop            = 128
	optionTraceSeccomp   = 0x80
	optionExitKill       = 0x100000

	traceOptions = syscall.PTRACE_O_TRACESYSGOOD | syscall.PTRACE_O_TRACEFORK | syscall.PTRACE_O_TRACEVFORK |
		syscall.PTRACE_O_TRACECLONE | syscall.PTRACE_O_TRACEEXEC | optionTraceSeccomp | optionExitKill
)

func ptrace(request, tid int, address, data uintptr) error {
	if _, _, err := syscall.RawSyscall6(syscall.SYS_PTRACE, uintptr(request), uintptr(tid), address, data, 0, 0); err != 0 {
		return err
	}
	return nil
}

// callInfo is the kernel's struct ptrace_syscall_info, which spares us the registers of each architecture.
type callInfo struct {
	_    uint32
	arch uint32
	_    [2]uint64
	// number is the call's result instead, once it has returned.
	number uint64
	args   [6]uint64
	_      uint64
}

func (info *callInfo) load(tid int) error {
	_, _, err := syscall.RawSyscall6(syscall.SYS_PTRACE, ptraceGetSyscallInfo, uintptr(tid), unsafe.Sizeof(*info),
		uintptr(unsafe.Pointer(info)), 0, 0)
	if err != 0 {
		return err
	}
	return nil
}

// failure returns the error of a call that has returned, or 0.
func (info *callInfo) failure() syscall.Errno {
	const lastErrno = 4095
	if result := int64(info.number); result < 0 && result >= -lastErrno {
		return syscall.Errno(-result)
	}
	return 0
}

const (
	smallestPage = 4096
	// longestText is the kernel's limit on one argument of a program.
	longestText = 32 * 65536
)

// memory reads the memory of stopped threads. The zero value is ready to use.
type memory struct {
	// window holds the bytes at start that were read last, during this stop.
	window []byte
	start  uint64
	buffer [smallestPage]byte
}

func (m *memory) forget() { m.window = nil }

// read fills into, which must not be empty.
func (m *memory) read(tid int, address uint64, into []byte) error {
	local := syscall.Iovec{Base: &into[0], Len: uint64(len(into))}
	remote := [2]uint64{address, uint64(len(into))}
	count, _, err := syscall.RawSyscall6(sysProcessVMRead, uintptr(tid), uintptr(unsafe.Pointer(&local)), 1,
		uintptr(unsafe.Pointer(&remote)), 1, 0)
	if err != 0 {
		return err
	}
	if int(count) < len(into) {
		return syscall.EFAULT
	}
	return nil
}

// from returns some of the bytes at an address. It stops at the end of the page, as the next one may not exist.
func (m *memory) from(tid int, address uint64) ([]byte, error) {
	if address < m.start || address-m.start >= uint64(len(m.window)) {
		m.start, m.window = address, m.buffer[:smallestPage-address%smallestPage]
		if err := m.read(tid, address, m.window); err != nil {
			m.forget()
			return nil, err
		}
	}
	return m.window[address-m.start:], nil
}

// text reads a C string.
func (m *memory) text(tid int, address uint64) (string, error) {
	var head []byte
	for len(head) <= longestText {
		part, err := m.from(tid, address+uint64(len(head)))
		if err != nil {
			return "", err
		}
		if end := bytes.IndexByte(part, 0); end >= 0 {
			return string(head) + string(part[:end]), nil
		}
		head = append(head, part...)
	}
	return "", syscall.EFAULT
}

// texts reads an array of C strings, which ends with a null pointer.
func (m *memory) texts(tid int, address uint64) ([]string, error) {
	var pointers []uint64
	for ; address != 0; address += 8 {
		word, err := m.from(tid, address)
		if err == nil && len(word) < 8 {
			word = make([]byte, 8)
			err = m.read(tid, address, word)
		}
		if err != nil {
			return nil, err
		}
		pointer := binary.NativeEndian.Uint64(word)
		if pointer == 0 {
			break
		}
		pointers = append(pointers, pointer)
	}
	texts := make([]string, len(pointers))
	for i, pointer := range pointers {
		var err error
		if texts[i], err = m.text(tid, pointer); err != nil {
			return nil, err
		}
	}
	return texts, nil
}
