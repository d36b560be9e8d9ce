package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

const record = "mk2x_observed.json"

// legacyTree hides a compiler in a script, computes a file's name in another, and has a late sub-make.
func legacyTree(t *testing.T) *tree {
	t.Helper()
	return newTree(t,
		"Makefile", `all: app table.txt
	cd lib && $(MAKE) LEVEL=`+"`sh level.sh`"+`
app: app.o
app.o: app.c
	sh compile.sh app
table.txt: table.sh
	sh table.sh
.PHONY: check
check: app
	sh run.sh
`,
		"compile.sh", "cc -DHIDDEN -c $1.c\n",
		"table.sh", "n=row; cat data/${n}s.csv > table.txt; echo side > table.$n\n",
		"run.sh", "n=want; ./app | cmp - $n.out\n",
		"app.c", "int main(void) { return 0; }\n",
		"data/rows.csv", "", "data/unread.csv", "", "want.out", "",
		"lib/level.sh", "echo 3\n",
		"lib/Makefile", "liblevel.a: level.o\n\tar rc $@ $^\nlevel.o: CFLAGS = -DLEVEL=$(LEVEL)\n",
		"lib/level.c", "int level = LEVEL;\n")
}

func TestBazelFromAnObservedBuild(t *testing.T) {
	t.Parallel()
	tr := legacyTree(t)
	tr.contains(tr.succeed("mk2x", "bazel").Err, "--observe")
	tr.refuse([]string{"mk2x", "bazel", "--strict"}, "Makefile:")
	tr.env = append(tr.env, "DEPLOY_TOKEN=hunter2")
	tr.succeed("mk2x", "bazel", "--observe", "--strict")
	tr.contains(tr.read("BUILD.bazel"), `local_defines = ["HIDDEN"]`, `"data/rows.csv"`, `"table.row"`, `"want.out"`)
	tr.contains(tr.read("lib/BUILD.bazel"), `name = "level"`, `"LEVEL=3"`)
	tr.contains(tr.read("BAZEL_MIGRATION.md"), "Everything that the goals and their tests need is converted")
	for name, text := range tr.files() {
		for _, unwanted := range []string{tr.dir, os.TempDir() + "/mk2x", "hunter2", "unread.csv", "source_tree"} {
			if strings.Contains(text, unwanted) {
				t.Errorf("%s holds %s:\n%s", name, unwanted, text)
			}
		}
	}
	if _, err := os.Stat(filepath.Join(tr.dir, "app.o")); err == nil {
		t.Error("the tree itself was built")
	}
	tr.keeps(func() { tr.succeed("mk2x", "bazel", "--strict") })

	t.Run("a built tree gives the same record", func(t *testing.T) {
		built := legacyTree(t)
		built.succeed("mk2x", "make")
		built.succeed("mk2x", "bazel", "--observe")
		if diff := cmp.Diff(tr.read(record), built.read(record)); diff != "" {
			t.Error(diff)
		}
	})

	tr.write("compile.sh", "cc -DOTHER -c $1.c\n", "Makefile", strings.Replace(tr.read("Makefile"), "sh table.sh", "sh -e table.sh", 1))
	tr.contains(tr.succeed("mk2x", "bazel").Err, "app.o: compile.sh has changed", "table.txt: its command has changed")
	if strings.Contains(tr.read("BUILD.bazel"), "HIDDEN") {
		t.Error("a stale observation was used")
	}
}

func TestObservationsThatCannotBeUsed(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "Makefile", "out:\n\techo broken; exit 3\n")
	tr.keeps(func() {
		tr.refuse([]string{"mk2x", "bazel", "--observe"}, "failed in the copy", "broken")
		tr.refuse([]string{"mk2x", "bazel", "--observe", "--no-shell"}, "--no-shell")
	})
	for text, phrase := range map[string]string{
		"{\n\"steps\": [,":                                           record + ":2",
		`{"about": "Observed by mk2x (format 9)."}`:                  "newer",
		`{"about": "Observed by mk2x (format 1).", "steps": [null]}`: "not a record",
	} {
		tr.write(record, text)
		tr.keeps(func() { tr.refuse([]string{"mk2x", "bazel"}, phrase) })
	}
}

func TestAStoredObservationOfEachFormatStillWorks(t *testing.T) {
	t.Parallel()
	tr := legacyTree(t)
	sample, err := os.ReadFile("../testdata/observed/1.json")
	must(t, err)
	tr.write(record, string(sample))
	tr.succeed("mk2x", "bazel", "--strict")
	tr.contains(tr.read("BUILD.bazel")+tr.read("lib/BUILD.bazel"), `"HIDDEN"`, `"LEVEL=3"`)
}

func TestCompdbFromAnObservedBuild(t *testing.T) {
	t.Parallel()
	tr := legacyTree(t)
	tr.contains(tr.succeed("mk2x", "compdb").Err, "app.o: it seems to compile", "--observe")
	tr.succeed("mk2x", "compdb", "--observe", "--strict")
	tr.contains(tr.read("compile_commands.json"), `"-DHIDDEN"`, `"-DLEVEL=3"`, `"file": "`+tr.dir+`/lib/level.c"`)
}

func TestObservedRecipesThatShareFiles(t *testing.T) {
	t.Parallel()
	tr := newTree(t,
		"Makefile", "all: out.txt libv.a\nout.txt: a.stamp b.stamp ; sh show.sh > $@\n%.stamp: ; sh add.sh $*; touch $@\n"+
			"libv.a: ; cd lib && $(MAKE) V=`sh v.sh` > build.log && cp libv.a ..\n",
		"add.sh", "echo $1 >> list\n", "show.sh", "d=cur; cat list ${d}rent/x\n", "v2/x", "",
		"lib/v.sh", "echo 4\n", "lib/v.c", "", "lib/Makefile", "CFLAGS = -DV=$(V)\nlibv.a: v.o ; ar rc $@ $^\n")
	must(t, os.Symlink("v2", filepath.Join(tr.dir, "current")))
	tr.succeed("mk2x", "bazel", "--observe", "--strict")
	tr.contains(strings.Join(strings.Fields(tr.read("BUILD.bazel")), " "),
		`"sh add.sh a; touch a.stamp", "sh add.sh b; touch b.stamp"`, `"current/x"`, `outs = ["libv.a"]`)
}

func TestALateSubmakeThatIsReachedTwice(t *testing.T) {
	t.Parallel()
	tr := newTree(t,
		"Makefile", "all:\n\t$(MAKE) -C mid\n\t$(MAKE) -C mid AGAIN=1\n",
		"mid/Makefile", "all: ; cd ../lib && $(MAKE) V=`sh v.sh`\n",
		"lib/v.sh", "echo 4\n", "lib/v.c", "", "lib/Makefile", "CFLAGS = -DV=$(V)\nlibv.a: v.o ; ar rc $@ $^\n")
	tr.succeed("mk2x", "bazel", "--observe", "--strict")
	tr.contains(tr.read("lib/BUILD.bazel"), `"V=4"`)
}

func TestWhatAGenruleCannotRepeatIsLeftOut(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "Makefile", "all: stamp all.a\nstamp: ; sh link.sh\ninner: ; touch $@\n"+
		"part.a: v.o ; ar rcT $@ $^\nall.a: part.a ; ar rcT $@ $^ && ar mPiT v.o $@ v.o\n",
		"link.sh", "make inner && sort inner > stamp\n", "v.c", "int v;\n")
	tr.succeed("mk2x", "bazel", "--observe")
	tr.contains(tr.read("BAZEL_MIGRATION.md"), "Left out: 2.", "the call is inside a script", "joins archives into a thin one")
}
