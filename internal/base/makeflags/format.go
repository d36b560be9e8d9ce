package makeflags

import "strings"

// Makeflags returns the options as MAKEFLAGS holds them, without the assignments. The first word is the one-letter
// flags, so the text starts with a space if there are none but there are other options.
func (o *Options) Makeflags() string { return o.flags(true) }

// Mflags returns the value of MFLAGS.
func (o *Options) Mflags() string {
	flags := o.flags(false)
	if flags == "" || flags[0] == ' ' {
		return strings.TrimPrefix(flags, " ")
	}
	return "-" + flags
}

func (o *Options) flags(withEvals bool) string {
	var letters, words []byte
	for i := range table {
		opt := &table[i]
		if opt.values == nil || opt.local || opt.letter == 'E' && !withEvals {
			continue
		}
		for _, value := range opt.values(o) {
			if opt.letter != 0 && opt.argument == noArgument {
				letters = append(letters, opt.letter)
			} else {
				words = append(append(words, ' '), opt.spell(QuoteFlag(value))...)
			}
		}
	}
	return string(letters) + string(words)
}

// Args returns the options as arguments, one word each, without -C, the assignments and the goals.
func (o *Options) Args() []string {
	var args []string
	for i := range table {
		if opt := &table[i]; opt.values != nil {
			for _, value := range opt.values(o) {
				args = append(args, opt.spell(value))
			}
		}
	}
	return args
}

func (opt *option) spell(value string) string {
	switch {
	case opt.letter != 0 && opt.letter != 'E':
		return "-" + string(rune(opt.letter)) + value
	case value == "":
		return "--" + opt.names[0]
	}
	return "--" + opt.names[0] + "=" + value
}

var flagQuoter = strings.NewReplacer("$", "$$", `\`, `\\`, " ", `\ `, "\t", "\\\t")

// QuoteFlag escapes s so that it is one word of MAKEFLAGS once that has been expanded.
func QuoteFlag(s string) string { return flagQuoter.Replace(s) }
