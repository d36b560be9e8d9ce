package shell

import (
	"slices"
	"strings"
)

// scanPlain is the fast path of Simple, which spares most commands the parser. It takes words without expansions,
// joined by && and ;, with simple redirections, and declines all else. It appends to commands.
func scanPlain(script string, commands []Command, words []string) ([]Command, bool) {
	words = slices.Grow(words, strings.Count(script, " ")+1)
	c := Command{Dir: "."}
	awaited := false
	for i := 0; ; {
		i = skipBlanks(script, i)
		if i == len(script) || script[i] == ';' || script[i] == '&' {
			if len(words) == 0 {
				return commands, i == len(script) && !awaited && !c.redirected()
			}
			c.Args, words = words[:len(words):len(words)], words[len(words):]
			dir, ok := c.Dir, !needsParser(c.Args[0])
			if c.Args[0] != "cd" {
				commands = append(commands, c)
			} else if ok = len(c.Args) == 2 && c.Args[1] != "" && c.Args[1][0] != '-' && !c.redirected(); ok {
				dir = c.Path(c.Args[1])
			}
			if !ok || i == len(script) {
				return commands, ok
			}
			if awaited = script[i] == '&'; awaited {
				if i++; i == len(script) || script[i] != '&' {
					return nil, false
				}
			}
			i++
			c = Command{Dir: dir}
			continue
		}
		var target *string
		switch rest := script[i:]; {
		case rest[0] == '<':
			target, i = &c.Stdin, i+1
		case strings.HasPrefix(rest, ">>"):
			target, c.Append, i = &c.Stdout, true, i+2
		case rest[0] == '>':
			target, i = &c.Stdout, i+1
		case strings.HasPrefix(rest, "2>"):
			target, i = &c.Stderr, i+2
		}
		word, end, ok := scanWord(script, skipBlanks(script, i))
		switch i = end; {
		case !ok || target != nil && (*target != "" || word == ""):
			return nil, false
		case target != nil:
			*target = word
		default:
			words = append(words, word)
		}
	}
}

func (c *Command) redirected() bool { return c.Stdin != "" || c.Stdout != "" || c.Stderr != "" }

func needsParser(name string) bool {
	return changesShell(name) || isQuestion(name) || isKeyword(name) || strings.Contains(name, "=")
}

func skipBlanks(script string, i int) int {
	for i < len(script) {
		if c := script[i]; c == ' ' || c == '\t' {
			i++
		} else if c == '\\' && i+1 < len(script) && script[i+1] == '\n' {
			i += 2
		} else {
			break
		}
	}
	return i
}

// scanWord reads a word that a blank, a separator or the end of the script follows.
func scanWord(script string, start int) (word string, end int, ok bool) {
	i := start
	for i < len(script) && plain[script[i]] {
		i++
	}
	if endsWord(script, i) {
		return script[start:i], i, i > start
	}
	text := []byte(script[start:i])
	for ; !endsWord(script, i); i++ {
		switch c := script[i]; {
		case plain[c]:
			text = append(text, c)
		case c == '\\' && i+1 < len(script) && script[i+1] != '\n':
			i++
			text = append(text, script[i])
		case c == '\'' || c == '"':
			n := strings.IndexByte(script[i+1:], c)
			if n < 0 || c == '"' && strings.ContainsAny(script[i+1:i+1+n], "$`\\") {
				return "", 0, false
			}
			text = append(text, script[i+1:i+1+n]...)
			i += n + 1
		default:
			return "", 0, false
		}
	}
	return string(text), i, true
}

func endsWord(script string, i int) bool {
	return i == len(script) || script[i] == ' ' || script[i] == '\t' || script[i] == ';' || script[i] == '&'
}
