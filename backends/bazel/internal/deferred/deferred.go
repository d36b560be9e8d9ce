// Package deferred translates a recipe that make expands only as it starts into Bash words that do the same.
// The functions that the words call are in mk2x_deferred.bzl.
package deferred

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/ir"
)

// Recipe is a translated recipe.
type Recipe struct {
	// Lines holds one Bash word for each line.
	Lines []string
	// Sketch holds the commands as far as they are known, those given to $(shell) among them.
	Sketch []string
	// Env holds the exported variables that are computed late, as Bash words.
	Env map[string]string
	// Sets are the variables that it assigns with $(eval), and Gets those that it reads before doing so.
	Sets, Gets []string
	// Observes means that it looks at the disk or runs something, so that no forecast of its text is safe.
	Observes bool

	envSketch []string
}

// Barrier stands between the lines of two recipes: those after it are expanded once those before it have run.
const Barrier = "--"

// plain are the functions that take their arguments expanded.
var plain = strings.Fields(`strip subst patsubst substref findstring filter filter-out sort words word wordlist firstword
	lastword dir notdir suffix basename addprefix addsuffix join wildcard shell info warning error file append extend verbatim`)

type translator struct {
	g      *ir.Graph
	step   *ir.Step
	recipe Recipe
	locals []string
	err    error
}

// word is an expression in two forms.
type word struct {
	bash, sketch string
}

// Translate returns the step's recipe, and an error if it uses a function that has no counterpart.
func Translate(g *ir.Graph, step *ir.Step) (*Recipe, error) {
	t := &translator{g: g, step: step}
	recipe := g.Recipes[step.Recipe]
	for _, line := range recipe.Lines {
		expr := line.Expr
		if line.Ignore {
			expr = append(ir.Expr{{Text: "-"}}, expr...)
		}
		w := t.expr(expr)
		text := withoutPrefixes(w.sketch)
		if !recipe.OneShell && strings.HasPrefix(text, "echo ") && !strings.ContainsAny(text, ";&|<>`$\n"+cc.Unknown) {
			// It only announces the step.
			continue
		}
		t.recipe.Lines, t.recipe.Sketch = append(t.recipe.Lines, w.bash), append(t.recipe.Sketch, text)
	}
	observes, lines := t.recipe.Observes, len(t.recipe.Sketch)
	for _, v := range g.Envs[step.Env] {
		if v.Expr == nil {
			continue
		}
		if w := t.expr(v.Expr); strings.Contains(w.sketch, cc.Unknown) {
			if t.recipe.Env == nil {
				t.recipe.Env = map[string]string{}
			}
			t.recipe.Env[v.Name] = w.bash
		}
	}
	t.recipe.Observes, t.recipe.envSketch = observes, t.recipe.Sketch[lines:]
	return &t.recipe, t.err
}

// Forecast returns the recipe with the given commands for its lines, if it needs its late environment; otherwise nil.
func (r *Recipe) Forecast(commands []ir.Command, needsEnv bool) *Recipe {
	if len(r.Env) == 0 || !needsEnv {
		return nil
	}
	known := &Recipe{Env: r.Env, Sketch: append(cc.Texts(commands), r.envSketch...)}
	for _, command := range commands {
		if command.Ignore {
			command.Text = "-" + command.Text
		}
		known.Lines = append(known.Lines, quote(command.Text))
	}
	return known
}

// withoutPrefixes drops the signs with which make's commands may start. A line can expand to several.
func withoutPrefixes(text string) string {
	lines := strings.Split(text, "\n")
	for i := range lines {
		if i == 0 || !strings.HasSuffix(lines[i-1], `\`) {
			lines[i] = strings.TrimLeft(lines[i], "@+- \t")
		}
	}
	return strings.Join(lines, "\n")
}

func quote(text string) string {
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

func (t *translator) expr(e ir.Expr) word {
	var w word
	known := ""
	flush := func() {
		if known != "" {
			w.bash, w.sketch, known = w.bash+quote(known), w.sketch+known, ""
		}
	}
	var add func(ir.Expr)
	add = func(e ir.Expr) {
		for _, part := range e {
			switch part.Kind {
			case ir.Literal:
				known += part.Text
			case ir.Auto:
				known += t.automatic(part.Text)
			case ir.Probe:
				known += t.g.Makes[part.Make].Guards[part.Index].Value
			case ir.Ref:
				if v := t.g.Variables[part.Index]; v.PerStep || v.Deferred {
					add(v.Expr)
				} else {
					known += v.Value
				}
			case ir.Local:
				flush()
				w.bash, w.sketch = w.bash+`"$`+t.local(part.Text)+`"`, w.sketch+cc.Unknown
			case ir.Call:
				flush()
				w.bash, w.sketch = w.bash+`"$(`+t.call(part)+`)"`, w.sketch+cc.Unknown
			}
		}
	}
	add(e)
	if flush(); w.bash == "" {
		w.bash = "''"
	}
	return w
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

// observe adds a command to the sketch that touches the files that a function does.
func (t *translator) observe(function, operand string) {
	switch function {
	case "shell":
		t.recipe.Sketch = append(t.recipe.Sketch, ": `"+strings.ReplaceAll(operand, "`", "\\`")+"\n`")
	case "wildcard":
		t.recipe.Sketch = append(t.recipe.Sketch, ": `test "+operand+"`")
	case "file":
		t.recipe.Sketch = append(t.recipe.Sketch, "cat "+operand)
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
