//go:build amd64 || arm64

package observe

import (
	"context"
	"fmt"
	"io"
	"os"
	"runtime"
	"syscall"

	"github.com/mk2x/mk2x/internal/base/proc"
)

// Run is proc.Run under observation. It returns when the last process of the tree has ended.
// Other goroutines may start and wait for children of their own meanwhile, or call Run.
func Run(ctx context.Context, c proc.Cmd, options Options) (Result, error) {
	result := Result{Status: proc.Status{Code: 127}}
	switch {
	case ctx.Err() != nil:
		return result, context.Cause(ctx)
	case len(c.Argv) == 0:
		return Result{}, nil
	}
	err := proc.Supervise(c, func(files []*os.File) (err error) {
		// The kernel takes requests about a traced process only from the thread that attached to it.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		result, err = trace(ctx, c, files, options)
		return err
	})
	if err != nil {
		result.Status = proc.Status{Code: 127}
		return result, err
	}
	return result, context.Cause(ctx)
}

func trace(ctx context.Context, c proc.Cmd, files []*os.File, options Options) (Result, error) {
	ours, theirs, err := socketPair()
	if err != nil {
		return Result{}, err
	}
	defer ours.Close()
	pid, err := syscall.ForkExec("/proc/self/exe", []string{launcherName}, &syscall.ProcAttr{
		Files: []uintptr{files[0].Fd(), files[1].Fd(), files[2].Fd(), theirs.Fd()},
	})
	_ = theirs.Close()
	if err != nil {
		return Result{}, fmt.Errorf("%w: /proc/self/exe: %w", ErrUnavailable, err)
	}
	// The launcher waits for the end of its orders. They are sent before attaching, as nobody could resume it meanwhile.
	if _, err = ours.Write(orders{c, options.Input, options.Quick}.encode()); err == nil {
		err = ptrace(ptraceSeize, pid, 0, traceOptions)
	}
	if err != nil {
		_ = syscall.Kill(pid, syscall.SIGKILL)
		if launcher, err := os.FindProcess(pid); err == nil {
			_, _ = launcher.Wait()
		}
		return Result{}, fmt.Errorf("%w: ptrace: %w", ErrUnavailable, err)
	}
	_ = syscall.Shutdown(int(ours.Fd()), syscall.SHUT_WR)
	t := newTracer(pid, options)
	t.input, _ = files[0].Stat()
	t.follow(ctx)
	if t.refused != nil {
		return Result{}, fmt.Errorf("%w: %w", ErrUnavailable, t.refused)
	}
	complaint, _ := io.ReadAll(ours)
	if !t.working && len(complaint) == 0 && ctx.Err() == nil {
		// Under "ld.so PROGRAM", /proc/self/exe is the loader.
		return Result{}, fmt.Errorf("%w: /proc/self/exe does not start this program", ErrUnavailable)
	}
	return t.result, decodeComplaint(complaint, c)
}

func socketPair() (ours, theirs *os.File, err error) {
	pair, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_STREAM|syscall.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, nil, fmt.Errorf("%w: socketpair: %w", ErrUnavailable, err)
	}
	return os.NewFile(uintptr(pair[0]), "launcher"), os.NewFile(uintptr(pair[1]), "tracer"), nil
}
