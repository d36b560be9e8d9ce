package replay

import (
	"context"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/makeflags"
	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/ir"
)

type envKey struct {
	id            ir.EnvID
	top, parallel bool
}

// env returns the whole environment of a command.
func (s *Scope) env(id ir.EnvID) []string {
	if s.partialEnv != nil {
		return s.partialEnv
	}
	p, key := s.player, envKey{id, s.make == 0, s.player.head.Makes[s.make].Parallel}
	p.mu.Lock()
	env, ok := p.envs[key]
	p.mu.Unlock()
	if ok {
		return env
	}
	outer, locals := s.varied, s.locals
	s.varied, s.locals = false, nil
	env = s.computeEnv(p.Graph.Env(id))
	if !s.varied && s.err == nil {
		p.mu.Lock()
		p.envs[key] = env
		p.mu.Unlock()
	}
	s.varied, s.locals = s.varied || outer, locals
	return env
}

// guardEnv returns the environment of a command that reading a make's makefiles runs. The graph has only the values
// of what was exported to it. Where the make's recipes get the same value, their expression says what this build's
// settings make of it.
func (p *Player) guardEnv(m ir.MakeID, id ir.EnvID) ([]string, error) {
	s := p.scope(context.Background(), m)
	env := s.env(id)
	if len(p.overrides)+len(p.fromEnv) == 0 || s.err != nil {
		return env, s.err
	}
	var changes []ir.EnvVar
	for _, change := range p.Graph.Env(id) {
		if expr := p.exports()[export{m, change.Name, change.Value}]; expr != nil && change.Expr == nil && change.Name != "MAKEFLAGS" {
			pure := p.scope(context.Background(), m)
			pure.pure = true
			if value := pure.expand(expr); pure.err == nil && !pure.varied {
				changes = append(changes, ir.EnvVar{Name: change.Name, Value: value})
			}
		}
	}
	return proc.WithShim(proc.ApplyEnv(env, changes)), nil
}

// export is a variable that a make's recipes get, with its value at conversion.
type export struct {
	make        ir.MakeID
	name, value string
}

func (p *Player) findExports() map[export]ir.Expr {
	exports := map[export]ir.Expr{}
	var scratch ir.Step
	for m, steps := range p.stepsOf() {
		seen := map[ir.EnvID]bool{}
		for _, id := range steps {
			step, _ := p.Graph.Step(id, &scratch)
			if seen[step.Env] {
				continue
			}
			seen[step.Env] = true
			for _, v := range p.Graph.Env(step.Env) {
				if key := (export{ir.MakeID(m), v.Name, v.Value}); exports[key] == nil {
					exports[key] = v.Expr
				}
			}
		}
	}
	return exports
}

func (s *Scope) computeEnv(changes []ir.EnvVar) []string {
	p := s.player
	var known, computed []ir.EnvVar
	for _, override := range p.Overrides {
		if isExportable(override.Name) {
			known = append(known, ir.EnvVar{Name: override.Name, Value: override.Value})
		}
	}
	makeflags := ""
	for _, change := range changes {
		switch {
		case change.Name == "MAKEFLAGS" && change.Expr == nil:
			makeflags = change.Value
		case change.Expr == nil:
			known = append(known, change)
		}
	}
	if p.sharesPool() && !p.head.Makes[s.make].Parallel {
		known = append(known, p.Pool.KeepOrder())
	}
	env := proc.ApplyEnv(p.baseEnv(), append(known, p.flagVariables(makeflags, s.make == 0)...))
	// A command that an exported variable runs sees only the variables that need no computing.
	s.partialEnv = proc.WithShim(env)
	for _, change := range changes {
		if change.Expr == nil {
			continue
		}
		if change.Value = s.expand(change.Expr); change.Name == "MAKEFLAGS" {
			computed = append(computed, p.flagVariables(change.Value, s.make == 0)...)
		} else {
			computed = append(computed, change)
		}
	}
	s.partialEnv = nil
	return proc.WithShim(proc.ApplyEnv(env, computed))
}

