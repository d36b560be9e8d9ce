package deferred

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/internal/shell"
)

// Functions is the name of the file, beside the scripts, that holds make's functions.
const Functions = "functions.bash"

// firstHole is the placeholder for a recipe's first hole. It starts a plane of private characters.
const firstHole = 0xF0000

func isHole(r rune) bool { return r >= firstHole }

// template returns the text of pieces, with a placeholder for each hole.
func (r *Recipe) template(pieces []piece) string {
	var b strings.Builder
	for _, p := range pieces {
		if b.WriteString(p.text); p.hole == nil {
			continue
		}
		i := slices.IndexFunc(r.holes, func(h hole) bool { return h.shared && h.bash == p.hole.bash })
		if i < 0 {
			i, r.holes = len(r.holes), append(r.holes, *p.hole)
		}
		b.WriteRune(firstHole + rune(i))
	}
	return b.String()
}

// split is the reverse of template.
func split(template string, holes []hole) []piece {
	var pieces []piece
	start := 0
	for at, r := range template {
		if i := int(r - firstHole); i >= 0 && i < len(holes) {
			pieces, start = append(pieces, piece{text: template[start:at]}, piece{hole: &holes[i]}), at+len(string(r))
		}
	}
	return append(pieces, piece{text: template[start:]})
}

var inDoubleQuotes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "$", `\$`, "`", "\\`", "\x00", "${tree}")

// quote returns one Bash word, with one level of quotes.
func quote(pieces []piece, top string) string {
	var double, single strings.Builder
	for _, p := range pieces {
		text := cc.ReplacePath(p.text, top, "\x00")
		single.WriteString(text)
		if double.WriteString(inDoubleQuotes.Replace(text)); p.hole != nil {
			single.WriteByte(0)
			double.WriteString(p.hole.bash)
		}
	}
	if strings.ContainsAny(single.String(), "'\x00") {
		return `"` + double.String() + `"`
	}
	return "'" + single.String() + "'"
}

// Script returns the Bash script that expands the recipe and runs it, in the recipe's folder.
func (r *Recipe) Script(recipeShell []string, oneShell bool) string {
	var b strings.Builder
	b.WriteString(`. "${0%/*}/` + Functions + "\"\n")
	if len(recipeShell) > 0 && !slices.Equal(recipeShell, []string{"/bin/sh", "-c"}) {
		var words []string
		for _, text := range recipeShell {
			words = append(words, quote([]piece{{text: text}}, r.top))
		}
		fmt.Fprintf(&b, "shell=(%s)\n", strings.Join(words, " "))
	}
	if len(r.Inherited) > 0 {
		fmt.Fprintf(&b, "require %s\n", strings.Join(r.Inherited, " "))
	}
	b.WriteByte('\n')
	named := r.assignHoles(&b)
	for i, name := range r.Exports {
		fmt.Fprintf(&b, "export %s=%s\n", name, quote(split(r.exported[i], named), r.top))
	}
	if oneShell {
		fmt.Fprintf(&b, "run_command %s\n", quote(split(strings.Join(r.lines, "\n"), named), r.top))
		return b.String()
	}
	for _, line := range r.lines {
		fmt.Fprintf(&b, "run %s\n", quote(split(line, named), r.top))
	}
	return b.String()
}

// assignHoles writes a variable for each hole that is used, and returns holes that name those variables.
func (r *Recipe) assignHoles(b *strings.Builder) []hole {
	all := strings.Join(slices.Concat(r.lines, r.exported), "")
	named := slices.Clone(r.holes)
	// The names that functions.bash keeps for itself.
	taken := map[string]bool{"tree": true, "shell": true}
	for i, h := range r.holes {
		if !strings.ContainsRune(all, firstHole+rune(i)) || strings.HasPrefix(h.bash, "${") {
			continue
		}
		base := strings.ToLower(strings.NewReplacer("-", "_", ".", "_").Replace(h.name))
		if !shell.IsName(base) || base == "if" {
			base = "value"
		}
		name := base
		for n := 1; taken[name]; n++ {
			name = fmt.Sprintf("%s_%d", base, n)
		}
		taken[name], named[i].bash = true, "${"+name+"}"
		fmt.Fprintf(b, "%s=%s\n", name, h.bash)
	}
	return named
}
