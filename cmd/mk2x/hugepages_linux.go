package main

import (
	"runtime"
	"runtime/metrics"
	"syscall"
	"time"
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
	time.AfterFunc(30*time.Millisecond, func() { faultInIfGrowing(start) })
}

// faultInIfGrowing clears those pages on another core, for a conversion that has begun as a large one does.
func faultInIfGrowing(start uintptr) {
	const populateWrite, hugePage = 23, 2 << 20
	used := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
	if metrics.Read(used); used[0].Value.Uint64() < hugePage || runtime.GOMAXPROCS(0) < 2 {
		return
	}
	// One call for all would hold a lock that the runtime needs.
	for at := start; at < start+smallHeap; at += hugePage {
		_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, at, hugePage, populateWrite)
	}
}
