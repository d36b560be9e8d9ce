package golang

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"go/format"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/mk2x/mk2x/backends/internal/safefile"
	"github.com/mk2x/mk2x/frontend"
	"github.com/mk2x/mk2x/internal/scenario"
)

// project is a tree with its program, which runs where there is no make but one that fails, and no mk2x.
type project struct {
	*testing.T
	tree    string
	env     []string
	options Options
}

func newProject(t *testing.T, files map[string]string) *project {
	t.Parallel()
	home, err := filepath.EvalSymlinks(t.TempDir())
	p := &project{T: t, tree: filepath.Join(home, "tree"), env: []string{"PATH=" + home + ":/usr/bin:/bin"}}
	p.must(err)
	p.must(scenario.BlockMake(home))
	p.options = Options{Dir: filepath.Join(home, "module"), Binary: filepath.Join(home, "program")}
	for name, text := range files {
		p.must(scenario.WriteFile(filepath.Join(p.tree, name), []byte(text), 0o644))
	}
	return p
}

func (p *project) must(err error) {
	p.Helper()
	if err != nil {
		p.Fatal(err)
	}
}

func (p *project) emit(args ...string) (Result, error) {
	p.Helper()
	strict := p.options.Strict
	g, err := frontend.Load(p.Context(), frontend.Options{Dir: p.tree, Args: args, Env: p.env, Strict: strict, FoldOthers: strict})
	p.must(err)
	return Emit(g, p.options)
}

func (p *project) convert(args ...string) Result {
	p.Helper()
	result, err := p.emit(args...)
	p.must(err)
	return result
}

// run runs a script in which "build" is the program.
func (p *project) run(script string) scenario.Result {
	p.Helper()
	result, err := scenario.Command{Dir: p.tree, Env: p.env, Args: []string{"sh", "-ec", `build() { "$0" "$@"; }; ` + script, p.options.Binary}}.Run()
	p.must(err)
	return result
}

// expect checks a script's output, and that its messages have the given words, or that there are none.
func (p *project) expect(script, out, message string) {
	p.Helper()
	if got := p.run(script); got.Out != out || !strings.Contains(got.Err, message) || message == "" && got.Err != "" {
		p.Errorf("%s\nprinted %q and %q,\nwant    %q and %q", script, got.Out, got.Err, out, message)
	}
}

func (p *project) edit(old, replacement string) {
	p.Helper()
	name := filepath.Join(p.options.Dir, "main.go")
	text, err := os.ReadFile(name)
	p.must(err)
	if !bytes.Contains(text, []byte(old)) {
		p.Fatalf("main.go lacks %q:\n%s", old, text)
	}
	p.must(os.WriteFile(name, bytes.Replace(text, []byte(old), []byte(replacement), 1), 0o644))
}

var sample = map[string]string{
	"Makefile": `OPT := -O2
EARLY := $(OPT)
SEEN := $(shell echo $$EXTRA)
# Flags for every object.
export FLAGS = $(OPT) $(EXTRA)
override KEPT = kept
include more.mk
all: $(patsubst %.c,%.o,$(wildcard *.c)) ## Build everything
	@echo linked $^
%.o: %.c Makefile
	@echo $(FLAGS) > $@
show: ## Show the flags
	@echo $(EARLY) / $(FLAGS) / $$FLAGS / $(SEEN) / $(KEPT) / $(MORE) / $(DESTDIR)
sub:
	@$(MAKE) -s -C lib
ifdef DEBUG
show: all
endif
.PHONY: all show sub
`,
	"more.mk": "MORE = more\n", "lib/Makefile": "all:; @echo lib $(EXTRA) $(wildcard *.x)\n", "a.c": "", "b.c": "",
}

