package guard

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/graph/graphfile"
	"github.com/mk2x/mk2x/ir"
)

type tree struct {
	*testing.T
	graph *ir.Graph
	out   strings.Builder
}

func newTree(t *testing.T, setup string, guards ...ir.Guard) *tree {
	tr := &tree{T: t, graph: &ir.Graph{Root: t.TempDir(), Makes: []*ir.Make{{Dir: ".", Guards: guards}}, Envs: make([][]ir.EnvVar, 1)}}
	tr.sh(setup)
	return tr
}

func (t *tree) sh(script string) string {
	t.Helper()
	command := exec.Command("sh", "-ec", script)
	command.Dir = t.graph.Root
	out, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", script, err, out)
	}
	return string(out)
}

func (t *tree) checker() *Checker {
	return &Checker{Graph: graphfile.Wrap(t.graph), Root: t.graph.Root, Environ: []string{"PATH=/usr/bin:/bin"}, Stdout: &t.out}
}

func (t *tree) check(c *Checker) Result {
	t.Helper()
	c.UseFresh(FreshFile)
	t.sh("rm -f " + FreshFile)
	result, err := c.Check(t.Context(), 0)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func fileGuard(name, text string) ir.Guard {
	return ir.Guard{Kind: ir.GuardFile, Subject: name, Value: fmt.Sprintf("%x", sha256.Sum256([]byte(text)))}
}

func TestEachGuardBreaksOnlyOnItsOwnChange(t *testing.T) {
	const setup = "mkdir a b; echo m > Makefile; touch a/x.c a/x.d; ln -s a link"
	for _, c := range []struct {
		guard                   ir.Guard
		harmless, harmful, says string
	}{
		{fileGuard("Makefile", "m\n"), "touch Makefile", "echo n > Makefile", "Makefile has changed"},
		{ir.Guard{Kind: ir.GuardAbsent, Subject: "local.mk"}, "touch other.mk", "touch local.mk", "local.mk now exists"},
		{ir.Guard{Kind: ir.GuardGlob, Subject: "a/x.c", Value: "a/x.c"}, "touch a/y.c", "rm a/x.c", "wildcard a/x.c"},
		{ir.Guard{Kind: ir.GuardGlob, Subject: "*/x.*", Value: "a/x.c b/x.o link/x.c", Assume: []string{"b/x.o"}, Except: []string{"a/x.d", "link/x.d"}},
			"touch b/x.o; rm a/x.d", "touch b/x.c", "wildcard */x.*"},
		{ir.Guard{Kind: ir.GuardRealpath, Subject: "none"}, "touch some", "touch none", "realpath none"},
		{ir.Guard{Kind: ir.GuardShell, Subject: "ls b", ReadOnly: true, Pos: ir.Pos{File: "Makefile", Line: 3}},
			"touch a/y", "touch b/y", "Makefile:3: $(shell ls b)"},
	} {
		tr := newTree(t, setup+";"+c.harmless, ir.Guard{Kind: ir.EffectPrint, Value: "hello"}, c.guard)
		if broken := tr.check(tr.checker()).Broken; broken != "" {
			t.Errorf("after %q: %s", c.harmless, broken)
		}
		tr.sh(c.harmful)
		if broken := tr.check(tr.checker()).Broken; !strings.Contains(broken, c.says) {
			t.Errorf("after %q: got %q, want %q", c.harmful, broken, c.says)
		}
		if tr.out.String() != "hello\n" {
			t.Errorf("two checks, of which one failed, printed %q", tr.out.String())
		}
	}
}

func TestGuardsSeeWhatEarlierCommandsDid(t *testing.T) {
	tr := newTree(t, ":",
		ir.Guard{Kind: ir.GuardShell, Subject: "touch made; echo now", Live: true},
		ir.Guard{Kind: ir.GuardGlob, Subject: "mad*", Value: "made"},
		ir.Guard{Kind: ir.GuardRoot})
	result := tr.check(tr.checker())
	out, _, ok := result.Memo.Take(tr.graph.Root, "touch made; echo now")
	if result.Broken != "" || result.Live[0] != "now" || !ok || out != "now\n" {
		t.Errorf("got %+v, and %q in the memo", result, out)
	}
}

func TestTheConversionCountsOnlyWhereNothingHasChanged(t *testing.T) {
	footprint := func(_ string, _ []ir.EnvVar, scripts ...string) ([]string, bool) {
		return []string{"in", "log"}, !strings.Contains(scripts[0], "unknown")
	}
	for _, c := range []struct{ command, change, log, broken string }{
		{"cat in >> log", "touch other", "x\n", ""},
		{"cat in >> log", "echo yy > in", "x\nyy\n", ""},
		{"cat in >> log # unknown", ":", "x\nx\n", ""},
		{"cat in >> log", "echo edited > Makefile", "x\n", "Makefile has changed"},
		{"cat in >> log", "touch logo", "x\n", "wildcard log*"},
	} {
		// The glob was empty before the command wrote the log.
		tr := newTree(t, "echo x | tee in > log; touch Makefile", fileGuard("Makefile", ""),
			ir.Guard{Kind: ir.GuardGlob, Subject: "log*"}, ir.Guard{Kind: ir.GuardShell, Subject: c.command})
		if err := MarkFresh(tr.graph, FreshFile, footprint); err != nil {
			t.Fatal(err)
		}
		tr.sh(c.change)
		broken := tr.check(tr.checker()).Broken
		if log := tr.sh("cat log"); log != c.log || !strings.Contains(broken, c.broken) || c.broken == "" && broken != "" {
			t.Errorf("%+v: the log is %q, and the check says %q", c, log, broken)
		}
	}
}

func TestSettings(t *testing.T) {
	tr := newTree(t, ":")
	tr.graph.Makes[0].Pinned = []string{"MODE"}
	tr.graph.Environment = []ir.Consulted{{Name: "ARCH", Value: "x", Set: true, Pinned: true}, {Name: "CC"}}
	for _, c := range []struct {
		override, env string
		breaks        bool
	}{{"CC", "CC=clang", false}, {"CC", "ARCH=x", false}, {"MODE", "A=1", true}, {"CC", "ARCH=y", true}} {
		checker := tr.checker()
		checker.Overrides, checker.Environ = []string{c.override}, []string{c.env}
		if broken := checker.Settings(0); broken != "" != c.breaks {
			t.Errorf("%+v: %q", c, broken)
		}
	}
}

func TestMakefilesAreCarriedOnlyOnceTheFirstIsGone(t *testing.T) {
	tr := newTree(t, "echo m > Makefile", fileGuard("Makefile", "m\n"), fileGuard("local.mk", "l\n"))
	tr.graph.Makefiles = []ir.Makefile{{Path: "Makefile"}, {Path: "local.mk"}}
	for _, holds := range []bool{false, true} {
		checker := tr.checker()
		checker.Carried = true
		if broken := tr.check(checker).Broken; broken == "" != holds {
			t.Errorf("holds should be %v: %q", holds, broken)
		}
		tr.sh("rm -f Makefile")
	}
}

func TestDigestCountsOnlyFilesThatARuleCouldUse(t *testing.T) {
	search := &ir.Search{Dirs: []string{".", "obj"}, VPath: []string{"lib"}, Rules: []ir.SearchRule{
		{Target: "%.o", Prereq: "%.c"}, {Target: "%.o", Prereq: "%.s"}, {Target: "obj/%.o", Prereq: "src/%.c"}, {Target: "%", Prereq: "RCS/%,v"},
	}}
	for change, counts := range map[string]bool{
		"touch b.c a.o a.txt src/a.c": false, "touch gen.c": false,
		"touch a.s": true, "rm a.c": true, "touch src/x.c": true, "touch lib/a.s": true, "mkdir RCS; touch RCS/a.o,v": true,
	} {
		tr := newTree(t, "mkdir src lib; touch a.c")
		tr.graph.Steps = []*ir.Step{{Name: "a.o"}, {Name: "obj/x.o"}, {Name: "gen.o"}, {Name: "gen.c"}}
		before := NewDigester(tr.graph, disk.NewCache()).Digest(0, search)
		tr.graph.Makes[0].Guards = []ir.Guard{{Kind: ir.GuardRules, Search: search, Value: before}}
		tr.sh(change)
		if broken := tr.check(tr.checker()).Broken; broken != "" != counts {
			t.Errorf("after %q: %q", change, broken)
		}
	}
}

func TestStateTrustsOnlySettledFiles(t *testing.T) {
	tr := newTree(t, "echo a > file")
	root, files := tr.graph.Root, slices.Repeat([]string{filepath.Join(tr.graph.Root, "file")}, worthSaving)
	s := loadState(root)
	s.remember(1, entry{}, files, time.Now().Add(time.Hour), true)
	s.remember(2, entry{}, files, time.Now().Add(-time.Hour), true)
	s.save(root)
	if s = loadState(root); !s.unchanged(1) || s.unchanged(2) {
		t.Errorf("settled: %v, recent: %v", s.unchanged(1), s.unchanged(2))
	}
	if tr.sh("echo more >> file"); s.unchanged(1) {
		t.Error("a change went unseen")
	}
}

func TestStateFormat(t *testing.T) {
	sample, err := os.ReadFile("testdata/guards-1")
	if err != nil {
		t.Fatal(err)
	}
	if got := parseState(string(sample)); !maps.Equal(got, map[uint64]entry{7: {9, 11, "/a\x00/b"}}) {
		t.Errorf("got %v", got)
	}
	for _, bad := range []string{string(sample[:len(sample)-1]), strings.Replace(string(sample), " 1\n", " 2\n", 1)} {
		if got := parseState(bad); got != nil {
			t.Errorf("%q was read as %v", bad, got)
		}
	}
}

func FuzzParseState(f *testing.F) {
	f.Add(formatState(map[uint64]entry{7: {9, 11, "/a\x00/b"}})[len(stateHeader)+8:])
	f.Fuzz(func(t *testing.T, body []byte) {
		entries := parseState(string(sealState(body)))
		if again := parseState(string(formatState(entries))); !maps.Equal(again, entries) {
			t.Errorf("%v became %v", entries, again)
		}
	})
}
