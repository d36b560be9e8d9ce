// Package fallback is the evaluator of a generated program. A strict program is built without it.
package fallback

import (
	"context"
	"os"

	"github.com/mk2x/mk2x/backends/golang/internal/mk"
	"github.com/mk2x/mk2x/internal/executor"
	"github.com/mk2x/mk2x/internal/makefile/interpret"
)

// Make is an mk.Evaluator.
func Make(ctx context.Context, e mk.Evaluation) int {
	return interpret.Main(ctx, interpret.Invocation{
		Dir: e.Dir, Args: e.Args, Env: e.Env, Name: e.Name, Memo: e.Memo, Recall: e.Recall, Carried: e.Carried, InOrder: e.InOrder,
		Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr,
		Tune: func(o *executor.Options) {
			o.Collect = o.Collect || !o.Serial && o.Slot != nil && o.Slot.Pool != nil && !o.Slot.Pool.Serial()
		},
	})
}
