//go:build amd64 || arm64

package observe

import (
	"syscall"
	"unsafe"
)

const (
	prSetNoNewPrivs   = 38
	seccompModeFilter = 2
	seccompAllow      = 0x7fff0000
	seccompTrace      = 0x7ff00000
	// Offsets in the kernel's struct seccomp_data.
	offsetNumber, offsetArch, offsetArguments = 0, 4, 16
)

const (
	load    = syscall.BPF_LD | syscall.BPF_W | syscall.BPF_ABS
	equal   = syscall.BPF_JMP | syscall.BPF_JEQ | syscall.BPF_K
	greater = syscall.BPF_JMP | syscall.BPF_JGT | syscall.BPF_K
	answer  = syscall.BPF_RET | syscall.BPF_K
)

// filter stops a process at the calls in the table, at those newer than the table, and at every call of another
// architecture. A jump counts the instructions that it skips.
func filter(input, quick bool) []syscall.SockFilter {
	stop, allow := syscall.SockFilter{Code: answer, K: seccompTrace}, syscall.SockFilter{Code: answer, K: seccompAllow}
	program := []syscall.SockFilter{
		{Code: load, K: offsetArch}, {Code: equal, K: auditArch, Jt: 1}, stop,
		{Code: load, K: offsetNumber}, {Code: greater, K: lastKnownCall, Jf: 1}, stop,
	}
	for number, c := range calls() {
		body := []syscall.SockFilter{stop}
		switch {
		case c.frequent == reading && input:
			body = ifArgument(0, stop, allow, 0)
		case c.frequent == reading:
			continue
		case !quick:
		case number == syscall.SYS_READLINKAT:
			body = ifArgument(0, stop, allow, descriptorAsk, descriptorTell)
		case c.frequent == readingLink:
			continue
		case c.frequent == statting:
			body = ifArgument(c.flags, allow, stop, atEmptyPath)
		}
		program = append(append(program, syscall.SockFilter{Code: equal, K: uint32(number), Jf: uint8(len(body))}), body...)
	}
	return append(program, allow)
}

// ifArgument gives one answer if the low half of an argument is among some values, and another if not.
func ifArgument(position int, then, otherwise syscall.SockFilter, values ...int32) []syscall.SockFilter {
	program := []syscall.SockFilter{{Code: load, K: offsetArguments + 8*uint32(position)}}
	for _, value := range values {
		program = append(program, syscall.SockFilter{Code: equal, K: uint32(value), Jf: 1}, then)
	}
	return append(program, otherwise)
}

// installFilter filters the calling thread, and all that it starts.
func installFilter(instructions []syscall.SockFilter) error {
	if _, _, err := syscall.RawSyscall6(syscall.SYS_PRCTL, prSetNoNewPrivs, 1, 0, 0, 0, 0); err != 0 {
		return err
	}
	program := syscall.SockFprog{Len: uint16(len(instructions)), Filter: &instructions[0]}
	_, _, err := syscall.RawSyscall(syscall.SYS_PRCTL, syscall.PR_SET_SECCOMP, seccompModeFilter, uintptr(unsafe.Pointer(&program)))
	if err != 0 {
		return err
	}
	return nil
}
