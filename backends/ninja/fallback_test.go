package ninja

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"mvdan.cc/sh/v3/syntax"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/graph/graphfile"
	"github.com/mk2x/mk2x/internal/graph/guard"
	"github.com/mk2x/mk2x/ir"
)

// guardTrials have one entry for each kind of guard, and for each way in which one can break. The guard holds after
// setup, and not after change.
var guardTrials = []struct {
	guard         ir.Guard
	setup, change string
}{
	{ir.Guard{Kind: ir.GuardFile, Subject: "link/../text", Value: guard.Sum("a\n")}, "mkdir -p x/y; ln -s x/y link; echo a > x/text", "echo b > x/text"},
	{ir.Guard{Kind: ir.GuardAbsent, Subject: "local.mk"}, "touch other.mk", "touch local.mk"},
	{ir.Guard{Kind: ir.GuardRecord, Subject: ".a.o.cmd", Value: "a.o"}, ":", "echo CFLAGS=-g > .a.o.cmd"},
	{ir.Guard{Kind: ir.GuardGlob, Subject: "*.[cdo]", Value: "a.c b.o", Assume: []string{"b.o"}, Except: []string{"a.d"}}, "touch a.c a.d", "touch b.c"},
	{ir.Guard{Kind: ir.GuardEntries, Subject: "x.h y.h", Value: "y.h"}, "touch y.h", "ln -s nowhere x.h"},
	{ir.Guard{Kind: ir.GuardRealpath, Subject: "link", Value: "/"}, "ln -s / link", "ln -sfn . link"},
	{ir.Guard{Kind: ir.GuardRoot}, ":", `mv "$PWD" ../moved`},
	{ir.Guard{Kind: ir.GuardRules, Search: sourceRules}, "touch other.y", "sleep 0.05; touch a.y"},
	{ir.Guard{Kind: ir.GuardShell, Subject: "cat note", Value: "a b"}, `printf 'a\r\nb\n\n' > note`, "echo a > note"},
	{ir.Guard{Kind: ir.GuardShell, Subject: "test -e note", Status: 1}, ":", "touch note"},
	{ir.Guard{Kind: ir.GuardShell, Subject: "find . -type f", Value: "./note"}, "touch note", "touch more"},
	{ir.Guard{Kind: ir.GuardDepfiles}, `printf '%s\n' 'a.o: a.c b\ c.h \' ' $$.h' 'b\ c.h:' > a.d`, "echo 'a.o b.o: a.c' > a.d"},
	{ir.Guard{Kind: ir.GuardDepfiles}, ":", `echo 'a.o: $(HEADERS)' > a.d`},
	{ir.Guard{Kind: ir.GuardDepfiles, Subject: "gen.h"}, "echo 'a.o: x.h' > a.d", "echo 'a.o: ./gen.h' > a.d"},
	{ir.Guard{Kind: ir.GuardDepfiles}, "echo 'a.o: sub/x.o' > a.d; mkdir sub", "touch sub/x.y; echo >> a.d"},
	{ir.Guard{Kind: ir.EffectPrint, Value: "it's 100%"}, ":", ""},
	{ir.Guard{Kind: ir.EffectWarn, Value: "careful"}, ":", ""},
	{ir.Guard{Kind: ir.EffectWrite, Subject: "log", Value: "new\n"}, "echo old > log", ""},
	{ir.Guard{Kind: ir.EffectAppend, Subject: "log", Value: "new\n"}, "echo old > log", ""},
	{ir.Guard{Kind: "from-the-future"}, "", ":"},
}

var sourceRules = &ir.Search{Dirs: []string{"."}, Rules: []ir.SearchRule{{Target: "%.o", Prereq: "%.y"}}}

func TestTheShellChecksGuardsAsGoDoes(t *testing.T) {
	for _, trial := range guardTrials {
		t.Run(string(trial.guard.Kind), func(t *testing.T) {
			for _, change := range []string{":", trial.change} {
				if change == "" {
					continue
				}
				holds := change == ":" && trial.setup != ""
				inGo := tryGuard(t, trial.guard, trial.setup, change, checkInGo)
				if inShell := tryGuard(t, trial.guard, trial.setup, change, checkInShell); inGo != inShell || inGo.holds != holds {
					t.Errorf("after %q and %q: Go finds %+v, and the shell %+v", trial.setup, change, inGo, inShell)
				}
			}
		})
	}
}

