package shell

import (
	"regexp"
	"strings"
	"sync"
)

// substitution is one s command of sed.
type substitution struct {
	pattern  *regexp.Regexp
	template string
	global   bool
}

// sedPrograms maps a script to its []substitution, which is nil if the script does anything else. A build has few
// distinct scripts and uses each for every file.
var sedPrograms sync.Map

// sed runs scripts that only substitute, over its input.
func sed(operands []string, input string) (string, bool) {
	var scripts []string
	if len(operands) == 1 {
		scripts, operands = operands, nil
	}
	for len(operands) >= 2 && operands[0] == "-e" {
		scripts, operands = append(scripts, operands[1]), operands[2:]
	}
	script := strings.Join(scripts, "\n")
	if len(operands) > 0 || !isASCII(script) || !isASCII(input) || input != "" && !strings.HasSuffix(input, "\n") {
		return "", false
	}
	cached, ok := sedPrograms.Load(script)
	if !ok {
		cached = parseSed(script)
		sedPrograms.Store(script, cached)
	}
	program := cached.([]substitution)
	if program == nil {
		return "", false
	}
	var out strings.Builder
	for line := range strings.Lines(input) {
		line = line[:len(line)-1]
		for _, s := range program {
			if s.global {
				line = s.pattern.ReplaceAllString(line, s.template)
			} else if m := s.pattern.FindStringSubmatchIndex(line); m != nil {
				line = line[:m[0]] + string(s.pattern.ExpandString(nil, s.template, line, m)) + line[m[1]:]
			}
		}
		out.WriteString(line + "\n")
	}
	return out.String(), true
}

func parseSed(script string) []substitution {
	var program []substitution
	for {
		if script = strings.TrimLeft(script, " \t\n;"); script == "" {
			return program
		}
		if len(script) < 4 || script[0] != 's' {
			return nil
		}
		delimiter := script[1]
		expr, rest, okExpr := translateRegexp(script[2:], delimiter)
		template, rest, okTemplate := translateReplacement(rest, delimiter)
		pattern, err := regexp.CompilePOSIX(expr)
		if !okExpr || !okTemplate || err != nil {
			return nil
		}
		rest, global := strings.CutPrefix(rest, "g")
		if script = strings.TrimLeft(rest, " \t"); script != "" && script[0] != ';' && script[0] != '\n' {
			return nil
		}
		program = append(program, substitution{pattern, template, global})
	}
}

// translateRegexp turns a basic regular expression, up to the delimiter, into an extended one.
func translateRegexp(text string, delimiter byte) (expr, rest string, ok bool) {
	var b strings.Builder
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == delimiter:
			return b.String(), text[i+1:], i > 0
		case c == '\\' && i+1 < len(text):
			i++
			switch c = text[i]; {
			case c == delimiter && strings.IndexByte("/,#@:%!=", c) < 0:
				return "", "", false
			case strings.IndexByte("(){}", c) >= 0:
				b.WriteByte(c)
			case c == delimiter || strings.IndexByte(`.*[]^$\/-`, c) >= 0:
				b.WriteString(regexp.QuoteMeta(text[i : i+1]))
			default:
				return "", "", false
			}
		case c == '[':
			start := i + 1
			if strings.HasPrefix(text[start:], "^") {
				start++
			}
			n := strings.IndexByte(text[min(start+1, len(text)):], ']')
			if n < 0 || strings.Contains(text[start:start+1+n], "[") {
				return "", "", false
			}
			b.WriteString(strings.ReplaceAll(text[i:start+n+2], `\`, `\\`))
			i = start + n + 1
		case c == '^' && i > 0 && strings.HasSuffix(text[:i], `\(`), c == '$' && strings.HasPrefix(text[i+1:], `\)`),
			c == '*' && (i == 0 || text[i-1] == '^' || text[i-1] == '*'):
			return "", "", false
		case c == '.', c == '*', c == '^' && i == 0, c == '$' && i+1 < len(text) && text[i+1] == delimiter:
			b.WriteByte(c)
		default:
			b.WriteString(regexp.QuoteMeta(text[i : i+1]))
		}
	}
	return "", "", false
}

func translateReplacement(text string, delimiter byte) (template, rest string, ok bool) {
	var b strings.Builder
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == delimiter:
			return b.String(), text[i+1:], true
		case c == '&':
			b.WriteString("${0}")
		case c == '$':
			b.WriteString("$$")
		case c == '\n':
			return "", "", false
		case c != '\\':
			b.WriteByte(c)
		case i+1 < len(text) && text[i+1] >= '1' && text[i+1] <= '9':
			i++
			b.WriteString("${" + text[i:i+1] + "}")
		case i+1 < len(text) && text[i+1] != '$' && (text[i+1] == delimiter || strings.IndexByte(`\&./`, text[i+1]) >= 0):
			i++
			b.WriteByte(text[i])
		default:
			return "", "", false
		}
	}
	return "", "", false
}
