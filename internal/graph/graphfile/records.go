package graphfile

import "github.com/mk2x/mk2x/ir"

func (c *codec) pos(p *ir.Pos) {
	c.text(&p.File)
	number(c, &p.Line)
}

func (c *codec) head(g *ir.Graph) {
	c.text(&g.Root)
	c.texts(&g.Options)
	c.texts(&g.Assignments)
	c.texts(&g.Goals)
	c.text(&g.DefaultGoal)
	c.flags(&g.Serial)
	list(c, &g.Makes, func(c *codec, m **ir.Make) {
		if *m == nil {
			*m = new(ir.Make)
		}
		c.invocation(*m)
	})
	list(c, &g.Environment, func(c *codec, v *ir.Consulted) {
		c.text(&v.Name)
		c.text(&v.Value)
		c.flags(&v.Set, &v.Pinned, &v.Transient)
	})
	list(c, &g.Makefiles, func(c *codec, file *ir.Makefile) {
		c.text(&file.Path)
		c.text(&file.Text)
	})
}

func (c *codec) target(t *ir.Target) {
	c.text(&t.Name)
	number(c, &t.Step)
	c.text(&t.Late)
	c.flags(&t.Phony)
	c.text(&t.Help)
	c.pos(&t.Pos)
}

func (c *codec) invocation(m *ir.Make) {
	c.text(&m.Dir)
	number(c, &m.Level)
	number(c, &m.Caller)
	list(c, &m.Goals, number)
	list(c, &m.Remake, func(c *codec, r *ir.Remake) {
		number(c, &r.Step)
		c.flags(&r.Optional)
	})
	c.flags(&m.PinsAll, &m.NotParallel, &m.Silent, &m.KeepGoing, &m.Parallel, &m.AlwaysMake)
}

func (c *codec) guards(guards *[]ir.Guard) { list(c, guards, (*codec).guard) }

func (c *codec) env(changes *[]ir.EnvVar) { list(c, changes, (*codec).envVar) }

func (c *codec) guard(g *ir.Guard) {
	c.text((*string)(&g.Kind))
	c.text(&g.Subject)
	c.text(&g.Value)
	c.pos(&g.Pos)
	c.texts(&g.Assume)
	c.texts(&g.Except)
	c.texts(&g.Shell)
	number(c, &g.Env)
	number(c, &g.Status)
	c.texts(&g.Tools)
	searches := g.Search != nil
	if c.flags(&g.KeepNewlines, &g.Live, &g.ReadOnly, &searches, &g.Sum, &g.Plain); !searches {
		return
	}
	if g.Search == nil {
		g.Search = new(ir.Search)
	}
	c.texts(&g.Search.Dirs)
	c.texts(&g.Search.VPath)
	list(c, &g.Search.Rules, func(c *codec, rule *ir.SearchRule) {
		c.text(&rule.Target)
		c.text(&rule.Prereq)
	})
}

func (c *codec) envVar(v *ir.EnvVar) {
	c.text(&v.Name)
	c.text(&v.Value)
	c.flags(&v.Unset)
	c.expr(&v.Expr)
}

// file is the start of a step's record.
func (c *codec) file(owner *ir.MakeID, name *string, phony *bool) {
	number(c, owner)
	c.text(name)
	c.flags(phony)
}

// step codes all of a step but its commands, which come last so that a reader can stop short of them.
func (c *codec) step(s *ir.Step, lock *string) {
	c.file(&s.Make, &s.Name, &s.Phony)
	c.text(lock)
	c.text(&s.Found)
	c.text(&s.Stem)
	c.pos(&s.Pos)
	number(c, &s.Recipe)
	number(c, &s.Env)
	c.text(&s.Depfile)
	c.flags(&s.Source, &s.Missing, &s.DoubleColon, &s.Entry, &s.Intermediate, &s.Temporary, &s.Precious,
		&s.DeleteOnError, &s.LowResolution, &s.Shared, &s.Deferred, &s.Dormant, &s.ByPattern, &s.Spared, &s.Task)
	for i := range sized(c, &s.Also) {
		number(c, &s.Also[i])
	}
	for i := range sized(c, &s.Prereqs) {
		p := &s.Prereqs[i]
		if c.w == nil {
			v := c.next()
			*p = ir.Prereq{Step: ir.StepID(v >> 3), OrderOnly: v&4 != 0, Wait: v&2 != 0, Hidden: v&1 != 0}
		} else {
			v := uint64(p.Step)<<3 | bit(p.OrderOnly)<<2 | bit(p.Wait)<<1 | bit(p.Hidden)
			c.uint(&v)
		}
	}
}

func bit(b bool) uint64 {
	if b {
		return 1
	}
	return 0
}

func (c *codec) command(command *ir.Command) {
	c.text(&command.Text)
	c.flags(&command.Silent, &command.Ignore, &command.Always)
	c.text(&command.Late)
	list(c, &command.Pieces, func(c *codec, p *ir.Piece) {
		c.text(&p.Script)
		number(c, &p.Make)
		c.text(&p.Late)
		c.flags(&p.Ignore)
	})
}

func (c *codec) recipe(r *ir.Recipe) {
	c.pos(&r.Pos)
	c.text(&r.Rule)
	c.text(&r.Comment)
	c.texts(&r.Shell)
	c.flags(&r.OneShell)
	list(c, &r.Lines, func(c *codec, line *ir.Line) {
		c.expr(&line.Expr)
		c.flags(&line.Silent, &line.Ignore, &line.Always)
	})
}

func (c *codec) variable(v *ir.Variable) {
	c.text(&v.Name)
	c.text((*string)(&v.Flavor))
	c.expr(&v.Expr)
	c.text(&v.Value)
	c.pos(&v.Pos)
	c.text(&v.Comment)
	c.flags(&v.Fixed, &v.FromEnv, &v.PerStep, &v.Deferred)
}

func (c *codec) expr(e *ir.Expr) {
	for i := range sized(c, e) {
		part := &(*e)[i]
		number(c, &part.Kind)
		number(c, &part.Index)
		number(c, &part.Make)
		c.text(&part.Text)
		list(c, &part.Args, (*codec).expr)
	}
}
