package proc

import (
	"errors"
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

// stop ends a process whose context was cancelled, and returns once exited is closed. Signalling fails only for a
// process that has already ended.
func stop(process *os.Process, cause error, exited <-chan struct{}) {
	var interrupted Interrupted
	if !errors.As(cause, &interrupted) {
		terminate(process, exited)
		return
	}
	// A terminal, and Ninja, signal the whole process group. Like make, we pass on only TERM, which comes from kill.
	if interrupted.Signal == syscall.SIGTERM {
		_ = process.Signal(syscall.SIGTERM)
	}
	<-exited
}

// terminate ends a process that is no longer wanted, with those below it.
func terminate(process *os.Process, exited <-chan struct{}) {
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
	_ = process.Signal(syscall.SIGTERM)
	wait(relayDelay)
	for _, other := range below {
		_ = other.Signal(syscall.SIGTERM)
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
