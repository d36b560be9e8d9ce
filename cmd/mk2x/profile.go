//go:build profile

package main

import (
	"errors"
	"log"
	"os"
	"runtime"
	"runtime/pprof"
)

// Built with -tags profile, mk2x writes PREFIX.cpu and PREFIX.mem, where MK2X_PROFILE gives the prefix.
func init() {
	prefix := os.Getenv("MK2X_PROFILE")
	if prefix == "" {
		return
	}
	startProfile = func() func() {
		runtime.MemProfileRate = 64 << 10
		cpu, cpuErr := os.Create(prefix + ".cpu")
		mem, memErr := os.Create(prefix + ".mem")
		if err := errors.Join(cpuErr, memErr, pprof.StartCPUProfile(cpu)); err != nil {
			log.Fatal(err)
		}
		return func() {
			pprof.StopCPUProfile()
			runtime.GC()
			if err := errors.Join(pprof.Lookup("allocs").WriteTo(mem, 0), cpu.Close(), mem.Close()); err != nil {
				log.Fatal(err)
			}
		}
	}
}
