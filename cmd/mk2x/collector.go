package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// Evaluation keeps most of what it allocates, so collecting a small heap is wasted work, and a large one should not be
// left to double.
const (
	smallHeap = 104 << 20
	minGrowth = 40
)

// tuneCollector makes the garbage collector wait until the heap has reached smallHeap, and then keep it tight.
func tuneCollector() {
	if os.Getenv("GOGC") != "" {
		return
	}
	// The collector takes a heap to be at least 4 MiB.
	const floor = 4 << 20
	var adjust func(struct{})
	adjust = func(struct{}) {
		live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
		metrics.Read(live)
		debug.SetGCPercent(max(minGrowth, int(100*smallHeap/max(live[0].Value.Uint64(), floor))-100))
		runtime.AddCleanup(new([32]byte), adjust, struct{}{})
	}
	debug.SetGCPercent(100*smallHeap/floor - 100)
	runtime.AddCleanup(new([32]byte), adjust, struct{}{})
}
