package makeflags

import (
	"fmt"
	"slices"
	"strconv"
)

type argument uint8

const (
	noArgument argument = iota
	required
	// An optional argument must be attached to its option.
	optional
	// A number is optional too, but may also be the next word.
	number
)

type option struct {
	letter   byte
	names    []string
	argument argument
	// local options have no effect inside MAKEFLAGS.
	local bool
	// values returns the option's arguments, once for each time that it is to be written.
	values func(*Options) []string
	set    func(p *parser, value string) error
}

// table is in the order in which make writes MAKEFLAGS.
var table = []option{
	ignored('b'),
	flag('B', func(o *Options) *bool { return &o.AlwaysMake }, "always-make"),
	flag('d', func(o *Options) *bool { return &o.DebugAll }),
	flag('e', func(o *Options) *bool { return &o.EnvOverrides }, "environment-overrides"),
	unwritten(local(flag('h', func(o *Options) *bool { return &o.Help }, "help"))),
	flag('i', func(o *Options) *bool { return &o.IgnoreErrors }, "ignore-errors"),
	paired('k', keepGoingPair, true, "keep-going"),
	flag('L', func(o *Options) *bool { return &o.CheckSymlinks }, "check-symlink-times"),
	ignored('m'),
	flag('n', func(o *Options) *bool { return &o.DryRun }, "just-print", "dry-run", "recon"),
	flag('p', func(o *Options) *bool { return &o.PrintDatabase }, "print-data-base"),
	flag('q', func(o *Options) *bool { return &o.Question }, "question"),
	flag('r', func(o *Options) *bool { return &o.NoBuiltinRules }, "no-builtin-rules"),
	flag('R', func(o *Options) *bool { return &o.NoBuiltinVars }, "no-builtin-variables"),
	paired('s', silentPair, true, "silent", "quiet"),
	paired('S', keepGoingPair, false, "no-keep-going", "stop"),
	flag('t', func(o *Options) *bool { return &o.Touch }, "touch"),
	unwritten(flag('v', func(o *Options) *bool { return &o.Version }, "version")),
	paired('w', directoryPair, true, "print-directory"),
	unwritten(local(list('C', func(o *Options) *[]string { return &o.Dirs }, "directory"))),
	local(list('f', func(o *Options) *[]string { return &o.Files }, "file", "makefile")),
	list('I', func(o *Options) *[]string { return &o.IncludeDirs }, "include-dir"),
	{letter: 'j', names: []string{"jobs"}, argument: number, values: jobsValue, set: setJobs},
	{letter: 'l', names: []string{"load-average", "max-load"}, argument: number, values: loadValue, set: setLoad},
	local(list('o', func(o *Options) *[]string { return &o.Old }, "old-file", "assume-old")),
	choice('O', func(o *Options) *string { return &o.OutputSync }, "output-sync", "target", "none", "line", "recurse"),
	local(list('W', func(o *Options) *[]string { return &o.WhatIf }, "what-if", "new-file", "assume-new")),
	withDefault("basic", list(0, func(o *Options) *[]string { return &o.Debug }, "debug")),
	single(0, func(o *Options) *string { return &o.JobserverAuth }, "jobserver-auth", "jobserver-fds"),
	flag(0, func(o *Options) *bool { return &o.Trace }, "trace"),
	paired(0, directoryPair, false, "no-print-directory"),
	flag(0, func(o *Options) *bool { return &o.WarnUndefined }, "warn-undefined-variables"),
	single(0, func(o *Options) *string { return &o.SyncMutex }, "sync-mutex"),
	paired(0, silentPair, false, "no-silent"),
	withDefault("random", single(0, func(o *Options) *string { return &o.Shuffle }, "shuffle")),
	unwritten(single(0, func(o *Options) *string { return &o.JobserverStyle }, "jobserver-style")),
	list('E', func(o *Options) *[]string { return &o.Evals }, "eval"),
}

func ignored(letter byte) option {
	return option{letter: letter, set: func(*parser, string) error { return nil }}
}

func flag(letter byte, field func(*Options) *bool, names ...string) option {
	return option{
		letter: letter, names: names,
		values: func(o *Options) []string { return valueIf(*field(o), "") },
		set: func(p *parser, _ string) error {
			*field(p.Options) = true
			return nil
		},
	}
}

func paired(letter byte, which int, state bool, names ...string) option {
	return option{
		letter: letter, names: names,
		values: func(o *Options) []string {
			on, off := o.pair(which)
			return valueIf(state && *on || !state && *off && !*on, "")
		},
		set: func(p *parser, _ string) error {
			if !p.inFlags || !p.settled[which] {
				on, off := p.pair(which)
				*on, *off = state, !state
			}
			return nil
		},
	}
}

func list(letter byte, field func(*Options) *[]string, names ...string) option {
	// MAKEFLAGS is read more than once, so repeats are dropped, except where they mean something.
	repeats := letter == 'C' || letter == 'f'
	return option{
		letter: letter, names: names, argument: required,
		values: func(o *Options) []string { return *field(o) },
		set: func(p *parser, value string) error {
			if values := field(p.Options); repeats || !slices.Contains(*values, value) {
				*values = append(slices.Clip(*values), value)
			}
			return nil
		},
	}
}

func single(letter byte, field func(*Options) *string, names ...string) option {
	return option{
		letter: letter, names: names, argument: required,
		values: func(o *Options) []string { return valueIf(*field(o) != "", *field(o)) },
		set: func(p *parser, value string) error {
			*field(p.Options) = value
			return nil
		},
	}
}

// choice takes one of the allowed words, by default the first.
func choice(letter byte, field func(*Options) *string, name string, allowed ...string) option {
	opt := single(letter, field, name)
	set := opt.set
	opt.set = func(p *parser, value string) error {
		if !slices.Contains(allowed, value) {
			return fmt.Errorf("takes one of %v, not '%s'", allowed, value)
		}
		return set(p, value)
	}
	return withDefault(allowed[0], opt)
}

func withDefault(fallback string, opt option) option {
	set := opt.set
	opt.argument = optional
	opt.set = func(p *parser, value string) error {
		if value == "" {
			value = fallback
		}
		return set(p, value)
	}
	return opt
}

func local(opt option) option {
	opt.local = true
	return opt
}

func unwritten(opt option) option {
	opt.values = nil
	return opt
}

func valueIf(given bool, value string) []string {
	if given {
		return []string{value}
	}
	return nil
}

func jobsValue(o *Options) []string {
	if o.Jobs > 0 {
		return []string{strconv.Itoa(o.Jobs)}
	}
	return valueIf(o.Jobs < 0, "")
}

func setJobs(p *parser, value string) error {
	jobs := -1
	if value != "" {
		n, err := strconv.ParseInt(value, 10, 32)
		if err != nil || n < 1 {
			return fmt.Errorf("takes a positive number, not '%s'", value)
		}
		jobs = int(n)
	}
	if !p.inFlags || !p.JobsGiven {
		p.Jobs, p.JobsGiven = jobs, !p.inFlags
	}
	return nil
}

func loadValue(o *Options) []string { return valueIf(o.Load != "", o.Load) }

func setLoad(p *parser, value string) error {
	p.Load = ""
	if value != "" {
		load, err := strconv.ParseFloat(value, 64)
		if err != nil {
			return fmt.Errorf("takes a number, not '%s'", value)
		}
		p.Load = strconv.FormatFloat(load, 'g', 6, 64)
	}
	return nil
}
