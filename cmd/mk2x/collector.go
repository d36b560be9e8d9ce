package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// Evaluation keeps most of what it allocates, so collecting a small heap is wasted work.
const smallHeap = 80 << 20

// growth is the percentage by which a heap may grow before the next collection. One that has only just outgrown
// smallHeap is kept tight, while that is still cheap.
func growth(live uint64) int {
	if live > 2*smallHeap {
		return 80
	}
	// The collector takes a heap to be at least 4 MiB.
	return max(30, int(100*smallHeap/max(live, 4<<20))-100)
}

// tuneCollector makes the garbage collector follow growth.
func tuneCollector() {
	if os.Getenv("GOGC") != "" {
		return
	}
	var adjust func(struct{})
	adjust = func(struct{}) {
		live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
		metrics.Read(live)
		debug.SetGCPercent(growth(live[0].Value.Uint64()))
		runtime.AddCleanup(new([32]byte), adjust, struct{}{})
	}
	debug.SetGCPercent(growth(0))
	runtime.AddCleanup(new([32]byte), adjust, struct{}{})
}
