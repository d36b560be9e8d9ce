package e2e

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
)

// generator writes a random makefile. Most are valid: a variable refers only to those before it, so that cycles are
// rare, and a target needs only those after it. It avoids the accidents of make that docs/compatibility.md lists.
type generator struct {
	*rand.Rand
	out strings.Builder
	// inRecipe allows automatic variables.
	inRecipe bool
	// amongRules allows variables for targets, and rules out taking back an export.
	amongRules bool
	// ejectable leaves out what "mk2x go --eject" always refuses.
	ejectable bool
}

const (
	variableCount = 6
	targetCount   = 5
)

// generateCase returns the text of a case with two builds: the second follows a change to a source or an assignment.
func generateCase(seed uint64, ejectable bool) string {
	g := &generator{Rand: rand.New(rand.NewPCG(seed, 0)), ejectable: ejectable}
	if g.chance(4) {
		g.line("env: 'V%d=%s'", g.IntN(variableCount), g.word())
	}
	given := g.given()
	g.line("args: %s %s", given, g.goal())
	g.line("then: touch s%d.in", g.IntN(3))
	if g.chance(2) {
		// A conversion's assignments stay in force, so the second build only adds to them.
		g.line("args: %s %s %s", given, g.given(), g.goal())
	}
	g.line("-- Makefile --\n.DEFAULT_GOAL := t0\nF = <$1|$2>")
	g.line("%s", g.pick("", "", ".SECONDEXPANSION:", ".SECONDARY: s0.mid", ".INTERMEDIATE: s1.out", ".ONESHELL:", "export"))
	g.statements(4+g.IntN(8), 2)
	g.amongRules = true
	for i := range targetCount {
		g.rule(i)
		g.statements(g.IntN(4), 1)
	}
	for _, head := range []string{"%.mid: %.in", "%.out: %.mid", g.pick("s1%out: s0.in", "%.out: %.none", "%.out: %.in")} {
		g.line("%s", head)
		g.recipe(true)
	}
	g.line("-- s0.in --\n-- s1.in --\n-- s2.in --")
	return g.out.String()
}

func (g *generator) line(format string, args ...any) { fmt.Fprintf(&g.out, format+"\n", args...) }

func (g *generator) chance(oneIn int) bool { return g.IntN(oneIn) == 0 }

var notEjectable = regexp.MustCompile(`\$\((let|intcmp|value) `)

func (g *generator) pick(choices ...string) string {
	if g.ejectable {
		choices = slices.DeleteFunc(slices.Clone(choices), notEjectable.MatchString)
	}
	return choices[g.IntN(len(choices))]
}

func (g *generator) word() string {
	return g.pick("a", "b", "ab", "a.c", "b.c", "d/e.o", "1", "2", "x y")
}

// given returns an assignment for the command line, or nothing.
func (g *generator) given() string {
	if g.chance(3) {
		return ""
	}
	return fmt.Sprintf("'V%d%s%s'", g.IntN(variableCount), g.pick("=", "=", ":=", "+="), g.word())
}

func (g *generator) goal() string { return g.pick("", "", "", "t1", "t2") }

// text returns an expression that may use the first visible variables.
func (g *generator) text(visible, depth int) string {
	s := ""
	for range g.IntN(4) {
		s += g.term(visible, depth) + g.pick("", " ", " ", "  ")
	}
	return s
}

func (g *generator) term(visible, depth int) string {
	if depth == 0 || g.chance(2) {
		switch {
		case visible > 0 && g.chance(2):
			return fmt.Sprintf(g.pick("$(V%d)", "$(V%d)", "${V%d}", "$(V%d:.c=.o)", "$(V%d:%%=<%%>)", "$($(if a,V)%d)"), g.IntN(visible))
		case g.chance(8):
			return g.pick("$(i)", "$$", "$$(i)", "$(none)")
		case g.inRecipe && g.chance(2) || g.chance(30):
			return g.pick("$@", "$<", "$^", "$+", "$|", "$*", "$?", "$(@D)", "$(<F)")
		}
		return g.word()
	}
	form := g.pick(
		"$(subst a,#,#)", "$(patsubst %.c,%.h,#)", "$(patsubst a,#,#)", "$(strip #)", "$(findstring a,#)", "$(sort #)",
		"$(filter #,#)", "$(filter-out %.c #,#)", "$(word 2,#)", "$(words #)", "$(wordlist 2,3,#)", "$(firstword #)",
		"$(lastword #)", "$(dir #)", "$(notdir #)", "$(suffix #)", "$(basename #)", "$(addprefix #,#)", "$(addsuffix #,#)",
		"$(join #,#)", "$(if #,#,#)", "$(if #,#)", "$(or #,#)", "$(and #,#)", "$(foreach i,#,#$(i))", "$(let i j,#,$(j)#)",
		"$(call F,#,#)", "$(call V?,#)", "$(intcmp $(words #),2,#,#,#)", "$(origin V?)", "$(flavor V?)", "$(value V?)",
		"$(shell echo '#')", "$(wildcard s[01].in)", "$(eval E := $$(words #))$(E)",
	)
	s := ""
	for _, c := range form {
		switch {
		case c == '#':
			s += g.text(visible, depth-1)
		case c == '?' && visible > 0:
			s += fmt.Sprint(g.IntN(visible))
		case c != '?':
			s += string(c)
		}
	}
	if strings.HasPrefix(form, "$(shell") {
		// Printed by $(value), its quotes would end the recipe's, and leave the shell's process number in the output.
		return strings.ReplaceAll(s, "$$", "")
	}
	return s
}

