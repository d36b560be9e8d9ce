package main

import (
	"runtime"
	"runtime/metrics"
	"syscall"
	"time"
	"unsafe"
)

// prefaultHeap has another core fault in the heap's first size bytes, a little ahead of their use. A large conversion
// otherwise spends a tenth of its time on page faults.
func prefaultHeap(size uintptr) {
	if runtime.GOMAXPROCS(0) < 2 {
		return
	}
	// The block is never touched. It makes the runtime map that much, which the collector then frees for all that follows.
	start := uintptr(unsafe.Pointer(unsafe.SliceData(make([]byte, size))))
	runtime.GC()
	go func() {
		const populateWrite, step, lead = 23, 2 << 20, 12 << 20
		used := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
		for done := uintptr(0); done+step <= size; {
			if metrics.Read(used); uint64(done) >= min(2*used[0].Value.Uint64(), used[0].Value.Uint64()+lead) {
				time.Sleep(4 * time.Millisecond)
				continue
			}
			// This changes no content. Kernels before 5.14 refuse it.
			if _, _, errno := syscall.Syscall(syscall.SYS_MADVISE, start+done, step, populateWrite); errno != 0 {
				return
			}
			done += step
		}
	}()
}
