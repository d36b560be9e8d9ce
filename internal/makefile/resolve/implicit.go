package resolve

import (
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/makefile/eval"
	"github.com/mk2x/mk2x/internal/makefile/syntax"
	"github.com/mk2x/mk2x/ir"
)

// maxTries stops a search that chains of rules have made endless.
const maxTries = 5_000_000

// match is a rule that applies, with the prerequisites it gives.
type match struct {
	candidate
	prereqs []prereq
}

type prereq struct {
	eval.Prereq
	// explicit means that the rule spells the name out, so that it is never an intermediate file.
	explicit bool
	// made is how a prerequisite that is not there can be built.
	made *match
}

// search is the search for one name's rule.
type search struct {
	*Resolver
	name string
	// file is nil for a link in a chain, and scope is then that of the chain's end.
	file  *eval.File
	scope *eval.Scope
	depth int
	// lenient accepts a prerequisite that is merely mentioned somewhere; sawMention says that this could help.
	lenient, sawMention bool
}

func (r *Resolver) findRule(file *eval.File, scope *eval.Scope) error {
	r.tries = 0
	found, err := (&search{Resolver: r, name: file.Name, file: file, scope: scope}).run()
	if _, _, member := disk.SplitMember(file.Name); found == nil && err == nil && member {
		name := file.Name[strings.IndexByte(file.Name, '('):]
		found, err = (&search{Resolver: r, name: name, file: file, scope: scope}).run()
	}
	if found != nil {
		r.install(file, found)
		file.ByPattern = file.Also != nil
	}
	return err
}

func (s *search) run() (*match, error) {
	var few [8]candidate
	candidates := s.candidates(s.name, s.depth, few[:0])
	for _, chained := range [...]bool{false, true} {
		for i := range candidates {
			if rule := candidates[i].rule; chained && rule.Terminal {
				continue
			}
			if found, err := s.try(&candidates[i], chained); found != nil || err != nil {
				return found, err
			}
		}
	}
	if s.sawMention && !s.lenient {
		s.lenient = true
		return s.run()
	}
	return nil, nil
}

// try returns the match if each of the rule's prerequisites is there, or ought to be, or (if chained) can be made.
func (s *search) try(c *candidate, chained bool) (*match, error) {
	if s.tries++; s.tries > maxTries {
		return nil, &ir.Error{Pos: c.rule.Pos, Message: "the search for an implicit rule does not end, at '" + s.name + "'"}
	}
	c.rule.inUse = true
	defer func() { c.rule.inUse = false }()
	var few [4]prereq
	prereqs := few[:0]
	for i, pattern := range c.rule.prereqs {
		p := prereq{Prereq: c.rule.Prereqs[i], explicit: !pattern.Wild}
		if pattern.Wild {
			p.Name = eval.StripDotSlash(c.dir + pattern.Prefix + c.stem + pattern.Suffix)
		}
		if pattern.Wild && c.rule.hasGlobs {
			if matches := s.m.Glob(p.Name); matches != nil {
				for _, p.Name = range matches {
					prereqs = append(prereqs, p)
				}
				continue
			}
		}
		if ok, err := s.accept(&p, chained); !ok {
			return nil, err
		}
		prereqs = append(prereqs, p)
	}
	if c.rule.Unexpanded != "" {
		expanded, ok, err := s.tryUnexpanded(c, chained)
		if !ok {
			return nil, err
		}
		return &match{*c, expanded}, nil
	}
	return &match{*c, slices.Clone(prereqs)}, nil
}

