package deferred

import (
	"fmt"
	"os"
	"path"
	"strings"

	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/backends/internal/private"
	"github.com/mk2x/mk2x/internal/base/lazy"
	"github.com/mk2x/mk2x/ir"
)

// assignment matches the lines that mk_assigned, in functions.bash, reads.
var assignment = lazy.MustCompile(`(?m)^[ \t]*(?:export[ \t]+)?(\w+)[ \t]*[:?]?=[ \t]*([^#\n]*)`)

// SecretName matches the names of variables that may hold a secret.
var SecretName = lazy.MustCompile(`TOKEN|SECRET|PASS|KEY|CREDENTIAL|AUTH`)

// shortestSecret keeps values such as "yes" from being looked for in commands.
const shortestSecret = 6

// readPrivate reads the assignments in the includes that are not to be committed.
func (t *Translator) readPrivate() {
	t.assigned, t.Secrets = map[string]map[string]string{}, map[string]string{}
	_, files := private.Includes(t.g)
	for file := range files {
		text, _ := os.ReadFile(cc.Abs(t.g.Root, file)) // Its variables then cannot be translated.
		t.assigned[file] = map[string]string{}
		for _, match := range assignment.FindAllStringSubmatch(string(text), -1) {
			name, value := match[1], strings.Trim(match[2], "\"' \t\r")
			t.assigned[file][name] = match[2]
			if (private.IsDotEnv(path.Base(file)) || SecretName.MatchString(name)) && len(value) >= shortestSecret && !IsSetting(name) {
				t.Secrets[value] = name
			}
		}
	}
}

func (t *Translator) isPrivate(v *ir.Variable) bool {
	return t.assigned[v.Pos.File] != nil && v.Value != "" && !IsSetting(v.Name)
}

// fromFile has the build read a variable from the private file that assigns it:
//
//	URL = db://admin:plum@$(HOST)
func (t *translator) fromFile(v *ir.Variable) piece {
	file, text := cc.Abs(t.g.Root, v.Pos.File), t.assigned[v.Pos.File][v.Name]
	bash := "$(mk_assigned " + quote([]piece{{text: file}}, t.top) + " " + v.Name + ")"
	for _, part := range v.Expr {
		if part.Kind != ir.Ref {
			continue
		}
		other := t.g.Variables[part.Index]
		for _, reference := range []string{"$(" + other.Name + ")", "${" + other.Name + "}"} {
			if strings.Contains(text, reference) {
				text = strings.ReplaceAll(text, reference, other.Value)
				bash = fmt.Sprintf(`$(mk_subst '%s' %s "%s")`, reference, t.expr(ir.Expr{part}).bash, bash)
			}
		}
	}
	if text != v.Value {
		t.err = fmt.Errorf("it uses %s, which the private file %s gives by more than one plain assignment", v.Name, path.Base(file))
	}
	lookup := substitution("cat " + file)
	t.recipe.Lookups = append(t.recipe.Lookups, lookup)
	return piece{hole: &hole{name: v.Name, bash: bash, lookups: []string{lookup}, shared: true, forecast: v.Value}}
}
