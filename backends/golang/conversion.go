package golang

import (
	"cmp"
	"slices"
	"strings"

	"github.com/dave/jennifer/jen"

	runtime "github.com/mk2x/mk2x/backends/golang/internal/mk"
	"github.com/mk2x/mk2x/ir"
)

// conversionFile holds all that main.go leaves unsaid: guards, environments, and the makefiles' text.
func (p *program) conversionFile(mainText []byte, private bool) *jen.File {
	f := newFile(generated)
	f.Anon("embed")
	f.Comment("//go:embed main.go")
	f.Var().Id("source").String().Line()
	var fields []jen.Code
	if p.rulesInGo {
		fields = append(fields, p.makesField(), p.targetsField(), field("Graph", literal(ir.Graph{
			Root: p.Root, Options: p.Options, Assignments: p.Assignments, Goals: p.Goals, DefaultGoal: p.DefaultGoal,
			Serial: p.Serial, Envs: p.Envs, Environment: p.Environment, Makefiles: p.makefiles(),
		})))
	} else {
		f.Comment("//go:embed " + tableFile)
		f.Var().Id("graph").String().Line()
		fields = append(fields, field("Table", jen.Id("graph")))
		if p.codeInGo {
			fields = append(fields, p.recipesField())
		}
	}
	var variables, probes []jen.Code
	for _, id := range p.exported {
		variables = append(variables, jen.Lit(int(id)).Op(":").Id(p.variableNames[id]))
	}
	if variables != nil {
		fields = append(fields, field("Variables", jen.Map(jen.Qual(irPackage, "VarID")).Op("*").Add(mk("Var"), perLine(variables...))))
	}
	for _, at := range p.probes {
		probes = append(probes, jen.Values(
			field("Output", jen.Id(p.probeNames[at])), field("Make", jen.Lit(int(at.make))), field("Guard", jen.Lit(at.guard))))
	}
	if probes != nil {
		fields = append(fields, field("Probes", jen.Index().Add(mk("Probe"), perLine(probes...))))
	}
	if dir := p.options.StartedIn; dir != "" && dir != p.Root {
		fields = append(fields, field("StartedIn", str(dir)))
	}
	if private {
		fields = append(fields, field("Private", jen.True()))
	}
	fields = append(fields, p.listingFields()...)
	if !p.options.Strict {
		fields = append(fields, field("Evaluator", jen.Qual(fallbackPackage, "Make")))
	}
	fields = append(fields, field("Source", jen.Id("source")), field("Sum", jen.Lit(runtime.SourceSum(string(mainText)))))
	f.Comment("conversion records the facts on which main.go rests. Each build checks its guards first.")
	f.Var().Id("conversion").Op("=").Add(mk("Conversion"), perLine(fields...))
	return f
}

func (p *program) makesField() jen.Code {
	var makes []jen.Code
	for id, m := range p.Makes {
		fields := []jen.Code{field("Rules", jen.Id(p.ruleNames[id])), p.files("Goals", m.Goals...).code}
		var makefiles []term
		for _, remake := range m.Remake {
			item := p.keys[remake.Step].term()
			if remake.Optional {
				item = term{mk("OrderOnly").Call(item.code), item.width + 14}
			}
			makefiles = append(makefiles, item)
		}
		if makefiles != nil {
			fields = append(fields, filesField("Remake", makefiles).code)
		}
		facts := *m
		facts.Caller, facts.Goals, facts.Remake = 0, nil, nil
		makes = append(makes, perLine(append(fields, field("Env", jen.Lit(int(p.envs[id]))), field("Facts", literal(facts)))...))
	}
	return field("Makes", jen.Index().Add(mk("Make"), perLine(makes...)))
}

func (p *program) targetsField() jen.Code {
	var targets []term
	for _, target := range p.Targets {
		fields, width := []jen.Code{field("Name", str(target.Name))}, len(target.Name)+10
		if target.Step == ir.None {
			fields, width = append(fields, field("Late", str(target.Late)), field("Help", str(target.Help)),
				field("Phony", jen.Lit(target.Phony))), lineWidth
		} else if k := p.keys[target.Step]; k != (key{name: target.Name}) {
			fields, width = append(fields, field("Rule", k.term().code)), width+k.term().width+8
		}
		targets = append(targets, term{jen.Values(fields...), width})
	}
	return field("Targets", jen.Index().Add(mk("Target"), filled(targets)))
}

// listingFields are what only --list needs.
func (p *program) listingFields() (fields []jen.Code) {
	targets := slices.DeleteFunc(slices.Concat(p.Targets, p.Patterns), func(t ir.Target) bool { return t.Section == "" })
	slices.SortStableFunc(targets, func(a, b ir.Target) int {
		return cmp.Or(strings.Compare(a.Pos.File, b.Pos.File), cmp.Compare(a.Pos.Line, b.Pos.Line))
	})
	var titles []string
	goals := map[string][]term{}
	for _, target := range targets {
		if goals[target.Section] == nil {
			titles = append(titles, target.Section)
		}
		goals[target.Section] = append(goals[target.Section], quoted(target.Name))
	}
	var sections []jen.Code
	for _, title := range titles {
		sections = append(sections, jen.Values(field("Title", str(title)), field("Goals", jen.Index().String().Add(filled(goals[title])))))
	}
	if sections != nil {
		fields = append(fields, field("Sections", jen.Index().Add(mk("Section"), perLine(sections...))))
	}
	var patterns []jen.Code
	for _, pattern := range p.Patterns {
		patterns = append(patterns, jen.Values(field("Name", str(pattern.Name)), field("Help", str(pattern.Help))))
	}
	if patterns != nil {
		fields = append(fields, field("Patterns", jen.Index().Add(mk("Target"), perLine(patterns...))))
	}
	return fields
}

func (p *program) recipesField() jen.Code {
	recipes := make([]term, len(p.recipeNames))
	for id, name := range p.recipeNames {
		if name == "" {
			name = "nil"
		}
		recipes[id] = term{jen.Id(name), len(name)}
	}
	return field("Recipes", jen.Index().Op("*").Add(mk("Recipe"), filled(recipes)))
}
