package ninja

import (
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/mk2x/mk2x/backends/internal/safefile"
	"github.com/mk2x/mk2x/backends/ninja/internal/flat"
	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/graph/graphfile"
	"github.com/mk2x/mk2x/internal/graph/guard"
	"github.com/mk2x/mk2x/internal/graph/ninjahelper"
	"github.com/mk2x/mk2x/internal/shell/steps"
	"github.com/mk2x/mk2x/ir"
)

// commit replaces the manifest and its side files together.
func (gen *generator) commit() error {
	tx, err := safefile.Begin(gen.g.Root, gen.Force)
	if err != nil {
		return err
	}
	defer tx.Abort()
	if !gen.Force {
		if err := manifestKind.Check(gen.inRoot(ninjahelper.Manifest)); err != nil {
			return err
		}
	}
	checkpoints := gen.checkpoints()
	stored := gen.storedGraph()
	encoded := make(chan []byte, 1)
	go func() { encoded <- graphfile.EncodePart(stored, gen.storedSteps(stored)) }()

	// The files are put in place in this order. While the first exists, a build trusts none of the others.
	if err := tx.Write(ninjahelper.PendingFile, safefile.Kind{}, nil); err != nil {
		return err
	}
	w, err := tx.Create(ninjahelper.Manifest, manifestKind)
	if err != nil {
		return err
	}
	var writing sync.WaitGroup
	writing.Go(func() { gen.writeManifest(w) })
	files := gen.privateFiles(stored, checkpoints)
	writing.Wait()
	files[ninjahelper.GraphFile] = <-encoded
	for _, name := range slices.Sorted(maps.Keys(files)) {
		var kind safefile.Kind
		if filepath.Dir(name) == shimDir {
			kind.Mode = 0o777
		}
		if err := tx.Write(name, kind, files[name]); err != nil {
			return err
		}
	}
	if err := tx.Commit(); err != nil {
		return err
	}
	return gen.settle(files)
}

func (gen *generator) inRoot(path string) string { return disk.Join(gen.g.Root, path) }

// storedGraph is the graph as the helper commands read it.
func (gen *generator) storedGraph() *ir.Graph {
	stored := *gen.g
	stored.Steps, stored.Targets = slices.Concat(stored.Steps, gen.extraSteps), nil
	stored.Makefiles = nil
	stored.Makes = slices.Clone(stored.Makes)
	for p, inlined := range gen.live.inlined {
		if !inlined {
			continue
		}
		if stored.Makes[p.make] == gen.g.Makes[p.make] {
			own := *stored.Makes[p.make]
			own.Guards, stored.Makes[p.make] = slices.Clone(own.Guards), &own
		}
		stored.Makes[p.make].Guards[p.index].Live = false
	}
	return &stored
}

// storedSteps tells which steps the helper commands may run.
func (gen *generator) storedSteps(stored *ir.Graph) []bool {
	chosen := make([]bool, len(stored.Steps))
	var choose func(id ir.StepID, deep bool)
	choose = func(id ir.StepID, deep bool) {
		if chosen[id] {
			return
		}
		chosen[id] = true
		for _, peer := range stored.Steps[id].Also {
			choose(peer, deep)
		}
		for i := 0; deep && i < len(stored.Steps[id].Prereqs); i++ {
			choose(stored.Steps[id].Prereqs[i].Step, true)
		}
	}
	for _, m := range gen.plan.Makes {
		for _, remake := range stored.Makes[m].Remake {
			choose(remake.Step, true)
		}
	}
	for _, n := range gen.plan.Nodes {
		if n.Kind == flat.Exact && !n.Partial {
			choose(n.Step, false)
			for _, id := range n.Inline {
				choose(id, false)
			}
		}
	}
	for id := len(gen.g.Steps); id < len(chosen); id++ {
		chosen[id] = true
	}
	return chosen
}

