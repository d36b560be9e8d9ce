package e2e

import (
	"os"
	"strings"
	"testing"

	"github.com/mk2x/mk2x/internal/scenario"
)

// fencedBlocks returns a page's code blocks by language.
func fencedBlocks(t *testing.T, page string) map[string][]string {
	t.Helper()
	data, err := os.ReadFile(page)
	must(t, err)
	blocks := map[string][]string{}
	for i, part := range strings.Split(string(data), "```") {
		if language, text, _ := strings.Cut(part, "\n"); i%2 == 1 {
			blocks[language] = append(blocks[language], text)
		}
	}
	return blocks
}

func TestTheVariablesPageIsTrue(t *testing.T) {
	t.Parallel()
	blocks := fencedBlocks(t, "../docs/variables.md")
	tr := newTree(t, "Makefile", blocks["make"][0], "hello.c", "int main(void) { return 0; }\n")
	tr.succeed("mk2x", "ninja")
	tr.succeed("mk2x", "bazel")
	tr.succeed("mk2x", "go", "--out", "gen")
	must(t, scenario.CompileGo(tr.dir+"/gen", tr.dir+"/build"))
	for language, file := range map[string]string{"ninja": "build.ninja", "go": "gen/main.go", "starlark": "BUILD.bazel"} {
		if len(blocks[language]) == 0 {
			t.Errorf("the page shows no %s", language)
		}
		for _, block := range blocks[language] {
			tr.contains(tr.read(file), strings.Split(strings.TrimSpace(block), "\n")...)
		}
	}
	for _, block := range blocks["console"] {
		command, output, _ := strings.Cut(strings.TrimPrefix(block, "$ "), "\n")
		tr.contains(tr.succeed("sh", "-c", command).Out, output)
	}
}

func TestTheReadmeIsTrue(t *testing.T) {
	t.Parallel()
	blocks := fencedBlocks(t, "../README.md")
	tr := newTree(t, "Makefile", blocks["make"][0], "main.c", "", "util.c", "")
	tr.succeed("mk2x", "ninja")
	tr.contains(tr.read("build.ninja"), strings.Split(strings.TrimSpace(blocks["ninja"][0]), "\n")...)
}
