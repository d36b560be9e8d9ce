package render

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/bazelbuild/buildtools/build"
)

// owned are the attributes that mk2x writes. Any other that people give one of its rules stays.
var owned = strings.Fields(`actual additional_compiler_inputs additional_linker_inputs alwayslink args build_setting_default cmd copts data deps
	flag_values hdrs includes library linkopts linkshared linkstatic local_defines name objects out outs platform
	shared_lib_name src srcs stamp static_library target_compatible_with tests textual_hdrs tools user_link_flags values visibility`)

func parse(name string, text []byte) (*build.File, error) {
	if name == FlagsFile {
		return build.ParseBzl(name, text)
	}
	return build.ParseBuild(name, text)
}

func blank(name string) []byte {
	text := "# " + Stamp + " Converting again keeps the rules that you add, and what you mark \"# keep\".\n\n"
	if name == FlagsFile {
		text += "\"\"\"The makefiles' variables that several packages use.\"\"\"\n"
	}
	return []byte(text)
}

// identity returns the name of a rule or a constant.
func identity(stmt build.Expr) string {
	switch s := stmt.(type) {
	case *build.AssignExpr:
		if name, ok := s.LHS.(*build.Ident); ok {
			return name.Name + " ="
		}
	case *build.CallExpr:
		r := build.Rule{Call: s}
		if r.Kind() == "exports_files" {
			return "exports_files ("
		}
		return r.AttrString("name")
	}
	return ""
}

// markAt returns which of the comments above a statement says that it is mk2x's, or -1.
func markAt(stmt build.Expr) int {
	name := strings.TrimSuffix(strings.TrimSuffix(identity(stmt), " ="), " (")
	return slices.IndexFunc(stmt.Comment().Before, func(c build.Comment) bool {
		text := strings.TrimSpace(c.Token)
		return name != "" && (text == marker+strings.TrimSpace(name) || strings.HasPrefix(text, marker+name+" ("))
	})
}

func isKeep(c build.Comment) bool {
	text := strings.TrimSpace(strings.TrimPrefix(c.Token, "#"))
	return text == "keep" || strings.HasPrefix(text, "keep:")
}

// kept reports whether "# keep" stands above or after an expression.
func kept(e build.Expr) bool {
	if slices.ContainsFunc(e.Comment().Before, isKeep) || slices.ContainsFunc(e.Comment().Suffix, isKeep) {
		return true
	}
	switch x := e.(type) {
	case *build.AssignExpr:
		return slices.ContainsFunc(x.RHS.Comment().Suffix, isKeep)
	case *build.CallExpr:
		return slices.ContainsFunc(x.X.Comment().Suffix, isKeep)
	}
	return false
}

func holdsKeep(e build.Expr) (found bool) {
	build.Walk(e, func(x build.Expr, _ []build.Expr) { found = found || kept(x) })
	return found
}

// merge brings a file up to date. Global are the constants in FlagsFile; wanted, the names that other files use.
func merge(name string, old []byte, fresh []build.Expr, global, wanted map[string]bool) (*File, error) {
	if old == nil {
		old = blank(name)
	}
	text, first := bytes.CutPrefix(old, []byte("# "+firstStamp))
	if first {
		text = append([]byte("# "+Stamp), text...)
	}
	file, err := parse(name, text)
	if err != nil {
		return nil, fmt.Errorf("cannot merge with %w", err)
	}
	fresh = slices.Concat(fresh, earlierNames(file, fresh, first))
	pending := map[string]build.Expr{}
	for _, stmt := range fresh {
		pending[identity(stmt)] = stmt
	}
	var stmts []build.Expr
	stale := map[build.Expr]bool{}
	for _, stmt := range file.Stmt {
		id := identity(stmt)
		update, at := pending[id], markAt(stmt)
		if at < 0 && id == "exports_files (" {
			update = nil
		} else {
			delete(pending, id)
		}
		switch {
		case at < 0 || kept(stmt):
		case update != nil:
			stmt = refresh(stmt, update, at)
		case !holdsKeep(stmt):
			stale[stmt] = true
		}
		stmts = append(stmts, stmt)
	}
	var constants []build.Expr
	for _, stmt := range fresh {
		if _, constant := stmt.(*build.AssignExpr); pending[identity(stmt)] != nil && constant {
			constants = append(constants, stmt)
		} else if pending[identity(stmt)] != nil {
			stmts = append(stmts, stmt)
		}
	}
	file.Stmt = slices.Insert(stmts, firstDefinition(stmts), constants...)
	dropStale(file, stale, wanted)
	result := &File{Repositories: map[string]bool{}}
	if result.Symbols = fixLoads(file, global); firstDefinition(file.Stmt) == len(file.Stmt) && name != BuildFile && len(fresh) == 0 {
		return result, nil
	}
	build.Walk(file, func(x build.Expr, _ []build.Expr) {
		if s, ok := x.(*build.StringExpr); ok && strings.HasPrefix(s.Value, "@") {
			repository, _, _ := strings.Cut(s.Value[1:], "//")
			result.Repositories[repository] = true
		}
	})
	result.Text, err = format(file)
	return result, err
}

