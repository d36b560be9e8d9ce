package main

import (
	"runtime"
	"runtime/metrics"
	"syscall"
	"time"
	"unsafe"
)

// prefaultHeap has another core fault the heap in, a little ahead of its use. A large conversion otherwise spends a
// tenth of its time on page faults.
func prefaultHeap() {
	if runtime.GOMAXPROCS(0) < 2 {
		return
	}
	start := reserveHeap(smallHeap)
	go func() {
		if !populate(start, smallHeap, 0) {
			return
		}
		// The next block costs a collection, which only a much larger heap repays.
		for heapInUse() < 2*smallHeap {
			time.Sleep(pollHeap)
		}
		const largeHeap = 8 * smallHeap
		below := heapInUse()
		populate(reserveHeap(largeHeap), largeHeap, below)
	}()
}

const pollHeap = 4 * time.Millisecond

// reserveHeap makes the runtime map a block, which is never touched and is freed for all that follows.
func reserveHeap(size uintptr) (start uintptr) {
	start = uintptr(unsafe.Pointer(unsafe.SliceData(make([]byte, size))))
	runtime.GC()
	return start
}

// populate faults a block in as the heap grows past below. It reports whether the kernel can: those before 5.14 cannot.
func populate(start, size, below uintptr) bool {
	const populateWrite, step, lead = 23, 2 << 20, 12 << 20
	for done := uintptr(0); done+step <= size; {
		if used := heapInUse(); below+done >= min(2*used, used+lead) {
			time.Sleep(pollHeap)
			continue
		}
		// This changes no content.
		if _, _, errno := syscall.Syscall(syscall.SYS_MADVISE, start+done, step, populateWrite); errno != 0 {
			return false
		}
		done += step
	}
	return true
}

func heapInUse() uintptr {
	used := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
	metrics.Read(used)
	return uintptr(used[0].Value.Uint64())
}
