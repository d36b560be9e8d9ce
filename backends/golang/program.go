package golang

import (
	"bytes"
	"path"
	"slices"
	"strings"

	"github.com/dave/jennifer/jen"

	"github.com/mk2x/mk2x/internal/graph/graphfile"
	"github.com/mk2x/mk2x/ir"
)

const (
	mkPackage       = module + "/internal/mk"
	irPackage       = module + "/internal/ir"
	fallbackPackage = module + "/internal/fallback"
)

// Past these sizes, Go is slow to compile and no longer worth reading.
const (
	maxStepsInGo   = 2000
	maxEntriesInGo = 30000 // prerequisites, guards and the like
	maxPartsInGo   = 15000 // of expressions
	maxTextInGo    = 2 << 20
)

// program decides what goes into Go, and under which names.
type program struct {
	*ir.Graph
	options Options
	// codeInGo covers variables and recipes. Rules are in Go only if they are.
	codeInGo, rulesInGo bool

	names namer
	// These hold the Go names of what is used, and "" for the rest.
	variableNames, recipeNames, ruleNames []string
	probeNames                            map[probe]string
	probes                                []probe
	// exported are the variables to which environments refer.
	exported []ir.VarID
	// usesStem tells for each variable whether it needs $*; envUsesStem, whether any environment does.
	usesStem    []bool
	envUsesStem bool
	// keys name each step within its make.
	keys []key
	envs []ir.EnvID // each make's commonest
}

type probe struct {
	make  ir.MakeID
	guard int
}

func newProgram(g *ir.Graph, options Options) *program {
	p := &program{Graph: g, options: options, names: newNamer(), probeNames: map[probe]string{}}
	p.codeInGo = p.codeFits()
	p.rulesInGo = p.codeInGo && p.rulesFit()
	if p.codeInGo {
		p.nameCode()
	}
	if p.rulesInGo {
		p.nameSteps()
	}
	return p
}

// eachPart visits the parts of an expression and of its arguments.
func eachPart(expr ir.Expr, visit func(*ir.Part)) {
	for i := range expr {
		visit(&expr[i])
		for _, arg := range expr[i].Args {
			eachPart(arg, visit)
		}
	}
}

func (p *program) codeFits() bool {
	parts, size := len(p.Variables)+2*len(p.Recipes), 0
	count := func(part *ir.Part) { parts, size = parts+1, size+len(part.Text) }
	for _, v := range p.Variables {
		eachPart(v.Expr, count)
	}
	for _, recipe := range p.Recipes {
		for _, line := range recipe.Lines {
			eachPart(line.Expr, count)
		}
	}
	return parts <= maxPartsInGo && size <= maxTextInGo
}

func (p *program) rulesFit() bool {
	entries, size := 0, 0
	for _, step := range p.Steps {
		entries += len(step.Prereqs)
	}
	for _, m := range p.Makes {
		for i := range m.Guards {
			if entries += 4; m.Guards[i].Search != nil {
				entries += 2 * len(m.Guards[i].Search.Rules)
			}
		}
	}
	for _, env := range p.Envs {
		entries += 4 * len(env)
	}
	for _, file := range p.Makefiles {
		size += len(file.Text)
	}
	return len(p.Steps) <= maxStepsInGo && entries <= maxEntriesInGo && size <= maxTextInGo
}

func hasPieces(step *ir.Step) bool {
	return slices.ContainsFunc(step.Commands, func(c ir.Command) bool { return len(c.Pieces) > 0 })
}

// nameCode names the recipes that run, and the variables and commands that they need.
func (p *program) nameCode() {
	// The meaning of a name that the goals use first gets the plain spelling.
	p.variableNames, p.recipeNames = make([]string, len(p.Variables)), make([]string, len(p.Recipes))
	nameRecipe := func(_ ir.StepID, step *ir.Step) {
		if id := step.Recipe; id != ir.None && p.recipeNames[id] == "" && !hasPieces(step) {
			p.recipeNames[id] = p.names.camel(recipeTitle(p.Recipes[id], step))
			for _, line := range p.Recipes[id].Lines {
				eachPart(line.Expr, p.namePart)
			}
		}
	}
	p.Walk(p.Makes[0].Goals, nameRecipe)
	for id, step := range p.Steps {
		nameRecipe(ir.StepID(id), step)
	}
	for _, env := range p.Envs {
		for _, v := range env {
			eachPart(v.Expr, func(part *ir.Part) {
				if p.namePart(part); part.Kind == ir.Ref {
					p.exported = append(p.exported, ir.VarID(part.Index))
				}
			})
		}
	}
	slices.Sort(p.exported)
	p.exported = slices.Compact(p.exported)
	p.usesStem = make([]bool, len(p.Variables))
	for id, v := range p.Variables {
		p.usesStem[id] = p.needsStem(v.Expr)
	}
	for _, env := range p.Envs {
		for _, v := range env {
			p.envUsesStem = p.envUsesStem || p.needsStem(v.Expr)
		}
	}
}

