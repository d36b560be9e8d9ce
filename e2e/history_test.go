package e2e

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/mk2x/mk2x/internal/scenario"
)

var historyCount = flag.Uint64("histories", 0, "how many histories to play; by default 30, or 2000 with -long")

// historiesPerTree share the cost of compiling the tree's Go program.
const historiesPerTree = 10

// TestHistories edits, deletes and builds at random. After each build, the backends must have left make's files.
func TestHistories(t *testing.T) {
	t.Parallel()
	count := uint64(30)
	if *historyCount > 0 {
		count = *historyCount
	} else if *long {
		count = 2000
	}
	for seed := *firstSeed; (seed-*firstSeed)*historiesPerTree < count; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			s := newStage(t, generateProject(seed))
			for i := range uint64(historiesPerTree) {
				events := s.history(seed*historiesPerTree + i)
				want, _ := s.play(scenario.GNU, events)
				for _, route := range []scenario.Route{scenario.Ninja, scenario.Go} {
					s.compare(route, events, want, fmt.Sprintf("Repeat with -seed %d -histories %d.", seed, historiesPerTree))
				}
			}
		})
	}
}

// stage plays the histories of one project, each at the same path.
type stage struct {
	*tree
	*project
	gnuMake, tools string
}

func newStage(t *testing.T, p *project) *stage {
	s := &stage{tree: newTree(t), project: p, tools: t.TempDir()}
	var err error
	s.gnuMake, err = exec.LookPath("make")
	must(t, err)
	must(t, scenario.WriteFile(filepath.Join(s.tools, "cc"), []byte(historyCompiler), 0o755))
	s.reset()
	s.succeed("mk2x", "go", "--out", s.tools+"/module")
	must(t, scenario.CompileGo(s.tools+"/module", s.tools+"/program"))
	return s
}

func (s *stage) reset() {
	must(s, errors.Join(os.RemoveAll(s.dir), os.Mkdir(s.dir, 0o777)))
	past := time.Now().Add(-time.Minute)
	for name, text := range s.project.files {
		s.write(name, text)
		must(s, os.Chtimes(filepath.Join(s.dir, name), past, past))
	}
}

func (s *stage) compare(route scenario.Route, events []event, want []map[string]string, hint string) {
	got, logs := s.play(route, events)
	for i := range got {
		if diff := cmp.Diff(want[i], got[i]); diff != "" {
			var story strings.Builder
			for j, e := range events[:i+1] {
				fmt.Fprintf(&story, "build %d: %+v\n%s", j, e, logs[j])
			}
			s.Errorf("via %s, after build %d (-make +here):\n%s\n%s%s", route, i, diff, &story, hint)
			return
		}
	}
}

// play returns the files after each build, and what it printed.
func (s *stage) play(route scenario.Route, events []event) (snapshots []map[string]string, logs []string) {
	if s.reset(); route == scenario.Ninja {
		s.succeed("mk2x", "ninja")
	}
	for i, e := range events {
		if e.change != "" {
			// File times must tell the change from the builds around it.
			const tick = 12 * time.Millisecond
			time.Sleep(tick)
			s.succeed("sh", "-ec", e.change)
			time.Sleep(tick)
		}
		log := ""
		if e.killed {
			s.write("stop", "")
			log = s.build(route, e, i).Out
			must(s, os.RemoveAll(s.dir+"/stop"))
		}
		result := s.build(route, e, i)
		files, err := scenario.Snapshot(s.dir)
		must(s, err)
		if result.Status != 0 {
			// How far a failing build gets depends on its jobs, so the history ends here.
			return append(snapshots, map[string]string{"the build": "fails"}), append(logs, log+result.Out)
		}
		snapshots, logs = append(snapshots, files), append(logs, log+result.Out)
	}
	return snapshots, logs
}

func (s *stage) build(route scenario.Route, e event, number int) scenario.Result {
	path, tool := s.tools+":"+string(bin)+":"+os.Getenv("PATH"), []string{s.tools + "/program", "-j3"}
	if route == scenario.GNU || e.byMake {
		path, tool = s.tools+":"+os.Getenv("PATH"), []string{s.gnuMake}
	} else if route == scenario.Ninja {
		tool = []string{"ninja", "-j3"}
	}
	env := []string{"PATH=" + path, "LC_ALL=C", fmt.Sprint("RUN=", number)}
	if e.mode != "" {
		env = append(env, "MODE="+e.mode)
	}
	args := slices.Concat([]string{"sh", "-c", `export TOP=$$; exec "$@"`, "sh"}, tool, e.goals)
	result, err := scenario.Command{Dir: s.dir, Env: env, Args: args, Merged: true}.Run()
	must(s, err)
	return result
}
