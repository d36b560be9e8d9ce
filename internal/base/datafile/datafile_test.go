package datafile

import (
	"slices"
	"strings"
	"testing"
)

func TestParse(t *testing.T) {
	got, err := Parse("# settings\nA=1 \\\n  2\r\nexport B := $(A)\\#x # why\n\nexport A C\na.o: a.c my\\ file.h\n")
	want := []Line{
		{Number: 2, Name: "A", Op: "=", Value: "1 2"},
		{Number: 4, Export: true, Name: "B", Op: ":=", Value: "$(A)#x "},
		{Number: 6, Export: true, Name: "A C"},
		{Number: 7, Targets: "a.o", Prereqs: ` a.c my\ file.h`},
	}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("got %+v and %v, want %+v", got, err, want)
	}
}

func TestLogicIsRefusedAtItsLine(t *testing.T) {
	for _, line := range []string{
		"ifeq ($(A),b:c)", "include x", "A = $(shell date)", "A = $(B:.c=.o)", "A = $($B)", "A = $(B", "\tA=1 run", "a: ; run", "a: V = 1", "define A",
	} {
		if _, err := Parse("a: b\n" + line); err == nil || !strings.HasPrefix(err.Error(), "2: ") {
			t.Errorf("%q gives the error %v", line, err)
		}
	}
}

func TestExpand(t *testing.T) {
	got, err := Expand("$(A) ${B.c}$@x $$D $", func(name string) string { return "<" + name + ">" })
	if want := "<A> <B.c><@>x $D $"; got != want || err != nil {
		t.Errorf("got %q and %v, want %q", got, err, want)
	}
}