// format prints a file as buildifier would. It prints twice, since how a file is laid out affects how it is read.
func format(file *build.File) ([]byte, error) {
	again, err := parse(file.Path, build.Format(file))
	if err != nil {
		return nil, err
	}
	return build.Format(again), nil
}

// firstDefinition returns the position after the comments, documentation and loads that open a file.
func firstDefinition(stmts []build.Expr) int {
	for i, stmt := range stmts {
		switch stmt.(type) {
		case *build.CommentBlock, *build.LoadStmt, *build.StringExpr:
		default:
			return i
		}
	}
	return len(stmts)
}

func uses(stmts []build.Expr) map[string]bool {
	names := map[string]bool{}
	for _, stmt := range stmts {
		if _, load := stmt.(*build.LoadStmt); load {
			continue
		}
		build.Walk(stmt, func(x build.Expr, stack []build.Expr) {
			name, ok := x.(*build.Ident)
			if ok && len(stack) > 0 {
				assignment, assigns := stack[len(stack)-1].(*build.AssignExpr)
				ok = !assigns || assignment.LHS != x
			}
			if ok {
				names[name.Name] = true
			}
		})
	}
	return names
}

// dropStale removes what mk2x no longer writes, except the constants that something still uses.
func dropStale(file *build.File, stale map[build.Expr]bool, wanted map[string]bool) {
	used := uses(slices.DeleteFunc(slices.Clone(file.Stmt), func(stmt build.Expr) bool { return stale[stmt] }))
	file.Stmt = slices.DeleteFunc(file.Stmt, func(stmt build.Expr) bool {
		name, constant := strings.CutSuffix(identity(stmt), " =")
		return stale[stmt] && (!constant || !used[name] && !wanted[name])
	})
}

// fixLoads loads what the file uses of the symbols that mk2x knows, and no more. It returns those that come from outside.
func fixLoads(file *build.File, global map[string]bool) map[string]bool {
	used := uses(file.Stmt)
	for _, stmt := range file.Stmt {
		if name, constant := strings.CutSuffix(identity(stmt), " ="); constant {
			delete(used, name)
		}
	}
	missing := maps.Clone(used)
	loads := map[string]*build.LoadStmt{}
	file.Stmt = slices.DeleteFunc(file.Stmt, func(stmt build.Expr) bool {
		load, ok := stmt.(*build.LoadStmt)
		if !ok {
			return false
		}
		for i, name := range slices.Backward(load.To) {
			if delete(missing, name.Name); !used[name.Name] && !holdsKeep(load) && (modules[name.Name] == load.Module.Value || load.Module.Value == "//:"+FlagsFile) {
				load.To, load.From = slices.Delete(load.To, i, i+1), slices.Delete(load.From, i, i+1)
			}
		}
		if len(load.To) > 0 {
			loads[load.Module.Value] = load
		}
		return len(load.To) == 0
	})
	at := slices.IndexFunc(file.Stmt, func(stmt build.Expr) bool { _, ok := stmt.(*build.LoadStmt); return ok })
	if at < 0 {
		at = firstDefinition(file.Stmt)
	}
	for _, name := range slices.Sorted(maps.Keys(missing)) {
		module := modules[name]
		if global[name] {
			module = "//:" + FlagsFile
		}
		if module == "" {
			continue
		}
		if loads[module] == nil {
			loads[module] = &build.LoadStmt{Module: str(module), ForceCompact: true}
			file.Stmt = slices.Insert(file.Stmt, at, build.Expr(loads[module]))
		}
		loads[module].From = append(loads[module].From, &build.Ident{Name: name})
		loads[module].To = append(loads[module].To, &build.Ident{Name: name})
	}
	return used
}

