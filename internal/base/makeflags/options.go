// Package makeflags reads make's command line, and reads and writes MAKEFLAGS.
package makeflags

// Options are the arguments of one make. The zero value is a make that was given none.
type Options struct {
	Dirs, Files, IncludeDirs, Evals, Old, WhatIf []string
	Assignments, Goals                           []string

	EnvOverrides, NoBuiltinRules, NoBuiltinVars bool
	DryRun, Question, Touch, AlwaysMake         bool
	IgnoreErrors, CheckSymlinks                 bool
	PrintDatabase                               bool
	WarnUndefined, Trace, Version, Help         bool

	// In each of these pairs at most one is set, and neither unless an option asked for it.
	Silent, NoSilent                 bool
	KeepGoing, NoKeepGoing           bool
	PrintDirectory, NoPrintDirectory bool

	// Jobs is 0 if not given, and -1 for no limit.
	Jobs int
	// JobsGiven means that the command line itself, not MAKEFLAGS, set Jobs. Such a make leaves its parent's jobserver.
	JobsGiven                     bool
	JobserverAuth, JobserverStyle string
	// OutputSync is "", "none", "line", "target" or "recurse".
	OutputSync string

	// These change nothing that is built. They are only passed on.
	Load, Shuffle, SyncMutex string
	Debug                    []string
	DebugAll                 bool

	// settled holds the pairs that were decided before the makefiles were read, and that those cannot change.
	settled [pairCount]bool
}

// The pairs of opposite options.
const (
	silentPair = iota
	keepGoingPair
	directoryPair
	pairCount
)

func (o *Options) pair(which int) (on, off *bool) {
	switch which {
	case silentPair:
		return &o.Silent, &o.NoSilent
	case keepGoingPair:
		return &o.KeepGoing, &o.NoKeepGoing
	}
	return &o.PrintDirectory, &o.NoPrintDirectory
}
