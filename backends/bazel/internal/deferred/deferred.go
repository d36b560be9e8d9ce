// Package deferred translates a recipe whose text cannot, or must not, be written down at conversion into a Bash script
// that computes it. The functions that the script calls are in support/functions.bash.
package deferred

import (
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/ir"
)

// Recipe is a translated recipe.
type Recipe struct {
	// Sketch holds the commands as far as they are known.
	Sketch []string
	// Lookups are commands that touch the files that its $(shell), $(wildcard) and $(file) do.
	Lookups []string
	// Exports names the exported variables that it computes.
	Exports []string
	// Inherited names the variables that it takes from the environment of the build.
	Inherited []string
	// Sets are the variables that it assigns with $(eval), and Gets those that it reads before doing so.
	Sets, Gets []string
	// Observes means that it looks at the disk or runs something, so that no forecast of its text is safe.
	Observes bool
	// Volatile means that its lines hold a value that is not to be committed; see Translator.
	Volatile bool

	// lines and exported, which goes with Exports, have a placeholder for each of holes.
	lines, exported []string
	holes           []hole
	top             string
}

// hole is a value that the script computes before it runs any line.
type hole struct {
	// name is that of the makefile's variable or function.
	name string
	// bash is an expansion that gives the value.
	bash string
	// lookups are its part of the recipe's.
	lookups []string
	// shared means that every use has the same value.
	shared bool
	// forecast is the value at conversion, if that is known.
	forecast string
}

// piece is known text, or a hole.
type piece struct {
	text string
	hole *hole
}

// word is an expression in two forms.
type word struct {
	bash, sketch string
}

type translator struct {
	*Translator
	step   *ir.Step
	recipe Recipe
	locals []string
	err    error
}

// Translate returns the step's recipe, and an error if it uses a function that has no counterpart. Of the exported
// variables that must be computed, it takes those that the recipe reads.
func (tr *Translator) Translate(step *ir.Step, reads func(name string) bool) (*Recipe, error) {
	t := &translator{Translator: tr, step: step, recipe: Recipe{top: tr.top}}
	r, recipe := &t.recipe, t.g.Recipes[step.Recipe]
	for _, line := range recipe.Lines {
		pieces := t.pieces(line.Expr)
		sketch := withoutPrefixes(sketchOf(pieces))
		if !recipe.OneShell && strings.HasPrefix(sketch, "echo ") && !strings.ContainsAny(sketch, ";&|<>`$\n"+cc.Unknown) {
			// It only announces the step.
			continue
		}
		template := strings.TrimLeft(r.template(pieces), "@+ \t")
		if line.Ignore {
			template = "-" + template
		}
		r.lines, r.Sketch = append(r.lines, template), append(r.Sketch, sketch)
		r.Volatile = r.Volatile || t.isVolatile(line.Expr)
	}
	observes := r.Observes
	for _, v := range t.g.Envs[step.Env] {
		if t.Computed(v) && reads(v.Name) {
			r.Exports, r.exported = append(r.Exports, v.Name), append(r.exported, r.template(t.pieces(v.Expr)))
		}
	}
	r.Observes = observes
	return r, t.err
}

