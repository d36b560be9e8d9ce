package executor

import (
	"errors"
	"fmt"
	"io"

	"github.com/mk2x/mk2x/internal/base/proc"
)

type commandFailure struct {
	reason    string
	signalled bool
}

func (f *commandFailure) Error() string { return f.reason }

// execute runs a recipe's commands. It may be called on any goroutine.
func (b *Build) execute(n *Node, script *Script, mode Mode) error {
	if b.Started != nil && len(script.Commands) > 0 {
		b.Started(n)
	}
	out := b.outputFor(script)
	defer out.flush()
	skipped := false
	for _, command := range script.Commands {
		if err := b.ctx.Err(); err != nil {
			return err
		}
		always := command.Always || command.Run != nil
		if !always && mode.Question {
			return ErrOutOfDate
		}
		if !always && mode.Touch {
			skipped = true
			continue
		}
		stdout, stderr := out.streams(always)
		if mode.DryRun || !command.Silent && !b.Silent {
			_, _ = fmt.Fprintln(stdout, command.Text)
		}
		if !always && mode.DryRun {
			skipped = true
			continue
		}
		err := b.runCommand(command, script, mode, stdout, stderr)
		var failure *commandFailure
		if errors.As(err, &failure) && (command.Ignore || b.IgnoreErrors) && b.ctx.Err() == nil {
			if !b.Silent {
				b.say(stderr, "a command for '%s' failed, which is ignored: %s", n.Name, failure.reason)
			}
		} else if err != nil {
			return err
		}
	}
	n.reallyRan = !skipped && len(script.Commands) > 0
	if mode.Touch && !n.Phony && !n.reallyRan {
		return b.touch(n, mode)
	}
	return nil
}

func (b *Build) runCommand(command Command, script *Script, mode Mode, stdout, stderr io.Writer) error {
	if command.Run != nil {
		err := command.Run(b.ctx, b.Slot)
		switch {
		case err == nil || errors.Is(err, ErrOutOfDate):
			return err
		case errors.Is(err, ErrFailed):
			return &commandFailure{reason: "its sub-make failed"}
		}
		return &commandFailure{reason: err.Error()}
	}
	argv, _ := proc.Argv(command.Text, script.Shell, script.OneShell)
	if argv == nil || proc.IsToken(command.Text, script.Shell) {
		return nil
	}
	cmd := proc.Cmd{Argv: argv, Dir: b.Dir, Env: script.Env, Stdin: b.Stdin, Stdout: stdout, Stderr: stderr}
	status, err := b.spawn(command.Text, cmd)
	switch {
	case err != nil:
		return &commandFailure{reason: err.Error()}
	case status.Signal != 0:
		return &commandFailure{reason: status.Signal.String(), signalled: true}
	case status.Code == 1 && mode.Question:
		return ErrOutOfDate
	case status.Code != 0:
		return &commandFailure{reason: fmt.Sprint("exit status ", status.Code)}
	}
	return nil
}

func (b *Build) spawn(command string, c proc.Cmd) (proc.Status, error) {
	if b.Spawn != nil {
		return b.Spawn(b.ctx, command, c)
	}
	return proc.Run(b.ctx, c)
}