func TestSettingsAndChanges(t *testing.T) {
	p := newProject(t, sample)
	p.convert("EXTRA=-g")
	const again = "a new conversion would make it fast again"
	p.expect("build -n; test ! -e a.o", "echo -O2 -g > a.o\necho -O2 -g > b.o\necho linked a.o b.o\n", "")
	p.expect("build; cat a.o", "linked a.o b.o\n-O2 -g\n", "")
	p.expect("build EXTRA=-p; cat a.o; build -B EXTRA=-p; cat a.o", "linked a.o b.o\n-O2 -g\nlinked a.o b.o\n-O2 -p\n", "")
	p.expect("DESTDIR=/stage build show", "-O2 / -O2 -g / -O2 -g / -g / kept / more / /stage\n", "")
	p.expect("build show EXTRA=-p KEPT=no MORE='$$$$' | sed 's/[0-9][0-9][0-9]*/pid/'", "-O2 / -O2 -p / -O2 -p / -p / kept / pid /\n", "")
	p.expect("build sub EXTRA=-p; cd ..; build -C tree sub", "lib -p\nlib -g\n", "")
	p.expect("build --list | grep '  '", "all   Build everything\nshow  Show the flags\n", "")
	p.expect("build --help | tail -n 2", "The default goal is all.\nDefaults from the conversion: EXTRA=-g\n", "")
	p.expect("build --nonsense || echo $?", "2\n", "unknown option")

	p.expect("build show DEBUG=1 | head -n 1", "linked a.o b.o\n", "setting DEBUG")
	p.expect("build show 'MORE=$(OPT)'", "-O2 / -O2 -g / -O2 -g / -g / kept / -O2 /\n", again)
	p.expect("touch c.c; build; rm c.?", "linked a.o b.o c.o\n", "$(wildcard *.c)")
	p.expect("build nothing || echo $?", "2\n", "no rule to make 'nothing'")

	p.convert("sub", "EXTRA=-g")
	p.expect("echo 'all:; @echo other $(EXTRA)' > lib/Makefile; build sub", "other -g\n", "lib/Makefile has changed")
}

func TestMovedTreeWithoutMakefiles(t *testing.T) {
	p := newProject(t, sample)
	p.convert()
	p.expect("rm Makefile more.mk", "", "")
	p.must(os.Rename(p.tree, p.tree+" moved"))
	p.tree += " moved"
	p.expect("build; touch -t 200001010000 a.c; build -n", "linked a.o b.o\necho linked a.o b.o\n", "")
	p.expect("touch c.c; build", "linked a.o b.o c.o\n", "evaluated again")
}

func TestStrictProgramStops(t *testing.T) {
	p := newProject(t, sample)
	p.options.Binary = ""
	p.convert()
	p.options.Strict, p.options.Binary = true, p.options.Dir+".bin"
	p.convert()
	if left, _ := filepath.Glob(filepath.Join(p.options.Dir, "internal/eval/*")); left != nil {
		t.Errorf("the evaluator is still there: %v", left)
	}
	p.expect("build all sub", "linked a.o b.o\nlib\n", "")
	p.expect("echo >> lib/Makefile; build sub || echo $?", "2\n", "lib/Makefile has changed")
	p.expect("touch c.c; build || echo $?; test ! -e c.o", "2\n", "Makefile:8: $(wildcard *.c)")
}

func TestEditsTakeEffectAndAreKept(t *testing.T) {
	p := newProject(t, sample)
	p.convert()
	p.edit("// Flags for every object.\nvar FLAGS = mk.Recursive(", "var FLAGS = mk.Recursive(")
	p.edit(`mk.Simple("OPT", "-O2")`, `mk.Simple("OPT", "-Os")`)
	p.edit(`"echo linked "`, `"echo joined "`)
	p.edit("[]mk.Rule{", `[]mk.Rule{{Targets: mk.Files{"new.o"}, Needs: mk.Files{"all"}, Recipe: makeOFromC, Help: "Added"},`)
	p.must(scenario.CompileGo(p.options.Dir, p.options.Binary))
	p.expect("build new.o; cat new.o; build --list | grep Added", "joined a.o b.o\n-Os\nnew.o  Added\n", "")
	p.expect("build DEBUG=1 || echo $?", "2\n", "lack the edits to main.go")

	if _, err := p.emit(); !errors.Is(err, safefile.ErrEdited) {
		t.Errorf("converting over an edit gave %v", err)
	}
	p.options.Force = true
	p.convert()
	p.expect("build", "linked a.o b.o\n", "")
}

func TestForeignFilesAreKept(t *testing.T) {
	p := newProject(t, sample)
	for _, name := range []string{p.options.Binary, filepath.Join(p.options.Dir, "main.go")} {
		p.must(scenario.WriteFile(name, []byte("mine"), 0o755))
		if _, err := p.emit(); !errors.Is(err, safefile.ErrForeign) {
			t.Errorf("%s: %v", name, err)
		}
		p.must(os.Remove(name))
	}
}

