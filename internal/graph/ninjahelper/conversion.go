package ninjahelper

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/internal/base/makeflags"
	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/graph/replay"
)

// Conversion is how the user converted the tree. It stands in the manifest itself, so that the manifest can be made
// again when every side file is lost.
type Conversion struct {
	// Args are make's options and assignments.
	Args  []string
	Goals []string
	// Defaults are the consulted variables that the conversion's environment set, as NAME=value.
	Defaults                []string
	Strict, Serial, NoShell bool
}

func (c *Conversion) switches() map[string]*bool {
	return map[string]*bool{"--strict": &c.Strict, "--serial": &c.Serial, "--no-shell": &c.NoShell}
}

// Words returns the conversion as arguments that hold no line break.
func (c *Conversion) Words() []string {
	var words []string
	for name, on := range c.switches() {
		if *on {
			words = append(words, name)
		}
	}
	slices.Sort(words)
	for _, goal := range c.Goals {
		words = append(words, "--goal="+goal)
	}
	for _, entry := range c.Defaults {
		words = append(words, "--env="+entry)
	}
	words = append(append(words, "--"), c.Args...)
	for i, word := range words {
		if strings.HasPrefix(word, `"`) || strings.ContainsAny(word, "\n\r") {
			words[i] = strconv.Quote(word)
		}
	}
	return words
}

// ParseConversion is the reverse of Words.
func ParseConversion(words []string) (c Conversion, err error) {
	own := true
	for _, word := range words {
		if strings.HasPrefix(word, `"`) {
			if word, err = strconv.Unquote(word); err != nil {
				return c, fmt.Errorf("%s is damaged; convert again", Manifest)
			}
		}
		name, value, _ := strings.Cut(word, "=")
		switch on := c.switches()[word]; {
		case !own:
			c.Args = append(c.Args, word)
		case word == "--":
			own = false
		case on != nil:
			*on = true
		case name == "--goal":
			c.Goals = append(c.Goals, value)
		case name == "--env":
			c.Defaults = append(c.Defaults, value)
		default:
			return c, fmt.Errorf("%s was written by a newer mk2x, which knows %s", Manifest, word)
		}
	}
	return c, nil
}

// environ returns the environment in which this build reads makefiles: its own, over the conversion's defaults.
func (c *Conversion) environ(own []string) []string {
	env := withoutFlags(own)
	for _, entry := range c.Defaults {
		name, _, _ := strings.Cut(entry, "=")
		if _, set := proc.Getenv(env, name); !set {
			env = append(env, entry)
		}
	}
	return env
}

// withoutFlags drops the variables by which a make around Ninja instructs the makes below it. They belong to one run.
func withoutFlags(env []string) []string {
	return slices.DeleteFunc(slices.Clone(env), func(entry string) bool {
		name, _, _ := strings.Cut(entry, "=")
		return name == "MAKEFLAGS" || name == "MFLAGS" || name == "GNUMAKEFLAGS" || name == "MAKEOVERRIDES"
	})
}

// admit refuses what a build was given that the manifest would have to store, or to ignore.
func (c *Conversion) admit(r request) error {
	if at := slices.IndexFunc(r.goals, makeflags.IsAssignment); at >= 0 {
		name := replay.AssignedName(r.goals[at])
		return fmt.Errorf("an assignment to %s cannot follow 'ninja'; give it to 'mk2x ninja', or build once with 'mk2x make'", name)
	}
	var given, converted makeflags.Options
	for _, name := range []string{"GNUMAKEFLAGS", "MAKEFLAGS"} {
		flags, _ := proc.Getenv(r.env, name)
		if err := given.ParseFlags(strings.ReplaceAll(flags, "$$", "$")); err != nil {
			return err
		}
	}
	// These leave the same files, if the build succeeds.
	given.Jobs, given.JobserverAuth, given.Load, given.OutputSync, given.SyncMutex, given.Shuffle = 0, "", "", "", "", ""
	given.Silent, given.NoSilent, given.KeepGoing, given.NoKeepGoing = false, false, false, false
	given.PrintDirectory, given.NoPrintDirectory, given.WarnUndefined, given.Trace = false, false, false, false
	given.Debug, given.DebugAll = nil, false
	if err := converted.Parse(c.Args); err != nil {
		return err
	}
	stored := slices.Concat(converted.Args(), converted.Assignments)
	for _, word := range slices.Concat(given.Args(), given.Assignments) {
		if !slices.Contains(stored, word) {
			what, _, _ := strings.Cut(word, "=")
			return fmt.Errorf("MAKEFLAGS has %s, which the conversion had not; convert with it, or run 'MAKEFLAGS= ninja' to do without", what)
		}
	}
	return nil
}

// transient names the variables of an environment whose values are not the conversion's.
func (c *Conversion) transient(env []string) (names []string) {
	for _, entry := range env {
		if name, _, _ := strings.Cut(entry, "="); !slices.Contains(c.Defaults, entry) && !IsAmbient(name) {
			names = append(names, name)
		}
	}
	return names
}

// IsFlags reports whether a variable is one by which a make instructs the makes below it.
func IsFlags(name string) bool {
	switch name {
	case "MAKEFLAGS", "MFLAGS", "MAKELEVEL", "MAKEOVERRIDES", "GNUMAKEFLAGS", "MAKE_TERMOUT", "MAKE_TERMERR":
		return true
	}
	return false
}

// IsAmbient reports whether a variable describes one shell session, and so is no default for a later one.
func IsAmbient(name string) bool {
	return IsFlags(name) || name == "PWD" || name == "OLDPWD" || name == "SHLVL" || name == "_"
}
