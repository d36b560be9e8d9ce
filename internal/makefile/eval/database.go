package eval

import (
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/internal/makefile/syntax"
	"github.com/mk2x/mk2x/ir"
)

// Database holds the rules that the makefiles gave.
type Database struct {
	// Files are in order of first mention; Targets are those that a rule names as its target.
	Files, Targets []*File
	Makefiles      []Makefile
	PatternRules   []*PatternRule
	Suffixes       []string
	VPaths         []VPath
	// GPath and LibPatterns are the words of GPATH and .LIBPATTERNS, once all is read.
	GPath []string
	// DefaultRecipe is that of .DEFAULT.
	DefaultRecipe *Recipe

	// The special targets that hold for all files.
	Posix, OneShell, DeleteOnError, NotParallel bool
	AllSilent, AllIgnored                       bool
	AllSecondary, NoIntermediates               bool

	files        fileTable
	unused       []File
	patternVars  []patternVar
	extraPrereqs []Dep
	// reading is the index in Makefiles of the one being read.
	reading         int32
	joins           int32
	includeDepth    int
	secondExpansion bool
	ownSuffixes     bool
}

// File is a name that the makefiles mention.
type File struct {
	Name string
	// Found is where directory search found it, if elsewhere.
	Found  string
	Stem   string
	Pos    ir.Pos
	Deps   []Dep
	Recipe *Recipe
	// Also are the other files that the recipe makes.
	Also []*File
	// Entries are the rules of a double-colon target, which is their Head.
	Entries []*File
	Head    *File

	own, patterns *Scope
	// Index and Step are free for the packages that build the files and convert them.
	Index, Step int32
	// joined marks the file while a list of prerequisites is put together.
	joined int32

	// IsTarget means that it has a rule; Explicit, that a makefile names it.
	IsTarget, Explicit, HasStem                        bool
	Phony, Precious, Silent, Ignore, LowResolution     bool
	Intermediate, Secondary, NotIntermediate, Searched bool
	// ByPattern means that its own search for a rule gave it Also.
	Prepared, IsGoal, ByPattern bool
	patternsApplied, static     bool
}

// Path is the name under which recipes see the file.
func (f *File) Path() string {
	if f.Found != "" {
		return f.Found
	}
	return f.Name
}

// Dep is an edge to a prerequisite.
type Dep struct {
	File *File
	// From is the index of the makefile that gave it.
	From                    int32
	OrderOnly, Wait, Hidden bool
	// Unexpanded means that File only holds text for the second expansion.
	Unexpanded bool
}

// Recipe is the lines of one rule.
type Recipe struct {
	Pos       ir.Pos
	Head      string
	FirstLine int
	Lines     []*RecipeLine
	// Targets are the rule's targets, if it is an ordinary rule with several.
	Targets []*File
}

// IsEmpty reports whether the recipe is only there to keep an implicit rule away.
func (r *Recipe) IsEmpty() bool {
	return !slices.ContainsFunc(r.Lines, func(l *RecipeLine) bool { return text.Trim(l.Raw) != "" })
}

// RecipeLine is one logical line of a recipe.
type RecipeLine struct {
	Raw                    string
	expr                   syntax.Expr
	silent, ignore, always bool
}

func (c *Cache) recipeLine(raw string) *RecipeLine {
	line := c.lines[raw]
	if line == nil {
		prefix := raw[:len(raw)-len(strings.TrimLeft(raw, "@-+ \t"))]
		line = &RecipeLine{Raw: raw, silent: strings.Contains(prefix, "@"), ignore: strings.Contains(prefix, "-")}
		line.always = strings.Contains(prefix, "+") || strings.Contains(raw, "$(MAKE)") || strings.Contains(raw, "${MAKE}")
		c.lines[raw] = line
	}
	return line
}

func (l *RecipeLine) parsed() syntax.Expr {
	if l.expr == nil {
		l.expr = syntax.ParseExpr(l.Raw)
	}
	return l.expr
}

// PatternRule is an implicit rule.
type PatternRule struct {
	Targets []text.Pattern
	Prereqs []Prereq
	// Unexpanded replaces Prereqs if they need a second expansion.
	Unexpanded string
	Recipe     *Recipe
	Terminal   bool
	Pos        ir.Pos
}

func (r *PatternRule) sameAs(other *PatternRule) bool {
	return slices.Equal(r.Targets, other.Targets) && r.Unexpanded == other.Unexpanded &&
		slices.EqualFunc(r.Prereqs, other.Prereqs, func(a, b Prereq) bool { return a.Name == b.Name })
}

// VPath is a list of folders in which to look for the names that match a pattern.
type VPath struct {
	Pattern text.Pattern
	Dirs    []string
}

// Lookup returns the file with a name, or nil.
func (d *Database) Lookup(name string) *File { return d.files.find(StripDotSlash(name)) }

// Enter returns the file with a name, adding it if it is new.
func (d *Database) Enter(name string) *File {
	name = StripDotSlash(name)
	slot, hash := d.files.slot(name)
	file := slot.file
	if file == nil {
		if len(d.unused) == 0 {
			d.unused = make([]File, min(max(len(d.Files), 32), 512))
		}
		file, d.unused = &d.unused[0], d.unused[1:]
		file.Name, d.Files = name, append(d.Files, file)
		d.files.fill(slot, hash, file)
	}
	return file
}

// addPatternRule adds a rule. One with the same targets and prerequisites is replaced, or else keeps the new one out.
func (d *Database) addPatternRule(rule *PatternRule, replace bool) {
	i := slices.IndexFunc(d.PatternRules, rule.sameAs)
	if i >= 0 && !replace {
		return
	}
	if i >= 0 {
		d.PatternRules = slices.Delete(d.PatternRules, i, i+1)
	}
	d.PatternRules = append(d.PatternRules, rule)
}

func (d *Database) vpath(argument string) {
	word, dirs := text.NextWord(argument)
	pattern := text.ParsePattern(word)
	if text.Trim(dirs) == "" {
		d.VPaths = slices.DeleteFunc(d.VPaths, func(v VPath) bool { return word == "" || v.Pattern == pattern })
		return
	}
	d.VPaths = append(d.VPaths, VPath{pattern, searchDirs(dirs)})
}

func searchDirs(list string) []string {
	var dirs []string
	for _, dir := range text.Fields(strings.ReplaceAll(list, ":", " ")) {
		if len(dir) > 1 {
			dir = strings.TrimSuffix(dir, "/")
		}
		if dir != "." {
			dirs = append(dirs, dir)
		}
	}
	return dirs
}

// Merge moves the rules of one name to another that has turned out to be the same file.
func (d *Database) Merge(into, from *File) {
	if into.Recipe == nil && from.Recipe != nil {
		into.Recipe, into.Stem, into.HasStem, into.Pos = from.Recipe, from.Stem, from.HasStem, from.Pos
	}
	if into.Entries == nil && !into.IsTarget {
		into.Entries = from.Entries
		for _, entry := range into.Entries {
			entry.Name, entry.Head = into.Name, into
		}
	}
	if into.own == nil {
		into.own = from.own
	}
	into.Deps = append(into.Deps, from.Deps...)
	into.IsTarget, into.Explicit = into.IsTarget || from.IsTarget, into.Explicit || from.Explicit
	into.Precious, into.Secondary = into.Precious || from.Precious, into.Secondary || from.Secondary
	into.Searched, into.IsGoal = into.Searched || from.Searched, into.IsGoal || from.IsGoal
}
