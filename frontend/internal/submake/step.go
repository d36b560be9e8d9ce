package submake

import (
	"maps"
	"slices"

	"mvdan.cc/sh/v3/syntax"

	"github.com/mk2x/mk2x/internal/shell"
)

// Limits that end scripts which do not end themselves.
const (
	maxSteps   = 20_000_000
	maxRounds  = 1000
	maxNesting = 100
)

// advance runs a machine to its next action, or to its end. On an error it returns the machine before the failed step.
func (in *interpreter) advance(m machine) (machine, *action, error) {
	for m.todo != nil {
		if in.steps++; in.steps > maxSteps {
			return m, nil, late("the command runs too long to follow")
		}
		next, act, err := in.step(m)
		if err != nil || act != nil {
			return m, act, err
		}
		m = next
	}
	return m, nil, nil
}

func (in *interpreter) step(m machine) (machine, *action, error) {
	f := *m.todo
	switch m = m.drop(); f.kind {
	case runList:
		return in.statement(m.run(f.stmts[1:], f.tested), f.stmts[0], f.tested)
	case afterLeft:
		if c := f.node.(*syntax.BinaryCmd); (m.status == 0) == (c.Op == syntax.AndStmt) {
			m = m.run([]*syntax.Stmt{c.Y}, f.tested)
		}
	case afterNegated:
		m.status = statusOf(m.status != 0)
	case afterCondition:
		switch c := f.node.(*syntax.IfClause); {
		case m.status == 0:
			m = m.run(c.Then, f.tested)
		case c.Else != nil:
			m = m.startIf(c.Else, f.tested)
		default:
			m.status = 0
		}
	case forLoop:
		if len(f.items) > 0 {
			c := f.node.(*syntax.ForClause)
			m.state = m.assign(c.Loop.(*syntax.WordIter).Name.Value, f.items[0])
			f.items = f.items[1:]
			m = m.push(f).run(c.Do, f.tested)
		}
	case whileCondition:
		if c := f.node.(*syntax.WhileClause); (m.status == 0) != c.Until {
			f.kind = whileBody
			m = m.push(f).run(c.Do, f.tested)
		} else {
			m.status = f.status
		}
	case whileBody:
		if f.rounds >= maxRounds {
			return m, nil, late("a loop does not end within %d rounds", maxRounds)
		}
		f.kind, f.status, f.rounds = whileCondition, m.status, f.rounds+1
		m = m.push(f).run(f.node.(*syntax.WhileClause).Cond, true)
	case endSubshell:
		m.state = f.saved
		m = m.finish(m.status, f.tested)
	case endFunction, endEval:
		m = m.finish(m.status, f.tested)
	}
	return m, nil, nil
}

func statusOf(success bool) int {
	if success {
		return 0
	}
	return 1
}

func (m machine) startIf(c *syntax.IfClause, tested bool) machine {
	if len(c.Cond) == 0 {
		return m.run(c.Then, tested)
	}
	return m.push(frame{kind: afterCondition, node: c, tested: tested}).run(c.Cond, true)
}

func (in *interpreter) statement(m machine, stmt *syntax.Stmt, tested bool) (machine, *action, error) {
	if stmt.Background {
		return m, nil, late("`%s` runs in the background", brief(stmt))
	}
	if stmt.Negated {
		m, tested = m.push(frame{kind: afterNegated}), true
	}
	switch c := stmt.Cmd.(type) {
	case nil:
		return in.simple(m, stmt, &syntax.CallExpr{}, tested)
	case *syntax.CallExpr:
		return in.simple(m, stmt, c, tested)
	case *syntax.BinaryCmd:
		if c.Op == syntax.Pipe {
			return in.pipeline(m, stmt, tested)
		}
	}
	if act := in.whole(m, stmt, tested); act != nil {
		return m, act, nil
	}
	m, err := in.enter(m, stmt, tested)
	return m, nil, err
}

