package bazel

import (
	"bytes"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/bazel/internal/deferred"
	"github.com/mk2x/mk2x/backends/bazel/internal/lift"
	"github.com/mk2x/mk2x/backends/bazel/internal/observed"
	"github.com/mk2x/mk2x/backends/bazel/internal/plan"
	"github.com/mk2x/mk2x/backends/bazel/internal/render"
	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/ir"
)

const reportFile = "BAZEL_MIGRATION.md"

// tables holds the rows of the report. Each row starts with a target and its makefile line.
type tables struct {
	leftOut, stale, guesses, kept, differences, genrules, native, objects, others [][]string
	// seen keeps a variant from repeating what an earlier configuration said.
	seen map[string]bool
}

// reporter adds one configuration to the tables.
type reporter struct {
	*tables
	*configuration
	result *Result
	suffix string
}

func newReport(configurations []*configuration, result *Result) []byte {
	t := &tables{seen: map[string]bool{}}
	for i, c := range configurations {
		r := &reporter{tables: t, configuration: c, result: result}
		if i > 0 {
			r.suffix = " (" + c.name + ")"
		}
		for _, a := range c.plan.Actions {
			r.action(a)
		}
		for _, goal := range c.plan.Goals {
			r.goal(goal)
		}
	}
	first := &reporter{tables: t, configuration: configurations[0]}
	for _, step := range result.Stale {
		first.add(&t.stale, step.Target, step.Pos, step.Reason)
	}
	result.Native, result.Genrules = len(t.native)+len(t.objects), len(t.genrules)
	var b bytes.Buffer
	fmt.Fprintf(&b, "<!-- %s Converting again overwrites this file. -->\n\n# Migration to Bazel\n\n", render.Stamp)
	t.toDo(&b)
	fmt.Fprintf(&b, "\nNative: %d. Genrule: %d. Left out: %d. Taken from the source tree: %d. Goals not converted: %d.\n",
		result.Native, result.Genrules, len(t.leftOut), len(t.kept), len(t.others))
	table(&b, "Left out", "The goals or their tests need these, and no rule builds them.", "Reason|What to do", foldFrom(t.leftOut, maxListed))
	table(&b, "Changed since they were observed", "They are converted from their text alone.", "Reason", fold(t.stale))
	table(&b, "Rules to check", "Their inputs or their tools are not certain.", "Label|Reason|What to do", t.guesses)
	table(&b, "Differences from make", "", "Difference", fold(t.differences))
	table(&b, "Taken from the source tree", "Make can remake these files. Bazel uses them as they are.", "Reason|What to do", fold(t.kept))
	fixedAtConversion(&b, configurations[0])
	table(&b, "Goals not converted", "", "Reason|What to do", fold(t.others))
	table(&b, "Genrules", "", "Label|Reason", t.genrules)
	table(&b, "Native rules", "", "Label|Rule", t.native)
	table(&b, "Native objects", "", "Label|Rule", t.objects)
	// A reason may quote a path, and the report is committed.
	return bytes.ReplaceAll(b.Bytes(), []byte(result.Workspace+"/"), nil)
}

// toDo opens the report with what needs doing.
func (t *tables) toDo(b *bytes.Buffer) {
	if len(t.leftOut)+len(t.stale)+len(t.guesses) == 0 {
		b.WriteString("Everything that the goals and their tests need is converted. Run `bazel build //...`.\n")
	}
	if len(t.leftOut) > 0 {
		fmt.Fprintf(b, "- **To do:** write rules for what is [left out](#left-out) (%d).\n", len(t.leftOut))
	}
	if len(t.stale) > 0 {
		fmt.Fprintf(b, "- **To do:** convert with %s again, for the [changed steps](#changed-since-they-were-observed) (%d).\n", plan.Observe, len(t.stale))
	}
	if len(t.guesses) > 0 {
		fmt.Fprintf(b, "- **To do:** look at the [rules to check](#rules-to-check) (%d).\n", len(t.guesses))
	}
}

const (
	// maxAlike is the number of targets with one reason that get a row each; for what is left out it is maxListed.
	maxListed = 50
	maxAlike  = 3
	// maxNamed is the number of targets that one row names.
	maxNamed = 8
)

// fold puts one row for the many targets of which the same is said.
func fold(rows [][]string) [][]string { return foldFrom(rows, maxAlike) }

