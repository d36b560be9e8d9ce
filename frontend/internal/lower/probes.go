package lower

import (
	"context"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/base/shellmemo"
	"github.com/mk2x/mk2x/internal/shell"
)

// recallProbe runs a probe through the context's memory, if it has one, so that the first build need not repeat it.
func recallProbe(ctx context.Context, command string, c proc.Cmd, folders *disk.Cache) (shellmemo.Answer, bool) {
	if probes := shellmemo.ProbesFrom(ctx); probes != nil {
		if effects := shell.Analyze(command); effects.Plain || effects.Tools != nil {
			return probes.Ask(ctx, c, effects.Tools, folders)
		}
	}
	return shellmemo.Answer{}, false
}
