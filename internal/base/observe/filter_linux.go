//go:build amd64 || arm64

package observe

import (
	"maps"
	"slices"
	"syscall"
	"unsafe"
)

const (
	prSetNoNewPrivs   = 38
	seccompModeFilter = 2
	seccompAllow      = 0x7fff0000
	seccompTrace      = 0x7ff00000
	// Offsets in the kernel's struct seccomp_data.
	offsetNumber, offsetArch = 0, 4
)

// filter stops a process at the calls in the table, at those newer than the table, and at every call of another
// architecture. It looks at no argument, so the kernel can answer from a bitmap.
func filter() []syscall.SockFilter {
	const (
		load    = syscall.BPF_LD | syscall.BPF_W | syscall.BPF_ABS
		equal   = syscall.BPF_JMP | syscall.BPF_JEQ | syscall.BPF_K
		greater = syscall.BPF_JMP | syscall.BPF_JGT | syscall.BPF_K
		answer  = syscall.BPF_RET | syscall.BPF_K
	)
	numbers := slices.Sorted(maps.Keys(calls()))
	// A jump counts the instructions that it skips. Each leads to the last one.
	count := uint8(len(numbers))
	program := []syscall.SockFilter{
		{Code: load, K: offsetArch},
		{Code: equal, K: auditArch, Jf: count + 3},
		{Code: load, K: offsetNumber},
		{Code: greater, K: lastKnownCall, Jt: count + 1},
	}
	for i, number := range numbers {
		program = append(program, syscall.SockFilter{Code: equal, K: uint32(number), Jt: count - uint8(i)})
	}
	return append(program, syscall.SockFilter{Code: answer, K: seccompAllow}, syscall.SockFilter{Code: answer, K: seccompTrace})
}

// installFilter filters the calling thread, and all that it starts.
func installFilter() error {
	if _, _, err := syscall.RawSyscall6(syscall.SYS_PRCTL, prSetNoNewPrivs, 1, 0, 0, 0, 0); err != 0 {
		return err
	}
	instructions := filter()
	program := syscall.SockFprog{Len: uint16(len(instructions)), Filter: &instructions[0]}
	_, _, err := syscall.RawSyscall(syscall.SYS_PRCTL, syscall.PR_SET_SECCOMP, seccompModeFilter, uintptr(unsafe.Pointer(&program)))
	if err != 0 {
		return err
	}
	return nil
}
