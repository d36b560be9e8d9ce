package mk

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/ir"
)

// Rule says what some targets need, and perhaps how to make them.
type Rule struct {
	b       *Build
	pos     ir.Pos
	targets []string
	needs   []need
	lines   []line
	// latest holds the functions of the lines that Run added last.
	latest             map[string]func() string
	stem               text.Pattern
	help               string
	separate, together bool
	// inUse keeps a pattern rule from appearing twice in one chain.
	inUse bool
}

type need struct {
	name            string
	orderOnly, wait bool
	// later, if set, gives the names once the target is known. The stem is then that of its own rule.
	later func() string
	stem  *string
}

// line is one command of a recipe.
type line struct {
	text string
	with map[string]func() string
}

// Rule declares that targets are made from prerequisites. Each text holds names that blanks separate, and that may be
// wildcards. If the targets have a "%", the rule is for any file that matches and has no recipe of its own.
// Special targets such as ".SUFFIXES" and ".DELETE_ON_ERROR" mean what they do in make, and so does ".WAIT".
// The first target that is not special is the default goal, unless the variable .DEFAULT_GOAL names another.
func (b *Build) Rule(targets string, prerequisites ...string) *Rule {
	r := &Rule{b: b, pos: b.where(), targets: b.names(targets)}
	if b.closed && len(r.targets) > 0 {
		b.Fail("a rule cannot be declared while a recipe is being expanded")
	}
	b.rules, b.last = append(b.rules, r.add(strings.Join(prerequisites, " "))), r
	for _, name := range r.targets {
		switch {
		case name == ".SUFFIXES":
			if b.ownSuffixes = true; len(r.needs) == 0 {
				b.suffixes = nil
			}
			b.suffixes = append(b.suffixes, Words(prerequisites...)...)
		case name == ".POSIX":
			b.defineAll(posixVariables, ":=")
		case name == ".SECONDEXPANSION":
			b.expandsTwice = true
		case strings.Contains(name, "%"):
			return r
		case !b.Has(".DEFAULT_GOAL") && (name[0] != '.' || strings.Contains(name, "/")) && !b.isSuffixRule(name):
			b.define(".DEFAULT_GOAL", ":=", plain(name), inProgram)
		}
	}
	return r
}

// Task is Rule for targets that are not files, and so are always out of date.
func (b *Build) Task(targets string, prerequisites ...string) *Rule {
	b.Phony(targets)
	return b.Rule(targets, prerequisites...)
}

// Phony makes tasks of targets whose rules are declared elsewhere.
func (b *Build) Phony(targets ...string) { b.Rule(".PHONY", targets...) }

// LastRule returns the rule that was declared last. There must be no assignment in between.
func (b *Build) LastRule() *Rule {
	if b.last == nil {
		b.Fail("this recipe follows no rule")
	}
	return b.last
}

func (r *Rule) add(list string) *Rule {
	if r.b.expandsTwice && !r.b.closed {
		r.b.Forbid("$", list)
	}
	r.needs = append(r.needs, r.b.needsIn(list)...)
	return r
}

func (b *Build) needsIn(list string) (needs []need) {
	wait := false
	for i, part := range strings.SplitN(list, "|", 2) {
		for _, name := range b.names(part) {
			if name != ".WAIT" {
				needs = append(needs, need{name: name, orderOnly: i > 0, wait: wait})
			}
			wait = name == ".WAIT"
		}
	}
	return needs
}

// After adds prerequisites that must be made first, but whose times do not count.
func (r *Rule) After(prerequisites ...string) *Rule {
	return r.add("|" + strings.Join(prerequisites, " "))
}

// NeedsFunc adds prerequisites that are worked out for each target, with its variables, "@" and "*". Those behind a "|"
// are as for After. It stands for a second expansion.
func (r *Rule) NeedsFunc(f func() string) *Rule {
	r.needs = append(r.needs, need{name: r.pos.String(), later: f})
	return r
}

// settle returns some prerequisites of a target, with those of NeedsFunc worked out.
func (b *Build) settle(f *file, needs []need) (settled []need) {
	for _, n := range needs {
		if n.later == nil {
			settled = append(settled, n)
			continue
		}
		leave := b.enterScope(b.scopeOf(f), &file{Node: f.Node, stem: cmp.Or(n.stem, f.stem)})
		settled = append(settled, b.needsIn(n.later())...)
		leave()
	}
	return settled
}

