package text_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/internal/scenario"
)

// oracle collects expressions with our values for them, and has GNU make judge them all in one run.
type oracle struct {
	makefile strings.Builder
	labels   []string
	ours     []string
}

// expect takes an expression in which $(0), $(1) and $(2) stand for args.
func (o *oracle) expect(ours, expression string, args ...string) {
	for i, arg := range args {
		fmt.Fprintf(&o.makefile, "%d := $(empty)%s$(empty)\n", i, strings.ReplaceAll(arg, "\n", "$(newline)"))
	}
	fmt.Fprintf(&o.makefile, "$(info %s@end)\n", expression)
	o.labels, o.ours = append(o.labels, fmt.Sprintf("%s with %q", expression, args)), append(o.ours, ours)
}

func (o *oracle) judge(t *testing.T, dir string) {
	t.Helper()
	makefile := "define newline\n\n\nendef\nall: ; @:\n" + o.makefile.String()
	if err := scenario.WriteFile(filepath.Join(dir, "Makefile"), []byte(makefile), 0o644); err != nil {
		t.Fatal(err)
	}
	result, err := scenario.Make(dir, nil)
	wants := strings.Split(result.Out, "@end\n")
	if err != nil || len(wants) != len(o.ours)+1 {
		t.Fatalf("make: %v\n%s", err, result.Err)
	}
	failures := 0
	for i, got := range o.ours {
		if got != wants[i] && failures < 20 {
			failures++
			t.Errorf("%s: got %q, make gives %q", o.labels[i], got, wants[i])
		}
	}
}

func randomText(r *rand.Rand, most int, pieces ...string) string {
	s := ""
	for range r.IntN(most + 1) {
		s += pieces[r.IntN(len(pieces))]
	}
	return s
}

var pieces = []string{"a", "a", "b", ".", ".c", "/", "%", "%", `\`, " ", " ", "  ", "\t", "\n", "\v", "\xe9"}

func TestFunctionsMatchMake(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	var o oracle
	for _, name := range strings.Fields(`subst patsubst substref strip findstring filter filter-out sort word words wordlist
		firstword lastword dir notdir suffix basename addsuffix addprefix join`) {
		f := text.Funcs[name]
		for range 1500 {
			args := []string{randomText(r, 3, pieces...), randomText(r, 3, pieces...), randomText(r, 9, pieces...)}[3-f.Max:]
			expression := "$(" + name + " " + strings.Join([]string{"$(0)", "$(1)", "$(2)"}[:f.Max], ",") + ")"
			switch name {
			case "word", "wordlist":
				for i := range f.Max - 1 {
					args[i] = randomText(r, 1, " ", "+", "0") + fmt.Sprint(1-i+r.IntN(4)) + randomText(r, 1, " ")
				}
			case "substref":
				expression = "$(2:$(0)=$(1))"
			case "filter", "filter-out":
				args = []string{randomText(r, 60, pieces...), randomText(r, 120, pieces...)}
			}
			got, err := f.Apply([]byte("kept "), args)
			if err != nil || !strings.HasPrefix(string(got), "kept ") {
				t.Fatalf("%s %q: %q, %v", name, args, got, err)
			}
			o.expect(string(got[len("kept "):]), expression, args...)
		}
	}
	o.judge(t, t.TempDir())
}

func TestNamesAndNumbersMatchMake(t *testing.T) {
	dir, err := filepath.EvalSymlinks(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	r := rand.New(rand.NewPCG(2, 2))
	number := func() string {
		return randomText(r, 1, " ") + randomText(r, 1, "-", "+") + randomText(r, 2, "0", "1", "99999999999999999999") +
			fmt.Sprint(r.IntN(2)) + randomText(r, 1, " ")
	}
	var o oracle
	for range 500 {
		names := randomText(r, 8, "a", "/", "/", ".", "..", " ")
		o.expect(string(text.Abspath(nil, dir, names)), "$(abspath $(0))", names)
		o.expect(text.FileParts('D', names), "$(let ^,$(0),$(^D))", names)
		o.expect(text.FileParts('F', names), "$(notdir $(0))", names)
		a, b := number(), number()
		order, normal, err := text.Intcmp(a, b)
		if err != nil {
			t.Fatal(err)
		}
		o.expect(fmt.Sprint(order, " ", normal), "$(intcmp $(0),$(1),-1,0,1) $(intcmp $(0),$(0))", a, b)
	}
	o.judge(t, dir)
}

func TestFoldOutputMatchesMake(t *testing.T) {
	var o oracle
	for _, format := range []string{``, `\n`, `a\n\n\n`, `\na \n`, `a\r\nb\r\n\r\n`, `a\rb\r`, `a\n\0b`, `a`} {
		out := []byte(strings.NewReplacer(`\n`, "\n", `\r`, "\r", `\0`, "\x00").Replace(format))
		o.expect(text.FoldOutput(out, false), "$(shell printf '$(0)')", format)
		o.expect(text.FoldOutput(out, true), "$(eval v != printf '$$(0)')$(v)", format)
	}
	o.judge(t, t.TempDir())
}

func TestBadNumbers(t *testing.T) {
	for _, args := range [][]string{{"", "1"}, {"0", "1"}, {"x", "1"}, {"1 2", "1"}, {"1", "-1"}, {"99999999999999999999", "1"}} {
		if _, err := text.Funcs["wordlist"].Apply(nil, append(args, "a b")); err == nil {
			t.Errorf("wordlist accepts %q", args)
		}
	}
	for _, bad := range []string{"", "-", "1x1", "1 1", "--1"} {
		if _, _, err := text.Intcmp("1", bad); err == nil || !strings.Contains(err.Error(), "second") {
			t.Errorf("intcmp with %q: %v", bad, err)
		}
	}
}

func TestProductsAreBounded(t *testing.T) {
	long, many := strings.Repeat("x", 1<<20), strings.Repeat("a ", 1<<20)
	if _, err := text.Funcs["subst"].Apply(make([]byte, 0, text.MaxLength+2<<20), []string{"a", long, many}); !errors.Is(err, text.ErrTooLong) {
		t.Errorf("got %v", err)
	}
}

func TestNearest(t *testing.T) {
	among := []string{"all", "install", "uninstall", "clean", "CFLAGS"}
	for name, want := range map[string]string{
		"instal": "install", "celan": "clean", "cflags": "CFLAGS", "alll": "all", "x": "", "docs": "", "clean": "",
	} {
		if got := text.Nearest(name, among); got != want {
			t.Errorf("Nearest(%q) = %q, want %q", name, got, want)
		}
	}
}

func BenchmarkFunctions(b *testing.B) {
	var list strings.Builder
	for i := range 10000 {
		fmt.Fprintf(&list, "src/d%d/f%d.c ", i%97, i)
	}
	for name, args := range map[string][]string{
		"patsubst": {"src/%.c", "out/%.o", list.String()}, "filter-out": {list.String(), list.String()}, "sort": {list.String()},
	} {
		b.Run(name, func(b *testing.B) {
			var dst []byte
			for b.Loop() {
				dst, _ = text.Funcs[name].Apply(dst[:0], args)
			}
		})
	}
}
