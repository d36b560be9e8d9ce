package ninja

import (
	"path"
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/backends/ninja/internal/flat"
	"github.com/mk2x/mk2x/ir"
)

// shortValue is the size up to which a value is repeated in each edge, rather than given a numbered name.
const shortValue = 24

// names holds the variables and rules of the manifest.
type names struct {
	graph *ir.Graph
	// variables are in the order in which they must be written.
	variables []*variable
	byID      []*variable
	byValue   map[binding]*variable
	taken     map[string]int

	rules     []*rule
	byKey     map[ruleKey]*rule
	ruleNames map[string]int
}

// variable is one meaning of a name, at the level of the file.
type variable struct {
	// name is unique. It is base for the first meaning.
	name, base, value string
	source            *ir.Variable
	// text is the value as the manifest writes it. It is set once the variable is used.
	text []byte
	used bool
}

type ruleKey struct {
	command, verb string
	restat        bool
	// long commands go through a response file.
	long bool
}

type rule struct {
	ruleKey
	name   string
	recipe *ir.Recipe
}

func (n *names) init(g *ir.Graph) {
	n.graph, n.byID = g, make([]*variable, len(g.Variables))
	n.byValue, n.taken, n.byKey = map[binding]*variable{}, map[string]int{}, map[ruleKey]*rule{}
	n.ruleNames = map[string]int{"phony": 1, "guard": 1, "unchecked": 1}
}

// reserved are the names that Ninja, or the manifest itself, gives a meaning.
var reserved = func() map[string]bool {
	set := map[string]bool{}
	for name := range strings.FieldsSeq(`in in_newline out command description depfile deps dyndep generator pool restat
		rspfile rspfile_content msvc_deps_prefix builddir ninja_required_version build rule default include subninja
		pipe mk2x has_mk2x env script dir skip steps file message goal checkpoint afterwards on_failure unless_made copy_time
		scan arg target target_dir source sources stem`) {
		set[name] = true
	}
	return set
}()

func isIdentifierByte(c byte) bool {
	return c|0x20 >= 'a' && c|0x20 <= 'z' || c >= '0' && c <= '9' || c == '_' || c == '-'
}

// identifier returns the nearest name that Ninja allows and that means nothing else. It has no "-", which is left to
// the numbering of names within an edge.
func (n *names) identifier(name string) string {
	for i := range len(name) {
		if !isIdentifierByte(name[i]) || name[i] == '-' {
			name = name[:i] + "_" + name[i+1:]
		}
	}
	if name == "" || reserved[name] {
		return name + "_"
	}
	return name
}

func numbered(base, separator string, count int) string {
	return base + separator + strconv.Itoa(count)
}

func (n *names) defineVariable(id ir.VarID) *variable {
	if n.byID[id] == nil {
		source := n.graph.Variables[id]
		n.byID[id] = n.define(n.identifier(source.Name), source.Value, source)
	}
	return n.byID[id]
}

func (n *names) define(base, value string, source *ir.Variable) *variable {
	key := binding{base, value}
	v := n.byValue[key]
	if v == nil {
		v = &variable{name: base, base: base, value: strings.Clone(value), source: source}
		if n.taken[base]++; n.taken[base] > 1 {
			v.name = numbered(base, ".", n.taken[base])
		}
		n.byValue[binding{base, v.value}] = v
	}
	return v
}

// use puts a variable into the manifest, after those that it is made of.
func (n *names) use(v *variable) {
	if v.used {
		return
	}
	v.used = true
	if v.source != nil && n.isSpelledOut(v.source) {
		rest := v.value
		for _, part := range v.source.Expr {
			if part.Kind == ir.Literal {
				v.text, rest = appendEscaped(v.text, part.Text, len(v.text) == 0), rest[len(part.Text):]
				continue
			}
			inner := n.defineVariable(ir.VarID(part.Index))
			if rest = rest[len(inner.value):]; inner.base == v.base {
				// An earlier stage of the same variable says nothing by its name.
				v.text = appendEscaped(v.text, inner.value, len(v.text) == 0)
				continue
			}
			n.use(inner)
			v.text = appendReference(v.text, inner.name, rest)
		}
	} else {
		v.text = appendEscaped(nil, v.value, true)
	}
	n.variables = append(n.variables, v)
}

// isSpelledOut reports whether a variable's value is just the text and the variables of its expression.
func (n *names) isSpelledOut(v *ir.Variable) bool {
	rest, ok := v.Value, true
	for i := 0; ok && i < len(v.Expr); i++ {
		switch part := &v.Expr[i]; part.Kind {
		case ir.Literal:
			rest, ok = strings.CutPrefix(rest, part.Text)
		case ir.Ref:
			rest, ok = strings.CutPrefix(rest, n.graph.Variables[part.Index].Value)
		default:
			ok = false
		}
	}
	return ok && rest == ""
}

// rule returns the rule for the template that has just been written.
func (t *templates) rule(key ruleKey, n *flat.Node) *rule {
	key.command = string(t.template)
	r := t.byKey[key]
	if r != nil {
		return r
	}
	r = &rule{ruleKey: key}
	if n.Kind == flat.Run {
		r.recipe = t.g.Recipes[t.g.Steps[n.Step].Recipe]
	}
	r.name = t.identifier(ruleName(n, r))
	if t.ruleNames[r.name]++; t.ruleNames[r.name] > 1 {
		r.name = numbered(r.name, "-", t.ruleNames[r.name])
	}
	t.byKey[key], t.rules = r, append(t.rules, r)
	return r
}

func ruleName(n *flat.Node, r *rule) string {
	switch n.Kind {
	case flat.Exact:
		if n.Late {
			return "late"
		}
		return "deferred"
	case flat.Need:
		return "need"
	case flat.Watch:
		return "watch"
	case flat.Check:
		return "recheck"
	case flat.Sweep:
		return "sweep"
	case flat.Goal:
		return "late_goal"
	}
	base := path.Base(n.Subject)
	if n.Task {
		return "run_" + base
	}
	verb := strings.ToLower(r.verb)
	if extension := path.Ext(base); extension != "" && extension != base {
		if verb == "gen" {
			return verb + "_" + extension[1:]
		}
		return verb
	}
	return verb + "_" + base
}

// appendEscaped appends text as part of a value. Ninja drops the blanks at the start of one.
func appendEscaped(dst []byte, text string, atStart bool) []byte {
	if atStart && strings.HasPrefix(text, " ") {
		dst = append(dst, '$')
	}
	for {
		before, after, found := strings.Cut(text, "$")
		if dst = append(dst, before...); !found {
			return dst
		}
		dst, text = append(dst, "$$"...), after
	}
}

// appendReference appends a reference to a variable that the text next follows.
func appendReference(dst []byte, name, next string) []byte {
	if next != "" && isIdentifierByte(next[0]) || strings.IndexByte(name, '.') >= 0 {
		return append(append(append(dst, "${"...), name...), '}')
	}
	return append(append(dst, '$'), name...)
}

var pathEscapes = strings.NewReplacer(" ", "$ ", ":", "$:", "$", "$$", "|", "${pipe}")

// spellPath returns a path as a build statement writes it.
func spellPath(path string) string { return pathEscapes.Replace(path) }
