package guard

import (
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/base/shellmemo"
	"github.com/mk2x/mk2x/ir"
)

// noProbeCache names the environment variable that makes compiler probes run on every build.
const noProbeCache = "MK2X_NO_PROBE_CACHE"

// recall gives the outcome of a guard's command. It calls run unless that is a compiler probe whose result is known.
func (k *check) recall(g *ir.Guard, env []string, run func() Outcome) Outcome {
	key, tools := k.probe(g, env)
	if tools != nil && k.state.unchanged(key) {
		return recorded(g)
	}
	began := time.Now()
	outcome := run()
	if tools != nil && matches(g, outcome) {
		k.state.remember(key, entry{}, tools, began, worthSaving)
	}
	return outcome
}

// probe returns the key and the programs under which a compiler probe is remembered. There are none if it may not be.
func (k *check) probe(g *ir.Guard, env []string) (key uint64, tools []string) {
	if off, _ := proc.Getenv(k.Environ, noProbeCache); len(g.Tools) == 0 || off != "" && off != "0" {
		return 0, nil
	}
	for _, name := range g.Tools {
		tool, err := proc.LookPath(name, k.dir, env)
		if err != nil {
			return 0, nil
		}
		tools = append(tools, disk.Join(k.dir, tool))
	}
	var settings uint64
	for _, entry := range env {
		switch name, _, _ := strings.Cut(entry, "="); name {
		case "MAKEFLAGS", "MFLAGS", "PWD", "OLDPWD", "SHLVL", "_": // These differ from run to run, and mean nothing to a compiler.
		default:
			settings += uint64(hash(0).text(entry))
		}
	}
	return uint64(hash(k.keyOf(g)).word(uint64(g.Status)).word(settings).texts(g.Shell).texts(tools)), tools
}

// Recall lets an evaluation that replaces the graph remember the compiler probes that the graph knows.
func (c *Checker) Recall() shellmemo.Recall {
	type command struct{ dir, text string }
	probes := sync.OnceValue(func() map[command]*ir.Guard {
		c.init()
		probes := map[command]*ir.Guard{}
		for m := range ir.MakeID(len(c.Graph.Head.Makes)) {
			guards := c.Graph.Guards(m)
			for i := range guards {
				if g := &guards[i]; len(g.Tools) > 0 && !g.KeepNewlines {
					probes[command{c.Dir(m), g.Subject}] = g
				}
			}
		}
		return probes
	})
	return func(dir, text string, shell, env []string, run func() (string, int)) (string, int) {
		g := probes()[command{dir, text}]
		if g == nil || !slices.Equal(g.Shell, shell) {
			return run()
		}
		outcome := (&check{Checker: c, dir: dir}).recall(g, env, func() Outcome {
			output, status := run()
			return Outcome{[]byte(output), status}
		})
		return string(outcome.Output), outcome.Status
	}
}

func (k *check) learnProbe(g *ir.Guard, began time.Time) {
	if len(g.Tools) == 0 {
		return
	}
	if env, err := k.env(g.Env); err == nil {
		if key, tools := k.probe(g, env); tools != nil {
			k.state.remember(key, entry{}, tools, began, worthSaving)
		}
	}
}
