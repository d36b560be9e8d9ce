package mk

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/graph/graphfile"
	"github.com/mk2x/mk2x/internal/graph/replay"
	"github.com/mk2x/mk2x/ir"
)

// Conversion joins what main.go defines to what the conversion recorded.
type Conversion struct {
	// Graph, Makes and Targets describe a graph whose rules are written in Go.
	Graph   ir.Graph
	Makes   []Make
	Targets []Target
	// Table is a large graph in its binary form. Recipes, if set, replace its recipes.
	Table   string
	Recipes []*Recipe

	// Variables are those that the graph's environments refer to.
	Variables map[ir.VarID]*Var
	Probes    []Probe

	// StartedIn is the folder from which the conversion's -C led to the root, if it had one.
	StartedIn string
	// Private means that the makefiles include a file whose values the module must not hold. It then has no rules, and
	// evaluates the makefiles in every run.
	Private bool
	// Sections are the headings that --list shows, and Patterns the pattern goals that it shows too.
	Sections []Section
	Patterns []Target
	// Evaluator acts as make. A strict program has none.
	Evaluator Evaluator
	// Source is main.go as compiled, and Sum the result of SourceSum for it as written.
	Source, Sum string
}

// Make is one invocation of make.
type Make struct {
	Rules []Rule
	Goals Files
	// Remake are the makefiles that have a rule. An optional one is marked OrderOnly.
	Remake Files
	// Env is the environment of the rules that name no other.
	Env   ir.EnvID
	Facts ir.Make
}

// Target is a goal on offer.
type Target struct {
	Name string
	// Rule is the Variant that builds it, if any.
	Rule string
	// Late says why the makefiles must be evaluated for it. Only then does it have its own Help and Phony.
	Late  string
	Help  string
	Phony bool
}

// Section is a "##@" heading, with the goals below it.
type Section struct {
	Title string
	Goals []string
}

// Probe ties an Output to the guard that runs its command.
type Probe struct {
	Output *Output
	Make   ir.MakeID
	Guard  int
}

// SourceSum identifies the text of main.go, apart from the comments after its last line of code.
func SourceSum(source string) string {
	sum := sha256.Sum256([]byte(source[:strings.LastIndex(source, "\n}\n")+1]))
	return hex.EncodeToString(sum[:8])
}

func (c *Conversion) edited() bool { return SourceSum(c.Source) != c.Sum }

func (c *Conversion) load() (t *graphfile.Graph, code replay.Code, err error) {
	recipes := c.Recipes
	if c.Table != "" {
		t, err = graphfile.OpenEmbedded(c.Table)
	} else {
		a := assembler{graph: c.Graph, recipeIDs: map[*Recipe]ir.RecipeID{}}
		err = a.assemble(c)
		t, recipes = graphfile.Wrap(&a.graph), a.recipes
	}
	if err != nil {
		return nil, code, err
	}
	code.Recipes = make([]func(*replay.Scope), len(recipes))
	for id, recipe := range recipes {
		if recipe == nil {
			continue
		}
		*t.Recipe(ir.RecipeID(id)) = ir.Recipe{Pos: parsePos(recipe.At), Shell: recipe.Shell, OneShell: recipe.OneShell}
		if recipe.Lines != nil {
			code.Recipes[id] = func(s *replay.Scope) { recipe.Lines((*Step)(s)) }
		}
	}
	code.Variables = map[*ir.Variable]func(*replay.Scope) string{}
	for id, v := range c.Variables {
		*t.Variable(id) = ir.Variable{Flavor: ir.Recursive, Fixed: true}
		code.Variables[t.Variable(id)] = func(s *replay.Scope) string { return (*Step)(s).Get(v) }
	}
	for i, probe := range c.Probes {
		probe.Output.probe = &c.Probes[i]
		t.Guards(probe.Make)[probe.Guard].Subject = probe.Output.command
	}
	return t, code, nil
}

// assembler turns rules into steps.
type assembler struct {
	graph     ir.Graph
	recipes   []*Recipe
	recipeIDs map[*Recipe]ir.RecipeID

	make ir.MakeID
	env  ir.EnvID
	ids  map[string]ir.StepID
}

func (a *assembler) assemble(c *Conversion) error {
	for id := range c.Variables {
		for int(id) >= len(a.graph.Variables) {
			a.graph.Variables = append(a.graph.Variables, new(ir.Variable))
		}
	}
	for id, m := range c.Makes {
		a.make, a.env, a.ids = ir.MakeID(id), m.Env, map[string]ir.StepID{}
		for i := range m.Rules {
			if err := a.addRule(&m.Rules[i]); err != nil {
				return err
			}
		}
		for _, goal := range m.Goals {
			m.Facts.Goals = append(m.Facts.Goals, a.step(goal))
		}
		for _, makefile := range m.Remake {
			name, optional := strings.CutPrefix(makefile, orderOnlyMark)
			m.Facts.Remake = append(m.Facts.Remake, ir.Remake{Step: a.step(name), Optional: optional})
		}
		a.graph.Makes = append(a.graph.Makes, &m.Facts)
		if id == 0 {
			a.addTargets(c.Targets, m.Rules)
		}
	}
	return nil
}

