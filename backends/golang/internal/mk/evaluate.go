package mk

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path"
	"slices"
	"syscall"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/base/shellmemo"
	"github.com/mk2x/mk2x/internal/graph/guard"
	"github.com/mk2x/mk2x/internal/graph/replay"
	"github.com/mk2x/mk2x/ir"
)

// rootVariable tells the program, when a recipe calls it as make, where the deleted makefiles used to be.
const rootVariable = "MK2X_CARRIED_ROOT"

// Evaluation is one run of make.
type Evaluation struct {
	// Name starts its messages.
	Name, Dir string
	Args, Env []string
	Memo      *shellmemo.Memo
	Recall    shellmemo.Recall
	// InOrder means that the conversion had no -j, so that tasks must not overlap.
	InOrder bool
	// Carried holds the text of deleted makefiles, by absolute path.
	Carried map[string]string
}

// Evaluator reads makefiles and builds their goals. It returns make's exit status.
type Evaluator func(context.Context, Evaluation) int

// evaluate builds from the makefiles, because the graph does not hold.
func (p *program) evaluate(ctx context.Context, why *replay.BrokenGuard) (int, error) {
	if obstacle := p.cannotEvaluate(); obstacle != "" {
		return 0, fmt.Errorf("%s; %s", why.Reason, obstacle)
	}
	fmt.Fprintf(os.Stderr, "%s: %s, so the makefiles are evaluated again; a new conversion would make it fast again\n", name, why.Reason)
	return p.runEvaluator(ctx, why.Memo), nil
}

// cannotEvaluate says why the makefiles must not take over from the graph, if that is so.
func (p *program) cannotEvaluate() string {
	switch {
	case p.Evaluator == nil:
		return "this program was converted with --strict and cannot read makefiles, so convert again"
	case p.edited():
		return "the makefiles lack the edits to main.go, so move those to the makefiles and convert again with --force"
	}
	return ""
}

func (p *program) runEvaluator(ctx context.Context, ran *shellmemo.Memo) int {
	flags := p.flags
	if !p.own.JobsGiven && p.own.JobserverAuth != "" {
		flags.Jobs, flags.JobserverAuth = 0, "" // MAKEFLAGS has them, and -j would leave the jobserver.
	}
	if p.graph.Head.Serial {
		flags.Jobs = 1
	}
	checker := &guard.Checker{Graph: p.graph, Root: p.root, Environ: p.environ}
	if !flags.DryRun && !flags.Question {
		defer checker.Save()
	}
	return p.Evaluator(ctx, Evaluation{
		Name: name, Dir: p.root, Args: slices.Concat(flags.Args(), []string{"--"}, p.assignments, p.own.Goals),
		Env:  p.withRoot(guard.WithDefaults(p.environ, p.graph.Head.Environment)),
		Memo: ran, Recall: checker.Recall(), Carried: p.carried(p.root), InOrder: !p.graph.Head.Makes[0].Parallel,
	})
}

// actAsMake serves a recipe that calls make.
func (p *program) actAsMake(ctx context.Context, args []string) (int, error) {
	if p.Evaluator == nil {
		mk2x, err := proc.LookPath("mk2x", "", p.environ)
		if err != nil {
			return 0, errors.New("a command called make, but this program was converted with --strict and mk2x is not on PATH")
		}
		return 0, syscall.Exec(mk2x, append([]string{mk2x, "make"}, args...), p.environ)
	}
	dir, err := syscall.Getwd()
	if err != nil {
		return 0, err
	}
	evaluation := Evaluation{Name: "make", Dir: dir, Args: args}
	evaluation.Memo, evaluation.Env = shellmemo.Import(p.environ)
	if root, _ := proc.Getenv(p.environ, rootVariable); path.IsAbs(root) {
		evaluation.Carried = p.carried(root)
	}
	return p.Evaluator(ctx, evaluation), nil
}

// withRoot adds rootVariable to an environment if the top-level makefile is gone.
func (p *program) withRoot(env []string) []string {
	if checker := (&guard.Checker{Graph: p.graph, Root: p.root, Carried: true}); checker.Deleted(0) {
		return append(slices.Clip(env), rootVariable+"="+p.root)
	}
	return env
}

// carried returns the makefiles that are missing from the makes for which the program stands in.
func (p *program) carried(root string) map[string]string {
	checker := &guard.Checker{Graph: p.graph, Root: root, Carried: true}
	if checker.Deleted(0) {
		return p.missing(root, func(string) bool { return true })
	}
	wanted := map[string]bool{}
	for id, m := range p.graph.Head.Makes {
		if checker.Deleted(ir.MakeID(id)) {
			for _, g := range p.graph.Guards(ir.MakeID(id)) {
				wanted[p.graph.Head.Locate(m.Dir, g.Subject)] = true
			}
		}
	}
	return p.missing(root, func(file string) bool { return wanted[file] })
}

func (p *program) missing(root string, wanted func(file string) bool) map[string]string {
	texts := map[string]string{}
	for _, file := range p.graph.Head.Makefiles {
		if abs := path.Clean(disk.Join(root, file.Path)); wanted(file.Path) && !disk.Stat(abs, new(syscall.Stat_t)) {
			texts[abs] = file.Text
		}
	}
	return texts
}
