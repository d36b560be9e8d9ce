package interpret

import (
	"context"
	"fmt"

	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/executor"
)

// inProcess makes a command that is no more than a call of make run in this process, which is where the call would
// lead anyway. That spares a start of the program for each sub-make.
func (inv Invocation) inProcess(command *executor.Command, script *executor.Script, dir string, question bool) {
	if !command.Always {
		return
	}
	argv, direct := proc.Argv(command.Text, script.Shell, script.OneShell)
	if !direct || !proc.LeadsToShim(argv[0], script.Env) {
		return
	}
	inv.Name, inv.Dir, inv.Args, inv.Env, inv.Slot, inv.Memo = "make", dir, argv[1:], script.Env, nil, nil
	inv.InOrder = false // The environment says so, if the call has no -j of its own.
	command.Run = func(ctx context.Context, _ *executor.Slot) error {
		switch status := Main(ctx, inv); {
		case status == 0 || ctx.Err() != nil:
			return context.Cause(ctx)
		case status == 1 && question:
			return executor.ErrOutOfDate
		default:
			return fmt.Errorf("exit status %d", status)
		}
	}
}
