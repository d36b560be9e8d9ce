package eval

import (
	"bufio"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"
)

// PrintDatabase writes the variables and rules, for -p. Scripts and shell completions pick it apart by its headings and
// by "# Not a target:", so those are spelled as they expect.
func (m *Machine) PrintDatabase(w io.Writer) error {
	out := bufio.NewWriter(w)
	printf := func(format string, args ...any) { _, _ = fmt.Fprintf(out, format, args...) } // Flush reports a failure.
	printf("# GNU Make 4.4.1 compatible (mk2x)\n\n# Make data base, printed on %s\n\n# Variables\n\n", time.Now().Format(time.ANSIC))
	for _, name := range slices.Sorted(maps.Keys(m.symbols)) {
		if v := m.symbols[name].global; v != nil {
			printf("%s", v.printed(""))
		}
	}
	printf("\n# Implicit Rules\n")
	for _, rule := range m.PatternRules {
		printf("\n%s\n%s", rule.head(), rule.Recipe.printed())
	}
	printf("\n# Files\n")
	for _, file := range m.Files {
		if file.Entries == nil {
			printf("\n%s", file.printed(file))
		}
		for _, entry := range file.Entries {
			printf("\n%s", file.printed(entry))
		}
	}
	printf("\n# files hash-table stats:\n# %d files\n\n# Finished Make data base on %s\n\n", len(m.Files), time.Now().Format(time.ANSIC))
	return out.Flush()
}

func (v *Var) printed(prefix string) string {
	origin, op, value := v.Origin.String(), "=", v.Value
	if v.Origin == InFile {
		origin = "makefile"
	}
	if v.Pos.File != "" {
		origin += fmt.Sprintf(" (from '%s', line %d)", v.Pos.File, v.Pos.Line)
	}
	switch {
	case v.Recursive && strings.Contains(value, "\n"):
		return fmt.Sprintf("# %s\n%sdefine %s\n%s\nendef\n", origin, prefix, v.Name, value)
	case v.extends:
		op = "+="
	case !v.Recursive:
		op, value = ":=", strings.ReplaceAll(value, "$", "$$")
	}
	return fmt.Sprintf("# %s\n%s%s %s %s\n", origin, prefix, v.Name, op, value)
}

func (r *PatternRule) head() string {
	var words []string
	for _, target := range r.Targets {
		words = append(words, target.String())
	}
	head := strings.Join(words, " ") + ":"
	if r.Terminal {
		head += ":"
	}
	for _, prereq := range r.Prereqs {
		head += " " + prereq.Name
	}
	return head
}

// printed describes a file by one of its rules, which is the file itself unless it has double colons.
func (f *File) printed(rule *File) string {
	var b strings.Builder
	for i := 0; f.own != nil && i < len(f.own.vars); i++ {
		b.WriteString(f.own.vars[i].printed(f.Name + ": "))
	}
	if !f.IsTarget && !f.Phony && rule.Recipe == nil {
		b.WriteString("# Not a target:\n")
	}
	b.WriteString(f.Name + ":")
	if rule != f {
		b.WriteString(":")
	}
	orderOnly := ""
	for _, dep := range rule.Deps {
		if dep.OrderOnly {
			orderOnly += " " + dep.File.Name
		} else if !dep.Hidden {
			b.WriteString(" " + dep.File.Name)
		}
	}
	if orderOnly != "" {
		b.WriteString(" |" + orderOnly)
	}
	if b.WriteString("\n"); f.Phony {
		b.WriteString("#  Phony target (prerequisite of .PHONY).\n")
	}
	return b.String() + rule.Recipe.printed()
}

func (r *Recipe) printed() string {
	if r == nil {
		return ""
	}
	text := "#  recipe to execute (built-in):\n"
	if r.Pos.File != "" {
		text = fmt.Sprintf("#  recipe to execute (from '%s', line %d):\n", r.Pos.File, r.Pos.Line)
	}
	for _, line := range r.Lines {
		text += "\t" + line.Raw + "\n"
	}
	return text
}
