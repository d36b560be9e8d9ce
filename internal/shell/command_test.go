package shell

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"
)

func runShell(t rapid.TB, script, input string) string {
	cmd := exec.Command("/bin/sh", "-c", script)
	cmd.Stdin = strings.NewReader(input)
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v", script, err)
	}
	return string(out)
}

func TestJoinSurvivesShellAndParser(t *testing.T) {
	word := rapid.SliceOf(rapid.SampledFrom([]byte("a= '\"$`\\!*~#\n\r\t\xff\xef\x9c\x80;{")))
	rapid.Check(t, func(t *rapid.T) {
		words := []string{"printf", "[%s]"}
		want := ""
		for _, bytes := range rapid.SliceOfN(word, 1, 5).Draw(t, "words") {
			words, want = append(words, string(bytes)), want+"["+string(bytes)+"]"
		}
		script := Join(words)
		if got := runShell(t, script, ""); got != want {
			t.Fatalf("%q printed %q", script, got)
		}
		if w, ok := walkScript(script, nil); !ok || !cmp.Equal(w.commands[0].Args, words) {
			t.Fatalf("%q was read as %+v", script, w.commands)
		}
	})
	if got := Join([]string{"a=b", "c=d", "it's", ""}); got != `'a=b' c=d "it's" ''` {
		t.Errorf("got %s", got)
	}
}

func TestFastPathAgreesWithParser(t *testing.T) {
	tokens := []string{"cc", "cc", "a.c", "-o", "d/x", " ", " ", " ", " ", " ", " && ", "; ", ";", " > ", " >>", " <", " 2>", "cd ",
		"..", "'a b'", `"q"`, `\"`, "\\\n", "=", "2", "&", "./"}
	accepted := 0
	for seed := range 30000 {
		script := strings.Join(rapid.SliceOfN(rapid.SampledFrom(tokens), 0, 12).Example(seed), "")
		fast, ok := scanPlain(script, nil, nil)
		if !ok {
			continue
		}
		accepted++
		w, parsed := walkScript(script, nil)
		for _, commands := range [][]Command{fast, w.commands} {
			for i := range commands {
				c := &commands[i]
				for _, file := range []*string{&c.Stdin, &c.Stdout, &c.Stderr} {
					if *file != "" {
						*file = c.Path(*file)
					}
				}
			}
		}
		if diff := cmp.Diff(w.commands, fast, cmp.AllowUnexported(Command{}), cmpopts.EquateEmpty()); !parsed || diff != "" {
			t.Fatalf("%q (parsed: %v)\n%s", script, parsed, diff)
		}
	}
	if accepted < 1000 {
		t.Errorf("the fast path took only %d scripts", accepted)
	}
}

func TestSimple(t *testing.T) {
	got, ok := SimpleOn("export A=1; (cd s && B=2 cc `test -f a.c || echo ../`a.c *.o >>log); test -f x || $CC y | wc",
		func(name string) bool { return name != "s/a.c" })
	want := []Command{
		{Dir: "s", Assigns: []string{"A=1", "B=2"}, Args: []string{"cc", "../a.c", "*.o"}, Kinds: []WordKind{Literal, Literal, Glob}, Stdout: "log", Append: true},
		{Dir: ".", Assigns: []string{"A=1"}, Args: []string{"test", "-f", "x"}, Tolerated: true},
		{Dir: ".", Assigns: []string{"A=1"}, Args: []string{"$CC", "y"}, Kinds: []WordKind{Unknown, Literal}, Opaque: true, Conditional: true, PipeOut: true},
		{Dir: ".", Assigns: []string{"A=1"}, Args: []string{"wc"}, Conditional: true, PipeIn: true},
	}
	if diff := cmp.Diff(want, got, cmp.AllowUnexported(Command{})); !ok || diff != "" {
		t.Error(diff)
	}
}

func TestExpansionAgreesWithShell(t *testing.T) {
	const setup = `e=; s=' a  b '; p=d/x.tar.gz; unset u; n=4; printf '[%s]' x `
	for _, words := range []string{
		`$e "$e" ''$e`, `$s "$s" x${s}y`, `${p%.*} ${p%%.*} ${p#*/} ${p##*.} ${p%"*"}`, `${e:-a b} "${e:-a b}" ${p:+y} ${e:+y}`,
		`${#p} $((n * 2 + 1))`, `"a\b\$\"" a\ b '\'`, "`basename $p .gz` $(dirname $p) \"$(echo $s)\"", `${p#[a-d]} ${p%[!z]} ${p%[[:alpha:]]}`,
		`${u-x} ${u+y} ${e-x} ${e+y}`, "`echo \\`echo a\\` \\$n`",
	} {
		commands, _ := Simple(setup + words)
		last := commands[len(commands)-1]
		if got, want := "["+strings.Join(last.Args[2:], "][")+"]", runShell(t, setup+words, ""); got != want {
			t.Errorf("%s: got %s, want %s", words, got, want)
		}
	}
}

func TestComputeAgreesWithTools(t *testing.T) {
	input := "sub/all-recursive.o\n\nbaaac a+b\n"
	for _, args := range [][]string{
		{"sed", "s/-recursive//"}, {"sed", `s|[^/]*$|.deps/&|;s|\.o$||`}, {"sed", "-e", `s,\(.*\)/\(.*\),\2$\1,`, "-e", "s/a*/x/g"},
		{"sed", "s/a+b/(y)/"}, {"sed", `s/a\{2\}/\//g`}, {"sed", "s/^/^/g"}, {"sed", `s/[]\.]/_/g`}, {"tr", "a-c", "AB"}, {"tr", "-d", "/a"},
		{"tr", "[:lower:]", "[:upper:]"}, {"tr", "-", "_"}, {"dirname", "a//b/"}, {"dirname", "/a"}, {"dirname", "//"}, {"basename", "a/.o", ".o"},
		{"printf", `%s-%s\n`, "a", "b", "c"}, {"echo", "-x", "y"},
	} {
		got, ok := Compute(args, &input)
		if want := runShell(t, Join(args), input); !ok || got != want {
			t.Errorf("%q: got %q (%v), want %q", args, got, ok, want)
		}
	}
	for _, args := range [][]string{{"sed", "1d"}, {"sed", `s/a\|b//`}, {"sed", "s/a/b/2"}, {"sed", "s/["}, {"echo", `a\n`}, {"echo", "-n"}, {"cat", "f"}} {
		if _, ok := Compute(args, &input); ok {
			t.Errorf("%q is not known exactly", args)
		}
	}
}
