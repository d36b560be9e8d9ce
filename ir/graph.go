// Package ir is the build graph that the frontend derives from makefiles and that every backend writes out.
//
// A Graph holds one Make for the top-level invocation and one for each sub-make that was folded in. Steps refer to
// one another by index. Text is bytes, not necessarily UTF-8.
package ir

import (
	"path"
)

// Version is the version of the graph's JSON form.
const Version = 1

// Indexes into the tables of a Graph.
type (
	MakeID   int32
	StepID   int32
	RecipeID int32
	VarID    int32
	EnvID    int32
)

// None stands for an absent index.
const None = -1

// Graph is a whole build.
type Graph struct {
	// Root is the absolute folder in which the top-level make runs.
	Root string `json:"root"`
	// Options and Assignments are the conversion's arguments in make's spelling, without -C.
	Options     []string `json:"options,omitempty"`
	Assignments []string `json:"assignments,omitempty"`
	// Goals are the goals named at conversion; none means the default goal.
	Goals []string `json:"goals,omitempty"`
	// DefaultGoal is what make builds when given no goal.
	DefaultGoal string `json:"defaultGoal,omitempty"`
	// Targets are the top-level names that the makefile offers as goals, in the order written.
	Targets []Target `json:"targets,omitempty"`
	// Patterns are the top-level pattern rules that have Help. Their Step is None.
	Patterns []Target `json:"patterns,omitempty"`
	// Serial keeps make's serial order for all steps.
	Serial bool `json:"serial,omitempty"`
	// InOrder counts the tasks that wait for a sibling only because the conversion had no -j.
	InOrder int `json:"inOrder,omitempty"`

	// Makes[0] is the top-level invocation. A sub-make comes after the make that calls it.
	Makes     []*Make     `json:"makes"`
	Steps     []*Step     `json:"steps,omitempty"`
	Recipes   []*Recipe   `json:"recipes,omitempty"`
	Variables []*Variable `json:"variables,omitempty"`
	// Envs are sets of changes to the build's own environment. Envs[0] is empty.
	Envs [][]EnvVar `json:"envs"`
	// Environment lists each variable that the makefiles looked for in the conversion's environment.
	Environment []Consulted `json:"environment,omitempty"`
	// Makefiles holds the text of each makefile read, except dependency files.
	Makefiles []Makefile `json:"makefiles,omitempty"`
	// Watched describes the top-level variable that the conversion was asked to watch, if it was ever defined.
	Watched *Watched `json:"watched,omitempty"`
	// Source is the makefiles' logic, if that was asked for.
	Source *Source `json:"source,omitempty"`
}

// Watched is the story of one variable.
type Watched struct {
	Name string `json:"name"`
	// Flavor, Origin and Text are what $(flavor), $(origin) and $(value) give once all is read.
	Flavor string `json:"flavor"`
	Origin string `json:"origin"`
	Text   string `json:"text,omitempty"`
	// Value is its expansion, unless it is Deferred.
	Value       string       `json:"value,omitempty"`
	Deferred    bool         `json:"deferred,omitempty"`
	Assignments []Assignment `json:"assignments,omitempty"`
	// PinnedAt is where it first shaped the graph, if it did.
	PinnedAt *Pos `json:"pinnedAt,omitempty"`
}

// Assignment is one assignment as written.
type Assignment struct {
	Pos       Pos    `json:"pos,omitzero"`
	Op        string `json:"op"`
	Text      string `json:"text,omitempty"`
	Origin    string `json:"origin"`
	ForTarget bool   `json:"forTarget,omitempty"`
}

// Target is a name that a user can ask for.
type Target struct {
	Name string `json:"name"`
	// Step builds the target when it is the only goal. It is None if Late is set.
	Step StepID `json:"step"`
	// Late says why the makefiles must be evaluated again when this goal is asked for.
	Late  string `json:"late,omitempty"`
	Phony bool   `json:"phony,omitempty"`
	// Help is the text after "##" on or above the rule.
	Help string `json:"help,omitempty"`
	// Section is the text after the last "##@" above the rule.
	Section string `json:"section,omitempty"`
	Pos     Pos    `json:"pos,omitzero"`
}