// refresh returns the new form of one of mk2x's statements, with what people have kept of the old.
func refresh(old, update build.Expr, mark int) build.Expr {
	comments := *old.Comment()
	comments.Before[mark] = update.Comment().Before[0]
	*update.Comment() = comments
	switch was := old.(type) {
	case *build.AssignExpr:
		now := update.(*build.AssignExpr)
		now.RHS = keepValues(was.RHS, now.RHS)
	case *build.CallExpr:
		refreshCall(was, update.(*build.CallExpr))
	}
	return update
}

func refreshCall(was, now *build.CallExpr) {
	r := build.Rule{Call: now}
	if r.Kind() == "alias" && (&build.Rule{Call: was}).Kind() != "alias" {
		return
	}
	for i, arg := range was.List {
		attr, named := arg.(*build.AssignExpr)
		if !named {
			if i == 0 && len(now.List) > 0 {
				now.List[0] = keepValues(arg, now.List[0])
			}
			continue
		}
		name := strings.TrimSuffix(identity(attr), " =")
		current := r.AttrDefn(name)
		switch {
		case kept(attr) || !slices.Contains(owned, name):
			if current != nil && !kept(attr) {
				addMissing(attr.RHS, current.RHS)
			}
			r.DelAttr(name)
			now.List = append(now.List, attr)
		case current != nil:
			current.Comments, current.RHS = attr.Comments, keepValues(attr.RHS, current.RHS)
		default:
			if attr.RHS = keepValues(attr.RHS, nil); attr.RHS != nil {
				now.List = append(now.List, attr)
			}
		}
	}
}

// addMissing adds mk2x's elements to a list that people share with it, as that of tags.
func addMissing(theirs, ours build.Expr) {
	list, ok := theirs.(*build.ListExpr)
	for _, text := range build.Strings(ours) {
		if ok && !slices.Contains(build.Strings(list), text) {
			list.List = append(list.List, str(text))
		}
	}
}

// summands returns the terms of a sum.
func summands(e build.Expr) []build.Expr {
	if sum, ok := e.(*build.BinaryExpr); ok && sum.Op == "+" {
		return append(summands(sum.X), summands(sum.Y)...)
	}
	if e == nil {
		return nil
	}
	return []build.Expr{e}
}

// keepValues adds the list elements of old that are marked to now. Where a mark lies deeper, all of old stays.
func keepValues(old, now build.Expr) build.Expr {
	var marked []build.Expr
	for _, term := range summands(old) {
		list, ok := term.(*build.ListExpr)
		if !ok && holdsKeep(term) || kept(term) {
			return old
		}
		if ok {
			marked = append(marked, slices.DeleteFunc(slices.Clone(list.List), func(item build.Expr) bool { return !holdsKeep(item) })...)
		}
	}
	var last *build.ListExpr
	for _, term := range summands(now) {
		list, ok := term.(*build.ListExpr)
		if !ok {
			continue
		}
		last = list
		for i, item := range list.List {
			text, _ := item.(*build.StringExpr)
			if k := slices.IndexFunc(marked, func(m build.Expr) bool {
				other, ok := m.(*build.StringExpr)
				return ok && text != nil && other.Value == text.Value
			}); k >= 0 {
				list.List[i], list.ForceMultiLine, marked = marked[k], true, slices.Delete(marked, k, k+1)
			}
		}
	}
	switch added := (&build.ListExpr{List: marked, ForceMultiLine: true}); {
	case len(marked) == 0:
	case last != nil:
		last.List, last.ForceMultiLine = append(last.List, marked...), true
	case now == nil:
		return added
	default:
		return &build.BinaryExpr{X: now, Op: "+", Y: added}
	}
	return now
}

// Edited reports whether something in one of mk2x's BUILD files would stay even if mk2x had no rules for it.
func Edited(name string, text []byte) bool {
	file, err := merge(name, text, nil, nil, nil)
	return err != nil || file.Text != nil
}
