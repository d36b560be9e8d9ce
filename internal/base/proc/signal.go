package proc

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"syscall"
	"time"
)

// Interrupted is the cause of a context that a signal cancelled.
type Interrupted struct{ Signal syscall.Signal }

func (e Interrupted) Error() string { return e.Signal.String() }

// NotifyContext returns a context that INT, TERM, HUP or QUIT cancels. It listens for as long as the process runs.
func NotifyContext(parent context.Context) context.Context {
	ctx, cancel := context.WithCancelCause(parent)
	caught := make(chan os.Signal, 1)
	for _, s := range []os.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT} {
		if !signal.Ignored(s) {
			signal.Notify(caught, s)
		}
	}
	go func() { cancel(Interrupted{(<-caught).(syscall.Signal)}) }()
	return ctx
}

// DieIfInterrupted ends the process by the signal that cancelled ctx, so that its parent sees why. It returns if no
// signal did.
func DieIfInterrupted(ctx context.Context) {
	var cause Interrupted
	if !errors.As(context.Cause(ctx), &cause) {
		return
	}
	signal.Reset(cause.Signal)
	// Go answers QUIT with a dump of its stacks.
	if cause.Signal != syscall.SIGQUIT && syscall.Kill(os.Getpid(), cause.Signal) == nil {
		time.Sleep(time.Second) // Another thread may be the one that takes the signal.
	}
	os.Exit(128 + int(cause.Signal))
}
