package e2e

import (
	"hash/crc32"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mk2x/mk2x/internal/scenario"
)

func loadCases(t *testing.T, dir string) []*scenario.Case {
	t.Helper()
	cases, err := scenario.Load(filepath.Join("..", "testdata", dir))
	must(t, err)
	if len(cases) == 0 {
		t.Fatalf("no cases in testdata/%s", dir)
	}
	return cases
}

func TestCases(t *testing.T) {
	t.Parallel()
	for _, c := range loadCases(t, "cases") {
		t.Run(c.Name, func(t *testing.T) {
			t.Parallel()
			trial := scenario.Trial{Case: c, Bin: bin, Home: t.TempDir()}
			must(t, trial.Expected())
			for _, route := range []scenario.Route{scenario.Direct, scenario.Ninja, scenario.Go} {
				if c.Takes(route) && (route != scenario.Go || worthCompiling(c)) {
					t.Run("via-"+string(route), func(t *testing.T) { must(t, trial.Check(route)) })
				}
			}
			if c.Takes(scenario.Eject) && worthEjecting(c) {
				t.Run("via-eject", func(t *testing.T) { checkEjected(t, &trial) })
			}
			if c.Takes(scenario.Ninja) && (*long || strings.HasPrefix(c.Name, "incremental/") || strings.HasPrefix(c.Name, "trust/")) {
				t.Run("via-"+string(scenario.OldNinja), func(t *testing.T) { must(t, trial.Check(scenario.OldNinja)) })
			}
			for _, route := range []scenario.Route{scenario.Ninja, scenario.Go} {
				if c.Takes(route) && c.Takes("parallel") && worthRacing(c, route) {
					t.Run("parallel-via-"+string(route), func(t *testing.T) {
						parallel := trial
						parallel.Parallel = true
						must(t, parallel.Check(route))
					})
				}
			}
		})
	}
}

// worthCompiling samples the many cases on the language, because compiling a Go program takes most of a case's time.
func worthCompiling(c *scenario.Case) bool {
	return *long || !strings.HasPrefix(c.Name, "language/") && !strings.HasPrefix(c.Name, "eject/") || crc32.ChecksumIEEE([]byte(c.Name))%8 == 0
}

// worthRacing picks the cases in which order matters. Most others print from several file steps at once.
func worthRacing(c *scenario.Case, route scenario.Route) bool {
	folder, _, _ := strings.Cut(c.Name, "/")
	return folder == "trust" || (folder == "incremental" || folder == "recursive") && (*long || route == scenario.Ninja)
}

// The cases share one folder, and so one Bazel server.
func TestBazelCases(t *testing.T) {
	t.Parallel()
	home := t.TempDir()
	t.Cleanup(func() { stopBazel(t, filepath.Join(home, "tree")) })
	for _, c := range loadCases(t, "cases") {
		if c.Takes(scenario.Bazel) {
			t.Run(c.Name, func(t *testing.T) {
				trial := scenario.Trial{Case: c, Bin: bin, Home: home}
				must(t, trial.Check(scenario.Bazel))
			})
		}
	}
}

// stopBazel ends the workspace's server and removes all that it built.
func stopBazel(t *testing.T, workspace string) {
	t.Helper()
	_, err := scenario.Command{Dir: workspace, Env: bin.Env(), Args: []string{
		"sh", "-c", "touch MODULE.bazel && bazel clean --expunge",
	}}.Succeed()
	if _, statErr := os.Stat(workspace); err != nil && statErr == nil {
		t.Error(err)
	}
}
