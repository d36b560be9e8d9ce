package bazel

import (
	"bytes"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/bazel/internal/lift"
	"github.com/mk2x/mk2x/backends/bazel/internal/plan"
	"github.com/mk2x/mk2x/backends/bazel/internal/render"
	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/ir"
)

const reportFile = "BAZEL_MIGRATION.md"

// tables holds the rows of the report. Each row starts with a target and its makefile line.
type tables struct {
	leftOut, kept, differences, genrules, native, objects, others [][]string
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
	result.Native, result.Genrules = len(t.native)+len(t.objects), len(t.genrules)
	var b bytes.Buffer
	fmt.Fprintf(&b, "<!-- %s Converting again overwrites this file. -->\n\n# Migration to Bazel\n\n", render.Stamp)
	fmt.Fprintf(&b, "Native: %d. Genrule: %d. Left out: %d. Taken from the source tree: %d. Goals not converted: %d.\n",
		result.Native, result.Genrules, len(t.leftOut), len(t.kept), len(t.others))
	table(&b, "Left out", "The goals or their tests need these, and no rule builds them.", "Reason|What to do", t.leftOut)
	table(&b, "Taken from the source tree", "Make can remake these files. Bazel uses them as they are.", "Reason|What to do", t.kept)
	table(&b, "Differences from make", "", "Difference", t.differences)
	fixedAtConversion(&b, configurations[0])
	table(&b, "Goals not converted", "", "Reason|What to do", fold(t.others))
	table(&b, "Genrules", "Their inputs are those that the makefile lists, and those that their commands and scripts name.",
		"Label|Reason|What to do", t.genrules)
	table(&b, "Native rules", "", "Label|Rule", t.native)
	table(&b, "Native objects", "", "Label|Rule", t.objects)
	// A reason may quote a path, and the report is committed.
	return bytes.ReplaceAll(b.Bytes(), []byte(result.Workspace+"/"), nil)
}

// maxAlike is the number of goals from one line, with one reason, that are listed by name.
const maxAlike = 30

// fold puts one row for the many files that a single rule offers.
func fold(rows [][]string) [][]string {
	counts, shown := map[string]int{}, map[string]int{}
	for _, row := range rows {
		counts[row[1]+row[2]]++
	}
	var folded [][]string
	for _, row := range rows {
		key := row[1] + row[2]
		if shown[key]++; counts[key] <= maxAlike {
			folded = append(folded, row)
		} else if shown[key] == 1 {
			folded = append(folded, append([]string{fmt.Sprintf("%s and %d more", row[0], counts[key]-1)}, row[1:]...))
		}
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
			if r.add(&r.leftOut, name, pos, a.Problem.Reason, a.Problem.Advice) && a.Requested {
				r.result.Late = append(r.result.Late, ir.Late{Target: name + r.suffix, Pos: pos, Reason: a.Problem.Reason})
			}
		case a.Kind == plan.Generate:
			reason, advice := whyGenrule(a)
			r.add(&r.genrules, name, pos, code(placed.Label), reason, advice)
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
	}
}

// whyGenrule names the programs for which there is no native rule.
func whyGenrule(a *plan.Action) (reason, advice string) {
	var programs []string
	for _, call := range a.Script.Calls {
		call.Args = cc.Unwrap(call.Args)
		if name := call.Program(); !slices.Contains(programs, name) && (len(call.Writes) > 0 || !cc.Harmless(name)) {
			programs = append(programs, name)
		}
	}
	reason = "it runs " + strings.Join(programs[:min(len(programs), 6)], ", ")
	if len(programs) == 0 {
		reason = "it is a script"
	}
	if slices.ContainsFunc(programs, cc.IsCompiler) {
		return reason, "It uses the machine's compiler, not Bazel's toolchain; rewrite it with cc_* rules if you can."
	}
	return reason, "Nothing."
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
			if line := c.line(guard.Pos); guard.Kind == ir.GuardShell && guard.Live && !seen[line] {
				seen[line] = true
				lines = append(lines, fmt.Sprintf("%s: the output of %s is fixed at its value at conversion.", line, code(strings.ReplaceAll(guard.Subject, "\n", " "))))
			}
		}
	}
	var consulted []string
	for _, variable := range c.graph.Environment {
		if variable.Set {
			consulted = append(consulted, code(variable.Name))
		}
	}
	if len(consulted) > 0 {
		lines = append(lines, "These variables were taken from the environment at conversion: "+strings.Join(consulted, ", ")+".")
	}
	lines = append(lines, "Conditionals, `$(wildcard)` and `$(shell)` outside recipes were evaluated at conversion. Convert again when their results change.")
	b.WriteString("\n## Settled at conversion\n\n- " + strings.Join(lines, "\n- ") + "\n")
}

func droppedFlags(rules *lift.Result) string {
	if len(rules.Dropped) == 0 {
		return ""
	}
	return code(strings.Join(rules.Dropped, " "))
}
