package mk

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"

	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/base/standin"
	"github.com/mk2x/mk2x/internal/executor"
	"github.com/mk2x/mk2x/internal/graph/graphfile"
	"github.com/mk2x/mk2x/internal/graph/replay"
	"github.com/mk2x/mk2x/ir"
)

// name starts the program's own messages.
const name = "build"

// Exit statuses, as make's.
const (
	exitOutOfDate = 1
	exitFailed    = 2
)

// Main builds what the command line asks for, and exits.
func Main(c *Conversion) {
	if os.Getenv("GOGC") == "" {
		// Nearly all that a build allocates stays in use.
		debug.SetGCPercent(800)
	}
	ctx := proc.NotifyContext(context.Background())
	p := &program{Conversion: c, environ: os.Environ()}
	status, err := p.run(ctx, os.Args[1:])
	standin.RemoveCopies()
	proc.DieIfInterrupted(ctx)
	if err != nil {
		status = exitFailed
		fmt.Fprintf(os.Stderr, "%s: %v\n", name, err)
	}
	os.Exit(status)
}

type program struct {
	*Conversion
	*request
	graph   *graphfile.Graph
	code    replay.Code
	environ []string
	root    string
	renewal renewal
	// renewed means that this run has made the kept graph.
	renewed bool
}

func (p *program) run(ctx context.Context, args []string) (status int, err error) {
	if p.graph, p.code, err = p.load(); err != nil {
		return 0, err
	}
	if proc.CalledAsMake() {
		return p.actAsMake(ctx, args)
	}
	if p.request, err = parseRequest(p.graph, args, p.environ); err != nil {
		return 0, fmt.Errorf("%w; try --help", err)
	}
	switch {
	case p.own.Help:
		return 0, printHelp(os.Stdout, p.graph.Head)
	case p.own.Version:
		_, err = fmt.Println("a build program written by mk2x")
		return 0, err
	case p.list:
		return 0, p.printTargets(os.Stdout)
	}
	if err := p.enterRoot(); err != nil {
		return 0, err
	}
	if p.Private {
		return p.runEvaluator(ctx, nil), nil
	}
	return p.build(ctx, args)
}

// build runs the newest graph, or else the makefiles.
func (p *program) build(ctx context.Context, args []string) (status int, err error) {
	edited := sync.OnceValue(p.edited)
	goals := p.goals(p.graph, func() bool { return p.Evaluator == nil || edited() })
	if p.unfit != "" {
		return p.evaluate(ctx, &replay.BrokenGuard{Reason: p.unfit})
	}
	unlock, err := p.lockTree(ctx)
	if err != nil {
		return 0, err
	}
	defer unlock()
	var evaluated atomic.Bool
	config := replay.Config{
		Graph: p.graph, Code: p.code, Root: p.root, Environ: p.withRoot(p.environ), Overrides: p.overrides, Flags: p.flags,
		RefuseLate: p.cannotEvaluate, Carried: true, IgnoreRules: edited, Name: name, Stdin: os.Stdin,
		Outdated: func() { evaluated.Store(true) },
		// A goal such as "serve" may never end, and all that it needs has been built.
		GoalTask: unlock,
	}
	p.renewal = loadRenewal()
	kept := p.renew(ctx)
	if kept == nil {
		kept = p.keptGraph()
	}
	if kept != nil {
		r, err := parseRequest(kept, args, p.withDefaults())
		if err != nil {
			return 0, err
		}
		if keptGoals := r.goals(kept, func() bool { return false }); r.unfit == "" {
			config.Graph, config.Code, config.Environ, goals = kept, replay.Code{}, p.withDefaults(), keptGoals
			config.Carried, config.JustRead = false, p.renewed
		}
	}
	err = p.play(ctx, config, goals)
	unlock()

	var broken *replay.BrokenGuard
	switch {
	case errors.As(err, &broken):
		evaluated.Store(true)
		status, err = p.evaluate(ctx, broken)
	case errors.Is(err, executor.ErrOutOfDate):
		return exitOutOfDate, nil
	case errors.Is(err, executor.ErrFailed):
		return exitFailed, nil
	}
	if status == 0 && err == nil {
		p.noteOutcome(evaluated.Load())
	}
	return status, err
}

func (p *program) play(ctx context.Context, config replay.Config, goals []ir.StepID) error {
	pool, err := p.newPool()
	if err != nil {
		return err
	}
	defer pool.Close()
	config.Pool, config.PrivatePool = pool, p.flags.Jobs == 0 && !pool.Client()
	finish := connect(&config, !p.verbose && !p.flags.DryRun && !p.flags.Silent)
	defer finish()
	return replay.New(config).Build(ctx, 0, goals)
}

func (p *program) newPool() (*proc.Pool, error) {
	jobs, auth := p.flags.Jobs, p.own.JobserverAuth
	if jobs == 0 {
		jobs = runtime.GOMAXPROCS(0)
	}
	if p.own.JobsGiven {
		auth = ""
	}
	if p.graph.Head.Serial || p.flags.DryRun {
		jobs, auth = 1, ""
	}
	return proc.NewPool(jobs, auth)
}
