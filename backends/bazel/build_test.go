package bazel_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/mk2x/mk2x/internal/scenario"
)

// bazel runs the real Bazel in the tree, and returns what it printed.
func (t *tree) bazel(args ...string) string {
	t.Helper()
	result, err := scenario.Command{Dir: t.dir, Env: os.Environ(), Args: append([]string{"bazel"}, args...), Merged: true}.Succeed()
	must(t, err)
	return result.Out
}

// One test does all that needs Bazel here, since each workspace starts a server.
func TestWithBazel(t *testing.T) {
	files := strings.Replace(configurable, "all: ", "check: app\n\t./app && grep -c Makefile notes.txt\n.DEFAULT_GOAL = all\nall: ", 1) +
		"-- notes.txt --\nMakefile\n"
	cache := "--disk_cache=" + t.TempDir()
	first := newTree(t, files)
	first.convertVariants()
	t.Run("variants and tests", func(t *testing.T) {
		p := &tree{t, first.dir}
		defer p.bazel("clean", "--expunge")
		for _, each := range [][2]string{{"trace", "hello\ntraced\n"}, {"french", "salut\n"}} {
			// What is built here is not built again below, so it has to reach the cache now.
			p.bazel("build", cache, "--config="+each[0], "//...")
			if got := p.read(filepath.Join("bazel-bin", "out.txt")); got != each[1] {
				t.Errorf("the variant %s gives %q, want %q", each[0], got, each[1])
			}
		}
		if out := p.bazel("test", cache, "//..."); !strings.Contains(out, "1 test passes") {
			t.Errorf("no test ran:\n%s", out)
		}
	})
	t.Run("a copy at another path builds from the cache", func(t *testing.T) {
		p := newTree(t, files)
		p.convertVariants()
		defer p.bazel("clean", "--expunge")
		summary := regexp.MustCompile(`\d+ processes: (.*)\.`).FindStringSubmatch(p.bazel("build", cache, "//..."))
		if summary == nil || !regexp.MustCompile(`^\d+ disk cache hit, \d+ internal$`).MatchString(summary[1]) {
			t.Errorf("not every action was a cache hit: %q", summary)
		}
		if got := p.read(filepath.Join("bazel-bin", "out.txt")); got != "hello\n" {
			t.Errorf("out.txt is %q", got)
		}
	})
	t.Run("a script cannot reach make", func(t *testing.T) {
		p := newTree(t, "-- Makefile --\nout.txt: ask.sh\n\tsh ask.sh > $@\n.PHONY: check\ncheck:\n\tsh ask.sh | grep 'does not run under Bazel'\n"+
			"-- ask.sh --\nmake --version 2>&1 || echo refused\n")
		p.convert()
		defer p.bazel("clean", "--expunge")
		if out := p.bazel("test", "//..."); !strings.Contains(out, "1 test passes") {
			t.Errorf("no test ran:\n%s", out)
		}
		p.has(filepath.Join("bazel-bin", "out.txt"), "a script calls make --version", "refused")
	})
}