// UseForecast replaces the lines by the commands that they gave at conversion.
func (r *Recipe) UseForecast(commands []ir.Command) {
	r.lines = nil
	for _, command := range commands {
		if command.Ignore {
			command.Text = "-" + command.Text
		}
		r.lines = append(r.lines, command.Text)
	}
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

func sketchOf(pieces []piece) string {
	var b strings.Builder
	for _, p := range pieces {
		if b.WriteString(p.text); p.hole != nil {
			b.WriteString(cc.Unknown)
		}
	}
	return b.String()
}

// expr translates an argument of a function.
func (t *translator) expr(e ir.Expr) word {
	pieces := t.pieces(e)
	return word{bash: quote(pieces, t.top), sketch: sketchOf(pieces)}
}

func (t *translator) pieces(e ir.Expr) []piece {
	var all []piece
	for _, part := range e {
		for _, p := range t.part(part) {
			if n := len(all); p.hole == nil && n > 0 && all[n-1].hole == nil {
				all[n-1].text += p.text
			} else if p.hole != nil || p.text != "" {
				all = append(all, p)
			}
		}
	}
	return all
}

func (t *translator) part(part ir.Part) []piece {
	switch part.Kind {
	case ir.Auto:
		return []piece{{text: t.automatic(part.Text)}}
	case ir.Probe:
		return []piece{t.probe(part)}
	case ir.Ref:
		return t.variable(part.Index)
	case ir.Local:
		return []piece{{hole: &hole{name: part.Text, bash: "${" + t.local(part.Text) + "}"}}}
	case ir.Call:
		if part.Text == "append" && !slices.ContainsFunc(part.Args, t.isDeferred) {
			return t.appended(part.Args)
		}
		if value, ok := t.constant(part); ok {
			return []piece{{text: value}}
		}
		before := len(t.recipe.Lookups)
		bash := "$(" + t.call(part) + ")"
		return []piece{{hole: &hole{name: part.Text, bash: bash, lookups: slices.Clone(t.recipe.Lookups[before:])}}}
	}
	return []piece{{text: part.Text}}
}

// constant works out a call of a text function whose arguments are known, such as $(notdir $@).
func (t *translator) constant(call ir.Part) (string, bool) {
	function := text.Funcs[call.Text]
	if function == nil || len(t.locals) > 0 || t.isDeferred(ir.Expr{call}) || t.isVolatile(ir.Expr{call}) {
		return "", false
	}
	var args []string
	for _, arg := range call.Args {
		args = append(args, sketchOf(t.pieces(arg)))
	}
	if strings.Contains(strings.Join(args, ""), cc.Unknown) || len(args) < function.Min {
		return "", false
	}
	value, err := function.Apply(nil, args)
	return string(value), err == nil
}

// appended keeps apart what += has joined, so that one computed flag does not hide the others.
func (t *translator) appended(args []ir.Expr) []piece {
	var all []piece
	for _, arg := range args {
		pieces := t.pieces(arg)
		if len(all) > 0 && len(pieces) > 0 {
			all = append(all, piece{text: " "})
		}
		all = append(all, pieces...)
	}
	return all
}

func (t *translator) probe(part ir.Part) piece {
	guard := &t.g.Makes[part.Make].Guards[part.Index]
	if !t.isVolatile(ir.Expr{part}) {
		return piece{text: guard.Value}
	}
	command := guard.Subject
	if part.Make != t.step.Make {
		command = "cd " + cc.Abs(t.g.Root, t.g.Makes[part.Make].Dir) + " && " + command
	}
	t.recipe.Lookups = append(t.recipe.Lookups, substitution(command))
	return piece{hole: &hole{
		name: "shell", bash: "$(mk_shell " + quote([]piece{{text: command}}, t.top) + ")",
		lookups: []string{substitution(command)}, shared: true, forecast: guard.Value,
	}}
}

func (t *translator) variable(index int32) []piece {
	v := t.g.Variables[index]
	if t.isInherited(v) {
		if !slices.Contains(t.recipe.Inherited, v.Name) {
			t.recipe.Inherited = append(t.recipe.Inherited, v.Name)
		}
		return []piece{{hole: &hole{name: v.Name, bash: "${" + v.Name + "}", shared: true, forecast: v.Value}}}
	}
	if t.isPrivate(v) {
		return []piece{t.fromFile(v)}
	}
	if !v.PerStep && !v.Deferred && !t.volatile[index] {
		return []piece{{text: v.Value}}
	}
	pieces := t.pieces(v.Expr)
	if len(pieces) == 1 && pieces[0].hole != nil {
		pieces[0].hole.name = v.Name
	}
	return pieces
}
