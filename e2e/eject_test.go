package e2e

import (
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mk2x/mk2x/internal/scenario"
)

// worthEjecting samples the cases that are not about ejecting, because each compiles a program.
func worthEjecting(c *scenario.Case) bool {
	return *long || strings.HasPrefix(c.Name, "eject/") || crc32.ChecksumIEEE([]byte(c.Name))%40 == 1
}

// checkEjected accepts a refusal, except for the cases that were written for this route.
func checkEjected(t *testing.T, trial *scenario.Trial) {
	t.Helper()
	if err := trial.Check(scenario.Eject); errors.Is(err, scenario.ErrRefused) && !strings.HasPrefix(trial.Case.Name, "eject/") {
		t.Log(err)
	} else {
		must(t, err)
	}
}

const ownedMakefile = `FLAG = before
OBJECTS := $(patsubst %.c,%.o,$(wildcard *.c))
-include .env

app: $(OBJECTS) Makefile ## Link the program
	@echo $(FLAG) $(OBJECTS) $(TOKEN) > $@
%.o: %.c
	@touch $@

.PHONY: clean help
clean: ## Remove the outputs
	rm -rf data
help:
	@grep -h '[#]# ' $(MAKEFILE_LIST) | sed 's/:.*# /: /'
`

func (t *tree) replace(name, old, new string) {
	t.Helper()
	t.contains(t.read(name), old)
	t.write(name, strings.Replace(t.read(name), old, new, 1))
}

// The tree goes through what a team would do with it.
func TestOwningAnEjectedProgram(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "Makefile", ownedMakefile, "a.c", "", ".env", "TOKEN=s3cret\n", "docs/data/keep", "")
	tr.succeed("mk2x", "go", "--eject")
	runtimeLines := 0
	for name, text := range tr.files() {
		if strings.HasPrefix(name, "gobuild/") && (strings.Contains(text, "s3cret") || strings.Contains(text, tr.dir)) {
			t.Errorf("%s holds a private value or the tree's path", name)
		} else if strings.HasPrefix(name, "gobuild/internal/") {
			runtimeLines += strings.Count(text, "\n")
		}
	}
	if runtimeLines == 0 || runtimeLines > 5000 {
		t.Errorf("the runtime has %d lines, and may have 5,000", runtimeLines)
	}

	must(t, os.Remove(tr.dir+"/Makefile"))
	must(t, os.Rename(tr.dir, tr.dir+"-moved"))
	tr.dir += "-moved"
	build := func(args ...string) string {
		must(t, scenario.CompileGo(tr.dir+"/gobuild", tr.dir+"/build"))
		return tr.succeed(with([]string{"./build"}, args...)...).Out
	}
	build()
	tr.contains(tr.read("app"), "before a.o s3cret")
	tr.keeps(func() { tr.contains(tr.succeed("./build").Out, "'app' is up to date") })

	tr.replace("gobuild/main.go", `"before"`, `"after"`)
	tr.replace("gobuild/main.go", "Remove the outputs", "Tidy up")
	tr.replace("gobuild/main.go", `	b.Task("help")`, `b.Task("deploy", "app").Help("Ship it").Run("@cat $<")`+"\n"+`b.Task("help")`)
	tr.contains(build("deploy"), "after a.o s3cret")
	tr.contains(build("help"), "app: Link the program\nclean: Tidy up\ndeploy: Ship it\n")
	tr.contains(build("--list"), "deploy                   Ship it\n")
	tr.write("b.c", "", ".env", "TOKEN=new\n")
	tr.contains(build("-j4", "deploy"), "after a.o b.o new")
	tr.keeps(func() { tr.refuse([]string{"sh", "-c", "cd docs && ../build clean"}, "no rule to make 'clean'") })

	owned, runtime := tr.read("gobuild/main.go"), tr.read("gobuild/internal/text/text.go")
	must(t, os.Remove(tr.dir+"/gobuild/internal/text/text.go"))
	tr.succeed("mk2x", "go", "--update-runtime")
	if tr.read("gobuild/main.go") != owned || tr.read("gobuild/internal/text/text.go") != runtime {
		t.Error("updating the runtime must restore it, and leave main.go alone")
	}
	tr.write("Makefile", ownedMakefile)
	tr.keeps(func() {
		tr.refuse([]string{"mk2x", "go", "--eject"}, "main.go was edited")
		tr.refuse([]string{"mk2x", "go", "--update-runtime", "--out", "docs"}, "is not a module")
	})
}

