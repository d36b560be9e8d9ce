package text

import "strings"

// Pattern is a word in which one "%" may stand for any text. If it is not Wild, all its text is in Prefix.
type Pattern struct {
	Prefix, Suffix string
	Wild           bool
}

// ParsePattern splits s at its first unquoted "%". Up to there, backslashes before a "%" quote it and one another.
func ParsePattern(s string) Pattern {
	unquoted := ""
	for {
		at := strings.IndexByte(s, '%')
		if at < 0 {
			return Pattern{Prefix: unquoted + s}
		}
		slashes := 0
		for slashes < at && s[at-slashes-1] == '\\' {
			slashes++
		}
		unquoted += s[:at-slashes+slashes/2]
		if slashes%2 == 0 {
			return Pattern{Prefix: unquoted, Suffix: s[at+1:], Wild: true}
		}
		unquoted += "%"
		s = s[at+1:]
	}
}

// Match reports whether the pattern matches word, and what "%" stands for, which may be nothing.
func (p Pattern) Match(word string) (stem string, ok bool) {
	if !p.Wild {
		return "", word == p.Prefix
	}
	end := len(word) - len(p.Suffix)
	if end < len(p.Prefix) || word[end:] != p.Suffix || word[:len(p.Prefix)] != p.Prefix {
		return "", false
	}
	return word[len(p.Prefix):end], true
}

// Fill returns the pattern with stem in place of "%".
func (p Pattern) Fill(stem string) string {
	if !p.Wild {
		return p.Prefix
	}
	return p.Prefix + stem + p.Suffix
}

// String returns the pattern without its quoting.
func (p Pattern) String() string { return p.Fill("%") }

func subst(dst []byte, args []string) ([]byte, error) {
	from, to, s := args[0], args[1], args[2]
	if from == "" {
		return append(append(dst, s...), to...), nil
	}
	for {
		at := strings.Index(s, from)
		if at < 0 {
			return append(dst, s...), nil
		}
		if dst = append(append(dst, s[:at]...), to...); len(dst) > MaxLength {
			return dst, ErrTooLong
		}
		s = s[at+len(from):]
	}
}

func patsubst(dst []byte, args []string) ([]byte, error) {
	from, to := ParsePattern(args[0]), ParsePattern(args[1])
	if !from.Wild {
		return replaceWords(dst, from.Prefix, to.String(), args[2])
	}
	return replacePattern(dst, from, to, args[2])
}

func substref(dst []byte, args []string) ([]byte, error) {
	from := ParsePattern(args[0])
	if from.Wild {
		return replacePattern(dst, from, ParsePattern(args[1]), args[2])
	}
	return replacePattern(dst, Pattern{Suffix: from.Prefix, Wild: true}, Pattern{Suffix: args[1], Wild: true}, args[2])
}

func replacePattern(dst []byte, from, to Pattern, s string) ([]byte, error) {
	start := len(dst)
	for word, rest := NextWord(s); word != ""; word, rest = NextWord(rest) {
		switch stem, ok := from.Match(word); {
		case !ok:
			dst = appendWord(dst, word)
		case to.Wild:
			dst = appendWord(append(append(dst, to.Prefix...), stem...), to.Suffix)
		case to.Prefix != "":
			dst = appendWord(dst, to.Prefix)
		}
		if len(dst) > MaxLength {
			return dst, ErrTooLong
		}
	}
	return endList(dst, start), nil
}

// replaceWords replaces from where white space surrounds it, and keeps that white space as it is.
func replaceWords(dst []byte, from, to, s string) ([]byte, error) {
	if from == "" {
		// The empty word is found only where the text ends without a word.
		dst = append(dst, s...)
		if s == "" || IsSpace(s[len(s)-1]) {
			dst = append(dst, to...)
		}
		return dst, nil
	}
	for done := 0; ; {
		at := strings.Index(s[done:], from)
		if at < 0 {
			return append(dst, s[done:]...), nil
		}
		at += done
		end := at + len(from)
		if (at == 0 || IsSpace(s[at-1])) && (end == len(s) || IsSpace(s[end])) {
			dst = append(append(dst, s[done:at]...), to...)
		} else {
			dst = append(dst, s[done:end]...)
		}
		if len(dst) > MaxLength {
			return dst, ErrTooLong
		}
		done = end
	}
}

// fewPatterns is how many patterns are quicker to scan than to hash.
const fewPatterns = 8

func filter(dst []byte, patterns, s string, keep bool) []byte {
	var room [fewPatterns]Pattern
	scanned := room[:0]
	var literals map[string]struct{}
	for word, rest := NextWord(patterns); word != ""; word, rest = NextWord(rest) {
		pattern := ParsePattern(word)
		if pattern.Wild || len(scanned) < fewPatterns || len(s) < 64 {
			scanned = append(scanned, pattern)
			continue
		}
		if literals == nil {
			literals = make(map[string]struct{}, countWords(rest)+1)
		}
		literals[pattern.Prefix] = struct{}{}
	}
	if len(scanned) == 1 && !scanned[0].Wild && !keep && isTidy(s) {
		return withoutWord(dst, scanned[0].Prefix, s)
	}
	start := len(dst)
	for word, rest := NextWord(s); word != ""; word, rest = NextWord(rest) {
		matched := false
		if literals != nil {
			_, matched = literals[word]
		}
		for i := 0; !matched && i < len(scanned); i++ {
			_, matched = scanned[i].Match(word)
		}
		if matched == keep {
			dst = appendWord(dst, word)
		}
	}
	return endList(dst, start)
}

// isTidy reports whether a list is words with one blank between each two.
func isTidy(list string) bool {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	if len(list) < 8 || list[0] == ' ' || list[len(list)-1] == ' ' {
		return false
	}
	for i := 0; i < len(list); i += 7 {
		chunk := Uint64(list[min(i, len(list)-8):])
		// The high bit of each byte that is at most a blank, and of each that is less.
		blank, control := ^(chunk|((chunk|highs)-ones*(' '+1)))&highs, ^(chunk|((chunk|highs)-ones*' '))&highs
		if control|blank&(blank>>8) != 0 {
			return false
		}
	}
	return true
}

// withoutWord is filter-out of one word from a tidy list, which the usual way to drop repeats does for each word:
//
//	unique = $(if $1,$(firstword $1) $(call unique,$(filter-out $(firstword $1),$1)))
func withoutWord(dst []byte, word, list string) []byte {
	start, kept := len(dst), 0
	for from := 0; from < len(list); {
		at := strings.Index(list[from:], word)
		if at < 0 {
			break
		}
		at += from
		end := at + len(word)
		if from = at + 1; (at == 0 || list[at-1] == ' ') && (end == len(list) || list[end] == ' ') {
			dst, kept, from = append(dst, list[kept:at]...), end+1, end+1
		}
	}
	if kept < len(list) {
		return append(dst, list[kept:]...)
	}
	return endList(dst, start)
}
