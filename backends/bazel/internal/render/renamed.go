package render

import (
	"slices"
	"strings"

	"github.com/bazelbuild/buildtools/build"
)

// firstStamp is the Stamp of format 1, which named some rules differently.
const firstStamp = Marker + " (format 1)."

// earlierName is the note in the mark of an alias that keeps such a name.
const earlierName = "an earlier name"

// earlierNames returns an alias for each of format 1's rules that now has another name, so that the labels in people's
// own rules and scripts keep working. It stays in later conversions for as long as its rule does.
func earlierNames(file *build.File, fresh []build.Expr, first bool) []build.Expr {
	current := map[string]bool{}
	for _, stmt := range fresh {
		current[identity(stmt)] = true
	}
	var aliases []build.Expr
	for _, old := range file.Rules("") {
		at := markAt(old.Call)
		if at < 0 || current[identity(old.Call)] {
			continue
		}
		actual, earlier := "", strings.HasSuffix(strings.TrimSpace(old.Call.Comment().Before[at].Token), "("+earlierName+")")
		if (first || earlier) && joinsOnly(old, current) {
			aliases = append(aliases, mark(&build.CallExpr{X: old.Call.X, List: slices.Clone(old.Call.List), ForceMultiLine: true}, old.Name(), earlierName))
			continue
		}
		if earlier {
			actual = strings.TrimPrefix(old.AttrString("actual"), ":")
		} else if first {
			actual = successor(old, fresh)
		}
		if actual == "" || !current[actual] {
			continue
		}
		alias := call("alias", assign("name", str(old.Name())), assign("actual", str(":"+actual)))
		if visibility := old.Attr("visibility"); visibility != nil {
			alias.List = append(alias.List, assign("visibility", visibility))
		}
		alias.ForceMultiLine = true
		aliases = append(aliases, mark(alias, old.Name(), earlierName))
	}
	return aliases
}

// joinsOnly reports whether a rule only joins libraries that are still there. No one rule stands for it, so it stays.
func joinsOnly(old *build.Rule, current map[string]bool) bool {
	deps := old.AttrStrings("deps")
	return old.Kind() == "cc_archive" && old.Attr("out") == nil && len(deps) > 1 &&
		!slices.ContainsFunc(deps, func(label string) bool { return !current[strings.TrimPrefix(label, ":")] })
}

// successor returns the name of the rule that now makes an old rule's files, or else compiles its sources.
func successor(old *build.Rule, fresh []build.Expr) string {
	attrs := []string{"outs", "out"}
	if old.Kind() == "cc_library" {
		attrs = []string{"srcs"}
	} else if old.Kind() == "sh_test" {
		attrs = []string{"args"}
	}
	wanted := stringsIn(old, attrs)
	for _, stmt := range fresh {
		c, isRule := stmt.(*build.CallExpr)
		if !isRule {
			continue
		}
		r := &build.Rule{Call: c}
		now := stringsIn(r, attrs)
		makesThem := len(attrs) > 1 && !slices.ContainsFunc(wanted, func(out string) bool { return !slices.Contains(now, out) })
		if len(wanted) > 0 && (makesThem || r.Kind() == old.Kind() && slices.Equal(wanted, now)) {
			return r.Name()
		}
	}
	return ""
}

func stringsIn(r *build.Rule, attrs []string) []string {
	var texts []string
	for _, name := range attrs {
		if value := r.Attr(name); value != nil {
			build.Walk(value, func(x build.Expr, _ []build.Expr) {
				if s, ok := x.(*build.StringExpr); ok {
					texts = append(texts, s.Value)
				}
			})
		}
	}
	slices.Sort(texts)
	return texts
}