func TestEjectedCodeIsClean(t *testing.T) {
	t.Parallel()
	module := newTree(t)
	module.env = os.Environ()
	for i, c := range loadCases(t, "cases/eject") {
		tr := newTree(t)
		must(t, c.Unpack(tr.dir))
		tr.succeed("mk2x", "go", "--eject")
		for name, text := range tr.files() {
			// The programs share one runtime, so that it is checked once.
			if name, own := strings.CutPrefix(name, "gobuild/"); own && (name == "go.mod" || strings.HasPrefix(name, "internal/")) {
				module.write(name, text)
			} else if own {
				module.write(fmt.Sprint("program", i, "/", name), text)
			}
		}
	}
	if unformatted := module.succeed("gofmt", "-l", ".").Out; unformatted != "" {
		t.Errorf("gofmt would change:\n%s", unformatted)
	}
	config, err := filepath.Abs("../.golangci.yml")
	must(t, err)
	module.succeed("go", "vet", "./...")
	module.succeed("golangci-lint", "run", "--allow-parallel-runners", "--config", config)
}

func TestEjectingNamesEveryLineThatItRefuses(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "Makefile", "RULE = a: b\n$(RULE)\n$(shell touch ran)\nlib.a(x.o): x.o\ninclude more.mk\n", "more.mk", "\nload x.so\n")
	tr.keeps(func() {
		tr.refuse([]string{"mk2x", "go", "--eject"},
			"Makefile:2: cannot convert: ", "Makefile:4: cannot convert: ", "more.mk:2: cannot convert: ", "plain 'mk2x go'")
	})
}

func TestVerifyingAnEjectedProgram(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "Makefile", smallMakefile+"\t$(MAKE) -C sub\n", "in", "", "sub/Makefile", "x: ../out ; cp $< $@\n")
	tr.env = os.Environ()
	verify := []string{string(bin) + "/mk2x", "verify", "go", "--eject", "--change", "in", "--json"}
	tr.contains(tr.succeed(verify...).Out, `"equal": true`, "now replaces: Makefile sub/Makefile")
	tr.write("Makefile", "out:\n\techo $(filter archives,$(.FEATURES)) > $@\n")
	if result := tr.run(verify...); result.Status != 1 {
		t.Errorf("the builds differ, but the status is %d:\n%s%s", result.Status, result.Out, result.Err)
	}
}

func TestTheEjectingPageIsTrue(t *testing.T) {
	t.Parallel()
	blocks := fencedBlocks(t, "../docs/eject.md")
	tr := newTree(t, "Makefile", blocks["make"][0])
	tr.succeed("mk2x", "go", "--eject")
	tr.contains(tr.read("gobuild/main.go"), blocks["go"][0])
}

func TestHelpReadsADeletedMakefile(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "Makefile", strings.Replace(ownedMakefile, "-include .env", "", 1), "a.c", "")
	tr.succeed("mk2x", "go", "--out", "gen")
	must(t, scenario.CompileGo(tr.dir+"/gen", tr.dir+"/build"))
	must(t, os.Remove(tr.dir+"/Makefile"))
	tr.contains(tr.succeed("./build", "help").Out, "clean: Remove the outputs\n")
	// A new source makes the program evaluate the text that it carries.
	tr.write("b.c", "")
	tr.contains(tr.succeed("./build", "help").Out, "clean: Remove the outputs\n")
}
