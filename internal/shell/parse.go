package shell

import (
	"strings"
	"sync"
	"unicode/utf8"

	"mvdan.cc/sh/v3/syntax"
)

// The parser wants UTF-8 and takes a carriage return for a blank; sh does neither. Such bytes pass through it as the
// private-use characters from byteBase up, which all start with byteLead.
const (
	byteBase = 0xF700
	byteLead = 0xEF
)

var parsers = sync.Pool{New: func() any { return syntax.NewParser(syntax.Variant(syntax.LangPOSIX)) }}

// Parse reads a POSIX shell script of any bytes. Use Print and Expand to get text out of the result.
func Parse(script string) ([]*syntax.Stmt, error) {
	parser := parsers.Get().(*syntax.Parser)
	defer parsers.Put(parser)
	file, err := parser.Parse(strings.NewReader(encode(script)), "")
	if err != nil {
		return nil, err
	}
	return file.Stmts, nil
}

// parseLoosely also accepts bash, which makefiles may choose as their shell.
func parseLoosely(script string) ([]*syntax.Stmt, bool) {
	if stmts, err := Parse(script); err == nil {
		return stmts, true
	}
	file, err := syntax.NewParser().Parse(strings.NewReader(encode(script)), "")
	if err != nil {
		return nil, false
	}
	return file.Stmts, true
}

// Print returns shell text for a node that came from Parse, on one line where that is possible.
func Print(node syntax.Node) string {
	text, count := format(node, true), countStatements(node)
	if _, isStatement := node.(*syntax.Stmt); !isStatement {
		count++
	}
	if count == 1 {
		return text
	}
	// On one line, the printer loses some separators, such as the one after a case.
	if stmts, err := Parse(text); err != nil || len(stmts) != 1 || countStatements(stmts[0]) != count {
		return format(node, false)
	}
	return text
}

func format(node syntax.Node, oneLine bool) string {
	var b strings.Builder
	// Printing to memory fails only for kinds of node that callers never pass.
	_ = syntax.NewPrinter(syntax.SingleLine(oneLine)).Print(&b, node)
	return decode(b.String())
}

func countStatements(root syntax.Node) (count int) {
	syntax.Walk(root, func(node syntax.Node) bool {
		if _, ok := node.(*syntax.Stmt); ok {
			count++
		}
		return true
	})
	return count
}

func encode(script string) string {
	if utf8.ValidString(script) && strings.IndexByte(script, byteLead) < 0 && strings.IndexByte(script, '\r') < 0 {
		return script
	}
	var b strings.Builder
	for i := range len(script) {
		if c := script[i]; c >= utf8.RuneSelf || c == '\r' {
			b.WriteRune(byteBase + rune(c))
		} else {
			b.WriteByte(c)
		}
	}
	return b.String()
}

func decode(text string) string {
	if strings.IndexByte(text, byteLead) < 0 {
		return text
	}
	var b strings.Builder
	for _, r := range text {
		if r >= byteBase && r <= byteBase+0xFF {
			b.WriteByte(byte(r - byteBase))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}