// Matching matches each target with a pattern, and puts what its "%" stands for in place of that in the prerequisites.
func (r *Rule) Matching(pattern string) *Rule {
	if r.stem = text.ParsePattern(cleanName(text.Trim(pattern))); !r.stem.Wild || len(Words(pattern)) != 1 {
		r.b.Fail("'" + pattern + "' is not one pattern")
	}
	return r
}

// Separate makes this one of several rules for a target, each with its own recipe and prerequisites, as :: does.
func (r *Rule) Separate() *Rule { r.separate = true; return r }

// Together says that one run of the recipe makes all the targets, as &: does.
func (r *Rule) Together() *Rule { r.together = true; return r }

// Help describes the targets, for --list and for a help goal.
func (r *Rule) Help(help string) *Rule { r.help = help; return r }

// Run adds commands to the recipe. Each line goes through Build.Expand when the recipe starts, and then to a shell of
// its own; a backslash at its end continues it. It may begin with "@" not to be echoed, "-" to go on after a failure, or
// "+" to run even under -n. If a script starts with a line break, its lines lose the tabs that the first has.
func (r *Rule) Run(scripts ...string) *Rule {
	r.latest = map[string]func() string{}
	for _, script := range scripts {
		if body, block := strings.CutPrefix(script, "\n"); block {
			indent := "\n" + body[:len(body)-len(strings.TrimLeft(body, "\t"))]
			script = strings.TrimSuffix(strings.ReplaceAll(strings.TrimRight(script, "\t"), indent, "\n")[1:], "\n")
		}
		continued := false
		for piece := range strings.SplitSeq(script, "\n") {
			if continued {
				r.lines[len(r.lines)-1].text += "\n" + piece
			} else {
				r.lines = append(r.lines, line{piece, r.latest})
			}
			continued = (len(piece)-len(strings.TrimRight(piece, `\`)))%2 == 1
		}
	}
	return r
}

// With lets the commands of the Run before it name a function's result as ${name}.
func (r *Rule) With(name string, f func() string) *Rule {
	if r.latest == nil {
		r.b.Fail("With must follow Run")
	}
	r.latest[name] = f
	return r
}

// Search has files that match a pattern looked for in some folders too, as vpath does. With no folders it forgets
// those of the pattern, and with no pattern all.
func (b *Build) Search(pattern string, folders ...string) {
	words := Words(pattern, strings.Join(folders, " "))
	if len(words) > 1 {
		b.searches = append(b.searches, search{text.ParsePattern(words[0]), Words(strings.ReplaceAll(words[1:].String(), ":", " "))})
		return
	}
	b.searches = slices.DeleteFunc(b.searches, func(s search) bool { return words == nil || s.pattern == text.ParsePattern(words[0]) })
}

var (
	ruleSyntax = regexp.MustCompile(`(^|[^\\])[:;]|^[^(]+\(.*\)$`)
	unquote    = strings.NewReplacer(`\ `, " ", `\:`, ":", `\;`, ";")
)

// names splits a list of files, and spells out its wildcards.
func (b *Build) names(list string) (names []string) {
	words := Words(list)
	if strings.Contains(list, `\`) {
		words = escapedWord.FindAllString(list, -1)
	}
	for _, name := range words {
		if strings.ContainsAny(name, ":;(") && ruleSyntax.MatchString(name) {
			b.Fail("make would have read '" + name + "' as more than the name of a file")
		}
		var matches []string
		if name = b.expandHome(cleanName(unquote.Replace(name))); strings.ContainsAny(name, "*?[") {
			matches = b.glob("", name)
		}
		if names = append(names, matches...); matches == nil {
			names = append(names, name)
		}
	}
	return names
}

// cleanName drops the "./" that make ignores at the start of a name.
func cleanName(name string) string {
	for strings.HasPrefix(name, "./") && strings.Trim(name[2:], "/") != "" {
		name = strings.TrimLeft(name[2:], "/")
	}
	return name
}
