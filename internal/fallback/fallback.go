// Package fallback is the evaluator of a generated program. A strict program is built without it.
package fallback

import (
	"context"
	"os"

	"github.com/mk2x/mk2x/internal/direct"
	"github.com/mk2x/mk2x/internal/mk"
	"github.com/mk2x/mk2x/internal/run"
)

// Make is an mk.Evaluator.
func Make(ctx context.Context, e mk.Evaluation) int {
	return direct.Main(ctx, direct.Invocation{
		Dir: e.Dir, Args: e.Args, Env: e.Env, Name: e.Name, Memo: e.Memo, Recall: e.Recall, Carried: e.Carried,
		Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr,
		Tune: func(o *run.Options) {
			o.Collect = o.Collect || !o.Serial && o.Slot != nil && o.Slot.Pool != nil && !o.Slot.Pool.Serial()
		},
	})
}
