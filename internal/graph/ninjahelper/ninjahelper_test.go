package ninjahelper

import (
	"bytes"
	"errors"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/mk2x/mk2x/ir"
)

func TestNinjaArguments(t *testing.T) {
	for line, want := range map[string]request{
		"ninja -j1 --quiet -- -odd b":     {goals: []string{"-odd", "b"}, jobs: 1},
		"ninja -C dir a -vj 3 -k0 b":      {goals: []string{"a", "b"}, jobs: 3},
		"ninja -d explain -j0 -f x.ninja": {jobs: -1},
	} {
		got := parseNinjaArgs(strings.Fields(line))
		if !got.known || got.jobs != want.jobs || !cmp.Equal(got.goals, want.goals) {
			t.Errorf("%s: got %+v", line, got)
		}
	}
}

func TestWordsThatAreNotNinjasAreNoGoals(t *testing.T) {
	for line, want := range map[string]string{
		"/lib/ld-linux.so.2 --argv0 ninja /usr/bin/ninja all": "all",
		"qemu-x86_64 /usr/bin/ninja ninja all":                "all",
		"/run/rosetta/rosetta /opt/n all":                     "unknown",
		"n -C /src/ninja all":                                 "all",
		"ninja -C my project all":                             "all",
		"ninja -C/home/my project/ all":                       "all",
		"ninja -C link to it":                                 "unknown",
		"ninja -C link -j2 all":                               "all",
		"ninja -C . all":                                      "all",
	} {
		root := "/home/my project"
		if strings.HasPrefix(line, "n ") {
			root = "/src/ninja"
		}
		r := parseNinjaArgs(withoutLoader(rejoinFolder(strings.Fields(line), root)))
		if got := strings.Join(r.goals, " "); r.known && got != want || !r.known && want != "unknown" {
			t.Errorf("%s: got %+v", line, r)
		}
	}
}

func TestWhatOneBuildIsGivenIsRefusedUnlessHarmless(t *testing.T) {
	c := Conversion{Args: []string{"-r", "V=1"}}
	for flags, refused := range map[string]bool{
		"": false, "ksw -j4 --jobserver-auth=fifo:x --no-print-directory": false, "r -- V=1": false,
		"i": true, "n": true, "B": true, " -- V=2": true, " -- SECRET=plum": true,
	} {
		if err := c.admit(request{env: []string{"MAKEFLAGS=" + flags}}); (err != nil) != refused || refused && strings.Contains(err.Error(), "plum") {
			t.Errorf("%q gives %v", flags, err)
		}
	}
	if c.admit(request{goals: []string{"install", "PREFIX=/opt"}}) == nil {
		t.Error("an assignment was taken for a goal")
	}
}

func TestStateKeepsEveryField(t *testing.T) {
	want, got := &State{
		Alias: "all", Links: []Link{{"lib.so", "lib.so.1"}},
		Depfiles: []Depfile{{".", "a.d", "a.o", []string{"a.o"}, []string{"a.c"}, []string{"gen.h"}, []string{"own.h"}}},
	}, new(State)
	if err := decode(Encode(want), got); err != nil || !cmp.Equal(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestConversionSurvivesTheManifest(t *testing.T) {
	want := Conversion{
		Args: []string{"-s", "--strict", "A=two\nlines", `"B=1`}, Goals: []string{"all", "a=b"}, Defaults: []string{"CC=cc\r"},
		Strict: true, NoShell: true,
	}
	words := want.Words()
	if joined := strings.Join(words, " "); strings.ContainsAny(joined, "\n\r") {
		t.Errorf("%q has a line break", joined)
	}
	if got, err := ParseConversion(words); err != nil || !cmp.Equal(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestEnvironmentOverridesDefaults(t *testing.T) {
	c := Conversion{Defaults: []string{"CC=gcc", "DESTDIR=/old"}}
	got := c.environ([]string{"DESTDIR=", "MAKEFLAGS= -j4 --jobserver-auth=fifo:/tmp/x"})
	if diff := cmp.Diff([]string{"DESTDIR=", "CC=gcc"}, got); diff != "" {
		t.Error(diff)
	}
}

var samples = map[string]Record{
	"state": &State{
		Goals: []string{"all"}, Served: []string{"clean"}, Makes: []ir.MakeID{0, 1}, AtTurn: []ir.MakeID{1}, Absent: []string{"\xff"},
		Stale: []Stale{{"lib.a", 1 << 60}}, Old: true,
	},
	"checkpoint": &Checkpoint{
		Make: ir.None, Strict: true, Outer: []string{"late"}, Stamp: "start", Files: []string{"a.o", "a.c"},
		Edges: []Edge{{Stamp: "turn", Outputs: []int32{0}, Inputs: []int32{1}}}, Inner: []Inner{{2, "look"}},
	},
}

func emptyLike(r Record) Record { return reflect.New(reflect.TypeOf(r).Elem()).Interface().(Record) }

func TestRecordsOfEachVersion(t *testing.T) {
	for name, want := range samples {
		data, err := os.ReadFile("testdata/" + name + "-1")
		if err != nil {
			t.Fatal(err)
		}
		got := emptyLike(want)
		if err := decode(data, got); err != nil || !cmp.Equal(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
		if err := decode(data[:len(data)-1], emptyLike(want)); !errors.Is(err, errDamaged) {
			t.Errorf("a cut %s gives %v", name, err)
		}
		newer := bytes.Replace(data, []byte("state 1\n"), []byte("state 3\n"), 1)
		if err := decode(newer, emptyLike(want)); !errors.Is(err, errNewer) {
			t.Errorf("a newer %s gives %v", name, err)
		}
	}
}

func FuzzState(f *testing.F) {
	for _, sample := range samples {
		body, _, _ := unseal(Encode(sample))
		f.Add(body)
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		if outputs := decodeOutputs(seal(body)); len(outputs) > len(body)/outputHead {
			t.Errorf("%d outputs from %d bytes", len(outputs), len(body))
		}
		for _, sample := range samples {
			first, second := emptyLike(sample), emptyLike(sample)
			if decode(seal(body), first) != nil {
				continue
			}
			if err := decode(Encode(first), second); err != nil || !cmp.Equal(first, second) {
				t.Errorf("%+v was stored as %+v, %v", first, second, err)
			}
		}
	})
}
