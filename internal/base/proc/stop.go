package proc

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"
)

const (
	// relayDelay is how long a command has to pass a signal on to its own children.
	relayDelay = 200 * time.Millisecond
	// stopGrace is how long it then has to clean up before it is killed.
	stopGrace = 5 * time.Second
)

// stop signals a process, and returns once exited is closed or it has been killed. Commands share the terminal's
// process group, so a signal that did not come from the terminal must be taken to the shell's children one by one.
// Signalling fails only for a process that has already ended.
func stop(process *os.Process, signal syscall.Signal, exited <-chan struct{}) {
	wait := func(limit time.Duration) {
		select {
		case <-exited:
		case <-time.After(limit):
		}
	}
	var below []*os.Process
	// The number of a process that has been waited for may be another's by now.
	if process.Signal(syscall.Signal(0)) == nil {
		below = descendants(process.Pid)
	}
	_ = process.Signal(signal)
	wait(relayDelay)
	for _, other := range below {
		_ = other.Signal(signal)
		_ = other.Release()
	}
	wait(stopGrace)
	_ = process.Kill()
}

// descendants lists the processes below one, where the system tells.
func descendants(pid int) (found []*os.Process) {
	lists, _ := filepath.Glob("/proc/" + strconv.Itoa(pid) + "/task/*/children")
	for _, list := range lists {
		children, _ := os.ReadFile(list)
		for word := range strings.FieldsSeq(string(children)) {
			if child, err := strconv.Atoi(word); err == nil {
				if process, err := os.FindProcess(child); err == nil {
					found = append(append(found, process), descendants(child)...)
				}
			}
		}
	}
	return found
}
