package syntax

import (
	"fmt"
	"strings"
	"testing"
)

func TestClassify(t *testing.T) {
	for line, want := range map[string]Statement{
		"# only a comment":         {Kind: Blank},
		"A = b # the blank stays":  {Kind: Assign, Name: "A", Op: Recursive, Text: "b "},
		"A::=b":                    {Kind: Assign, Name: "A", Op: Simple, Text: "b"},
		"A :::= $(B)":              {Kind: Assign, Name: "A", Op: Escaped, Text: "$(B)"},
		`A ?= x\#y`:                {Kind: Assign, Name: "A", Op: Conditional, Text: "x#y"},
		"A += x \\\n\t  y":         {Kind: Assign, Name: "A", Op: Append, Text: "x y"},
		"$(A:b=c) != date":         {Kind: Assign, Name: "$(A:b=c)", Op: Shell, Text: "date"},
		"override export A = 1":    {Kind: Assign, Name: "A", Text: "1", Modifiers: Modifiers{Export: true, Override: true}},
		"export = 1":               {Kind: Assign, Name: "export", Text: "1"},
		"export A B":               {Kind: Export, Text: "A B"},
		"define A :=":              {Kind: Define, Name: "A", Op: Simple},
		"undefine A":               {Kind: Undefine, Name: "A"},
		"sinclude a.d":             {Kind: OptionalInclude, Text: "a.d"},
		"else ifdef A":             {Kind: Else, Text: "ifdef A"},
		"vpath %.c src":            {Kind: Vpath, Text: "%.c src"},
		"app: CFLAGS = -g":         {Kind: Rule, Text: "app: CFLAGS = -g"},
		"$(eval A = 1) # an aside": {Kind: Rule, Text: "$(eval A = 1) "},
	} {
		want.Raw, want.Line = line, 7
		if got := Classify(line, 7, false); got != want {
			t.Errorf("%q is\n%+v, want\n%+v", line, got, want)
		}
	}
}

func TestParseNumbersPhysicalLines(t *testing.T) {
	var got []int32
	for _, s := range Parse("A = 1 \\\n 2\n\nall:\n\techo \\\\\nB = 2", nil) {
		got = append(got, s.Line)
	}
	if want := "[1 3 4 5 6]"; fmt.Sprint(got) != want {
		t.Errorf("the statements start at %v, want %s", got, want)
	}
}

// outline shows an expression with literals in quotes and calls as name(argument|argument).
func outline(expr Expr) string {
	var parts []string
	for _, node := range expr {
		var args []string
		for _, arg := range node.Args {
			args = append(args, outline(arg))
		}
		switch node.Kind {
		case Literal:
			parts = append(parts, "'"+node.Text+"'")
		case Ref:
			parts = append(parts, node.Text)
		case Invalid:
			parts = append(parts, "!"+node.Text)
		default:
			parts = append(parts, node.Text+"("+strings.Join(args, "|")+")")
		}
	}
	return strings.Join(parts, " ")
}

func TestParseExpr(t *testing.T) {
	for source, want := range map[string]string{
		"a$$b$":               "'a$' 'b$'",
		"$@x${A}$(B)":         "@ 'x' A B",
		"$($(A)_B)":           "(A '_B')",
		"$(A:.c=.o)":          "substref('.c'|'.o'|A)",
		"$(subst a,(b,c),d,)": "subst('a'|'(b,c)'|'d,')",
		"$(if  $A , b, c)":    "if(A|' b'|' c')",
		"$(words)":            "words",
		"$(subst a,b)":        "!'subst' needs 3 arguments, but has 2",
		"$(A":                 "!a reference lacks its closing ')'",
		"${sort a)":           "!the call to 'sort' lacks its closing '}'",
	} {
		if got := outline(ParseExpr(source)); got != want {
			t.Errorf("%s is %s, want %s", source, got, want)
		}
	}
}

func TestSplitComparison(t *testing.T) {
	for source, want := range map[string]string{
		"( a , b )":         " a|b ||true",
		"($(if a,b),(c)) x": "$(if a,b)|(c)|x|true",
		`"a" 'b'`:           "a|b||true",
		"(a)":               "|||false",
		"a b":               "|||false",
	} {
		left, right, extra, ok := SplitComparison(source)
		if got := fmt.Sprintf("%s|%s|%s|%v", left, right, extra, ok); got != want {
			t.Errorf("%s gives %q, want %q", source, got, want)
		}
	}
}

func TestDecode(t *testing.T) {
	for data, want := range map[string]string{
		"\xef\xbb\xbfa\r\nb":  "a\nb",
		"a\rb\r":              "a\nb\n",
		"\xff\xfea\x00\n\x00": "a\n",
		"\x00a\x00\xe9":       "aé",
		"caf\xe9\n":           "caf\xe9\n",
	} {
		if got := Decode(data); got != want {
			t.Errorf("%q gives %q, want %q", data, got, want)
		}
	}
}
