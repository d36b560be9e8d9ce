package ninjahelper

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/internal/base/makeflags"
	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/graph/graphfile"
	"github.com/mk2x/mk2x/internal/graph/replay"
	"github.com/mk2x/mk2x/ir"
)

// Helper runs the commands of a manifest. The process must be in the folder Root.
type Helper struct {
	Root string
	// Stdout and Stderr must be safe for concurrent use.
	Stdout, Stderr io.Writer
}

// Step runs the first of the steps if make would find it out of date, and the others if it needs them.
// Late means that they may call make, which gets as many job slots as Ninja has.
func (h *Helper) Step(ctx context.Context, steps []ir.StepID, late bool) error {
	g, err := openGraph(false)
	if err != nil {
		return err
	}
	return h.runSteps(ctx, g, os.Environ(), steps, late)
}

func (h *Helper) runSteps(ctx context.Context, g *graphfile.Graph, env []string, steps []ir.StepID, late bool) error {
	part := &replay.Part{Steps: map[ir.StepID]bool{}}
	for _, id := range steps {
		if id < 0 || int(id) >= g.NumSteps() {
			return fmt.Errorf("%s does not belong with %s; convert again", Manifest, GraphFile)
		}
		part.Steps[id] = true
	}
	step := g.FullStep(steps[0])
	config := h.config(g, env, part)
	var outer makeflags.Options
	if outer.ParseFlags(os.Getenv("MAKEFLAGS")) == nil && outer.JobserverAuth != "" {
		config.Flags.Jobs, config.Flags.JobserverAuth = outer.Jobs, outer.JobserverAuth
	}
	// An entry on its own belongs to a double-colon rule whose target was missing when the build began.
	part.Forced = step.Entry
	if late && !g.Head.Serial {
		var err error
		// Ninja offers no jobserver of its own, but it may run under one.
		config.Flags.Jobs = ninjaJobs()
		if config.Pool, err = proc.NewPool(config.Flags.Jobs, config.Flags.JobserverAuth); err != nil {
			return err
		}
		defer config.Pool.Close()
	}
	player := replay.New(config)
	store := RunDir + "/values-" + strconv.Itoa(int(step.Make))
	values := player.Remembered(step.Make)
	loadValues(store, values)
	before := maps.Clone(values)
	err := player.Build(ctx, step.Make, steps[:1])
	return errors.Join(err, appendValues(store, before, values))
}

func (h *Helper) remake(ctx context.Context, g *graphfile.Graph, env []string, m ir.MakeID, again bool) (changed bool, err error) {
	return replay.New(h.config(g, env, &replay.Part{})).Remake(ctx, m, again)
}

func (h *Helper) config(g *graphfile.Graph, env []string, part *replay.Part) replay.Config {
	return replay.Config{
		Graph: g, Root: h.Root, Environ: env, Part: part, Unguarded: true, StoredProbe: storedProbe,
		Stdin: os.Stdin, Stdout: h.Stdout, Stderr: h.Stderr,
	}
}

func storedProbe(m ir.MakeID, guard int) (string, bool) {
	output, err := os.ReadFile(LiveFile(m, guard))
	return string(output), err == nil
}

// ninjaJobs returns how many commands the running Ninja may run at once, or -1 for no limit.
func ninjaJobs() int {
	text, _ := os.ReadFile(StartedFile)
	if jobs, err := strconv.Atoi(strings.TrimSpace(string(text))); err == nil {
		return jobs
	}
	return 1
}

// loadValues reads what the $(eval) calls of earlier recipes have set in this build.
func loadValues(store string, values map[string]string) {
	data, _ := os.ReadFile(store)
	for line := range strings.Lines(string(data)) {
		var name, value string
		if _, err := fmt.Sscanf(line, "%q %q", &name, &value); err == nil {
			values[name] = value
		}
	}
}

func appendValues(store string, before, after map[string]string) error {
	var lines []byte
	for name, value := range after {
		if old, ok := before[name]; !ok || old != value {
			lines = fmt.Appendf(lines, "%q %q\n", name, value)
		}
	}
	if len(lines) == 0 {
		return nil
	}
	file, err := os.OpenFile(store, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return err
	}
	_, err = file.Write(lines)
	return errors.Join(err, file.Close())
}