// Make is one invocation of make.
type Make struct {
	// Dir is its folder: "." or a path relative to Root, or absolute if it was reached that way and is outside Root.
	Dir   string `json:"dir"`
	Level int    `json:"level,omitempty"`
	// Caller is the step whose recipe starts this make, or None at the top.
	Caller StepID `json:"caller"`
	// Goals are built in order. At the top they are the conversion's goals, or the default goal.
	Goals []StepID `json:"goals,omitempty"`
	// Remake are the makefiles that have a rule. They are brought up to date before Guards are checked.
	Remake []Remake `json:"remake,omitempty"`
	// Guards are the outside facts that this make's steps rest on, and what reading its makefiles does, in order.
	Guards []Guard `json:"guards,omitempty"`
	// Pinned names the variables that shaped the graph, sorted. Setting one on a build's command line breaks a guard.
	Pinned []string `json:"pinned,omitempty"`
	// PinsAll means that any assignment on a build's command line breaks a guard.
	PinsAll bool `json:"pinsAll,omitempty"`
	// NotParallel runs this make's own steps one at a time. Its sub-makes may still work in parallel.
	NotParallel bool `json:"notParallel,omitempty"`
	// Parallel means that it has -j, so that its tasks may overlap.
	Parallel bool `json:"parallel,omitempty"`
	// AlwaysMake, Silent and KeepGoing are make's -B, -s and -k, as this invocation got or set them.
	AlwaysMake bool `json:"alwaysMake,omitempty"`
	Silent     bool `json:"silent,omitempty"`
	KeepGoing  bool `json:"keepGoing,omitempty"`
}

// Remake is a makefile that its own rules can build.
type Remake struct {
	Step StepID `json:"step"`
	// Optional means that a failure to build it is not an error.
	Optional bool `json:"optional,omitempty"`
}

// Makefile is the text of one makefile. Path is relative to Root unless it lies outside.
type Makefile struct {
	Path string `json:"path"`
	Text string `json:"text"`
}

// Consulted is a variable that the makefiles looked for in the environment. The conversion's value is the default of
// every later build; a build whose own environment sets another value uses that.
type Consulted struct {
	Name  string `json:"name"`
	Value string `json:"value,omitempty"`
	Set   bool   `json:"set,omitempty"`
	// Pinned means that another value breaks a guard. Otherwise it only reaches variables marked FromEnv.
	Pinned bool `json:"pinned,omitempty"`
	// Transient means that it had a value which the graph does not hold. The steps that use it are Deferred.
	Transient bool `json:"transient,omitempty"`
}

// EnvVar is one change to the environment of a command.
type EnvVar struct {
	Name  string `json:"name"`
	Value string `json:"value,omitempty"`
	Unset bool   `json:"unset,omitempty"`
	// Expr, if set, computes the value at build time. Value is then its result at conversion, unless it is deferred.
	Expr Expr `json:"expr,omitempty"`
}

// Path returns the file that a step names, cleaned, and relative to Root unless it is absolute and outside Root.
func (g *Graph) Path(s *Step) string {
	return g.Locate(g.Makes[s.Make].Dir, s.Name)
}

// Locate is Path for any name, as a make that runs in dir spells it.
func (g *Graph) Locate(dir, name string) string {
	if dir != "." && !path.IsAbs(name) {
		name = dir + "/" + name
	}
	if name == "" || name[0] == '.' || mayNeedCleaning(name) {
		name = path.Clean(name)
	}
	switch n := len(g.Root); {
	case name == g.Root:
		return "."
	case len(name) > n && name[n] == '/' && name[:n] == g.Root:
		return name[n+1:]
	case len(name) > 2 && name[:3] == "../":
		// A path may leave Root and come back in.
		if full := path.Join(g.Root, name); len(full) > n && full[n] == '/' && full[:n] == g.Root {
			return full[n+1:]
		}
	}
	return name
}

func mayNeedCleaning(name string) bool {
	for i := 1; i < len(name); i++ {
		// Of all bytes, only '.' and '/' give '/' here.
		if name[i]|1 == '/' && name[i-1] == '/' {
			return true
		}
	}
	return name[len(name)-1] == '/'
}
