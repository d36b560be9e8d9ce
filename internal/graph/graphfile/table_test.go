package graphfile

import (
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/mk2x/mk2x/ir"
)

// fill gives every field a value that is not zero, so that one which the codec forgets is noticed.
func fill(v reflect.Value, depth int, next *int64) {
	*next++
	switch v.Kind() {
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(v.Elem(), depth, next)
	case reflect.Slice:
		if depth < 6 {
			v.Set(reflect.MakeSlice(v.Type(), 1, 1))
			fill(v.Index(0), depth+1, next)
		}
	case reflect.Struct:
		for i := range v.NumField() {
			fill(v.Field(i), depth, next)
		}
	case reflect.String:
		v.SetString(strings.Repeat("\xff", int(*next)))
	case reflect.Bool:
		v.SetBool(true)
	case reflect.Uint8:
		v.SetUint(3)
	default:
		v.SetInt(*next)
	}
}

func fullGraph() *ir.Graph {
	g := new(ir.Graph)
	fill(reflect.ValueOf(g).Elem(), 0, new(int64))
	g.Makes[0].Caller, g.Watched = ir.None, nil
	// No build reads these.
	g.Patterns, g.InOrder, g.Targets[0].Section, g.Steps[0].Effects, g.Source = nil, 0, "", nil, nil
	return g
}

func TestEveryFieldSurvives(t *testing.T) {
	g := fullGraph()
	opened, err := Open(Encode(g))
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(g, opened.Whole()); diff != "" {
		t.Error(diff)
	}
}

func TestDamageAndNewerFormatsAreRefused(t *testing.T) {
	data := Encode(fullGraph())
	for _, size := range []int{0, len(magic), len(data) / 2, len(data) - 1} {
		if _, err := Open(data[:size]); !errors.Is(err, ErrDamaged) {
			t.Errorf("cut to %d bytes: %v", size, err)
		}
	}
	data[len(magic)] = Version + 1
	if _, err := Open(data); err == nil || !strings.Contains(err.Error(), "has format 2") {
		t.Errorf("got %v", err)
	}
}

func TestLocks(t *testing.T) {
	locks := Locks(&ir.Graph{
		Root:  "/r",
		Makes: []*ir.Make{{Dir: "."}, {Dir: "sub"}},
		Steps: []*ir.Step{{Name: "sub/a"}, {Make: 1, Name: "a"}, {Name: "b"}, {Name: "c", Shared: true}, {Name: "d", Shared: true}},
	})
	if locks[0] == "" || locks[0] != locks[1] || locks[2] != "" || locks[3] == "" || locks[3] != locks[4] {
		t.Errorf("got %q", locks)
	}
}

func FuzzOpen(f *testing.F) {
	f.Add(string(Encode(&ir.Graph{Makes: []*ir.Make{{Dir: "."}}, Steps: []*ir.Step{{Name: "a"}}, Recipes: []*ir.Recipe{{}}})))
	f.Fuzz(func(t *testing.T, data string) {
		if opened, err := OpenEmbedded(data); err == nil && len(opened.Whole().Steps) != opened.NumSteps() {
			t.Error("steps were lost")
		}
	})
}
