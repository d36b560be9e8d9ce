package e2e

import (
	"testing"

	"github.com/mk2x/mk2x/internal/scenario"
)

func TestAGoProgramRemakesAHeaderThatOnlyALaterDepfileNames(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "Makefile", "main.o: main.c\n\t$(CC) -MMD -c main.c\n%.h: %.in\n\tcp $< $@\n-include main.d\n",
		"main.c", "#include \"n.h\"\n", "n.in", "/* new */\n", "n.h", "")
	tr.succeed("touch", "-t", "202001010000", "n.in")
	tr.succeed("mk2x", "go", "--out", "../gen")
	must(t, scenario.CompileGo(tr.dir+"/../gen", tr.dir+"/../build"))
	tr.succeed("sh", "-c", "../build && touch -t 201901010000 n.h && ../build")
	tr.contains(tr.read("n.h"), "new")
}