// tryUnexpanded gives prerequisites their second expansion one word at a time, and stops at the first that fails.
func (s *search) tryUnexpanded(c *candidate, chained bool) (prereqs []prereq, ok bool, err error) {
	file, scope := s.file, s.scope
	if file == nil {
		file = &eval.File{Name: s.name}
		if scope, err = s.m.Scope(file, nil); err != nil {
			return nil, false, err
		}
	}
	stem, orderOnly, wait := "$*", false, false
	if c.dir != "" {
		stem = "$(*F)"
	}
	for word, rest := syntax.NextExprWord(c.rule.Unexpanded); word != ""; word, rest = syntax.NextExprWord(rest) {
		explicit := !strings.Contains(word, "%")
		list, err := s.m.ExpandFor(eval.ReplaceStems(word, stem), file, scope, c.dir+c.stem, c.rule.Pos)
		if err != nil {
			return nil, false, err
		}
		if word == ".WAIT" {
			wait = true
		}
		for _, written := range s.m.SplitPrereqs(list) {
			p := prereq{Prereq: written, explicit: explicit}
			p.OrderOnly, p.Wait, wait = p.OrderOnly || orderOnly, p.Wait || wait, false
			if !explicit {
				p.Name = c.dir + p.Name
			}
			if ok, err := s.accept(&p, chained); !ok {
				return nil, false, err
			}
			prereqs = append(prereqs, p)
		}
		orderOnly = orderOnly || strings.Contains(list, "|")
	}
	return prereqs, true, nil
}

func (s *search) accept(p *prereq, chained bool) (bool, error) {
	if p.Name == "" || s.impossible[p.Name] {
		return false, nil
	}
	known := s.m.Lookup(p.Name)
	if known != nil {
		p.explicit = p.explicit || known.Explicit
		known.Intermediate = known.Intermediate || !p.explicit && !known.Prepared && !known.NotIntermediate && !s.m.NoIntermediates
		listed := func(d eval.Dep) bool { return d.File == known }
		if known.IsTarget || s.lenient || s.file != nil && slices.ContainsFunc(s.file.Deps, listed) {
			return true, nil
		}
	}
	if s.exists(p.Name) {
		return true, nil
	}
	s.sawMention = s.sawMention || known != nil
	if found, _ := s.searchPaths(p.Name, ir.Pos{}); found != "" {
		return true, nil
	}
	if !chained {
		return false, nil
	}
	tries := s.tries
	link := search{Resolver: s.Resolver, name: p.Name, scope: s.scope, depth: s.depth + 1, lenient: s.lenient}
	made, err := link.run()
	if p.made = made; made == nil && known == nil && s.tries > tries {
		s.impossible[p.Name] = true
	}
	return made != nil, err
}

func (r *Resolver) exists(name string) bool {
	archive, member, ok := disk.SplitMember(name)
	if !ok {
		return r.m.View.Exists(name)
	}
	members, _ := disk.Members(disk.Join(r.m.View.Dir, archive))
	return slices.ContainsFunc(members, func(m disk.Member) bool { return m.Name == member })
}

// install gives a file the rule that was found for it, and the links of its chain theirs.
func (r *Resolver) install(file *eval.File, found *match) {
	m := r.m
	var few [4]eval.Dep
	deps := few[:0]
	for _, p := range found.prereqs {
		needed := m.Enter(p.Name)
		needed.Explicit = needed.Explicit || p.explicit
		if p.made != nil && needed.Recipe == nil {
			r.install(needed, p.made)
			needed.NotIntermediate = needed.NotIntermediate || m.NoIntermediates
			needed.Intermediate = needed.Intermediate || !needed.Explicit && !needed.NotIntermediate
		}
		needed.Searched = needed.Searched || p.made != nil || found.rule.Terminal
		deps = append(deps, eval.Dep{File: needed, OrderOnly: p.OrderOnly, Wait: p.Wait, From: ir.None})
	}
	file.Deps = slices.Insert(file.Deps, 0, deps...)
	if !file.IsTarget {
		m.AddExtraPrereqs(file)
	}
	file.Stem, file.HasStem, file.Recipe, file.IsTarget = found.dir+found.stem, true, found.rule.Recipe, true
	if found.rule.Pos.File != "" {
		file.Pos = found.rule.Pos
	}
	for i, pattern := range found.rule.Targets {
		made := file
		if i != found.index {
			made = m.Enter(found.dir + pattern.Fill(found.stem))
			made.IsTarget = true
			file.Also = append(file.Also, made)
		}
		if marked := r.markedPattern(found.rule, i); marked != nil {
			made.Precious = made.Precious || marked.Precious
			made.NotIntermediate = made.NotIntermediate || marked.NotIntermediate
		}
	}
}

// markedPattern returns the entry that .PRECIOUS or .NOTINTERMEDIATE made for a rule's target pattern, if any.
func (r *Resolver) markedPattern(rule *rule, index int) *eval.File {
	return r.m.Lookup(rule.Targets[index].String())
}
