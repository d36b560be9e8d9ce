package ir

// Expr is text that is put together at build time: the concatenation of its parts.
type Expr []Part

// PartKind tells the parts of an Expr apart.
type PartKind uint8

// The kinds of Part.
const (
	// Literal is Text.
	Literal PartKind = iota
	// Ref is the value of Graph.Variables[Index].
	Ref
	// Auto is the step's automatic variable Text: one of @ < ^ + | * ? %, perhaps followed by D or F.
	Auto
	// Local is the innermost binding of the name Text by foreach, let or bind.
	Local
	// Probe is this build's output of the command Makes[Make].Guards[Index], which is Live.
	Probe
	// Call applies the function Text to Args. Besides make's text functions, there are:
	//
	//	if and or intcmp foreach let    as in make: arguments are expanded only when needed
	//	shell wildcard realpath abspath file info warning error    as in make, in the step's folder and environment
	//	substref(from, to, text)        $(text:from=to)
	//	append(text, …)                 the texts that are not empty, with a space between, as += joins them
	//	extend(text)                    the text and a space, or nothing if it is empty
	//	verbatim(text)                  the text as an assignment reads it; an error if make would find syntax in it
	//	bind(name, value, …, body)      body, with each name bound to its value
	//	set(name, value)                nothing; remembers the value for the rest of this make's run
	//	get(name, fallback)             the remembered value, or else the fallback
	//
	// Each shell call also sets the name ".SHELLSTATUS".
	Call
)

// Part is one piece of an Expr.
type Part struct {
	Kind  PartKind `json:"kind,omitempty"`
	Index int32    `json:"index,omitempty"`
	Make  MakeID   `json:"make,omitempty"`
	Text  string   `json:"text,omitempty"`
	Args  []Expr   `json:"args,omitempty"`
}

// Flavor is when a variable's text is expanded.
type Flavor string

// The flavours of a variable.
const (
	// Simple variables are computed once a build.
	Simple Flavor = "simple"
	// Recursive variables are computed at each use.
	Recursive Flavor = "recursive"
)

// Variable is one meaning of a name that reaches a recipe. A name has several if it was assigned more than once and
// an earlier value was captured, or if targets or sub-makes give it different values. A variable refers only to
// variables before it in Graph.Variables.
type Variable struct {
	Name   string `json:"name"`
	Flavor Flavor `json:"flavor"`
	Expr   Expr   `json:"expr,omitempty"`
	// Value is the result at conversion. It is not set if PerStep or Deferred.
	Value string `json:"value,omitempty"`
	// Pos is its last assignment. Built-in and undefined variables, and those from outside, have none.
	Pos Pos `json:"pos,omitzero"`
	// Comment is the comment above the assignment, without its "#" signs.
	Comment string `json:"comment,omitempty"`
	// Fixed means that a build's command line does not change it: it has "override", or a sub-make was called with it.
	Fixed bool `json:"fixed,omitempty"`
	// FromEnv means that the build's environment, if it sets the name, supplies the value.
	FromEnv bool `json:"fromEnv,omitempty"`
	// PerStep means that the value depends on automatic variables.
	PerStep bool `json:"perStep,omitempty"`
	// Deferred means that the value can be known only as a recipe starts.
	Deferred bool `json:"deferred,omitempty"`
}
