package shell

import (
	"strings"
	"testing"
)

// listing is a World with the variable SRC and the file /top/a.c, which writes down what runs.
type listing struct{ lines []string }

func (*listing) Getenv(name string) (string, bool) { return "src", name == "SRC" }
func (*listing) Exists(file string) bool           { return file == "/top/a.c" }
func (*listing) Prints(*Command) (string, bool)    { return "", false }
func (*listing) Succeeds(c *Command) bool          { return c.Args[0] == "cc" }

func (*listing) Glob(_, pattern string) []string {
	return map[string][]string{"src/*.c": {"src/x.c", "src/y.c"}}[pattern]
}

func (l *listing) Run(c *Command) {
	if len(c.Args) == 0 || c.PipeOut || c.Args[0] == "[" {
		return
	}
	line := strings.Join(append(c.Args, c.Outputs()...), " ")
	if c.Conditional {
		line += "?"
	}
	l.lines = append(l.lines, strings.ReplaceAll(line, Hole, "…"))
}

func TestFollow(t *testing.T) {
	for script, want := range map[string]string{
		`if [ yes = no ]; then yacc x.y; else cc -c $SRC/*.c; fi`:      "cc -c src/x.c src/y.c",
		`if [ -d x ]; then yacc; fi`:                                   "yacc?",
		`cc -DV=$OTHER.1 >out/$SRC`:                                    "cc -DV=….1 /top/out/src",
		"cc `test -f a.c || echo up/`a.c `test -f b.c || echo up/`b.c": "cc a.c up/b.c",
		"v=`./version`; cc x$v":                                        "cc x…",
		"cc `test -d x && echo y`":                                     "cc …",
		`cc a.c || echo failed; gen || echo failed`:                    "cc a.c; gen; echo failed?",
		`(exit 1) || cc; exit 0; never`:                                "exit 1; cc?; exit 0?",
		`cc -DL={1,2}; rm {a,b}.o`:                                     "cc -DL={1,2}; rm …",
	} {
		var world listing
		if !Follow(script, "/top", &world) {
			t.Errorf("%s was not followed", script)
		}
		if got := strings.Join(world.lines, "; "); got != want {
			t.Errorf("%s\n got %s\nwant %s", script, got, want)
		}
	}
}
