package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

const smallMakefile = "out: in\n\tcp $< $@\n"

// forEachConversion runs the test in a tree that has been converted once.
func forEachConversion(t *testing.T, test func(tr *tree, convert []string, main string)) {
	t.Parallel()
	for _, conversion := range conversions {
		t.Run(conversion.args[1], func(t *testing.T) {
			t.Parallel()
			tr := newTree(t, "Makefile", smallMakefile, "in", "")
			tr.succeed(conversion.args...)
			test(tr, conversion.args, conversion.main)
		})
	}
}

// manyRules is a makefile whose every conversion has a file of more than 100 kB.
func manyRules() string {
	var makefile strings.Builder
	for i := range 3000 {
		fmt.Fprintf(&makefile, "all: out%d\nout%[1]d: in\n\techo $(MARK) a line that is different each time: %[1]d > $@\n", i)
	}
	return makefile.String()
}

func TestConvertingAgainChangesNothing(t *testing.T) {
	forEachConversion(t, func(tr *tree, convert []string, main string) {
		before := tr.read(main)
		tr.succeed(convert...)
		if diff := cmp.Diff(before, tr.read(main)); diff != "" {
			tr.Error(diff)
		}
	})
}

func TestAnErrorKeepsEarlierOutput(t *testing.T) {
	forEachConversion(t, func(tr *tree, convert []string, _ string) {
		tr.write("Makefile", smallMakefile+"$(error stop)\n")
		tr.keeps(func() { tr.refuse(convert, "Makefile:3:") })
	})
}

// A limit on the size of files stands in for a full disk.
func TestAFullDiskKeepsEarlierOutput(t *testing.T) {
	forEachConversion(t, func(tr *tree, convert []string, _ string) {
		tr.write("Makefile", manyRules())
		tr.keeps(func() {
			tr.refuse(with([]string{"sh", "-c", `trap "" XFSZ; ulimit -f 64; exec "$@"`, "sh"}, convert...), "too large")
		})
	})
}

func TestAKillKeepsEarlierOutput(t *testing.T) {
	forEachConversion(t, func(tr *tree, convert []string, main string) {
		old := tr.read(main)
		tr.write("Makefile", manyRules())
		// The kill comes as soon as there is a half-written file, unless the conversion is done by then.
		tr.run(with([]string{"sh", "-c", `"$@" & p=$!
			while kill -0 $p && ! [ -e .mk2x-staging/0 -o -e builder/.mk2x-staging/0 ]; do :; done; kill -9 $p; wait`, "sh"}, convert...)...)
		killed := tr.read(main)
		tr.succeed(convert...)
		if killed != old && killed != tr.read(main) {
			tr.Errorf("%s is neither the old file nor the new one", main)
		}
		for name := range tr.files() {
			if strings.Contains(name, "staging") {
				tr.Errorf("%s is left over", name)
			}
		}
	})
}

func TestConversionsAtOnceDoNotMix(t *testing.T) {
	forEachConversion(t, func(tr *tree, convert []string, _ string) {
		tr.write("Makefile", manyRules())
		tr.succeed(with([]string{"sh", "-ec", `"$@" MARK=first-mark & a=$!; "$@" MARK=second-mark; wait $a`, "sh"}, convert...)...)
		all := fmt.Sprint(tr.files())
		if first, second := strings.Contains(all, "first-mark"), strings.Contains(all, "second-mark"); first == second {
			tr.Errorf("the first conversion's text is there: %v; the second's: %v", first, second)
		}
	})
}

func TestOtherPeoplesFilesNeedForce(t *testing.T) {
	forEachConversion(t, func(tr *tree, convert []string, main string) {
		ours := tr.read(main)
		tr.write(main, "# by hand\n")
		tr.keeps(func() { tr.refuse(convert, filepath.Base(main), "--force") })
		tr.succeed(with(convert, "--force")...)
		if tr.read(main) != ours {
			tr.Error("--force did not replace the file")
		}
	})
}

func TestANewerFormatIsRefused(t *testing.T) {
	forEachConversion(t, func(tr *tree, convert []string, main string) {
		tr.write(main, regexp.MustCompile(`format \d+`).ReplaceAllString(tr.read(main), "format 999"))
		tr.keeps(func() { tr.refuse(convert, "newer") })
	})
}

func TestEditedGoIsKept(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "Makefile", smallMakefile, "in", "")
	convert := []string{"mk2x", "go", "--out", "builder"}
	tr.succeed(convert...)
	tr.write("builder/main.go", strings.Replace(tr.read("builder/main.go"), "cp ", "cp -p ", 1))
	tr.keeps(func() { tr.refuse(convert, "main.go", "edited") })
}

func TestTheEnvironmentDoesNotLeak(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "in", "", "sub/Makefile", "export\nall: ; echo $(words $(.VARIABLES)) > list\n",
		"Makefile", "export\nNOW := $(shell echo now)\nout: in\n\techo $(CONSULTED) $(NOW) > $@\n\t$(MAKE) -C sub\n")
	tr.env = append(tr.env, "CONSULTED=public-value", "UNRELATED=private-value")
	written := tr.succeed("mk2x", "ir").Out
	for _, conversion := range conversions {
		result := tr.succeed(conversion.args...)
		tr.contains(result.Err, "CONSULTED")
		written += result.Out + result.Err
	}
	tr.succeed("ninja")
	written += fmt.Sprint(tr.files())
	tr.contains(written, "public-value")
	if strings.Contains(written, "private-value") || strings.Contains(written, "UNRELATED") {
		t.Error("a variable that the makefile does not consult was written")
	}
}

func TestNoShell(t *testing.T) {
	t.Parallel()
	for name, line := range map[string]string{
		"shell":        "A := $(shell touch ran)",
		"bang":         "A != touch ran",
		"file":         "$(file > ran,text)",
		"through call": "A := $(call shell,touch ran)",
		"include":      "include ran\nran: ; touch $@",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			tr := newTree(t, "Makefile", "all: ; echo $(A)\n"+line+"\n")
			tr.keeps(func() {
				for _, conversion := range conversions {
					tr.refuse(with(conversion.args, "--no-shell"), "Makefile:", "--no-shell")
				}
			})
		})
	}
	for name, makefile := range map[string]string{
		"recipe":   "out: ; echo $(shell touch ran) $(file > ran) > $@\n",
		"sub-make": "all: ; $(MAKE) -f sub.mk\n",
		"loop":     "all: ; for f in `touch ran; echo sub.mk`; do $(MAKE) -f $$f; done\n",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			tr := newTree(t, "Makefile", makefile, "sub.mk", "A := $(shell touch ran)\nall: ; :\n")
			tr.run("mk2x", "ninja", "--no-shell")
			if _, err := os.Stat(filepath.Join(tr.dir, "ran")); err == nil {
				t.Error("the conversion ran a command")
			}
		})
	}
}
