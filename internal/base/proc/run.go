package proc

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"
)

// Cmd is a process to start. Env is its whole environment. A nil stream is the null device.
type Cmd struct {
	Argv           []string
	Dir            string
	Env            []string
	Stdin          *os.File
	Stdout, Stderr io.Writer

	// toTheEnd also waits for the output of jobs that the process leaves running, as $(shell) does.
	toTheEnd bool
}

// Status is how a process ended. If a signal ended it, Code is 128 plus the signal, as in a shell.
type Status struct {
	Code   int
	Signal syscall.Signal
}

// OK reports success.
func (s Status) OK() bool { return s == Status{} }

// StartError means that a program could not be started. It comes with status 127.
type StartError struct {
	Program string
	Err     error
}

// Error capitalises the reason as the C library does, since tools match on that wording.
func (e *StartError) Error() string {
	reason := e.Err.Error()
	return e.Program + ": " + strings.ToUpper(reason[:1]) + reason[1:]
}

func (e *StartError) Unwrap() error { return e.Err }

// ErrTooMuchOutput is returned by Output for a command that passes its limit.
var ErrTooMuchOutput = errors.New("the command printed too much")

var nullDevice = sync.OnceValues(func() (*os.File, error) { return os.OpenFile(os.DevNull, os.O_RDWR, 0) })

// Run runs a process to its end. If ctx is cancelled, the process is stopped and waited for, and Run returns its
// status with the cause of the cancellation.
func Run(ctx context.Context, c Cmd) (Status, error) {
	notStarted := Status{Code: 127}
	if ctx.Err() != nil {
		return notStarted, context.Cause(ctx)
	}
	if len(c.Argv) == 0 {
		return Status{}, nil
	}
	var streams streams
	files, err := streams.open(c)
	var process *os.Process
	if err == nil {
		process, err = start(c, files)
	}
	streams.started()
	if err != nil {
		streams.wait()
		return notStarted, err
	}
	exited, stopped := make(chan struct{}), make(chan struct{})
	release := context.AfterFunc(ctx, func() {
		defer close(stopped)
		stop(process, context.Cause(ctx), exited)
		streams.detach()
	})
	state, err := process.Wait()
	close(exited)
	if !c.toTheEnd {
		streams.detach()
	}
	streams.wait()
	if !release() {
		<-stopped
	}
	if err != nil {
		return notStarted, err
	}
	status := Status{Code: state.ExitCode()}
	if wait, ok := state.Sys().(syscall.WaitStatus); ok && wait.Signaled() {
		status = Status{Code: 128 + int(wait.Signal()), Signal: wait.Signal()}
	}
	return status, context.Cause(ctx)
}

// Output is Run, returning the standard output. A positive limit bounds its size in bytes.
func Output(ctx context.Context, c Cmd, limit int) ([]byte, Status, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	out := &limitedBuffer{limit: limit, overflow: cancel}
	c.Stdout, c.toTheEnd = out, true
	status, err := Run(ctx, c)
	return out.data.Bytes(), status, err
}

type limitedBuffer struct {
	data     bytes.Buffer
	limit    int
	overflow context.CancelCauseFunc
}

func (b *limitedBuffer) Write(p []byte) (int, error) {
	if b.limit > 0 && b.data.Len()+len(p) > b.limit {
		b.overflow(fmt.Errorf("%w (over %d bytes)", ErrTooMuchOutput, b.limit))
		return 0, ErrTooMuchOutput
	}
	return b.data.Write(p)
}

func start(c Cmd, files []*os.File) (*os.Process, error) {
	program, err := LookPath(c.Argv[0], c.Dir, c.Env)
	if err != nil {
		return nil, &StartError{c.Argv[0], err}
	}
	c.Argv = keepShim(c.Argv, c.Env)
	attr := &os.ProcAttr{Dir: c.Dir, Env: c.Env, Files: files}
	if attr.Env == nil {
		attr.Env = []string{}
	}
	process, err := os.StartProcess(program, c.Argv, attr)
	// A program that was just written stays busy until every child forked meanwhile has reached its own exec.
	for try := 0; errors.Is(err, syscall.ETXTBSY) && try < 20; try++ {
		time.Sleep(5 * time.Millisecond)
		process, err = os.StartProcess(program, c.Argv, attr)
	}
	if errors.Is(err, syscall.ENOEXEC) {
		process, err = os.StartProcess(defaultShell, append([]string{defaultShell, program}, c.Argv[1:]...), attr)
	}
	var failure *os.PathError
	if errors.As(err, &failure) {
		if failure.Op == "chdir" {
			return nil, &StartError{c.Dir, failure.Err}
		}
		return nil, &StartError{c.Argv[0], failure.Err}
	}
	return process, err
}

// LookPath finds a program on env's PATH. A relative result is relative to dir. Nothing is remembered, because a
// recipe may install a program ahead of one that was found earlier.
func LookPath(name, dir string, env []string) (string, error) {
	if strings.Contains(name, "/") {
		return name, nil
	}
	search, ok := Getenv(env, "PATH")
	if !ok {
		search = defaultPath
	}
	reason := syscall.ENOENT
	for folder := range strings.SplitSeq(search, ":") {
		if folder == "" {
			folder = "."
		}
		program := folder + "/" + name
		full := program
		if dir != "" && !filepath.IsAbs(program) {
			full = dir + "/" + program
		}
		var stat syscall.Stat_t
		if syscall.Stat(full, &stat) != nil {
			continue
		}
		const executable = 1
		if stat.Mode&syscall.S_IFMT == syscall.S_IFREG && syscall.Access(full, executable) == nil {
			return program, nil
		}
		reason = syscall.EACCES
	}
	return "", reason
}

const defaultPath = "/bin:/usr/bin"
