package ninjatool

import (
	"bytes"
	"errors"
	"os"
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

var sampleState = &State{Goals: []string{"all"}, Served: []string{"clean"}, Makes: []ir.MakeID{0, 1}, Absent: []string{"\xff"}}

func TestStateOfEachVersion(t *testing.T) {
	data, err := os.ReadFile("testdata/state-1")
	if err != nil {
		t.Fatal(err)
	}
	if got, err := decode[State](data); err != nil || !cmp.Equal(got, sampleState) {
		t.Errorf("got %+v, %v", got, err)
	}
	if _, err := decode[State](data[:len(data)-1]); !errors.Is(err, errDamaged) {
		t.Errorf("a cut file gives %v", err)
	}
	if _, err := decode[State](bytes.Replace(data, []byte("state 1\n"), []byte("state 2\n"), 1)); !errors.Is(err, errNewer) {
		t.Errorf("a newer file gives %v", err)
	}
}

func FuzzState(f *testing.F) {
	data, err := Encode(sampleState)
	if err != nil {
		f.Fatal(err)
	}
	body, _ := unseal(data)
	f.Add(body)
	f.Fuzz(func(t *testing.T, body []byte) {
		if outputs := decodeOutputs(seal(body)); len(outputs) > len(body)/outputHead {
			t.Errorf("%d outputs from %d bytes", len(outputs), len(body))
		}
		if _, err := decode[Checkpoint](seal(body)); err != nil && !errors.Is(err, errDamaged) {
			t.Error(err)
		}
		if _, err := decode[State](seal(body)); err != nil && !errors.Is(err, errDamaged) {
			t.Error(err)
		}
	})
}
