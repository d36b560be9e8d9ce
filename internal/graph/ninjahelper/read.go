package ninjahelper

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/shellmemo"
	"github.com/mk2x/mk2x/internal/executor"
	"github.com/mk2x/mk2x/internal/graph/graphfile"
	"github.com/mk2x/mk2x/internal/graph/guard"
	"github.com/mk2x/mk2x/ir"
)

// alwaysHolds takes the place of a guard that is to be passed over, so that the others keep their indexes.
var alwaysHolds = ir.Guard{Kind: ir.GuardAbsent, Subject: "/dev/null/absent"}

func passOver(guards []ir.Guard, which func(*ir.Guard) bool) {
	for i := range guards {
		if which(&guards[i]) {
			guards[i] = alwaysHolds
		}
	}
}

func prints(g *ir.Guard) bool { return g.Kind == ir.EffectPrint || g.Kind == ir.EffectWarn }

// onlyAsks tells the commands that leave nothing behind for later guards to see.
func onlyAsks(g *ir.Guard) bool { return g.Kind == ir.GuardShell && (g.ReadOnly || g.Tools != nil) }

// appends reports whether checking a guard twice in one build may leave a file other than checking it once.
func appends(g *ir.Guard) bool {
	return g.Kind == ir.EffectAppend || g.Kind == ir.GuardShell && !g.ReadOnly && strings.Contains(g.Subject, ">>")
}

// CanWaitForTurn reports whether the start of a build can do without the answers of a sub-make's commands.
func CanWaitForTurn(m *ir.Make) bool {
	return len(m.Remake) == 0 && !slices.ContainsFunc(m.Guards, func(g ir.Guard) bool {
		return prints(&g) || appends(&g) || g.Kind == ir.EffectWrite
	})
}

// read does for one make what reading its makefiles would, and returns why its steps no longer hold, if they do not.
// The commands that it ran since any makefile was last remade are added to ran.
func (h *Helper) read(ctx context.Context, g *graphfile.Graph, c *guard.Checker, m ir.MakeID, fresh bool, ran *shellmemo.Memo) (string, error) {
	for range executor.MaxRestarts {
		result, err := c.Check(ctx, m, fresh)
		for index, output := range result.Live {
			err = errors.Join(err, writeIfChanged(LiveFile(m, index), output))
		}
		changed := false
		if err == nil && result.Broken == "" && !fresh && len(g.Head.Makes[m].Remake) > 0 {
			changed, err = h.remake(ctx, g, c.Environ, m)
			c.Forget()
		}
		if err != nil || !changed {
			ran.Absorb(result.Memo)
			return result.Broken, err
		}
	}
	return "", fmt.Errorf("the makefiles in %s are remade for ever", c.Dir(m))
}

func writeIfChanged(name, text string) error {
	if old, err := os.ReadFile(name); err == nil && string(old) == text {
		return nil
	}
	if err := os.MkdirAll(path.Dir(name), 0o777); err != nil {
		return err
	}
	return os.WriteFile(name, []byte(text), 0o666)
}
