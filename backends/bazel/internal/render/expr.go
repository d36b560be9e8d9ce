package render

import (
	"slices"
	"strings"

	"github.com/bazelbuild/buildtools/build"
	"github.com/mk2x/mk2x/backends/bazel/internal/rule"
)

// scope turns values into syntax, given the names of the constants in reach.
type scope map[rule.Ref]string

func str(text string) *build.StringExpr {
	return &build.StringExpr{Value: text, TripleQuote: strings.Contains(text, "\n")}
}

func assign(name string, value build.Expr) *build.AssignExpr {
	return &build.AssignExpr{LHS: &build.Ident{Name: name}, Op: "=", RHS: value}
}

func call(name string, args ...build.Expr) *build.CallExpr {
	return &build.CallExpr{X: &build.Ident{Name: name}, List: args}
}

func stringList(items []string) *build.ListExpr {
	list := &build.ListExpr{}
	for _, item := range items {
		list.List = append(list.List, str(item))
	}
	return list
}

// sorted are the attributes that buildifier sorts unless it is told not to.
var sorted = []string{"srcs", "deps"}

const doNotSort = "# do not sort: this is the order of linking"

func (s scope) expr(value rule.Value, attr string) build.Expr {
	switch v := value.(type) {
	case rule.String:
		return str(string(v))
	case rule.Bool:
		return &build.Ident{Name: map[rule.Bool]string{true: "True", false: "False"}[v]}
	case rule.Ref:
		return &build.Ident{Name: s[v]}
	case rule.Set:
		return stringList(slices.Compact(slices.Sorted(slices.Values(v))))
	case rule.List:
		list := stringList(v)
		if len(v) > 1 && slices.Contains(sorted, attr) {
			list.List[0].Comment().Before = []build.Comment{{Token: doNotSort}}
		}
		return list
	case rule.Seq:
		list := &build.ListExpr{}
		for _, item := range v {
			list.List = append(list.List, s.expr(item, ""))
		}
		return list
	case rule.Sum:
		sum := s.expr(v[0], attr)
		for _, term := range v[1:] {
			sum = &build.BinaryExpr{X: sum, Op: "+", Y: s.expr(term, attr)}
		}
		return sum
	case rule.Dict:
		return s.dict(v, "")
	case rule.Select:
		return call("select", s.dict(v, attr))
	case rule.Call:
		c := call(v.Func)
		for _, arg := range v.Args {
			if arg.Name == "" {
				c.List = append(c.List, s.expr(arg.Value, ""))
			} else {
				c.List = append(c.List, assign(arg.Name, s.expr(arg.Value, "")))
			}
		}
		return c
	}
	return &build.ListExpr{}
}

func (s scope) dict(entries []rule.Attr, attr string) *build.DictExpr {
	dict := &build.DictExpr{ForceMultiLine: len(entries) > 1}
	for _, entry := range entries {
		dict.List = append(dict.List, &build.KeyValueExpr{Key: str(entry.Name), Value: s.expr(entry.Value, attr)})
	}
	return dict
}

// marker starts the comment above each statement that is mk2x's. It holds the statement's name, so that a copy under
// another name is not taken for one.
const marker = "# mk2x: "

func mark(stmt build.Expr, name, source string) build.Expr {
	text := marker + name
	if source != "" {
		text += " (" + source + ")"
	}
	text = strings.Map(func(r rune) rune {
		if r < ' ' {
			return '?'
		}
		return r
	}, text)
	stmt.Comment().Before = []build.Comment{{Token: text}}
	return stmt
}

func (s scope) rule(r *rule.Rule) build.Expr {
	c := call(r.Kind, assign("name", str(r.Name)))
	for _, attr := range r.Attrs {
		c.List = append(c.List, assign(attr.Name, s.expr(attr.Value, attr.Name)))
	}
	c.ForceMultiLine = true
	return mark(c, r.Name, r.Source)
}
