// Package datafile reads the included files that an ejected program does not translate: settings such as config.mak
// or .env, and a compiler's dependency lists. They hold no logic.
package datafile

import (
	"fmt"
	"regexp"
	"strings"
	"sync"
)

// Line is an assignment if it has an Op, a list of prerequisites if it has Targets, and else an "export".
type Line struct {
	Number           int
	Export, Override bool
	Name, Op, Value  string
	Targets, Prereqs string
}

var (
	assignment = onFirstUse(`(?s)^\s*(export\s+|override\s+)?([^\s:#=$]+?)\s*(:{1,3}=|[+?!]?=)\s*(.*)$`)
	rule       = onFirstUse(`^((?:\\.|[^:=;\\])+):((?:\\.|[^:=;\\])*)$`)
	export     = onFirstUse(`^\s*export\s+(\w[\w\s]*)$`)
	logic      = onFirstUse(`^\t|^\s*(ifn?eq|ifn?def|else|define|vpath|[-s]?include|\.SECONDEXPANSION)\b`)
	comment    = onFirstUse(`(^|[^\\])#.*`)
)

// Assignment reads "NAME = value", with any of make's operators.
func Assignment(text string) (line Line, ok bool) {
	m := assignment().FindStringSubmatch(text)
	if m == nil {
		return line, false
	}
	return Line{Export: strings.HasPrefix(m[1], "e"), Override: strings.HasPrefix(m[1], "o"), Name: m[2], Op: m[3], Value: m[4]}, true
}

// Parse reads a file. The error starts with the number of the first line that is more than data.
func Parse(text string) ([]Line, error) {
	var lines []Line
	physical := strings.Split(strings.ReplaceAll(text, "\r\n", "\n"), "\n")
	for i := 0; i < len(physical); i++ {
		number, raw := i+1, physical[i]
		for ; (len(raw)-len(strings.TrimRight(raw, `\`)))%2 == 1 && i+1 < len(physical); i++ {
			raw = strings.TrimRight(raw[:len(raw)-1], " \t") + " " + strings.TrimLeft(physical[i+1], " \t")
		}
		if strings.Contains(raw, "#") {
			raw = strings.ReplaceAll(comment().ReplaceAllString(raw, "$1"), `\#`, "#")
		}
		if strings.TrimSpace(raw) == "" {
			continue
		}
		line, ok := Assignment(raw)
		if ok {
			// After a rule, a line that starts with a tab is a recipe.
			ok = raw[0] != '\t' || len(lines) == 0 || lines[len(lines)-1].Targets == ""
		} else if m := export().FindStringSubmatch(raw); m != nil {
			line, ok = Line{Export: true, Name: m[1]}, true
		} else if m := rule().FindStringSubmatch(raw); m != nil {
			line, ok = Line{Targets: m[1], Prereqs: m[2]}, !logic().MatchString(raw)
		}
		if _, err := Expand(raw, strings.Clone); err != nil || !ok {
			return nil, fmt.Errorf("%d: this line is neither 'NAME = value' nor 'target: prerequisites' without functions", number)
		}
		line.Number = number
		lines = append(lines, line)
	}
	return lines, nil
}

// Expand replaces ${NAME}, $(NAME) and $N with their values, and $$ with a dollar sign.
func Expand(text string, value func(name string) string) (string, error) {
	var out strings.Builder
	for {
		before, after, _ := strings.Cut(text, "$")
		if after == "" {
			return out.String() + text, nil
		}
		name, rest := after[:1], after[1:]
		if bracket := strings.Index("({", name); bracket >= 0 {
			var closed bool
			name, rest, closed = strings.Cut(rest, ")}"[bracket:bracket+1])
			if !closed || strings.ContainsAny(name, " \t\n$:") {
				return "", fmt.Errorf("'$%.40s' is not the name of a variable; only Go code can call functions", after)
			}
		}
		if name != "$" {
			name = value(name)
		}
		out.WriteString(before + name)
		text = rest
	}
}

func onFirstUse(source string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(source) })
}
