package golang

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dave/jennifer/jen"

	runtime "github.com/mk2x/mk2x/backends/golang/internal/mk"
	"github.com/mk2x/mk2x/ir"
)

// traitNames are in the order of mk.TraitFields.
var traitNames = [...]string{"Phony", "Source", "Missing", "DoubleColon", "Entry", "Intermediate", "Temporary",
	"Precious", "DeleteOnError", "LowResolution", "Shared", "Deferred", "ByPattern", "Spared", "Task"}

// key names a step within its make. The first step for a file has variant 0.
type key struct {
	name    string
	variant int
}

func (k key) term() term {
	if k.variant == 0 {
		return quoted(k.name)
	}
	return term{mk("Variant").Call(str(k.name), jen.Lit(k.variant)), len(k.name) + 17}
}

// need is a prerequisite by name, or by a pattern.
type need struct {
	key
	orderOnly, wait, hidden bool
}

// rule is one mk.Rule: steps that are alike, or that differ only in their stem.
type rule struct {
	steps            []ir.StepID
	pattern, depfile string
	// needs are those that the steps share.
	needs []need
}

func (p *program) nameSteps() {
	type file struct {
		make ir.MakeID
		name string
	}
	type env struct {
		make ir.MakeID
		id   ir.EnvID
	}
	variants, uses := map[file]int{}, map[env]int{}
	p.keys, p.envs = make([]key, len(p.Steps)), make([]ir.EnvID, len(p.Makes))
	for id, step := range p.Steps {
		p.keys[id] = key{step.Name, variants[file{step.Make, step.Name}]}
		variants[file{step.Make, step.Name}]++
		if own := (env{step.Make, step.Env}); step.Recipe != ir.None {
			if uses[own]++; uses[own] > uses[env{step.Make, p.envs[step.Make]}] {
				p.envs[step.Make] = step.Env
			}
		}
	}
	for id, m := range p.Makes {
		title := m.Dir + " rules"
		if id > 0 && m.Dir == "." {
			title = "sub rules"
		}
		p.ruleNames = append(p.ruleNames, p.names.camel(title))
	}
}

func (p *program) declareRules(f *jen.File) {
	help := map[ir.StepID]string{}
	for _, target := range p.Targets {
		help[target.Step] = target.Help
	}
	steps := make([][]ir.StepID, len(p.Makes))
	for id, step := range p.Steps {
		steps[step.Make] = append(steps[step.Make], ir.StepID(id))
	}
	for id, m := range p.Makes {
		var rules []jen.Code
		for _, r := range p.group(steps[id], help) {
			rules = append(rules, p.rule(r, help[r.steps[0]]))
			for _, step := range r.steps {
				if rest := p.needs(step, "")[len(r.needs):]; len(rest) > 0 {
					rules = append(rules, composite([]term{p.files("Targets", step), needsField(rest)}))
				}
			}
		}
		text := p.ruleNames[id] + " are the targets. A file that no rule names is a source."
		if id > 0 {
			text = fmt.Sprintf("%s are the targets of make %d, which runs in %s.", p.ruleNames[id], id, m.Dir)
		}
		for _, line := range comment(text) {
			f.Add(line)
		}
		f.Var().Id(p.ruleNames[id]).Op("=").Index().Add(mk("Rule")).Add(perLine(rules...)).Line()
	}
}

// patternOf returns a step's name with "%" for its stem, or "" if it cannot be written so.
func (p *program) patternOf(id ir.StepID) string {
	step := p.Steps[id]
	percent := func(prereq ir.Prereq) bool { return strings.Contains(p.Steps[prereq.Step].Name, "%") }
	if step.Stem == "" || step.Recipe == ir.None || strings.Contains(step.Name+step.Depfile, "%") ||
		slices.ContainsFunc(step.Prereqs, percent) || !strings.Contains(step.Name, step.Stem) {
		return ""
	}
	return withPercent(step.Name, step.Stem)
}

// withPercent puts "%" for the stem, where it stands just before the name's suffix if it does.
func withPercent(name, stem string) string {
	at := strings.LastIndex(name, stem+".")
	if at < 0 {
		at = strings.LastIndex(name, stem)
	}
	if at < 0 || stem == "" {
		return name
	}
	return name[:at] + "%" + name[at+len(stem):]
}

func (p *program) needs(id ir.StepID, stem string) (needs []need) {
	for _, prereq := range p.Steps[id].Prereqs {
		k := p.keys[prereq.Step]
		k.name = withPercent(k.name, stem)
		needs = append(needs, need{k, prereq.OrderOnly, prereq.Wait, prereq.Hidden})
	}
	return needs
}