func TestAwkwardTextStaysTextInCleanGo(t *testing.T) {
	const value = "a\"b`c\\n%d \xff\xef\xbb\xbf */ é"
	p := newProject(t, map[string]string{"Makefile": "# +build ignore\n#go:embed \xff\n#  * item\n" +
		"func := " + value + "\nx = 1\n_ = 2\n9.é = 3\nstring := 4\nmain = $(foreach x,5,$x)\n" +
		"a\\ b`:: ; $(info $(func) $x$_$(9.é)$(string)$(main) $@)\na\\ b`:: ; @echo second\n"})
	p.convert()
	p.expect("build -s", value+" 12345 a b`\nsecond\n", "")
	_, err := scenario.Command{Dir: p.options.Dir, Env: os.Environ(), Args: []string{"go", "vet", "-trimpath", "."}}.Succeed()
	p.must(err)
	module := os.DirFS(p.options.Dir)
	p.must(fs.WalkDir(module, ".", func(name string, _ fs.DirEntry, err error) error {
		if err == nil && strings.HasSuffix(name, ".go") {
			text, _ := fs.ReadFile(module, name)
			if tidy, err := format.Source(text); err != nil || !bytes.Equal(tidy, text) {
				t.Errorf("%s is not as gofmt leaves it: %v", name, err)
			}
		}
		return err
	}))
}

func TestLargeGraphsGoToATable(t *testing.T) {
	for _, ownRecipes := range []bool{false, true} {
		t.Run(fmt.Sprint("own recipes ", ownRecipes), func(t *testing.T) {
			var makefile strings.Builder
			makefile.WriteString("WORD = old\nexport OUT = $(WORD)\nall: t0; @echo $(WORD) $$OUT\nt%: ; $(NONE)\n")
			for i := range maxPartsInGo / 3 {
				if fmt.Fprintf(&makefile, "all: t%d\n", i); ownRecipes {
					fmt.Fprintf(&makefile, "t%d: ; $(NONE)$(NONE)\n", i)
				}
			}
			p := newProject(t, map[string]string{"Makefile": makefile.String()})
			if !p.convert().Table {
				t.Fatal("there is no table")
			}
			p.expect("build; build WORD=set", "old old\nset set\n", "")
			if !ownRecipes {
				p.edit(`"old"`, `"new"`)
				p.must(scenario.CompileGo(p.options.Dir, p.options.Binary))
				p.expect("build", "new new\n", "")
			}
		})
	}
}

func TestRunningJobs(t *testing.T) {
	p := newProject(t, map[string]string{"Makefile": `both: left.job right.job
%.job:
	@echo $* 1; touch $*.up $@
	@until test -e left.up -a -e right.up; do sleep 0.01; done; echo $* 2
slow:
	@echo half > $@; echo up; exec sleep 1000
broken: bad good
bad:; @false
good:; @echo good
`})
	p.convert()
	p.expect("build -j2 | cut -d' ' -f1 | uniq | sort", "left\nright\n", "")
	p.expect("build -j1 broken || build -j1 -k broken || echo $?", "good\n2\n", "Makefile:8: the recipe for 'bad' failed")

	command := exec.Command(p.options.Binary, "-j1", "slow")
	command.Dir, command.Env = p.tree, p.env
	out, err := command.StdoutPipe()
	p.must(err)
	p.must(command.Start())
	_, err = bufio.NewReader(out).ReadString('\n')
	p.must(errors.Join(err, command.Process.Signal(syscall.SIGTERM)))
	if err := command.Wait(); err == nil || !strings.Contains(err.Error(), "terminated") {
		t.Errorf("the program ended with %v", err)
	}
	p.expect("test -e slow || echo removed", "removed\n", "")
}

func TestDepfilesOfAnInnerMakeDoNotDisturbTheOuter(t *testing.T) {
	p := newProject(t, map[string]string{
		"Makefile":     "all:; @$(MAKE) -s -C lib\n",
		"lib/Makefile": "all:; @$(MAKE) inner\ninner: a.o\na.o: a.c; @echo compiling; cc -MMD -c a.c\ninclude a.d\n",
		"lib/a.d":      "", "lib/a.c": "#include \"a.h\"\n", "lib/a.h": "",
	})
	p.options.Strict = true
	p.convert()
	p.expect("build; build; touch -t 200001010000 lib/a.[co]; build", "compiling\ncompiling\n", "")
}

func TestTheListKeepsFilesApartFromTasks(t *testing.T) {
	p := newProject(t, map[string]string{"Makefile": `.DEFAULT_GOAL = ship
all: $(CURDIR)/out.txt
$(CURDIR)/out.txt: ; touch $@
##@ Develop
serve: ; ./server
##@ Release
ship: ; ./ship
deploy-%: ## Deploy somewhere
	./deploy $*
`})
	p.convert()
	p.expect("build --list", "all\n\n# Develop\nserve\n\n# Release\nship\ndeploy-%  Deploy somewhere\n\n# Files\nout.txt\n", "")
	p.expect("build -s out.txt; ls out.txt", "out.txt\n", "")
}
