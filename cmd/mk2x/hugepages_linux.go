package main

import (
	"runtime"
	"syscall"
)

// useHugePages asks for the first size bytes of the heap to come in huge pages. A large conversion otherwise spends a
// tenth of its time on page faults. The block is never touched: it only makes the runtime map that much address space,
// which the collector then hands back for all that follows.
func useHugePages(size int) {
	// A kernel without huge pages refuses, which changes nothing.
	_ = syscall.Madvise(make([]byte, size), syscall.MADV_HUGEPAGE)
	runtime.GC()
}
