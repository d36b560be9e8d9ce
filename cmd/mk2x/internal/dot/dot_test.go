package dot

import (
	"encoding/xml"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mk2x/mk2x/internal/scenario"
	"github.com/mk2x/mk2x/ir"
)

// draw has Graphviz render the graph, and returns the labels and arrows that it shows, sorted.
func draw(t *testing.T, g *ir.Graph, goals ...ir.StepID) (labels, arrows []string) {
	t.Helper()
	var source strings.Builder
	file := filepath.Join(t.TempDir(), "graph.dot")
	if err := Write(&source, g, goals); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(file, []byte(source.String()), 0o644); err != nil {
		t.Fatal(err)
	}
	result, err := scenario.Command{Args: []string{"dot", "-Tsvg", file}}.Succeed()
	var picture struct {
		Items []struct {
			Class string `xml:"class,attr"`
			Title string `xml:"title"`
			Text  string `xml:"text"`
		} `xml:"g>g"`
	}
	if err == nil {
		err = xml.Unmarshal([]byte(result.Out), &picture)
	}
	if err != nil {
		t.Fatal(err)
	}
	for _, item := range picture.Items {
		if item.Class == "node" {
			labels = append(labels, item.Text)
		} else {
			arrows = append(arrows, item.Title)
		}
	}
	return slices.Sorted(slices.Values(labels)), slices.Sorted(slices.Values(arrows))
}

func TestOneGoalsPart(t *testing.T) {
	g := &ir.Graph{Root: "/src", Makes: []*ir.Make{{Dir: "."}, {Dir: "sub", Goals: []ir.StepID{2}}}, Steps: []*ir.Step{
		{Name: "all", Prereqs: []ir.Prereq{{Step: 1}, {Step: 1}}, Commands: []ir.Command{{Pieces: []ir.Piece{{Make: 1}}}}},
		{Name: "in"}, {Name: "lib", Make: 1}, {Name: "clean"},
	}}
	labels, arrows := draw(t, g, 0)
	if !slices.Equal(labels, []string{"all", "in", "sub/lib"}) || !slices.Equal(arrows, []string{"s0->s1", "s0->s2"}) {
		t.Errorf("got %q and %q", labels, arrows)
	}
}

func TestNamesStayText(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	pieces := []string{"a", `"`, `\`, "N", "n", "&lt;", "<", "];", "é", "\xe9", "\n"}
	g := &ir.Graph{Root: "/src", Makes: []*ir.Make{{Dir: "."}}}
	var want []string
	for range 200 {
		name := ""
		for range 1 + r.IntN(5) {
			name += pieces[r.IntN(len(pieces))]
		}
		g.Steps = append(g.Steps, &ir.Step{Name: name})
		want = append(want, strings.NewReplacer("\xe9", `\xe9`, "\n", `\x0a`).Replace(name))
	}
	slices.Sort(want)
	if got, _ := draw(t, g); !slices.Equal(got, want) {
		t.Errorf("got %q\nwant %q", got, want)
	}
}