func TestEveryKindOfGuardHasATrial(t *testing.T) {
	source, err := os.ReadFile("../../ir/guard.go")
	kinds := regexp.MustCompile(`GuardKind = "(\w+)"`).FindAllSubmatch(source, -1)
	if err != nil || kinds == nil {
		t.Fatal("no kinds were found:", err)
	}
	tried := map[string]bool{}
	for _, trial := range guardTrials {
		tried[string(trial.guard.Kind)] = true
	}
	for _, kind := range kinds {
		if !tried[string(kind[1])] {
			t.Errorf("%s has none", kind[1])
		}
	}
}

type guardVerdict struct {
	holds        bool
	printed, log string
}

func tryGuard(t *testing.T, tried ir.Guard, setup, change string, check func(*testing.T, *ir.Graph, string) (bool, string)) guardVerdict {
	t.Helper()
	home, _ := filepath.EvalSymlinks(t.TempDir())
	g := &ir.Graph{
		Root: home + "/tree", Envs: [][]ir.EnvVar{nil}, Steps: []*ir.Step{{Name: "a.o", Recipe: ir.None, Depfile: "a.d"}},
		Makes: []*ir.Make{{Dir: ".", Caller: ir.None, Guards: []ir.Guard{tried}}},
	}
	sh := func(dir, script string) {
		command := exec.Command("sh", "-ec", script)
		command.Dir = dir
		if out, err := command.CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", script, err, out)
		}
	}
	sh(home, "mkdir tree; cd tree; "+setup)
	m := g.Makes[0]
	if tried.Kind == ir.GuardDepfiles {
		m.Guards = append(m.Guards, ir.Guard{Kind: ir.GuardRules, Search: sourceRules})
	}
	if last := &m.Guards[len(m.Guards)-1]; last.Search != nil {
		last.Value = guard.NewDigester(g, disk.NewCache()).Digest(0, last.Search)
	}
	if _, err := Emit(g, Options{}); err != nil {
		t.Fatal(err)
	}
	sh(g.Root, change)
	root := g.Root
	if _, err := os.Stat(root); err != nil {
		root = home + "/moved"
	}
	var v guardVerdict
	v.holds, v.printed = check(t, g, root)
	log, _ := os.ReadFile(root + "/log")
	if v.log = string(log); !v.holds {
		v.printed = ""
	}
	return v
}

func checkInGo(t *testing.T, g *ir.Graph, root string) (bool, string) {
	var printed bytes.Buffer
	checker := &guard.Checker{Graph: graphfile.Wrap(g), Root: root, Environ: os.Environ(), Stdout: &printed, Stderr: &printed}
	result, err := checker.Check(t.Context(), 0)
	if err != nil {
		t.Fatal(err)
	}
	return result.Broken == "", printed.String()
}

func checkInShell(_ *testing.T, _ *ir.Graph, root string) (bool, string) {
	command := exec.Command("sh", fallbackScript, "read_all")
	command.Dir = root
	printed, err := command.CombinedOutput()
	return err == nil, string(printed)
}

// The /bin/sh of macOS is Bash 3.2. It cannot parse a case in $( ) unless each pattern opens with "(", and its -nt
// compares whole seconds.
func TestOurShellTextSuitsAnOldBash(t *testing.T) {
	for name, text := range map[string]string{"fallback.sh": fallbackLibrary, "jobserver.sh": jobserverProgram, "progress.sh": progressProgram} {
		file, err := syntax.NewParser(syntax.Variant(syntax.LangPOSIX)).Parse(strings.NewReader(text), name)
		if err != nil {
			t.Fatal(err)
		}
		syntax.Walk(file, func(node syntax.Node) bool {
			if word, ok := node.(*syntax.Lit); ok && (word.Value == "-nt" || word.Value == "-ot") {
				t.Errorf("%s:%s uses %s", name, word.Pos(), word.Value)
			}
			if substitution, ok := node.(*syntax.CmdSubst); ok {
				syntax.Walk(substitution, func(node syntax.Node) bool {
					if item, ok := node.(*syntax.CaseItem); ok && text[item.Pos().Offset()-1] != '(' {
						t.Errorf("%s:%s: the pattern does not open with a parenthesis", name, item.Pos())
					}
					return true
				})
			}
			return true
		})
	}
}
