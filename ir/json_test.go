package ir

import (
	"bytes"
	"fmt"
	"os"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"
)

// sample has one of most things, and text wherever text can be.
func sample(text string) *Graph {
	return &Graph{
		Root: "/src", Targets: []Target{{Name: "all", Help: text}},
		Makes: []*Make{
			{Dir: ".", Caller: None, Goals: []StepID{0}, Guards: []Guard{{Kind: GuardShell, Subject: text, Live: true}}},
			{Dir: "sub", Level: 1, Goals: []StepID{2}},
		},
		Steps: []*Step{
			{Name: "all", Prereqs: []Prereq{{Step: 1}}, Commands: []Command{{Text: text, Pieces: []Piece{{Script: text, Make: 1}}}}},
			{Name: "in" + text, Recipe: None, Source: true},
			{Name: "lib", Make: 1, Recipe: None, Env: 1},
		},
		Recipes: []*Recipe{{Lines: []Line{{Expr: Expr{{Kind: Ref, Index: 1}, {Kind: Auto, Text: "@D"}}}}}},
		Variables: []*Variable{
			{Name: "A", Flavor: Simple, Expr: Expr{{Kind: Probe}}},
			{Name: "B", Flavor: Recursive, Expr: Expr{{Kind: Call, Text: "strip", Args: []Expr{{{Kind: Ref}, {Text: text}}}}}},
		},
		Envs: [][]EnvVar{nil, {{Name: "E", Value: text}}},
	}
}

func encode(t interface{ Fatal(...any) }, g *Graph) []byte {
	var out bytes.Buffer
	if err := Encode(&out, g); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func TestAnyTextSurvivesJSON(t *testing.T) {
	piece := rapid.SampledFrom([]string{"a", `"`, `\`, "\n", "\x00", "{[,", "é", "\xe9", "\xf4\x8f", "\U0010FEE9", "\uFFFD", "\xed\xb3\xa9"})
	rapid.Check(t, func(t *rapid.T) {
		text := strings.Join(rapid.SliceOf(piece).Draw(t, "text"), "")
		g := sample(text)
		data := encode(t, g)
		got, err := Decode(bytes.NewReader(data))
		if err != nil || !utf8.Valid(data) {
			t.Fatalf("%v\n%s", err, data)
		}
		if diff := cmp.Diff(sample(text), got) + cmp.Diff(sample(text), g); diff != "" {
			t.Fatal(diff)
		}
	})
}

func TestEveryVersionIsRead(t *testing.T) {
	for version := 1; version <= Version; version++ {
		data, err := os.ReadFile(fmt.Sprintf("testdata/version%d.json", version))
		if err != nil {
			t.Fatal(err)
		}
		got, err := Decode(bytes.NewReader(data))
		if diff := cmp.Diff(sample("caf\xe9"), got); err != nil || diff != "" {
			t.Errorf("version %d: %v\n%s", version, err, diff)
		}
	}
}

func TestDecodeRefuses(t *testing.T) {
	good := string(encode(t, sample("")))
	for data, want := range map[string]string{
		`{"version": 99, "steps": "another shape"}`: "upgrade mk2x",
		"{}":               "no version",
		good[:len(good)/2]: "not an mk2x graph",
		strings.Replace(good, `"auto"`, `"other"`, 1):    "unknown kind",
		strings.Replace(good, `"source"`, `"sauce"`, 1):  "unknown field",
		strings.Replace(good, `"step":1`, `"step":7`, 1): "no step 7",
	} {
		if _, err := Decode(strings.NewReader(data)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestValidate(t *testing.T) {
	for want, damage := range map[string]func(*Graph){
		"not absolute":            func(g *Graph) { g.Root = "src" },
		"empty entry":             func(g *Graph) { g.Steps[1] = nil },
		"environment 0":           func(g *Graph) { g.Envs = g.Envs[1:] },
		"step 2: there is no rec": func(g *Graph) { g.Steps[2].Recipe = 1 },
		"no step -2":              func(g *Graph) { g.Makes[1].Goals[0] = -2 },
		"another make":            func(g *Graph) { g.Steps[0].Prereqs[0].Step = 2 },
		"does not come before":    func(g *Graph) { g.Variables[0].Expr = Expr{{Kind: Ref, Index: 1}} },
		"no guard 0":              func(g *Graph) { g.Makes[0].Guards = nil },
		"automatic variable":      func(g *Graph) { g.Recipes[0].Lines[0].Expr[1].Text = "@X" },
		`"in" depends on itself`:  func(g *Graph) { g.Steps[1].Prereqs = []Prereq{{Step: 1}} },
		`"lib" depends on itself`: func(g *Graph) { g.Steps[2].Commands = g.Steps[0].Commands },
	} {
		g := sample("")
		damage(g)
		if err := g.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestValidateTakesALongChain(t *testing.T) {
	g := sample("")
	for range 200_000 {
		g.Steps = append(g.Steps, &Step{Name: "s", Make: 1, Prereqs: []Prereq{{Step: StepID(len(g.Steps) - 1)}}})
	}
	if err := g.Validate(); err != nil {
		t.Error(err)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(encode(f, sample("a\xff")))
	f.Fuzz(func(t *testing.T, data []byte) {
		g, err := Decode(bytes.NewReader(data))
		if err != nil {
			return
		}
		g.Walk(g.Makes[0].Goals, func(_ StepID, s *Step) { g.Path(s) })
		first := encode(t, g)
		again, err := Decode(bytes.NewReader(first))
		if err != nil || !bytes.Equal(first, encode(t, again)) {
			t.Errorf("%v\n%s", err, first)
		}
	})
}