// privateFiles returns the content of the side files, by path.
func (gen *generator) privateFiles(stored *ir.Graph, checkpoints []*ninjahelper.Checkpoint) map[string][]byte {
	state := &ninjahelper.State{
		Goals: gen.g.Goals, Served: gen.plan.Served, Makes: gen.plan.Makes, Absent: gen.plan.Absent, Present: gen.plan.Present,
		Depfiles: gen.depfiles.stored,
	}
	for _, path := range slices.Sorted(maps.Keys(gen.plan.Stale)) {
		state.Stale = append(state.Stale, ninjahelper.Stale{Path: path, Time: gen.plan.Stale[path]})
	}
	for _, c := range gen.plan.Checkpoints {
		if c.Sure && c.Make != ir.None && !gen.Strict && ninjahelper.CanWaitForTurn(gen.g.Makes[c.Make]) {
			state.AtTurn = append(state.AtTurn, c.Make)
		}
	}
	if top := gen.g.Makes[0]; len(top.Goals) == 1 && !gen.readsGoals() {
		state.Alias = gen.g.Path(gen.g.Steps[top.Goals[0]])
		state.Served = append(state.Served, state.Alias)
	}
	for _, path := range slices.Sorted(maps.Keys(gen.plan.Links)) {
		state.Links = append(state.Links, ninjahelper.Link{Path: path, Real: gen.plan.Links[path]})
	}
	files := map[string][]byte{
		ninjahelper.OutputsFile: gen.history.after.Bytes(),
		ninjahelper.StateFile:   ninjahelper.Encode(state),
		ninjahelper.BuiltFile:   []byte(strings.Join(gen.depfiles.sortedBuilt(), "\n")),
		jobserverScript:         []byte(jobserverProgram),
		depfileScript:           []byte(depfileProgram),
		shimDir + "/make":       []byte(gen.shim()),
		shimDir + "/gmake":      []byte(gen.shim()),
		fallbackScript:          gen.fallback(stored, state, checkpoints),
	}
	for i, c := range checkpoints {
		files[ninjahelper.CheckpointFile(i)] = ninjahelper.Encode(c)
	}
	for name, text := range gen.sideFiles {
		files[name] = []byte(text)
	}
	for _, p := range gen.live.sided {
		files[ninjahelper.LiveFile(p.make, p.index)] = []byte(gen.live.value(p))
	}
	if gen.Regeneration == nil {
		files[ninjahelper.ConvertedFile] = nil
	}
	return files
}

// readsGoals reports whether it makes a difference if the conversion's one goal is named or left to the default.
func (gen *generator) readsGoals() bool {
	goal := gen.g.Makes[0].Goals[0]
	return slices.Contains(gen.g.Makes[0].Pinned, "MAKECMDGOALS") ||
		slices.ContainsFunc(gen.g.Variables, func(v *ir.Variable) bool { return v.Name == "MAKECMDGOALS" }) ||
		slices.ContainsFunc(gen.g.Targets, func(t ir.Target) bool { return t.Name == gen.g.Steps[goal].Name && t.Step != goal })
}

// settle brings the files that are only caches into line with the new manifest, and then vouches for it.
func (gen *generator) settle(files map[string][]byte) error {
	for _, dir := range []string{envDir, scriptsDir, ninjahelper.ChecksDir, ninjahelper.LiveDir} {
		entries, _ := os.ReadDir(gen.inRoot(dir))
		for _, entry := range entries {
			if _, current := files[dir+"/"+entry.Name()]; !current {
				// A leftover does no harm.
				_ = os.Remove(gen.inRoot(dir + "/" + entry.Name()))
			}
		}
	}
	fresh := guard.FreshFile
	if gen.Regeneration != nil {
		fresh = ninjahelper.FreshFile
	}
	err := errors.Join(guard.MakeStateDir(gen.g.Root), os.MkdirAll(gen.inRoot(ninjahelper.RunDir), 0o777))
	if err = errors.Join(err, gen.seedStamps(), gen.writeDepfiles(), guard.MarkFresh(gen.g, fresh, steps.Footprint)); err != nil {
		return err
	}
	if err := os.Remove(gen.inRoot(ninjahelper.PendingFile)); !errors.Is(err, os.ErrNotExist) {
		return err
	}
	return nil
}

// seedStamps gives each stamp the time at which it changes nothing, since to Ninja a new one is a changed one.
func (gen *generator) seedStamps() error {
	longAgo := time.Unix(1, 0)
	for _, n := range gen.plan.Nodes {
		stamps, when := n.Outputs, longAgo
		if n.Stamp {
			made := fileTime(gen.g.Root, n.Subject)
			if stamps, when = stamps[:1], time.Unix(0, made); made == 0 {
				when = longAgo
			}
		} else if n.Kind != flat.Check {
			continue
		}
		for _, stamp := range stamps {
			if err := setTime(gen.inRoot(gen.plan.Path(stamp)), when); err != nil {
				return err
			}
		}
	}
	return nil
}

func setTime(path string, when time.Time) error {
	if err := os.Chtimes(path, when, when); !errors.Is(err, os.ErrNotExist) {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	return errors.Join(os.WriteFile(path, nil, 0o666), os.Chtimes(path, when, when))
}
