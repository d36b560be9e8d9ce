package lower

import (
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/internal/makefile/eval"
	"github.com/mk2x/mk2x/internal/shell"
	"github.com/mk2x/mk2x/ir"
)

// mergeEnv returns the changes of both lists, sorted by name. Those of the second win.
func mergeEnv(first, second []ir.EnvVar) []ir.EnvVar {
	merged := slices.Concat(second, first)
	slices.SortStableFunc(merged, func(a, b ir.EnvVar) int { return strings.Compare(a.Name, b.Name) })
	return slices.CompactFunc(merged, func(a, b ir.EnvVar) bool { return a.Name == b.Name })
}

func withoutExprs(env []ir.EnvVar) []ir.EnvVar {
	env = slices.Clone(env)
	for i := range env {
		env[i].Expr = nil
	}
	return env
}

// settleEnv fixes the environment that a step's sub-makes inherit. It returns why that cannot be done, if so.
func (c *caller) settleEnv(site eval.Site, env *eval.TracedEnv) string {
	if env.Unknown != nil {
		site.MayRun = func(command string) bool {
			// Make runs the commands in exported variables for every $(shell) too, so reading may have run this one.
			ran := func(g ir.Guard) bool { return g.Kind == ir.GuardShell && g.Subject == command }
			effects := shell.Analyze(command)
			return !c.NoShell && !c.unasked && !c.readsOutput(effects) &&
				(effects.ReadOnly || slices.ContainsFunc(c.m.Guards, ran))
		}
		before := len(c.m.Guards)
		if committed, err := c.m.TraceEnv(site, eval.Commit); err == nil {
			env = committed
		}
		commands, envs := c.m.TakeCommands(before)
		for i, g := range commands {
			c.inheritedGuards = append(c.inheritedGuards, c.commandGuard(g, envs[i]))
		}
	}
	c.m.Pin(env.Inherited, c.step.Pos)
	for _, change := range env.Vars {
		if !slices.Contains(env.Unknown, change.Name) {
			change.Expr = nil
			c.changes = append(c.changes, change)
			continue
		}
		closed, ok := c.close(change.Expr)
		if !ok {
			return "it inherits " + change.Name + ", which is known only as the recipe starts"
		}
		if c.opaque == nil {
			c.opaque = map[string]ir.Expr{}
		}
		c.opaque[change.Name] = closed
	}
	return ""
}

// seeThroughOpaque gives the opaque variables their present values, for a sub-make that cannot do without them. That
// works once the files that they come from are there. The sub-make's guards then find out at its turn if those changed.
func (c *caller) seeThroughOpaque() bool {
	before := len(c.m.Guards)
	var values []ir.EnvVar
	for _, name := range slices.Sorted(maps.Keys(c.opaque)) {
		if value, ok := c.presentValue(c.opaque[name]); ok {
			values = append(values, ir.EnvVar{Name: name, Value: value})
		}
	}
	commands, envs := c.m.TakeCommands(before)
	if len(values) < len(c.opaque) {
		return false
	}
	for i, g := range commands {
		if !slices.ContainsFunc(c.inheritedGuards, func(known ir.Guard) bool { return known.Subject == g.Subject }) {
			c.inheritedGuards = append(c.inheritedGuards, c.commandGuard(g, envs[i]))
		}
	}
	c.changes, c.opaque = mergeEnv(c.changes, values), nil
	return true
}

// presentValue evaluates a closed expression that has no conditions.
func (c *caller) presentValue(expr ir.Expr) (value string, ok bool) {
	for _, part := range expr {
		args := make([]string, len(part.Args))
		for i, arg := range part.Args {
			if args[i], ok = c.presentValue(arg); !ok {
				return "", false
			}
		}
		var err error
		var result []byte
		switch f := text.Funcs[part.Text]; {
		case part.Kind == ir.Literal:
			value += part.Text
		case f != nil && len(args) >= f.Min:
			result, err = f.Apply(nil, args)
			value += string(result)
		case part.Text == "shell" && !slices.ContainsFunc(shell.Analyze(args[0]).Words, c.isYetToCome):
			var output string
			output, _, err = c.m.Output(args[0], c.shell, c.changes, c.step.Pos)
			value += text.FoldOutput([]byte(output), false)
		default:
			return "", false
		}
		if err != nil {
			return "", false
		}
	}
	return value, true
}

