package ir

// Step is one target as one make sees it. Two steps may name the same file: those of different makes, the entries of
// a double-colon rule, and the same target under goals that give it different variables.
type Step struct {
	Make MakeID `json:"make,omitempty"`
	// Name is the target as $@ spells it, relative to the make's folder. An archive member is "lib.a(x.o)".
	Name string `json:"name"`
	// Found is where directory search found the file, if not at Name. It stands for the target while that is up to date.
	Found string `json:"found,omitempty"`
	// Stem is $*.
	Stem string `json:"stem,omitempty"`
	// Pos is the rule's place, or for a source the first rule that asks for it.
	Pos     Pos      `json:"pos,omitzero"`
	Prereqs []Prereq `json:"prereqs,omitempty"`
	// Also are the other files that one run of the recipe makes: a grouped rule's or a pattern rule's other targets.
	// Each is a step with the same recipe, whose own Also points back.
	Also []StepID `json:"also,omitempty"`
	// ByPattern means that Also comes from a pattern rule. Those files' times then do not make this one out of date.
	ByPattern bool `json:"byPattern,omitempty"`
	// Recipe is None if there is none.
	Recipe RecipeID `json:"recipe"`
	// Commands are the recipe as expanded at conversion. For a Deferred step they are a forecast for a clean build,
	// and are missing if that would have meant running something.
	Commands []Command `json:"commands,omitempty"`
	Env      EnvID     `json:"env,omitempty"`
	// Depfile is a dependency file that the recipe writes and the makefile includes, relative to the make's folder, as
	// are the names in it. What it lists is left out of Prereqs, and is read at each build.
	Depfile string `json:"depfile,omitempty"`

	// Source means that no rule names the file: it must exist when its turn comes.
	Source bool `json:"source,omitempty"`
	// Missing means that the file did not exist at conversion.
	Missing bool `json:"missing,omitempty"`
	Phony   bool `json:"phony,omitempty"`
	// DoubleColon marks the head of a double-colon rule. It has no recipe; its Prereqs are its entries, in order.
	DoubleColon bool `json:"doubleColon,omitempty"`
	// Entry marks one entry of a double-colon rule. Each is judged against the file's time before any of them ran.
	Entry bool `json:"entry,omitempty"`
	// Intermediate files are not built merely because they are missing.
	Intermediate bool `json:"intermediate,omitempty"`
	// Spared means that the file would be Intermediate, had it not existed at conversion.
	Spared bool `json:"spared,omitempty"`
	// Temporary files are removed when the make that built them ends.
	Temporary bool `json:"temporary,omitempty"`
	// Precious files survive a signal or a failure.
	Precious      bool `json:"precious,omitempty"`
	DeleteOnError bool `json:"deleteOnError,omitempty"`
	// LowResolution compares the file's time in whole seconds.
	LowResolution bool `json:"lowResolution,omitempty"`
	// Shared marks targets of one ordinary rule whose recipe may write them all. They never run at the same time, and
	// each is judged again once the others are done. They have the same Pos.
	Shared bool `json:"shared,omitempty"`
	// Deferred means that the recipe or its environment must be expanded when the step starts.
	Deferred bool `json:"deferred,omitempty"`
	// Dormant means that the recipe calls make, but the target was up to date at conversion.
	Dormant bool `json:"dormant,omitempty"`
	// Task means that the recipe is not seen to write the target, or that it starts a background job or asks the user.
	// Unless its make is Parallel, it runs in its turn and has the terminal.
	Task bool `json:"task,omitempty"`

	// Effects is what the step's own commands are seen to do. It follows from them, and is not stored.
	Effects *Effects `json:"-"`
}

// Prereq is an edge to another step of the same make. Repeats are kept, for $+.
type Prereq struct {
	Step      StepID `json:"step"`
	OrderOnly bool   `json:"orderOnly,omitempty"`
	// Wait means that work on this prerequisite and those after it starts once those before it are done.
	Wait bool `json:"wait,omitempty"`
	// Hidden keeps it out of the automatic variables.
	Hidden bool `json:"hidden,omitempty"`
}

// Recipe is the form that the commands of one or more steps share.
type Recipe struct {
	Pos Pos `json:"pos,omitzero"`
	// Rule is the rule's head as written, such as "%.o: %.c".
	Rule string `json:"rule,omitempty"`
	// Comment is the comment above the rule, without its "#" signs.
	Comment string `json:"comment,omitempty"`
	// Lines are all expanded before the first runs. A result keeps its "@-+" prefixes, and may hold several commands.
	Lines []Line `json:"lines"`
	// Shell is the program and flags that take a command as one more argument. Empty means /bin/sh -c.
	Shell    []string `json:"shell,omitempty"`
	OneShell bool     `json:"oneShell,omitempty"`
}

// Line is one line of a recipe.
type Line struct {
	Expr Expr `json:"expr"`
	// Silent, Ignore and Always hold for every command that the line expands to.
	Silent bool `json:"silent,omitempty"`
	Ignore bool `json:"ignore,omitempty"`
	Always bool `json:"always,omitempty"`
}

// Command is what make hands to one shell, in the make's folder.
type Command struct {
	Text string `json:"text"`
	// Silent, Ignore and Always are the prefixes "@", "-" and "+". A line that names $(MAKE) is Always too.
	Silent bool `json:"silent,omitempty"`
	Ignore bool `json:"ignore,omitempty"`
	Always bool `json:"always,omitempty"`
	// Pieces, if any, run in order in place of Text, which is only echoed. They are how a command that calls make is
	// folded. A step with pieces runs its Commands as they stand: every variable in its recipe is pinned.
	Pieces []Piece `json:"pieces,omitempty"`
	// Late says why a command that calls make could not be taken apart. It runs whole, with mk2x standing in for make.
	Late string `json:"late,omitempty"`
}

// Piece is part of a command that calls make: either one such call, or the shell text between two.
type Piece struct {
	// Script stands alone: it runs under the recipe's shell, in the make's folder, with the step's environment.
	// For a call it is the same call made late, with mk2x standing in for make.
	Script string `json:"script"`
	// Make is the folded sub-make that replaces Script, or None.
	Make MakeID `json:"make"`
	// Late says why a call was not folded.
	Late string `json:"late,omitempty"`
	// Ignore means that the command carries on if this piece fails.
	Ignore bool `json:"ignore,omitempty"`
}

// Effects is what the text of commands shows of their doings. Paths are relative to their make's folder.
type Effects struct {
	// Writes are written whenever the commands succeed, and MayWrite only sometimes. IfFolder are written if the last
	// operand of a copy is a folder.
	Writes, MayWrite, IfFolder []string
	// Removes may have wildcards.
	Removes, MakesDirs []string
	// FirstDirs are those of MakesDirs that are provided before anything can tell whether they were there.
	FirstDirs []string
	// Depfile is where a compiler's dependency file lands.
	Depfile string
	// Wild means that any other file may be written too; ReadOnly, that none is.
	Wild, ReadOnly bool
	// Compiles means that a compiler, linker or archiver runs; Background, that a job is left running.
	Compiles, Background bool
}
