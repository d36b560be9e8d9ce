package ninjahelper

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/internal/base/makeflags"
	"github.com/mk2x/mk2x/internal/base/proc"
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
	env := withoutJobserver(own)
	for _, entry := range c.Defaults {
		name, _, _ := strings.Cut(entry, "=")
		if _, set := proc.Getenv(env, name); !set {
			env = append(env, entry)
		}
	}
	return env
}

// withoutJobserver drops the part of MAKEFLAGS that differs between two runs of the same build.
func withoutJobserver(env []string) []string {
	env = slices.Clone(env)
	flags, _ := proc.Getenv(env, "MAKEFLAGS")
	var parsed makeflags.Options
	if parsed.ParseFlags(flags) != nil || parsed.JobserverAuth == "" {
		return env
	}
	head, assignments, found := strings.Cut(flags, " -- ")
	words := slices.DeleteFunc(strings.Split(head, " "), func(word string) bool {
		return strings.HasPrefix(word, "-j") || strings.HasPrefix(word, "--jobserver-")
	})
	if flags = strings.Join(words, " "); found {
		flags += " -- " + assignments
	}
	env = slices.DeleteFunc(env, func(entry string) bool {
		return strings.HasPrefix(entry, "MAKEFLAGS=") || strings.HasPrefix(entry, "MFLAGS=")
	})
	if flags != "" {
		env = append(env, "MAKEFLAGS="+flags)
	}
	return env
}