// group gathers a make's steps into rules, in the order of their first steps. Plain sources need none.
func (p *program) group(steps []ir.StepID, help map[ir.StepID]string) (rules []*rule) {
	alike := map[string]*rule{}
	for _, id := range steps {
		step := p.Steps[id]
		traits := traitsOf(step)
		if slices.Equal(traits, []string{"Source"}) && step.Found == "" && len(step.Prereqs) == 0 && help[id] == "" {
			continue
		}
		r := &rule{steps: []ir.StepID{id}, pattern: p.patternOf(id), depfile: step.Depfile, needs: p.needs(id, "")}
		likeness := fmt.Sprint(step.Recipe, step.Env, traits)
		if r.pattern != "" {
			r.depfile, r.needs = withPercent(step.Depfile, step.Stem), p.needs(id, step.Stem)
			likeness += fmt.Sprintf("%q %q %#v", r.pattern, r.depfile, r.needs[:min(1, len(r.needs))])
		} else {
			likeness += fmt.Sprintf("%q %q %#v", p.stem(step), r.depfile, r.needs)
		}
		if step.Shared {
			likeness += step.Pos.String()
		}
		if step.Found != "" || len(step.Also) > 0 || help[id] != "" || hasPieces(step) {
			rules = append(rules, r)
		} else if first := alike[likeness]; first == nil {
			alike[likeness], rules = r, append(rules, r)
		} else {
			shared := 0
			for shared < min(len(first.needs), len(r.needs)) && first.needs[shared] == r.needs[shared] {
				shared++
			}
			first.steps, first.needs = append(first.steps, id), first.needs[:shared]
		}
	}
	for _, r := range rules {
		if id := r.steps[0]; len(r.steps) == 1 {
			r.pattern, r.depfile, r.needs = "", p.Steps[id].Depfile, p.needs(id, "")
		}
	}
	return rules
}

// stem returns a step's stem if anything asks for it.
func (p *program) stem(step *ir.Step) string {
	asks := func(line ir.Line) bool { return p.needsStem(line.Expr) }
	if step.Recipe != ir.None && (p.envUsesStem || slices.ContainsFunc(p.Recipes[step.Recipe].Lines, asks)) {
		return step.Stem
	}
	return ""
}

// traitsOf leaves out what makes no difference to a build.
func traitsOf(step *ir.Step) (traits []string) {
	plain := *step
	plain.Missing = step.Missing && step.Recipe == ir.None && !step.Phony && !step.DoubleColon
	plain.Deferred = step.Deferred && hasPieces(step)
	plain.DeleteOnError = step.DeleteOnError && step.Recipe != ir.None
	plain.Task = plain.Task && !plain.Phony
	for i, set := range runtime.TraitFields(&plain) {
		if *set {
			traits = append(traits, traitNames[i])
		}
	}
	return traits
}

func (p *program) rule(r *rule, help string) jen.Code {
	step := p.Steps[r.steps[0]]
	var fields []term
	add := func(name string, value jen.Code, width int) {
		fields = append(fields, term{field(name, value), len(name) + 2 + width})
	}
	text := func(name, value string) {
		if value != "" {
			add(name, str(value), len(value)+2)
		}
	}
	fields = append(fields, p.files("Targets", r.steps...))
	if text("Pattern", r.pattern); len(r.needs) > 0 {
		fields = append(fields, needsField(r.needs))
	}
	switch {
	case hasPieces(step):
		add("Recipe", p.recipe(p.Recipes[step.Recipe], false), 0)
		add("Commands", literal(step.Commands), lineWidth)
	case step.Recipe != ir.None:
		add("Recipe", jen.Id(p.recipeNames[step.Recipe]), len(p.recipeNames[step.Recipe]))
	}
	if traits := traitsOf(step); len(traits) > 0 {
		code := mk(traits[0])
		for _, trait := range traits[1:] {
			code.Op("|").Add(mk(trait))
		}
		add("Is", code, 12*len(traits))
	}
	text("Help", help)
	text("Depfile", r.depfile)
	if len(step.Also) > 0 {
		fields = append(fields, p.files("Also", step.Also...))
	}
	if r.pattern == "" {
		text("Stem", p.stem(step))
	}
	text("Found", step.Found)
	if step.Recipe != ir.None && step.Env != p.envs[step.Make] {
		add("Env", mk("Env").Call(jen.Lit(int(step.Env))), 9)
	}
	if !step.Source && (step.Shared || step.Recipe == ir.None || p.Recipes[step.Recipe].Pos.File == "" && r.pattern == "") {
		text("At", step.Pos.String())
	}
	return composite(fields)
}

// composite puts fields on one line, or each on its own.
func composite(fields []term) jen.Code {
	codes, width := make([]jen.Code, len(fields)), 0
	for i, f := range fields {
		codes[i], width = f.code, width+f.width+2
	}
	if width > lineWidth+20 {
		return perLine(codes...)
	}
	return jen.Values(codes...)
}

func (p *program) files(name string, steps ...ir.StepID) term {
	items := make([]term, len(steps))
	for i, id := range steps {
		items[i] = p.keys[id].term()
	}
	return filesField(name, items)
}

func needsField(needs []need) term {
	var items []term
	for _, n := range needs {
		item := n.term()
		if n.orderOnly {
			item = term{mk("OrderOnly").Call(item.code), item.width + 14}
		}
		if n.hidden {
			item = term{mk("Hidden").Call(item.code), item.width + 11}
		}
		if n.wait {
			items = append(items, term{mk("Wait"), 7})
		}
		items = append(items, item)
	}
	return filesField("Needs", items)
}

func filesField(name string, items []term) term {
	width := len(name) + 12
	for _, item := range items {
		width += item.width + 2
	}
	return term{field(name, mk("Files").Add(filled(items))), width}
}