// enter starts on the inside of a compound statement.
func (in *interpreter) enter(m machine, stmt *syntax.Stmt, tested bool) (machine, error) {
	m, err := in.redirected(m, stmt)
	if err != nil {
		return m, err
	}
	switch c := stmt.Cmd.(type) {
	case *syntax.Block:
		return m.run(c.Stmts, tested), nil
	case *syntax.Subshell:
		return m.push(frame{kind: endSubshell, saved: m.state, tested: tested}).run(c.Stmts, tested), nil
	case *syntax.BinaryCmd:
		return m.push(frame{kind: afterLeft, node: c, tested: tested}).run([]*syntax.Stmt{c.X}, true), nil
	case *syntax.IfClause:
		return m.startIf(c, tested), nil
	case *syntax.WhileClause:
		return m.push(frame{kind: whileCondition, node: c, tested: tested}).run(c.Cond, true), nil
	case *syntax.ForClause:
		items := m.args
		if loop := c.Loop.(*syntax.WordIter); loop.InPos.IsValid() {
			items, err = in.scope(m).words(loop.Items)
		}
		if len(items) == 0 {
			m.status = 0
		}
		return m.push(frame{kind: forLoop, node: c, items: items, tested: tested}), err
	case *syntax.CaseClause:
		return in.chooseCase(m, c, tested)
	case *syntax.FuncDecl:
		m.state = m.with(func(s *state) {
			s.functions = map[string]*syntax.Stmt{}
			maps.Copy(s.functions, m.functions)
			s.functions[c.Name.Value] = c.Body
		})
		return m.finish(0, tested), nil
	}
	return m, late("mk2x cannot follow `%s`", brief(stmt))
}

func (in *interpreter) chooseCase(m machine, c *syntax.CaseClause, tested bool) (machine, error) {
	sc := in.scope(m)
	subject, err := sc.one(c.Word)
	if err != nil {
		return m, err
	}
	for _, item := range c.Items {
		for _, word := range item.Patterns {
			pattern, err := sc.one(word)
			if err != nil {
				return m, err
			}
			if pattern.Matches(subject.Text) {
				if len(item.Stmts) == 0 {
					m.status = 0
				}
				return m.run(item.Stmts, tested), nil
			}
		}
	}
	return m.finish(0, tested), nil
}

// redirected applies a statement's redirections to what it contains. A file cannot be shared between pieces.
func (in *interpreter) redirected(m machine, stmt *syntax.Stmt) (machine, error) {
	if len(stmt.Redirs) == 0 {
		return m, nil
	}
	text := m.redirects
	for _, r := range stmt.Redirs {
		if !isFileless(r) {
			return m, late("`%s` is redirected as a whole", brief(stmt))
		}
		text += " " + operator(r) + r.Word.Lit()
	}
	m = m.push(frame{kind: endRedirect, saved: m.state})
	m.state = m.with(func(s *state) { s.redirects = text })
	return m, nil
}

func isFileless(r *syntax.Redirect) bool {
	return r.Hdoc == nil && (r.Word.Lit() == "/dev/null" || r.Op == syntax.DplOut && r.Word.Lit() != "")
}

func operator(r *syntax.Redirect) string {
	if r.N != nil {
		return r.N.Value + r.Op.String()
	}
	return r.Op.String()
}

// pipeline is never taken apart: its stages run at the same time.
func (in *interpreter) pipeline(m machine, stmt *syntax.Stmt, tested bool) (machine, *action, error) {
	if in.captured != nil {
		out, err := in.compute(m, stmt, nil)
		in.captured.WriteString(out)
		return m.finish(0, tested), nil, err
	}
	sh := in.shape(stmt)
	if slices.ContainsFunc(sh.programs, func(name string) bool { return m.functions[name] != nil }) {
		return m, nil, late("a shell function runs in the pipeline `%s`", brief(stmt))
	}
	f, err := in.standalone(m, sh.text, sh, true)
	if err == nil && (shell.CallsMake(f.text) || sh.callsMake) {
		err = late("make runs in a pipeline")
	}
	return m, &action{stmt: stmt, fragment: f, after: m, tested: tested}, err
}