func (g *generator) assignment(modifiers ...string) string {
	v, operator := g.IntN(variableCount), g.pick("=", "=", ":=", "::=", ":::=", "?=", "+=", "+=", "!=")
	value := g.text(v, 2)
	switch {
	case operator == "!=":
		value = "echo '" + g.word() + "'"
	case operator == "+=" && strings.TrimSpace(value) == "":
		value = "$(none)"
	case operator == ":=" && g.chance(3):
		value += fmt.Sprintf("$(V%d)", v)
	}
	return fmt.Sprintf("%sV%d %s %s", g.pick(append(modifiers, "", "", "", "", "")...), v, operator, value)
}

func (g *generator) statements(count, depth int) {
	for range count {
		switch kind, v := g.IntN(14), g.IntN(variableCount); {
		case kind < 2 && depth > 0:
			g.line("%s", g.condition())
			g.statements(1+g.IntN(2), depth-1)
			if g.chance(2) {
				g.line("else %s", g.pick("", g.condition()))
				g.statements(1, depth-1)
			}
			g.line("endif")
		case kind == 2:
			g.line("define V%d %s\n%s\nendef", v, g.pick("", "=", ":=", ":::=", "+=", "?="), g.text(v, 2))
		case kind == 3 && !g.amongRules:
			g.line("%s V%d", g.pick("undefine", "export", "unexport"), v)
		case kind < 7 && g.amongRules:
			scope := g.pick("t0", "t1", "t2", "t3", "t4", "t%", "%.out", "s0.out")
			if strings.Contains(scope, "%") {
				g.line("%s: %s", scope, strings.Replace(g.assignment("override ", "export "), "?=", "=", 1))
			} else if scope < "t3" {
				g.line("%s: %s", scope, g.assignment("override ", "export ", "private "))
			} else {
				g.line("%s: %s", scope, g.assignment("override ", "export "))
			}
		case kind == 7:
			g.line("$(eval V%d %s %s)", v, g.pick("=", ":=", "+="), strings.ReplaceAll(g.text(v, 1), "$", "$$"))
		default:
			g.line("%s%s", g.assignment("override ", "export "), g.pick("", "", " # comment"))
		}
	}
}

func (g *generator) condition() string {
	if g.chance(2) {
		return fmt.Sprintf("%s V%d", g.pick("ifdef", "ifndef"), g.IntN(variableCount))
	}
	return fmt.Sprintf("%s (%s,%s)", g.pick("ifeq", "ifneq"), g.term(variableCount, 1), g.pick("", "a", g.term(variableCount, 0)))
}

func (g *generator) rule(target int) {
	prereqs := func() (list string) {
		for range g.IntN(4) {
			name := fmt.Sprintf("s%d.%s", g.IntN(3), g.pick("in", "out"))
			if target+1 < targetCount && !g.chance(3) {
				name = fmt.Sprint("t", target+1+g.IntN(targetCount-target-1))
			}
			if g.chance(8) {
				name = fmt.Sprintf("$(if $(V%d),%s)", g.IntN(variableCount), name)
			}
			list += " " + name
		}
		return list
	}
	phony, colon, entries := g.chance(4), ":", 1
	if phony {
		g.line(".PHONY: t%d", target)
	}
	if g.chance(8) && target >= 3 {
		colon, entries = "::", 2
	} else if g.chance(3) {
		g.line("t%d:%s", target, prereqs())
	}
	for range entries {
		g.line("t%d%s%s%s", target, colon, prereqs(), g.pick("", "", " |"+prereqs()))
		if !g.chance(6) {
			g.recipe(!phony && !g.chance(8))
		}
	}
}

func (g *generator) recipe(writes bool) {
	g.inRecipe = true
	for range 1 + g.IntN(2) {
		g.line("\t%sprintf '%%s\\n' '$@: %s.' \"$$V%d.\"", g.pick("", "@", "-"), g.text(variableCount, 2), g.IntN(variableCount))
	}
	if writes {
		g.line("\t@touch $@")
	}
	g.inRecipe = false
}
