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
	offsetNumber, offsetArch, offsetFirstArgument = 0, 4, 16
)

// filter stops a process at the calls in the table, at those newer than the table, and at every call of another
// architecture. Reads stop it only if input is set, and only those of descriptor 0.
func filter(input bool) []syscall.SockFilter {
	const (
		load    = syscall.BPF_LD | syscall.BPF_W | syscall.BPF_ABS
		equal   = syscall.BPF_JMP | syscall.BPF_JEQ | syscall.BPF_K
		greater = syscall.BPF_JMP | syscall.BPF_JGT | syscall.BPF_K
		answer  = syscall.BPF_RET | syscall.BPF_K
	)
	// Each test is followed by its answer, which a jump of 1 skips.
	stop, allow := syscall.SockFilter{Code: answer, K: seccompTrace}, syscall.SockFilter{Code: answer, K: seccompAllow}
	program := []syscall.SockFilter{
		{Code: load, K: offsetArch}, {Code: equal, K: auditArch, Jt: 1}, stop,
		{Code: load, K: offsetNumber}, {Code: greater, K: lastKnownCall, Jf: 1}, stop,
	}
	for number := range calls() {
		if number != syscall.SYS_READ && number != syscall.SYS_READV {
			program = append(program, syscall.SockFilter{Code: equal, K: uint32(number), Jf: 1}, stop)
		} else if input {
			program = append(program, syscall.SockFilter{Code: equal, K: uint32(number), Jf: 4},
				syscall.SockFilter{Code: load, K: offsetFirstArgument}, syscall.SockFilter{Code: equal, K: 0, Jf: 1}, stop, allow)
		}
	}
	return append(program, allow)
}

// installFilter filters the calling thread, and all that it starts.
func installFilter(input bool) error {
	if _, _, err := syscall.RawSyscall6(syscall.SYS_PRCTL, prSetNoNewPrivs, 1, 0, 0, 0, 0); err != 0 {
		return err
	}
	instructions := filter(input)
	program := syscall.SockFprog{Len: uint16(len(instructions)), Filter: &instructions[0]}
	_, _, err := syscall.RawSyscall(syscall.SYS_PRCTL, syscall.PR_SET_SECCOMP, seccompModeFilter, uintptr(unsafe.Pointer(&program)))
	if err != 0 {
		return err
	}
	return nil
}
