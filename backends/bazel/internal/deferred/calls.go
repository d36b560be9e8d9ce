package deferred

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/ir"
)

// plain are the functions that take their arguments expanded.
var plain = strings.Fields(`strip subst patsubst substref findstring filter filter-out sort words word wordlist firstword
	lastword dir notdir suffix basename addprefix addsuffix join wildcard shell info warning error file append extend verbatim`)

func substitution(command string) string {
	return ": `" + strings.ReplaceAll(command, "`", "\\`") + "\n`"
}

func (t *translator) local(name string) string {
	for i, bound := range slices.Backward(t.locals) {
		if bound == name {
			return fmt.Sprintf("v%d", i)
		}
	}
	t.err = fmt.Errorf("it uses the unbound name %s", name)
	return ""
}

func (t *translator) bind(name string) string {
	t.locals = append(t.locals, strings.TrimSpace(name))
	return fmt.Sprintf("v%d", len(t.locals)-1)
}

func (t *translator) call(part ir.Part) string {
	defer func(n int) { t.locals = t.locals[:n] }(len(t.locals))
	arg := func(i int) word {
		if i >= len(part.Args) {
			return word{bash: "''"}
		}
		return t.expr(part.Args[i])
	}
	last := len(part.Args) - 1
	switch name := part.Text; {
	case name == "if":
		return fmt.Sprintf("if [ -n %s ]; then say %s; else say %s; fi", arg(0).bash, arg(1).bash, arg(2).bash)
	case name == "or" || name == "and":
		script := ""
		for i := range part.Args {
			script += "r=" + arg(i).bash + "; "
			if i < last {
				script += map[string]string{"or": `[ -z "$r" ]`, "and": `[ -n "$r" ]`}[name] + ` || { say "$r"; exit; }; `
			}
		}
		return script + `say "$r"`
	case name == "intcmp" && last >= 2:
		greater := min(4, max(last, 3))
		return fmt.Sprintf(`a=%s b=%s; if [ $a -lt $b ]; then say %s; elif [ $a -eq $b ]; then say %s; else say %s; fi`,
			arg(0).bash, arg(1).bash, arg(2).bash, arg(3).bash, arg(greater).bash)
	case name == "foreach":
		list := arg(1).bash
		v := t.bind(arg(0).sketch)
		return fmt.Sprintf(`list=%s gap=; for %s in $list; do say "$gap"%s; gap=' '; done`, list, v, arg(2).bash)
	case name == "let":
		script := "rest=" + arg(1).bash
		names := strings.Fields(arg(0).sketch)
		for i, each := range names {
			if i < len(names)-1 {
				script += "; take_word; " + t.bind(each) + "=$word"
			} else {
				script += "; skip_blanks; " + t.bind(each) + "=$rest"
			}
		}
		return script + "; say " + arg(2).bash
	case name == "bind":
		var values []string
		for i := 1; i < last; i += 2 {
			values = append(values, arg(i).bash)
		}
		script := ""
		for i, value := range values {
			script += t.bind(arg(2*i).sketch) + "=" + value + "; "
		}
		return script + "say " + arg(last).bash
	case slices.Contains(plain, name):
		script := "mk_" + strings.ReplaceAll(name, "-", "_")
		for i := range part.Args {
			w := arg(i)
			if script += " " + w.bash; i == 0 {
				t.observe(name, w.sketch)
			}
		}
		return script
	case name == "set":
		script := "mk_set " + arg(0).bash + " " + arg(1).bash
		t.recipe.Sets, t.recipe.Observes = append(t.recipe.Sets, arg(0).sketch), true
		return script
	case name == "get":
		if variable := arg(0).sketch; !slices.Contains(t.recipe.Sets, variable) {
			t.recipe.Gets = append(t.recipe.Gets, variable)
		}
		t.recipe.Observes = true
		return "mk_get " + arg(0).bash + " || say " + arg(1).bash
	default:
		t.err = fmt.Errorf("it calls $(%s) as it starts", name)
	}
	return ":"
}

// observe adds a command to Lookups that touches the files that a function does.
func (t *translator) observe(function, operand string) {
	switch function {
	case "shell":
		t.recipe.Lookups = append(t.recipe.Lookups, substitution(operand))
	case "wildcard":
		t.recipe.Lookups = append(t.recipe.Lookups, ": `test "+operand+"`")
	case "file":
		t.recipe.Lookups = append(t.recipe.Lookups, "cat "+operand)
	case "error":
	default:
		return
	}
	t.recipe.Observes = true
}

// automatic returns an automatic variable's value in a clean build.
func (t *translator) automatic(name string) string {
	var words []string
	switch name[0] {
	case '@':
		words = []string{t.step.Name}
	case '*':
		words = []string{t.step.Stem}
	case '<', '^', '+', '?', '|':
		for _, prereq := range t.step.Prereqs {
			step := t.g.Steps[prereq.Step]
			file := step.Name
			if step.Found != "" {
				file = step.Found
			}
			if !prereq.Hidden && prereq.OrderOnly == (name[0] == '|') && (name[0] == '+' || !slices.Contains(words, file)) {
				words = append(words, file)
			}
		}
		if name[0] == '<' {
			words = words[:min(1, len(words))]
		}
	}
	for i, w := range words {
		switch name[1:] {
		case "D":
			words[i] = path.Dir(w)
		case "F":
			words[i] = w[strings.LastIndexByte(w, '/')+1:]
		}
	}
	return strings.Join(words, " ")
}
