package ir

// GuardKind tells guards apart.
type GuardKind string

// The kinds of Guard. Names are relative to the make's folder.
const (
	// GuardFile holds while the content of the file Subject has the SHA-256 sum Value, in hexadecimal.
	GuardFile GuardKind = "file"
	// GuardAbsent holds while there is no file Subject.
	GuardAbsent GuardKind = "absent"
	// GuardRecord holds while the makefile Subject is absent, or only has rules and variables for the target Value,
	// which this make does not use. It stands for a file that an earlier step writes about its own target.
	GuardRecord GuardKind = "record"
	// GuardGlob holds while $(wildcard Subject), with Assume and without Except, gives Value. Subject is one pattern.
	GuardGlob GuardKind = "glob"
	// GuardEntries holds while, of the names in Subject, just those in Value exist. Both are lists between spaces, of
	// names without wildcards in one folder. It stands for many globs.
	GuardEntries GuardKind = "entries"
	// GuardRealpath holds while $(realpath Subject) gives Value.
	GuardRealpath GuardKind = "realpath"
	// GuardRoot holds while the tree is still at Graph.Root.
	GuardRoot GuardKind = "root"
	// GuardDepfiles holds while each Depfile of the make's steps only lists prerequisites of the steps that write it,
	// and lists none that has a rule but no step. Subject has the targets without a step, one a line.
	GuardDepfiles GuardKind = "depfiles"
	// GuardRules holds while the search for implicit rules would find the same files; see Search.
	GuardRules GuardKind = "rules"
	// GuardShell holds while the command Subject exits with Status and prints Value, as $(shell) folds it.
	GuardShell GuardKind = "shell"
	// EffectPrint and EffectWarn write the line Value to standard output and standard error. They always hold.
	EffectPrint GuardKind = "print"
	EffectWarn  GuardKind = "warn"
	// EffectWrite and EffectAppend put Value in the file Subject. They always hold.
	EffectWrite  GuardKind = "write"
	EffectAppend GuardKind = "append"
)

// Guard is an outside fact that shaped the graph, or something that reading the makefiles does on every run.
type Guard struct {
	Kind    GuardKind `json:"kind"`
	Subject string    `json:"subject,omitempty"`
	Value   string    `json:"value,omitempty"`
	Pos     Pos       `json:"pos,omitzero"`

	// Assume are matches of a glob that steps before this sub-make build. They count as present.
	Assume []string `json:"assume,omitempty"`
	// Except are dependency files that a glob may match. They count as absent.
	Except []string `json:"except,omitempty"`

	// Shell and Env are what a command runs under; an empty Shell means /bin/sh -c.
	Shell  []string `json:"shell,omitempty"`
	Env    EnvID    `json:"env,omitempty"`
	Status int      `json:"status,omitempty"`
	// KeepNewlines drops only the last newline of the output, as != does.
	KeepNewlines bool `json:"keepNewlines,omitempty"`
	// Live means that the output reaches only Probe parts: the command runs once a build, and the guard always holds.
	Live bool `json:"live,omitempty"`
	// Sum means that Value is not the output, but its SHA-256 sum in hexadecimal.
	Sum bool `json:"sum,omitempty"`
	// ReadOnly means that the command is known to change nothing.
	ReadOnly bool `json:"readOnly,omitempty"`
	// Plain means that, going by its text, a ReadOnly command's result follows from files, its environment and the name
	// of the system: it asks for no time, process, user or terminal.
	Plain bool `json:"plain,omitempty"`
	// Tools, if set, marks a compiler probe: it runs only these programs and text filters, and leaves no file behind.
	Tools []string `json:"tools,omitempty"`

	Search *Search `json:"search,omitempty"`
}

// Search describes the files that could change which implicit rule a make picks. A candidate is an entry of Dirs that
// matches the Prereq of one of Rules, where the Target with the same stem is one of the make's steps, and that no step
// of the graph builds. The guard's Value is a digest of the candidates.
type Search struct {
	// Dirs are the folders of the targets for which a rule was sought.
	Dirs []string `json:"dirs"`
	// VPath are further folders in which a prerequisite is looked for.
	VPath []string     `json:"vpath,omitempty"`
	Rules []SearchRule `json:"rules"`
}

// SearchRule pairs a pattern rule's target with one of its prerequisites. Each has one "%".
type SearchRule struct {
	Target string `json:"target"`
	Prereq string `json:"prereq"`
}
