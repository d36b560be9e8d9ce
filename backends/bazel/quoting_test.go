package bazel_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/bazelbuild/buildtools/build"
	"mvdan.cc/sh/v3/shell"
	"pgregory.net/rapid"

	"github.com/mk2x/mk2x/backends/bazel"
	"github.com/mk2x/mk2x/ir"
)

func singleQuoted(text string) string {
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

// hostile draws text that would mean something to Starlark, to Bazel or to a shell.
func hostile(pieces ...string) *rapid.Generator[string] {
	pieces = append(pieces, `"`, `"""`, "'", "$", "$(SRCS)", "#", "# keep", " ", "(", ")", ",", "%s", "{", "x", "é", `") + fail("`, "`")
	return rapid.Map(rapid.SliceOfN(rapid.SampledFrom(pieces), 1, 6), func(parts []string) string { return strings.Join(parts, "") })
}

func TestNamesAndValuesStayText(t *testing.T) {
	t.Parallel()
	p := newTree(t, "-- a.c --\n")
	rapid.Check(t, func(t *rapid.T) {
		name := "f" + hostile().Draw(t, "name")
		value := hostile("\n", "\t", `\`, `\n`).Draw(t, "value")
		command := "awk " + singleQuoted(value+"\xff") + " > " + singleQuoted(name)
		g := &ir.Graph{
			Root: p.dir, Makes: []*ir.Make{{Dir: ".", Caller: ir.None, Goals: []ir.StepID{0, 1}}}, Envs: [][]ir.EnvVar{nil},
			Recipes: []*ir.Recipe{{}},
			Steps: []*ir.Step{
				{Name: name, Pos: ir.Pos{File: name + "\n", Line: 1}, Commands: []ir.Command{{Text: command}}},
				{Name: "app", Commands: []ir.Command{{Text: "cc -o app a.c " + singleQuoted("-DV="+value)}}},
			},
		}
		if _, err := bazel.Emit(g, bazel.Options{}); err != nil {
			t.Fatal(err)
		}
		file, err := build.ParseBuild(filepath.Join(p.dir, buildFile), []byte(p.read(buildFile)))
		if err != nil {
			t.Fatal(err)
		}
		genrules, binaries := file.Rules("genrule"), file.Rules("cc_binary")
		if len(file.Rules("")) != 2 || len(genrules) != 1 || len(binaries) != 1 {
			t.Fatalf("want one genrule and one cc_binary:\n%s", p.read(buildFile))
		}
		if outs := genrules[0].AttrStrings("outs"); len(outs) != 1 || outs[0] != name {
			t.Errorf("outs are %q, want %q", outs, name)
		}
		if got := build.Strings(genrules[0].Attr("cmd").(*build.CallExpr).List[0]); len(got) != 1 || got[0] != command {
			t.Errorf("the recipe is %q, want %q", got, command)
		}
		define := binaries[0].AttrStrings("local_defines")[0]
		words, err := shell.Fields(strings.ReplaceAll(define, "$$", "$"), func(string) string { return "expanded" })
		if err != nil || len(words) != 1 || words[0] != "V="+value || strings.Contains(strings.ReplaceAll(define, "$$", ""), "$") {
			t.Errorf("the define %q reads as %q (%v), want V=%q", define, words, err, value)
		}
	})
}