func foldFrom(rows [][]string, limit int) [][]string {
	var keys []string
	alike := map[string][][]string{}
	for _, row := range rows {
		key := strings.Join(row[2:], "\x00")
		if alike[key] = append(alike[key], row); len(alike[key]) == 1 {
			keys = append(keys, key)
		}
	}
	var folded [][]string
	for _, key := range keys {
		group := alike[key]
		if len(group) <= limit {
			folded = append(folded, group...)
			continue
		}
		var names, lines []string
		for _, row := range group[:min(len(group), maxNamed)] {
			if names = append(names, row[0]); !slices.Contains(lines, row[1]) {
				lines = append(lines, row[1])
			}
		}
		list := strings.Join(names, ", ")
		if len(group) > maxNamed {
			list += fmt.Sprintf(" and %d more", len(group)-maxNamed)
		}
		folded = append(folded, append([]string{list, strings.Join(lines, ", ")}, group[0][2:]...))
	}
	return folded
}

func table(b *bytes.Buffer, title, intro, columns string, rows [][]string) {
	if len(rows) == 0 {
		return
	}
	fmt.Fprintf(b, "\n## %s\n\n", title)
	if intro != "" {
		b.WriteString(intro + "\n\n")
	}
	head := strings.Split("Target|Makefile line|"+columns, "|")
	b.WriteString("| " + strings.Join(head, " | ") + " |\n" + strings.Repeat("|---", len(head)) + "|\n")
	for _, row := range rows {
		for _, cell := range row {
			b.WriteString("| " + cellEscaper.Replace(cell) + " ")
		}
		b.WriteString("|\n")
	}
}

var cellEscaper = strings.NewReplacer("|", `\|`, "\n", " ", cc.Unknown, "…")

func code(text string) string {
	if !strings.Contains(text, "`") {
		return "`" + text + "`"
	}
	fence := "``"
	for strings.Contains(text, fence) {
		fence += "`"
	}
	return fence + " " + text + " " + fence
}

func (c *configuration) line(pos ir.Pos) string {
	if pos.File == "" {
		return "built-in rule"
	}
	if pos.File = c.plan.Rel(cc.Abs(c.graph.Root, pos.File)); path.IsAbs(pos.File) {
		pos.File = path.Base(pos.File)
	}
	return pos.String()
}

func (r *reporter) add(rows *[][]string, name string, pos ir.Pos, cells ...string) bool {
	key := name + "\x00" + strings.Join(cells, "\x00")
	if r.seen[key] {
		return false
	}
	r.seen[key] = true
	*rows = append(*rows, append([]string{code(name) + r.suffix, r.line(pos)}, cells...))
	return true
}

// names returns what an action makes, as the makefile knows it.
func (r *reporter) names(a *plan.Action) []string {
	var names []string
	for _, out := range a.Outputs {
		if out.Path == "" {
			names = append(names, r.plan.Rel(a.Compile.Source))
		} else {
			names = append(names, r.plan.Rel(out.Path))
		}
	}
	if len(names) == 0 {
		return []string{r.plan.Rel(a.Target)}
	}
	return names
}

func (r *reporter) action(a *plan.Action) {
	names, pos, placed := r.names(a), a.Step.Pos, r.rules.Actions[a]
	for _, name := range names {
		switch {
		case a.Kept && a.Script != nil && len(a.Outputs) == 0:
			r.add(&r.differences, name, pos, a.Problem.Reason)
		case a.Kept:
			r.add(&r.kept, name, pos, a.Problem.Reason, a.Problem.Advice)
		case a.Problem != nil:
			r.leaveOut(a, name)
		case a.Kind == plan.Generate:
			r.add(&r.genrules, name, pos, code(placed.Label), "it runs "+programsOf(a))
		case a.Kind == plan.Object:
			r.add(&r.objects, name, pos, code(placed.Label), placed.Kind)
		default:
			r.add(&r.native, name, pos, code(placed.Label), placed.Kind)
		}
	}
	if a.Problem == nil {
		for _, note := range slices.Concat(a.Notes, placed.Notes) {
			r.add(&r.differences, names[0], pos, note)
		}
		if reason, advice := doubt(a); reason != "" && r.add(&r.guesses, names[0], pos, code(placed.Label), reason, advice) && a.Script.Unseen {
			r.result.Guesses++
		}
	}
}

