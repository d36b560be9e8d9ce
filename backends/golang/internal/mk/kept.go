package mk

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/graph/graphfile"
	"github.com/mk2x/mk2x/internal/graph/guard"
	"github.com/mk2x/mk2x/ir"
)

// Many makefiles look for files that their first build creates, so the program's own graph holds only once. It cannot
// convert them itself. Where mk2x is installed, it has that make a new graph, and keeps it in the tree.
const (
	keptFile    = guard.StateDir + "/program-graph"
	renewalFile = guard.StateDir + "/program"
	renewalText = "mk2x program 1\n%q %t %d %d\n"
	// mostPatience bounds the builds between two conversions for makefiles whose guards fail every time.
	mostPatience = 64
)

// renewal is what the program remembers about the kept graph. It is only a cache.
type renewal struct {
	// owner is the executable that wrote it. Another has its own graph, which may be newer.
	owner string
	kept  bool
	// evaluations counts the builds that have read makefiles since the last conversion. The next comes after patience of them.
	evaluations, patience int
}

func ownIdentity() string {
	var stat syscall.Stat_t
	if name, err := os.Executable(); err != nil || !disk.Stat(name, &stat) {
		return ""
	}
	modified, _ := disk.Times(&stat)
	return fmt.Sprint(stat.Ino, stat.Size, modified)
}

func loadRenewal() renewal {
	var r renewal
	text, _ := os.ReadFile(renewalFile)
	if _, err := fmt.Sscanf(string(text), renewalText, &r.owner, &r.kept, &r.evaluations, &r.patience); err != nil || r.owner != ownIdentity() {
		return renewal{patience: 1}
	}
	return r
}

func (r renewal) save(root string) {
	if r.owner = ownIdentity(); r.owner != "" && guard.MakeStateDir(root) == nil {
		// Without it, the next build is only slower.
		_ = os.WriteFile(renewalFile, fmt.Appendf(nil, renewalText, r.owner, r.kept, r.evaluations, r.patience), 0o666)
	}
}

// keptGraph returns the kept graph, if there is one and this run may use it.
func (p *program) keptGraph() *graphfile.Graph {
	if !p.renewal.kept || p.cannotEvaluate() != "" {
		return nil
	}
	g, err := graphfile.Map(keptFile, true)
	if err != nil || g.Head.Root != p.root {
		return nil
	}
	// Only the first conversion's environment gives defaults.
	env := p.withDefaults()
	lacks := func(v ir.Consulted) bool {
		_, set := proc.Getenv(env, v.Name)
		return (v.Set || v.Transient) && !set
	}
	if slices.ContainsFunc(g.Head.Environment, lacks) || (&guard.Checker{Graph: g, Root: p.root, Carried: true}).Deleted(0) {
		return nil
	}
	return g
}

func (p *program) withDefaults() []string {
	return guard.WithDefaults(p.environ, p.graph.Head.Environment)
}

// isUsualRun reports whether this run asks for just what the conversion did, so that converting can take the place of
// reading the makefiles.
func (p *program) isUsualRun() bool {
	differs := func(v ir.Consulted) bool {
		value, set := proc.Getenv(p.environ, v.Name)
		return set && (!v.Set || value != v.Value)
	}
	instructs := func(name string) bool {
		value, _ := proc.Getenv(p.environ, name)
		return value != ""
	}
	return p.asConverted && slices.Equal(p.own.Goals, p.graph.Head.Goals) && p.cannotEvaluate() == "" &&
		!slices.ContainsFunc(p.graph.Head.Environment, differs) && !slices.ContainsFunc([]string{"MAKELEVEL", "MAKEFLAGS", "GNUMAKEFLAGS"}, instructs)
}

// noteOutcome remembers whether a successful build had to read makefiles that a graph stood for.
func (p *program) noteOutcome(evaluated bool) {
	r := p.renewal
	if evaluated {
		r.evaluations++
	} else if !p.renewed {
		r.evaluations, r.patience = 0, 1
	}
	if r != p.renewal && p.isUsualRun() {
		r.save(p.root)
	}
}

// renew has mk2x convert the makefiles, if that is due. That stands for this build's reading of the top-level ones.
func (p *program) renew(ctx context.Context) *graphfile.Graph {
	if p.renewal.evaluations < p.renewal.patience || !p.isUsualRun() || len(p.carried(p.root)) > 0 {
		return nil
	}
	// One that has no such command, or writes another format, fails without arguments too.
	c := proc.Cmd{Argv: []string{"mk2x", "go-graph", strconv.Itoa(graphfile.Version)}, Dir: p.root, Env: p.withDefaults()}
	if status, err := proc.Run(ctx, c); err != nil || !status.OK() {
		return nil
	}
	head := p.graph.Head
	var defaults []string
	for _, v := range head.Environment {
		if v.Set {
			defaults = append(defaults, v.Name)
		}
	}
	p.renewal = renewal{patience: min(2*p.renewal.patience, mostPatience)}
	p.renewal.save(p.root)
	c.Argv = slices.Concat(c.Argv, []string{keptFile, strconv.FormatBool(head.Serial), strings.Join(defaults, "=")},
		head.Options, head.Assignments, []string{"--"}, head.Goals)
	c.Stdin, c.Stdout, c.Stderr = os.Stdin, os.Stdout, os.Stderr
	if status, err := proc.Run(ctx, c); err != nil || !status.OK() {
		return nil
	}
	p.renewal.kept, p.renewed = true, true
	p.renewal.save(p.root)
	return p.keptGraph()
}
