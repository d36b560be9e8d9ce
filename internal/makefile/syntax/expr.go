package syntax

import (
	"fmt"
	"strings"

	"github.com/mk2x/mk2x/internal/base/text"
)

// MaxNesting bounds how deep references may be written inside one another.
const MaxNesting = 10_000

// Expr is parsed text: the concatenation of its nodes.
type Expr []Node

// NodeKind tells nodes apart.
type NodeKind uint8

// The kinds of Node.
const (
	// Literal is Text.
	Literal NodeKind = iota
	// Ref is the variable called Text.
	Ref
	// Computed is a reference, with or without a substitution, whose text Args[0] gives.
	Computed
	// Pure applies the text function Func, called Text, to Args. So does a substitution reference.
	Pure
	// Special applies the function called Text, which needs the evaluator, to Args.
	Special
	// Invalid is an error with the message Text, if it is ever expanded.
	Invalid
)

// Node is one piece of an Expr.
type Node struct {
	Kind NodeKind
	Text string
	Func *text.Func
	Args []Expr
}

// Arity bounds a function's arguments. A Max of 0 means no bound.
type Arity struct{ Min, Max int }

// Specials are the functions that are not in text.Funcs.
var Specials = map[string]Arity{
	"if": {2, 3}, "and": {1, 0}, "or": {1, 0}, "intcmp": {2, 5}, "foreach": {3, 3}, "let": {3, 3}, "call": {1, 0},
	"value": {0, 1}, "origin": {0, 1}, "flavor": {0, 1}, "eval": {0, 1},
	"shell": {0, 1}, "wildcard": {0, 1}, "realpath": {0, 1}, "abspath": {0, 1}, "file": {1, 2},
	"info": {0, 1}, "warning": {0, 1}, "error": {0, 1}, "guile": {0, 1},
}

// Function returns the node, without arguments, for the function that a makefile knows by a name.
func Function(name string) (Node, Arity, bool) {
	if arity, ok := Specials[name]; ok {
		return Node{Kind: Special, Text: name}, arity, true
	}
	if f := text.Funcs[name]; f != nil && !text.Internal(name) {
		return Node{Kind: Pure, Text: name, Func: f}, Arity{f.Min, f.Max}, true
	}
	return Node{}, Arity{}, false
}

// ParseExpr parses text that may hold references.
func ParseExpr(s string) Expr {
	if len(s) > 2*MaxNesting && nesting(s) > MaxNesting {
		return Expr{{Kind: Invalid, Text: fmt.Sprintf("references are nested more than %d deep, which is the limit", MaxNesting)}}
	}
	return parseExpr(s)
}

func nesting(s string) int {
	depth, deepest := 0, 0
	for i := 1; i < len(s); i++ {
		switch c := s[i]; {
		case (c == '(' || c == '{') && (depth > 0 || s[i-1] == '$'):
			depth++
			deepest = max(deepest, depth)
		case (c == ')' || c == '}') && depth > 0:
			depth--
		}
	}
	return deepest
}

func parseExpr(s string) Expr {
	var expr Expr
	for s != "" {
		i := strings.IndexByte(s, '$')
		if i < 0 || i == len(s)-1 {
			return append(expr, Node{Text: s})
		}
		next := s[i+1]
		if next == '$' {
			expr, s = append(expr, Node{Text: s[:i+1]}), s[i+2:]
			continue
		}
		if i > 0 {
			expr = append(expr, Node{Text: s[:i]})
		}
		node, rest := Node{Kind: Ref, Text: s[i+1 : i+2]}, s[i+2:]
		if next == '(' || next == '{' {
			node, rest = parseBracketed(rest, next)
		}
		expr, s = append(expr, node), rest
	}
	return expr
}

// parseBracketed reads a reference from just after its opening bracket.
func parseBracketed(s string, open byte) (Node, string) {
	n := 0
	for n < len(s) && (s[n] >= 'a' && s[n] <= 'z' || s[n] == '-') {
		n++
	}
	if n == len(s) || text.IsSpace(s[n]) {
		if node, arity, ok := Function(s[:n]); ok {
			return parseCall(node, arity, TrimLeft(s[n:]), open)
		}
	}
	end := strings.IndexByte(s, closer(open))
	if end < 0 {
		return Node{Kind: Invalid, Text: fmt.Sprintf("a reference lacks its closing '%c'", closer(open))}, ""
	}
	if strings.IndexByte(s[:end], '$') < 0 {
		return Reference(s[:end]), s[end+1:]
	}
	if outer := matching(s, 0, open); outer >= 0 {
		return Node{Kind: Computed, Args: []Expr{parseExpr(s[:outer])}}, s[outer+1:]
	}
	return Reference(s[:end]), ""
}

// Reference returns the node for the expanded text between a reference's brackets.
func Reference(inside string) Node {
	if name, change, ok := strings.Cut(inside, ":"); ok {
		if from, to, ok := strings.Cut(change, "="); ok {
			args := []Expr{{{Text: from}}, {{Text: to}}, {{Kind: Ref, Text: name}}}
			return Node{Kind: Pure, Text: "substref", Func: text.Funcs["substref"], Args: args}
		}
	}
	return Node{Kind: Ref, Text: inside}
}

func parseCall(node Node, arity Arity, s string, open byte) (Node, string) {
	closing := closer(open)
	for i, start, depth := 0, 0, 0; i < len(s); i++ {
		c := s[i]
		switch {
		case c == open:
			depth++
		case c == closing && depth > 0:
			depth--
		case c == closing || c == ',' && depth == 0 && len(node.Args)+1 != arity.Max:
			node.Args = append(node.Args, ParseArgument(node.Text, len(node.Args), s[start:i]))
			start = i + 1
			if c == ',' {
				continue
			}
			if len(node.Args) < arity.Min {
				node = TooFewArguments(node.Text, len(node.Args), arity)
			}
			return node, s[i+1:]
		}
	}
	return Node{Kind: Invalid, Text: fmt.Sprintf("the call to '%s' lacks its closing '%c'", node.Text, closing)}, ""
}

// ParseArgument parses a function's argument. Conditions lose the blanks around them before they are expanded.
func ParseArgument(function string, index int, s string) Expr {
	if function == "and" || function == "or" || function == "if" && index == 0 {
		s = text.Trim(s)
	}
	return parseExpr(s)
}

// TooFewArguments is the error for a call that lacks arguments.
func TooFewArguments(function string, count int, arity Arity) Node {
	return Node{Kind: Invalid, Text: fmt.Sprintf("'%s' needs %d arguments, but has %d", function, arity.Min, count)}
}
