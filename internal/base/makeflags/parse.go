package makeflags

import (
	"fmt"
	"slices"
	"strings"
)

// Parse merges a command line into o. As in make, call it after ParseFlags has read the environment's MAKEFLAGS.
func (o *Options) Parse(args []string) error {
	p := parser{Options: o, rest: args}
	err := p.parse()
	for which := range o.settled {
		on, off := o.pair(which)
		o.settled[which] = *on || *off
	}
	return err
}

// ParseFlags merges the expanded value of MAKEFLAGS into o. It passes over goals, unknown options and
// those such as -C and -f that belong to one invocation. After Parse, it cannot undo -j, -k, -s, -w or their opposites.
func (o *Options) ParseFlags(makeflags string) error {
	words := splitFlags(makeflags)
	if len(words) > 0 && words[0][0] != '-' && !strings.Contains(words[0], "=") {
		words[0] = "-" + words[0]
	}
	p := parser{Options: o, rest: words, inFlags: true}
	return p.parse()
}

type parser struct {
	*Options
	rest    []string
	inFlags bool
}

func (p *parser) next() string {
	word := p.rest[0]
	p.rest = p.rest[1:]
	return word
}

func (p *parser) parse() error {
	for len(p.rest) > 0 {
		var err error
		switch word := p.next(); {
		case word == "--":
			for len(p.rest) > 0 {
				p.operand(p.next())
			}
		case strings.HasPrefix(word, "--"):
			err = p.long(word[2:])
		case strings.HasPrefix(word, "-"):
			err = p.cluster(word[1:])
		default:
			p.operand(word)
		}
		if p.fatal(err) {
			return err
		}
	}
	p.NoBuiltinRules = p.NoBuiltinRules || p.NoBuiltinVars
	return nil
}

func (p *parser) fatal(err error) bool {
	return err != nil && !p.inFlags
}

func (p *parser) operand(word string) {
	switch {
	case IsAssignment(word):
		p.Assignments = append(slices.Clip(p.Assignments), word)
	case !p.inFlags && word != "" && word != "-":
		p.Goals = append(p.Goals, word)
	}
}

func (p *parser) cluster(letters string) error {
	for i := range len(letters) {
		spelling := "-" + letters[i:i+1]
		var err error
		switch at := slices.IndexFunc(table, func(opt option) bool { return opt.letter == letters[i] }); {
		case at < 0 || letters[i] == 0:
			err = fmt.Errorf("unknown option '%s'", spelling)
		case table[at].argument != noArgument:
			return p.apply(&table[at], spelling, letters[i+1:], i+1 < len(letters))
		default:
			err = p.apply(&table[at], spelling, "", false)
		}
		if p.fatal(err) {
			return err
		}
	}
	return nil
}

func (p *parser) long(word string) error {
	name, value, attached := strings.Cut(word, "=")
	opt, err := findLong(name)
	if err != nil {
		return err
	}
	if attached && opt.argument == noArgument {
		return fmt.Errorf("option '--%s' takes no argument", name)
	}
	return p.apply(opt, "--"+name, value, attached)
}

// findLong accepts any abbreviation that fits only one option.
func findLong(name string) (*option, error) {
	var found *option
	var fits []string
	ambiguous := false
	for i := range table {
		for _, full := range table[i].names {
			if full == name {
				return &table[i], nil
			}
			if strings.HasPrefix(full, name) {
				ambiguous = ambiguous || found != nil && found != &table[i]
				found, fits = &table[i], append(fits, "--"+full)
			}
		}
	}
	switch {
	case found == nil:
		return nil, fmt.Errorf("unknown option '--%s'", name)
	case ambiguous:
		return nil, fmt.Errorf("option '--%s' could be any of %s", name, strings.Join(fits, ", "))
	}
	return found, nil
}

func (p *parser) apply(opt *option, spelling, value string, attached bool) error {
	if !attached && len(p.rest) > 0 && (opt.argument == required || opt.argument == number && isNumber(opt, p.rest[0])) {
		value = p.next()
	}
	if opt.argument == required && value == "" {
		return fmt.Errorf("option '%s' needs an argument", spelling)
	}
	if opt.local && p.inFlags {
		return nil
	}
	if err := opt.set(p, value); err != nil {
		return fmt.Errorf("option '%s' %w", spelling, err)
	}
	return nil
}

func isNumber(opt *option, word string) bool {
	if opt.letter == 'l' {
		return word != "" && strings.Contains(".0123456789", word[:1])
	}
	return word != "" && strings.Trim(word, "0123456789") == ""
}

// IsAssignment reports whether make takes a word of its command line for an assignment, and not for a goal.
func IsAssignment(word string) bool {
	word = strings.TrimLeft(word, " \t\n\v\f\r")
	afterBlank := false
	for i := 0; i < len(word); i++ {
		switch c, rest := word[i], word[i+1:]; {
		case c == '#':
			return false
		case isBlank(c):
			afterBlank = true
		case c == '=', strings.IndexByte("+?!", c) >= 0 && strings.HasPrefix(rest, "="):
			return true
		case c == ':':
			return strings.HasPrefix(rest, "=") || strings.HasPrefix(rest, ":=") || strings.HasPrefix(rest, "::=")
		case afterBlank:
			return false
		case c == '$':
			i += referenceLength(rest)
		}
	}
	return false
}

// referenceLength measures the variable reference whose "$" came just before s.
func referenceLength(s string) int {
	if s == "" || s[0] != '(' && s[0] != '{' {
		return 1
	}
	closer := byte(')')
	if s[0] == '{' {
		closer = '}'
	}
	depth := 0
	for i := range len(s) {
		switch s[i] {
		case s[0]:
			depth++
		case closer:
			if depth--; depth == 0 {
				return i + 1
			}
		}
	}
	return len(s)
}

func isBlank(c byte) bool { return c == ' ' || c == '\t' }

func splitFlags(s string) []string {
	s = strings.TrimLeft(s, " \t\n\v\f\r")
	var words []string
	var word []byte
	for i := 0; i <= len(s); i++ {
		if i == len(s) || isBlank(s[i]) {
			if len(word) > 0 {
				words, word = append(words, string(word)), word[:0]
			}
			continue
		}
		if s[i] == '\\' && i+1 < len(s) {
			i++
		}
		word = append(word, s[i])
	}
	return words
}
