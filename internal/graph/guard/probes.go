package guard

import (
	"context"
	"path/filepath"
	"sync"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/base/shellmemo"
	"github.com/mk2x/mk2x/ir"
)

// OpenProbes returns the memory of probes that a tree's conversions and builds share.
func OpenProbes(root string, environ []string) *shellmemo.Probes {
	return shellmemo.OpenProbes(filepath.Join(root, StateDir), environ)
}

// SaveProbes stores that memory.
func SaveProbes(probes *shellmemo.Probes, root string) {
	probes.Save(func() error { return MakeStateDir(root) })
}

// RunCommand runs one of a recipe's commands, unless it is a scan whose result the tree remembers.
func RunCommand(ctx context.Context, root, command string, c proc.Cmd) (proc.Status, error) {
	if shellmemo.IsScan(command) {
		return shellmemo.Scan(ctx, filepath.Join(root, StateDir), c)
	}
	return proc.Run(ctx, c)
}

func isProbe(g *ir.Guard) bool {
	return g.Kind == ir.GuardShell && (g.Plain || len(g.Tools) > 0)
}

// ask gives the outcome of a guard's command, and whether that took running it.
func (k *check) ask(g *ir.Guard, c proc.Cmd) (outcome Outcome, ran bool, err error) {
	if isProbe(g) && catOperand(g.Subject) == "" {
		c.Argv, _ = proc.Argv(g.Subject, g.Shell, false)
		if answer, ok := k.probes.Ask(k.ctx, c, g.Tools, k.cache); ok {
			return Outcome{proc.WithoutOwnFiles(answer.Output, g.Subject, c), answer.Status}, !answer.Recalled, nil
		}
	}
	outcome, err = Shell(k.ctx, g.Subject, g.Shell, c)
	return outcome, true, err
}

// Recall lets an evaluation that replaces the graph remember the commands that the graph knows to be probes.
func (c *Checker) Recall() shellmemo.Recall {
	known := sync.OnceValue(func() map[string]*ir.Guard {
		c.init()
		probes := map[string]*ir.Guard{}
		for m := range ir.MakeID(len(c.Graph.Head.Makes)) {
			guards := c.Graph.Guards(m)
			for i := range guards {
				if isProbe(&guards[i]) {
					probes[guards[i].Subject] = &guards[i]
				}
			}
		}
		return probes
	})
	return func(ctx context.Context, command string, cmd proc.Cmd, folders *disk.Cache) (shellmemo.Answer, bool) {
		if g := known()[command]; g != nil {
			return c.probes.Ask(ctx, cmd, g.Tools, folders)
		}
		return shellmemo.Answer{}, false
	}
}