// sharesPool reports whether late makes get job slots.
func (p *Player) sharesPool() bool { return p.Pool != nil && !p.Pool.Serial() && !p.PrivatePool }

func isExportable(name string) bool {
	for i, c := range []byte(name) {
		if c != '_' && (c|0x20 < 'a' || c|0x20 > 'z') && (i == 0 || c < '0' || c > '9') {
			return false
		}
	}
	return name != "SHELL"
}

// flagVariables adds this build's flags, jobserver and overrides to the conversion's MAKEFLAGS.
func (p *Player) flagVariables(converted string, top bool) []ir.EnvVar {
	var o makeflags.Options
	if o.ParseFlags(strings.ReplaceAll(converted, "$$", "$")) != nil {
		return []ir.EnvVar{{Name: "MAKEFLAGS", Value: converted}}
	}
	run := &p.Flags
	o.DryRun, o.Question, o.Touch = o.DryRun || run.DryRun, o.Question || run.Question, o.Touch || run.Touch
	o.AlwaysMake, o.IgnoreErrors = o.AlwaysMake || run.AlwaysMake, o.IgnoreErrors || run.IgnoreErrors
	o.Silent = (o.Silent || run.Silent && !o.NoSilent) && !run.NoSilent
	o.KeepGoing = (o.KeepGoing || run.KeepGoing && !o.NoKeepGoing) && !run.NoKeepGoing
	o.NoPrintDirectory = o.NoPrintDirectory || run.NoPrintDirectory && !o.PrintDirectory
	o.Jobs, o.JobserverAuth = 0, ""
	if p.Part != nil && p.Pool == nil {
		// The tool that drives the build may run under a jobserver.
		o.Jobs, o.JobserverAuth = run.Jobs, run.JobserverAuth
	}
	if p.sharesPool() {
		if o.JobserverAuth = p.Pool.Auth(); o.JobserverAuth != "" || run.Jobs < 0 {
			o.Jobs = run.Jobs
		}
	}
	// The conversion's words are kept as they are spelled.
	words := splitFlags(converted)
	words = words[min(len(words), slices.Index(append(words, "--"), "--")+1):]
	for _, override := range p.Overrides {
		at := slices.IndexFunc(words, func(word string) bool { return AssignedName(word) == override.Name })
		word := override.Name + "=" + makeflags.QuoteFlag(strings.ReplaceAll(override.Value, "$", "$$"))
		if at < 0 {
			words = append(words, word)
		} else if top || p.isConversions(words[at]) {
			words[at] = word
		}
	}
	makeflags := o.Makeflags()
	if len(words) > 0 {
		makeflags += " -- " + strings.Join(words, " ")
	}
	return []ir.EnvVar{{Name: "MAKEFLAGS", Value: makeflags}, {Name: "MFLAGS", Value: o.Mflags()}}
}

// isConversions tells an assignment that came down from the conversion's command line from a sub-make's own.
func (p *Player) isConversions(word string) bool {
	_, value, _ := strings.Cut(word, "=")
	return slices.ContainsFunc(p.head.Assignments, func(assignment string) bool {
		_, given, _ := strings.Cut(assignment, "=")
		return AssignedName(assignment) == AssignedName(word) && makeflags.QuoteFlag(strings.TrimLeft(given, " \t")) == value
	})
}

// AssignedName returns the name that a command line's assignment sets.
func AssignedName(assignment string) string {
	name, _, _ := strings.Cut(assignment, "=")
	return strings.TrimSpace(strings.TrimRight(name, ":+?!"))
}

// splitFlags splits MAKEFLAGS into words, leaving their quoting.
func splitFlags(makeflags string) (words []string) {
	start := 0
	for i := 0; i <= len(makeflags); i++ {
		if i+1 < len(makeflags) && makeflags[i] == '\\' {
			i++
		} else if i == len(makeflags) || makeflags[i] == ' ' {
			if i > start {
				words = append(words, makeflags[start:i])
			}
			start = i + 1
		}
	}
	return words
}