func (c *caller) isYetToCome(name string) bool {
	return c.plan.outputs[c.m.Abs(name)] && !c.now.Exists(name)
}

// close rewrites an expression so that it refers to no variable. That works if it only applies text functions to
// commands that change nothing, so that a sub-make's steps can each work it out again.
func (c *caller) close(expr ir.Expr) (ir.Expr, bool) {
	var closed ir.Expr
	for _, part := range expr {
		switch part.Kind {
		case ir.Literal:
			closed = eval.AppendPart(closed, part)
		case ir.Probe:
			value, _ := c.m.ProbeValue(part.Index)
			closed = eval.AppendPart(closed, ir.Part{Text: value})
		case ir.Ref:
			inner, ok := c.close(c.m.Defs[part.Index].Expr)
			if !ok {
				return nil, false
			}
			for _, part := range inner {
				closed = eval.AppendPart(closed, part)
			}
		case ir.Call:
			call := ir.Part{Kind: ir.Call, Text: part.Text, Args: make([]ir.Expr, len(part.Args))}
			for i, arg := range part.Args {
				var ok bool
				if call.Args[i], ok = c.close(arg); !ok {
					return nil, false
				}
			}
			if !isRepeatable(call) {
				return nil, false
			}
			closed = append(closed, call)
		default:
			return nil, false
		}
	}
	return closed, true
}

func isRepeatable(call ir.Part) bool {
	if call.Text == "shell" {
		command := call.Args[0]
		return len(command) == 1 && command[0].Kind == ir.Literal && shell.Analyze(command[0].Text).ReadOnly
	}
	return text.Funcs[call.Text] != nil || call.Text == "if" || call.Text == "or" || call.Text == "and"
}

// opaqueFor returns the inherited variables that a sub-make's steps must work out at build time.
func (c *caller) opaqueFor(child *unit, replaced []ir.EnvVar) map[string]ir.Expr {
	opaque := map[string]ir.Expr{}
	for name, expr := range c.opaque {
		if !slices.ContainsFunc(replaced, func(v ir.EnvVar) bool { return v.Name == name }) {
			opaque[name], child.tracker.Given[name] = inFolder(expr, c.wayBack(child)), true
		}
	}
	return opaque
}

// inFolder makes the commands of a closed expression run in another folder.
func inFolder(expr ir.Expr, dir string) ir.Expr {
	if dir == "." {
		return expr
	}
	expr = slices.Clone(expr)
	for i, part := range expr {
		expr[i].Args = slices.Clone(part.Args)
		for j, arg := range part.Args {
			if part.Text == "shell" {
				expr[i].Args[j] = ir.Expr{{Text: inFolderScript(arg[0].Text, dir)}}
			} else {
				expr[i].Args[j] = inFolder(arg, dir)
			}
		}
	}
	return expr
}

// guardsFor returns the guards on the commands that a sub-make's environment comes from, to be checked at its turn.
func (c *caller) guardsFor(child *unit) []ir.Guard {
	guards := slices.Clone(c.inheritedGuards)
	for i := range guards {
		guards[i].Subject = inFolderScript(guards[i].Subject, c.wayBack(child))
	}
	return guards
}

func (c *caller) wayBack(child *unit) string {
	if back, err := filepath.Rel(child.call.Dir, c.call.Dir); err == nil {
		return back
	}
	return c.call.Dir
}

func inFolderScript(script, dir string) string {
	if dir == "." {
		return script
	}
	return "cd " + shell.Quote(dir) + "; " + script
}