func (p *program) namePart(part *ir.Part) {
	switch at := (probe{part.Make, int(part.Index)}); {
	case part.Kind == ir.Ref && p.variableNames[part.Index] == "":
		v := p.Variables[part.Index]
		p.variableNames[part.Index] = p.names.verbatim(v.Name)
		eachPart(v.Expr, p.namePart)
	case part.Kind == ir.Probe && p.probeNames[at] == "":
		command, _, _ := strings.Cut(strings.TrimSpace(p.Makes[at.make].Guards[at.guard].Subject), " ")
		p.probeNames[at], p.probes = p.names.camel(path.Base(command)+" output"), append(p.probes, at)
	}
}

func (p *program) needsStem(expr ir.Expr) (needs bool) {
	eachPart(expr, func(part *ir.Part) {
		needs = needs || part.Kind == ir.Auto && strings.HasPrefix(part.Text, "*") || part.Kind == ir.Ref && p.usesStem[part.Index]
	})
	return needs
}

// recipeTitle is what a recipe is called, such as "make o from c" or "make install".
func recipeTitle(recipe *ir.Recipe, step *ir.Step) string {
	targets, prereqs, _ := strings.Cut(recipe.Rule, ":")
	for _, word := range strings.Fields(prereqs) {
		if _, suffix, ok := strings.Cut(word, "%"); ok && step.Stem != "" && !strings.HasSuffix(word, ":") {
			return "make " + path.Ext(step.Name) + " from " + suffix
		}
	}
	if words := strings.Fields(targets); len(words) == 1 && !strings.ContainsAny(words[0], "$%") {
		return "make " + words[0]
	}
	return "make " + path.Base(step.Name)
}

func (p *program) table() []byte {
	g := *p.Graph
	g.Makefiles = p.makefiles()
	return graphfile.Encode(&g)
}

// makefiles lists the makefiles, with their text if there is an evaluator to read it.
func (p *program) makefiles() []ir.Makefile {
	files := slices.Clone(p.Makefiles)
	if p.options.Strict {
		for i := range files {
			files[i].Text = ""
		}
	}
	return files
}

func newFile(header string) *jen.File {
	f := jen.NewFile("main")
	f.HeaderComment(header)
	f.ImportNames(map[string]string{mkPackage: "mk", irPackage: "ir", fallbackPackage: "fallback"})
	return f
}

func render(f *jen.File) ([]byte, error) {
	var text bytes.Buffer
	err := f.Render(&text)
	return text.Bytes(), err
}

func (p *program) mainFile(private bool) *jen.File {
	f := newFile("Written " + marker + ".")
	f.PackageComment("Build brings this tree up to date, as its makefile did. Run it with --help for its options.")
	f.PackageComment("//")
	if private {
		f.PackageComment("The makefiles include a private file, whose values must not stand here. So there are no rules below: the")
		f.PackageComment("program reads the makefiles in every run.")
	} else if p.codeInGo {
		f.PackageComment("This file is yours to edit; package mk explains its words. Converting again does not replace your edits")
		f.PackageComment("without --force.")
		p.declareCode(f)
	}
	switch {
	case p.rulesInGo:
		p.declareRules(f)
	case p.codeInGo:
		f.PackageComment("//")
		f.PackageComment("There are too many targets to list here: they are in " + tableFile + ".")
	default:
		f.PackageComment("There are too many variables and recipes to write here: the whole graph is in " + tableFile + ".")
	}
	f.Func().Id("main").Params().Block(jen.Qual(mkPackage, "Main").Call(jen.Op("&").Id("conversion")))
	return f
}
