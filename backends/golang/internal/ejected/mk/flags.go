package mk

import (
	"errors"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/datafile"
)

// flags is a command line of make. Options are known by their letter, or by their long name if they have none.
type flags struct {
	values             map[string][]string
	assignments, goals []string
}

const (
	switches = " B e i k n q r R s t w S h v no-print-directory no-silent warn-undefined-variables list "
	// valued options take the next word if no value is attached; counted ones, only if that is a number.
	valued, counted = " C f I o W ", " j l "
	optional        = " O jobserver-auth jobserver-style "
	// local options are not handed down to sub-makes.
	local = " C f o W S h v list "
)

var (
	letters = map[string]string{
		"always-make": "B", "environment-overrides": "e", "ignore-errors": "i", "keep-going": "k", "dry-run": "n", "just-print": "n",
		"recon": "n", "question": "q", "no-builtin-rules": "r", "no-builtin-variables": "R", "silent": "s", "quiet": "s", "touch": "t",
		"print-directory": "w", "no-keep-going": "S", "stop": "S", "help": "h", "version": "v", "directory": "C", "file": "f",
		"makefile": "f", "include-dir": "I", "old-file": "o", "assume-old": "o", "what-if": "W", "new-file": "W", "assume-new": "W",
		"jobs": "j", "load-average": "l", "max-load": "l", "output-sync": "O",
	}
	opposites = map[string]string{"S": "k", "k": "S", "w": "no-print-directory", "no-print-directory": "w", "s": "no-silent", "no-silent": "s"}
	number    = regexp.MustCompile(`^[\d.]+$`)
	quoteFlag = strings.NewReplacer("$", "$$", `\`, `\\`, " ", `\ `, "\t", "\\\t", "\n", "\\\n")
	quoted    = regexp.MustCompile(`(?s)\\(.)`)
)

func among(set, option string) bool { return strings.Contains(set, " "+option+" ") }

func (f *flags) has(letter rune) bool { return f.values[string(letter)] != nil }

// last returns the value that an option was given last.
func (f *flags) last(option string) string {
	return append([]string{""}, f.values[option]...)[len(f.values[option])]
}

// parseInherited reads the value of MAKEFLAGS, and like make passes over what it does not know there.
func (f *flags) parseInherited(makeflags string) error {
	words := escapedWord.FindAllString(strings.ReplaceAll(makeflags, "$$", "$"), -1)
	for i := range words {
		if words[i] = quoted.ReplaceAllString(words[i], "$1"); i == 0 && words[0][0] != '-' && !strings.Contains(words[0], "=") {
			words[0] = "-" + words[0]
		}
	}
	return f.parse(words, true)
}

func (f *flags) parse(words []string, inherited bool) error {
	for operands := false; len(words) > 0; {
		word := words[0]
		words = words[1:]
		option, value, attached := strings.Cut(strings.TrimPrefix(word, "--"), "=")
		switch _, isAssignment := datafile.Assignment(word); {
		case word == "--":
			operands = !inherited
			continue
		case len(word) < 2 || word[0] != '-' || operands:
			if isAssignment {
				f.assignments = append(f.assignments, word)
			} else if !inherited && word != "" {
				f.goals = append(f.goals, word)
			}
			continue
		case word[1] != '-':
			option, value, attached = word[1:2], word[2:], len(word) > 2
			if attached && !among(valued+counted+optional, option) {
				words, value = append([]string{"-" + value}, words...), ""
			}
		case letters[option] != "":
			option = letters[option]
		}
		if !attached && len(words) > 0 && (among(valued, option) || among(counted, option) && number.MatchString(words[0])) {
			value, words = words[0], words[1:]
		}
		if err := f.set(option, value); err != nil && !inherited {
			return err
		}
	}
	return nil
}

func (f *flags) set(option, value string) error {
	switch {
	case !among(switches+valued+counted+optional, option):
		return errors.New("there is no option '" + option + "'; try --help")
	case among(valued, option) && value == "", option == "j" && value != "" && (!number.MatchString(value) || value == "0"):
		return errors.New("the option -" + option + " lacks a fitting value; try --help")
	case !among(valued, option):
		f.values[option] = []string{value}
	case option != "I" || !slices.Contains(f.values[option], value):
		f.values[option] = append(f.values[option], value)
	}
	if delete(f.values, opposites[option]); option == "R" {
		return f.set("r", "")
	}
	return nil
}

// String returns the options as MAKEFLAGS holds them: the letters of the switches, and then the others.
func (f *flags) String() string {
	first, rest := "", ""
	order := func(x, y string) int { return strings.Compare(strings.ToLower(x)+y, strings.ToLower(y)+x) }
	for _, option := range slices.SortedFunc(maps.Keys(f.values), order) {
		for _, value := range f.values[option] {
			switch {
			case among(local, option):
			case len(option) > 1:
				rest += strings.TrimSuffix(" --"+option+"="+quoteFlag.Replace(value), "=")
			case among(switches, option):
				first += option
			default:
				rest += " -" + option + quoteFlag.Replace(value)
			}
		}
	}
	return first + rest
}

// defineFlags writes the options, and the assignments of the command line, into the variables that sub-makes read.
func (b *Build) defineFlags() {
	options, from := b.flags.String(), inProgram
	if old := b.global.vars["MAKEFLAGS"]; old != nil {
		from = old.origin
	}
	value := plain(options)
	if b.Has("MAKEOVERRIDES") {
		value.text += " -- ${MAKEOVERRIDES}"
	}
	b.define("MAKEFLAGS", "=", value, from)
	if options != "" && options[0] != ' ' {
		options = "-" + options
	}
	b.define("MFLAGS", ":=", plain(strings.TrimSpace(options)), environment)
}