func (r *reporter) leaveOut(a *plan.Action, name string) {
	switch {
	case !r.add(&r.leftOut, name, a.Step.Pos, a.Problem.Reason, a.Problem.Advice):
		return
	case a.Requested:
		r.result.Late = append(r.result.Late, ir.Late{Target: name + r.suffix, Pos: a.Step.Pos, Reason: a.Problem.Reason})
	default:
		r.result.LostTests++
	}
	if strings.Contains(a.Problem.Advice, plan.Observe) && !a.Observed {
		r.result.Guesses++
	}
}

// doubt says why a converted recipe may not do what it does under make.
func doubt(a *plan.Action) (reason, advice string) {
	switch {
	case a.Script == nil || a.Observed && a.Kind == plan.Test:
		return "", ""
	case a.Script.Unseen && a.Kind == plan.Test:
		return "what it reads is not known, so it gets all sources", "Narrow its data, or convert with " + plan.Observe + "."
	case a.Script.Unseen:
		return "it runs " + programsOf(a) + ", and its srcs are only the files that its text and its scripts name",
			"Convert with " + plan.Observe + ", or check srcs and outs."
	case a.Kind == plan.Generate && slices.ContainsFunc(a.Script.Calls, func(c cc.Call) bool { return cc.IsCompiler(c.Program()) }):
		return "it uses the machine's compiler, not Bazel's toolchain", "Rewrite it with cc_* rules if you can."
	}
	return "", ""
}

// programsOf names the programs of a script for which there is no native rule.
func programsOf(a *plan.Action) string {
	var programs []string
	for _, call := range a.Script.Calls {
		call.Args = cc.Unwrap(call.Args)
		if name := call.Program(); !slices.Contains(programs, name) && (len(call.Writes) > 0 || !cc.Harmless(name)) {
			programs = append(programs, name)
		}
	}
	if len(programs) == 0 {
		return "a script"
	}
	return strings.Join(programs[:min(len(programs), 6)], ", ")
}

func (r *reporter) goal(goal *plan.Goal) {
	switch placed := r.rules.Goals[goal]; {
	case placed != nil:
		r.add(&r.native, goal.Name, goal.Pos, code(placed.Label), placed.Kind)
	case goal.Problem != nil:
		r.add(&r.others, goal.Name, goal.Pos, goal.Problem.Reason, goal.Problem.Advice)
	default:
		r.add(&r.others, goal.Name, goal.Pos, "all that it builds is left out", "See above.")
	}
}

// fixedAtConversion lists what make would work out again on each run.
func fixedAtConversion(b *bytes.Buffer, c *configuration) {
	var lines []string
	if dropped := droppedFlags(c.rules); dropped != "" {
		lines = append(lines, "These flags are left to Bazel, so build with `-c opt` or `-c dbg` to get their like: "+dropped+".")
	}
	seen := map[string]bool{}
	for _, m := range c.graph.Makes {
		for _, guard := range m.Guards {
			if line := c.line(guard.Pos); guard.Kind == ir.GuardShell && guard.Live && deferred.AsksAboutTools(guard.Subject) && !seen[line] {
				seen[line] = true
				lines = append(lines, fmt.Sprintf("%s: the output of %s is fixed at its value at conversion.", line, code(strings.ReplaceAll(guard.Subject, "\n", " "))))
			}
		}
	}
	for _, step := range c.graph.Steps {
		if run := c.build.Steps[step]; run != nil && len(run.Makes) > 0 && len(run.RestsOn) > 0 {
			lines = append(lines, observedMake(c.line(step.Pos), run))
		}
	}
	var consulted []string
	for _, variable := range c.graph.Environment {
		if variable.Set && (variable.Pinned || deferred.IsSetting(variable.Name)) {
			consulted = append(consulted, code(variable.Name))
		}
	}
	if len(consulted) > 0 {
		lines = append(lines, "These variables were taken from the environment at conversion: "+strings.Join(consulted, ", ")+".")
	}
	lines = append(lines, "Conditionals, and each `$(wildcard)` and `$(shell)` that shaped the rules, were evaluated at conversion. Convert again when their results change.")
	b.WriteString("\n## Settled at conversion\n\n- " + strings.Join(lines, "\n- ") + "\n")
}

func observedMake(line string, run *observed.Step) string {
	text := line + ": its sub-make is as it was observed. Observe again after changing " + run.Dependence()
	if run.Git {
		text += ", or for a new version from git"
	}
	return text + "."
}

func droppedFlags(rules *lift.Result) string {
	if len(rules.Dropped) == 0 {
		return ""
	}
	return code(strings.Join(rules.Dropped, " "))
}