// step returns the step with a name, which is a source until a rule names it.
func (a *assembler) step(key string) ir.StepID {
	id, ok := a.ids[key]
	if !ok {
		name, _, _ := strings.Cut(key, variantMark)
		id = ir.StepID(len(a.graph.Steps))
		a.ids[key] = id
		a.graph.Steps = append(a.graph.Steps, &ir.Step{Make: a.make, Name: name, Recipe: ir.None, Env: a.env, Source: true})
	}
	return id
}

func (a *assembler) addRule(rule *Rule) error {
	for _, target := range rule.Targets {
		step := a.graph.Steps[a.step(target)]
		fill := func(s string) string { return s }
		if rule.Pattern != "" {
			prefix, suffix, _ := strings.Cut(rule.Pattern, "%")
			rest, starts := strings.CutPrefix(step.Name, prefix)
			stem, ends := strings.CutSuffix(rest, suffix)
			if !starts || !ends {
				return fmt.Errorf("the target '%s' does not match its rule's pattern '%s'", step.Name, rule.Pattern)
			}
			step.Stem, fill = stem, func(s string) string { return strings.Replace(s, "%", stem, 1) }
		}
		step.Source = false
		for bit, field := range TraitFields(step) {
			*field = *field || rule.Is>>bit&1 != 0
		}
		needs := a.prereqs(rule.Needs, fill)
		if rule.Recipe == nil && rule.Commands == nil {
			step.Prereqs = append(step.Prereqs, needs...)
		} else if step.Recipe != ir.None {
			return fmt.Errorf("two rules have a recipe for '%s'", step.Name)
		} else {
			step.Prereqs = append(needs, step.Prereqs...)
			step.Recipe, step.Commands = a.recipe(rule.Recipe), rule.Commands
			if rule.Recipe != nil && rule.Recipe.At != "" {
				step.Pos = parsePos(rule.Recipe.At)
			}
		}
		for _, peer := range rule.Also {
			step.Also = append(step.Also, a.step(peer))
		}
		if rule.Env != nil {
			step.Env = *rule.Env
		}
		if rule.At != "" {
			step.Pos = parsePos(rule.At)
		}
		set(&step.Stem, rule.Stem)
		set(&step.Found, rule.Found)
		set(&step.Depfile, fill(rule.Depfile))
	}
	return nil
}

func set(field *string, value string) {
	if value != "" {
		*field = value
	}
}

func (a *assembler) prereqs(needs Files, fill func(string) string) []ir.Prereq {
	prereqs := make([]ir.Prereq, 0, len(needs))
	wait := false
	for _, name := range needs {
		if name == Wait {
			wait = true
			continue
		}
		prereq := ir.Prereq{Wait: wait}
		name, prereq.Hidden = strings.CutPrefix(name, hiddenMark)
		name, prereq.OrderOnly = strings.CutPrefix(name, orderOnlyMark)
		prereq.Step = a.step(fill(name))
		prereqs, wait = append(prereqs, prereq), false
	}
	return prereqs
}

func (a *assembler) recipe(recipe *Recipe) ir.RecipeID {
	id, ok := a.recipeIDs[recipe]
	if !ok {
		id = ir.RecipeID(len(a.recipes))
		a.recipeIDs[recipe] = id
		a.recipes, a.graph.Recipes = append(a.recipes, recipe), append(a.graph.Recipes, new(ir.Recipe))
	}
	return id
}

// addTargets offers the recorded goals, and any other that a rule gives Help.
func (a *assembler) addTargets(targets []Target, rules []Rule) {
	help := map[string]string{}
	targets = slices.Clone(targets)
	for _, rule := range rules {
		for _, name := range rule.Targets {
			if rule.Help == "" {
				break
			}
			help[name] = rule.Help
			if !slices.ContainsFunc(targets, func(t Target) bool { return t.Name == name || t.Rule == name }) {
				targets = append(targets, Target{Name: name})
			}
		}
	}
	for _, t := range targets {
		target := ir.Target{Name: t.Name, Step: ir.None, Late: t.Late, Help: t.Help, Phony: t.Phony}
		if t.Late == "" {
			key := t.Name
			set(&key, t.Rule)
			target.Step, target.Help = a.step(key), help[key]
			target.Phony = a.graph.Steps[target.Step].Phony
		}
		a.graph.Targets = append(a.graph.Targets, target)
	}
}
