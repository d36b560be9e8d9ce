package main

import (
	"runtime"
	"syscall"
	"unsafe"
)

// useHugePages asks for them for the first part of the heap. A large conversion otherwise spends a tenth of its time on
// page faults.
func useHugePages() {
	// The block makes the runtime map that part. It is never touched, and is freed for all that follows.
	start := uintptr(unsafe.Pointer(unsafe.SliceData(make([]byte, smallHeap))))
	runtime.GC()
	// This changes no content, and a kernel may refuse it.
	_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, start, smallHeap, syscall.MADV_HUGEPAGE)
}
