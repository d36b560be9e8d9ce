package eval

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/makeflags"
)

// read evaluates a makefile with OUTER=env in the environment, and returns what it printed.
func read(t *testing.T, makefile string, args ...string) (*Machine, string, error) {
	t.Helper()
	dir, options := t.TempDir(), &makeflags.Options{}
	if err := os.WriteFile(filepath.Join(dir, "Makefile"), []byte(makefile+"\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	if err := options.Parse(args); err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	m, err := New(t.Context(), Config{
		View: &disk.View{Cache: disk.NewCache(), Dir: dir}, Cache: NewCache(), Options: options,
		Env: []string{"OUTER=env"}, Stdout: &out, Stderr: &out,
	})
	if err == nil {
		err = m.ReadMakefiles()
	}
	return m, strings.TrimSuffix(out.String(), "\n"), err
}

func TestValues(t *testing.T) {
	for _, c := range []struct{ name, makefile, args, want string }{
		{"recursive sees the last value", "A = $B\nB = 1\nB = 2\n$(info $A)", "", "2"},
		{"simple sees the value at its line", "B = 1\nA := $B\nB = 2\n$(info $A)", "", "1"},
		{"escaped appends lazily", "B = 1\nA :::= $B\nA += $B\nB = 2\n$(info $A)", "", "1 2"},
		{"an empty value counts for ?=", "A =\nA ?= 1\nOUTER ?= 2\n$(info [$A] $(OUTER))", "", "[] env"},
		{"the command line wins", "A = 1\nA += 2\n$(info $A $(origin A))", "A=3", "3 command line"},
		{"override wins over that", "override A += 2\n$(info $A)", "A=3", "3 2"},
		{"-e prefers the environment", "OUTER = 1\n$(info $(OUTER))", "-e", "env"},
		{"ifdef does not expand", "A = $B\nifdef A\n$(info yes)\nelse\n$(info no)\nendif", "", "yes"},
		{"an inner call hides outer arguments", "f = $1$2\ng = $(call f,x)\n$(info $(call g,a,b))", "", "x"},
		{"a loop's variable reaches other variables", "f = <$v>\n$(info $(foreach v,a b,$f))", "", "<a> <b>"},
		{"eval assigns", "$(foreach v,a b,$(eval $v_N := 1$v))\n$(info $(a_N) $(b_N))", "", "1a 1b"},
	} {
		if _, got, err := read(t, c.makefile, strings.Fields(c.args)...); got != c.want || err != nil {
			t.Errorf("%s: got %q and %v, want %q", c.name, got, err, c.want)
		}
	}
}

func TestRules(t *testing.T) {
	for _, c := range []struct{ name, makefile, want string }{
		{"the rule with the recipe comes first", "x: a\nx: b ; true\nx: c", "b a c"},
		{"order-only", "x: a | b", "a |b"},
		{"static pattern", "x y: %: %.c ./%.h", "x.c x.h"},
		{"a target's variable is no prerequisite", "x: a\nx: V = b", "a"},
	} {
		m, _, err := read(t, c.makefile)
		if err != nil {
			t.Fatalf("%s: %v", c.name, err)
		}
		var got []string
		for _, dep := range m.Lookup("x").Deps {
			got = append(got, map[bool]string{true: "|"}[dep.OrderOnly]+dep.File.Name)
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s: x needs %q, want %q", c.name, got, c.want)
		}
	}
}

func TestErrorsNameTheirLine(t *testing.T) {
	for makefile, want := range map[string]string{
		"\nifdef A":             "Makefile:2: this conditional has no endif",
		"define A\nx":           "Makefile:1: this define has no endef",
		"A = 1\n\ttrue":         "Makefile:2: this recipe line comes before any rule",
		"x:\n    true":          "Makefile:2: this line starts with spaces",
		"x:\nx::":               "Makefile:2: 'x' has both ':' and '::' rules",
		"\n\n$(error stop now)": "Makefile:3: stop now",
		"load x.so":             "Makefile:1: cannot convert: ",
	} {
		if _, _, err := read(t, makefile); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q fails with %v, want %s", makefile, err, want)
		}
	}
}
