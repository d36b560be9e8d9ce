package mk

import (
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/internal/base/text"
)

// List is a list of words, most often names of files. In a pattern, "%" stands for any text.
type List []string

// Words splits texts at white space.
func Words(texts ...string) List { return text.Fields(strings.Join(texts, " ")) }

// String joins the words with blanks.
func (l List) String() string { return strings.Join(l, " ") }

// Map changes each word.
func (l List) Map(change func(word string) string) List {
	l = Words(l...)
	for i := range l {
		l[i] = change(l[i])
	}
	return l
}

// Replace changes each word that matches a pattern: Replace("%.c", "%.o").
func (l List) Replace(from, to string) List {
	return l.replace(text.ParsePattern(from), text.ParsePattern(to))
}

// ReplaceEnds is $(NAME:from=to): from is a pattern, or else the end of a word.
func (l List) ReplaceEnds(from, to string) List {
	if end := text.ParsePattern(from); !end.Wild {
		return l.replace(text.Pattern{Suffix: end.Prefix, Wild: true}, text.Pattern{Suffix: to, Wild: true})
	}
	return l.Replace(from, to)
}

func (l List) replace(from, to text.Pattern) (changed List) {
	for _, word := range Words(l...) {
		if stem, matches := from.Match(word); !matches {
			changed = append(changed, word)
		} else if to != (text.Pattern{}) {
			changed = append(changed, to.Fill(stem))
		}
	}
	return changed
}

// Filter keeps the words that match any of some patterns, which are separated by blanks.
func (l List) Filter(patterns string) List { return l.filter(Words(patterns), true) }

// Without drops the words that match any of some patterns.
func (l List) Without(patterns string) List { return l.filter(Words(patterns), false) }

func (l List) filter(patterns List, keep bool) List {
	return slices.DeleteFunc(Words(l...), func(word string) bool {
		return keep != slices.ContainsFunc(patterns, func(p string) bool { _, ok := text.ParsePattern(p).Match(word); return ok })
	})
}

// Prefix puts text before each word.
func (l List) Prefix(prefix string) List {
	return l.Map(func(word string) string { return prefix + word })
}

// Suffix puts text after each word.
func (l List) Suffix(suffix string) List {
	return l.Map(func(word string) string { return word + suffix })
}

// Zip joins each word to the one at the same place in another list.
func (l List) Zip(tails List) List {
	l, tails = Words(l...), Words(tails...)
	for i := range min(len(l), len(tails)) {
		l[i] += tails[i]
	}
	return append(l, tails[min(len(l), len(tails)):]...)
}

// Sort sorts the words, and drops repeats. As in make, those that start outside ASCII come first.
func (l List) Sort() List {
	l = slices.Compact(slices.Sorted(slices.Values(Words(l...))))
	high, _ := slices.BinarySearch(l, "\x80")
	return slices.Concat(l[high:], l[:high])
}

// Dir gives each name's folder, with a slash at its end.
func (l List) Dir() List {
	return l.Map(func(name string) string { return text.FileParts('D', name) + "/" })
}

// Base gives each name without its folder.
func (l List) Base() List {
	return l.Map(func(name string) string { return text.FileParts('F', name) })
}

// Ext gives the extension of each name that has one.
func (l List) Ext() List { return Words(l.Map(path.Ext)...) }

// TrimExt gives each name without its extension.
func (l List) TrimExt() List {
	return l.Map(func(name string) string { return strings.TrimSuffix(name, path.Ext(name)) })
}

// First returns the first word, if there is one.
func (l List) First() string { return l.Word("1") }

// Last returns the last word, if there is one.
func (l List) Last() string { return append(List{""}, Words(l...)...)[len(Words(l...))] }

// Word returns the word with a number, counting from "1", if there is one.
func (l List) Word(number string) string { return Wordlist(number, number, l.String()) }

// Count returns the number of words.
func (l List) Count() string { return strconv.Itoa(len(Words(l...))) }

var anyWord = regexp.MustCompile(`[^\s\v]+`)

// Wordlist returns the text from one word to another, counting from "1".
func Wordlist(first, last, words string) string {
	from, badFrom := strconv.Atoi(text.Trim(first))
	to, badTo := strconv.Atoi(text.Trim(last))
	if badFrom != nil || badTo != nil || from < 1 || to < 0 {
		(&Build{invocation: &invocation{}}).Fail("words are counted from 1, so there are none from '" + first + "' to '" + last + "'")
	}
	if at := anyWord.FindAllStringIndex(words, to); from <= len(at) {
		return words[at[from-1][0]:at[len(at)-1][1]]
	}
	return ""
}

// Subst replaces text wherever it stands. Unlike strings.ReplaceAll, it finds empty text only at the end.
func Subst(from, to, in string) string {
	if from == "" {
		return in + to
	}
	return strings.ReplaceAll(in, from, to)
}

// Patsubst is List.Replace on text. If from has no "%", the white space stays as it is.
func Patsubst(from, to, words string) string {
	pattern, replacement := text.ParsePattern(from), text.ParsePattern(to).String()
	if pattern.Wild {
		return Words(words).Replace(from, to).String()
	}
	isGap := func(i int) bool { return i < 0 || i >= len(words) || text.IsSpace(words[i]) }
	if from == "" {
		return words + map[bool]string{true: replacement}[isGap(len(words)-1)]
	}
	pieces, end := strings.SplitAfter(words, pattern.Prefix), 0
	for i, piece := range pieces[:len(pieces)-1] {
		if end += len(piece); isGap(end-len(pattern.Prefix)-1) && isGap(end) {
			pieces[i] = strings.TrimSuffix(piece, pattern.Prefix) + replacement
		}
	}
	return strings.Join(pieces, "")
}

// Find returns the needle if the text holds it, and else nothing.
func Find(needle, in string) string {
	return map[bool]string{true: needle}[strings.Contains(in, needle)]
}
