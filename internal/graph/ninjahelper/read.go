package ninjahelper

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path"
	"slices"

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

// onlyAsks tells the commands that leave nothing behind, so that running one more or less often goes unnoticed.
func onlyAsks(g *ir.Guard) bool { return g.Kind == ir.GuardShell && (g.ReadOnly || g.Tools != nil) }

func mayWrite(g *ir.Guard) bool { return guard.ChangesFiles(g) && !onlyAsks(g) }

// OnlyAtTurn reports whether reading a sub-make may write a file, so that it must be done once, when make would.
func OnlyAtTurn(guards []ir.Guard) bool {
	return slices.ContainsFunc(guards, func(g ir.Guard) bool { return mayWrite(&g) })
}

// leaveToTurn passes over what a sub-make does from its first write on. An edit to a makefile is still worth finding now.
func leaveToTurn(guards []ir.Guard) {
	first := slices.IndexFunc(guards, func(g ir.Guard) bool { return mayWrite(&g) })
	passOver(guards[first:], func(g *ir.Guard) bool { return !prints(g) && g.Kind != ir.GuardFile })
}

// CanWaitForTurn reports whether the start of a build can do without the answers of a sub-make's commands.
func CanWaitForTurn(m *ir.Make) bool {
	return len(m.Remake) == 0 && !slices.ContainsFunc(m.Guards, func(g ir.Guard) bool { return prints(&g) })
}

// read does for one make what reading its makefiles would, and returns why its steps no longer hold, if they do not.
// The commands that it ran since any makefile was last remade are added to ran.
func (h *Helper) read(ctx context.Context, g *graphfile.Graph, c *guard.Checker, m ir.MakeID, ran *shellmemo.Memo) (string, error) {
	for restarts := range executor.MaxRestarts {
		result, err := c.Check(ctx, m)
		for index, output := range result.Live {
			err = errors.Join(err, writeIfChanged(LiveFile(m, index), output))
		}
		changed := false
		if err == nil && result.Broken == "" && len(g.Head.Makes[m].Remake) > 0 && !c.Remade(m) {
			changed, err = h.remake(ctx, g, c.Environ, m, restarts > 0)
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
