// Package rule describes BUILD files as data, before they are given Starlark's syntax.
package rule

// Value is one of the types below.
type Value any

type (
	// String is a literal.
	String string
	// Bool is a literal.
	Bool bool
	// List is a list of strings in which order may matter.
	List []string
	// Set is a list of strings in which it does not.
	Set []string
	// Seq is a list of any values.
	Seq []Value
	// Dict maps strings to values.
	Dict []Attr
	// Ref is the value of the Constant with this key.
	Ref string
	// Sum is a concatenation.
	Sum []Value
	// Select chooses by configuration. The names are labels of conditions.
	Select []Attr
)

// Call applies a function. Arguments without a name come first.
type Call struct {
	Func string
	Args []Attr
}

// Attr is a named value.
type Attr struct {
	Name  string
	Value Value
}

// Rule is one target.
type Rule struct {
	Kind, Name string
	// Source is the makefile line that it comes from.
	Source string
	Attrs  []Attr
}

// Get returns an attribute, or nil.
func (r *Rule) Get(name string) Value {
	for _, attr := range r.Attrs {
		if attr.Name == name {
			return attr.Value
		}
	}
	return nil
}

// Set gives an attribute a value, unless that is empty.
func (r *Rule) Set(name string, value Value) {
	if Empty(value) {
		return
	}
	for i := range r.Attrs {
		if r.Attrs[i].Name == name {
			r.Attrs[i].Value = value
			return
		}
	}
	r.Attrs = append(r.Attrs, Attr{name, value})
}

// Empty reports whether a value is absent, or a list without elements.
func Empty(value Value) bool {
	switch v := value.(type) {
	case List:
		return len(v) == 0
	case Set:
		return len(v) == 0
	case Sum:
		return len(v) == 0
	case Dict:
		return len(v) == 0
	}
	return value == nil
}

// Concat returns the sum of the values that are not empty, in its simplest form.
func Concat(values ...Value) Value {
	var sum Sum
	for _, value := range values {
		terms, nested := value.(Sum)
		if !nested {
			terms = Sum{value}
		}
		for _, term := range terms {
			list, isList := term.(List)
			if n := len(sum); isList && n > 0 {
				if before, ok := sum[n-1].(List); ok {
					sum[n-1] = append(before[:len(before):len(before)], list...)
					continue
				}
			}
			if text, isText := term.(String); !Empty(term) && (!isText || text != "") {
				sum = append(sum, term)
			}
		}
	}
	switch len(sum) {
	case 0:
		return nil
	case 1:
		return sum[0]
	}
	return sum
}

// Walk visits a value and all the values in it.
func Walk(value Value, visit func(Value)) {
	visit(value)
	var attrs []Attr
	var values []Value
	switch v := value.(type) {
	case Seq:
		values = v
	case Sum:
		values = v
	case Dict:
		attrs = v
	case Select:
		attrs = v
	case Call:
		attrs = v.Args
	}
	for _, each := range values {
		Walk(each, visit)
	}
	for _, attr := range attrs {
		Walk(attr.Value, visit)
	}
}

// Constant is a value that is written once, under a name.
type Constant struct {
	// Name is the name that it should get, if no other constant in its scope has it.
	Name, Source string
	Value        Value
}

// Package is one BUILD file.
type Package struct {
	Rules []*Rule
	// Exports are the source files that other packages use.
	Exports []string
}

// Workspace is all the BUILD files.
type Workspace struct {
	// Packages are keyed by their folder, which is "" at the top.
	Packages map[string]*Package
	// Constants are keyed by what a Ref holds.
	Constants map[Ref]*Constant
}

// Toolchain is a cross compiler, for which MODULE.bazel declares a repository of this Name.
type Toolchain struct {
	Name, Compiler, Archiver string
	// Constraints are the labels of its processor and system, where Bazel has some.
	Constraints []string
	// Folders are those outside the workspace in which rules have it look for headers.
	Folders []string
}

// Package returns the package in a folder, adding it if need be.
func (w *Workspace) Package(dir string) *Package {
	if w.Packages[dir] == nil {
		w.Packages[dir] = &Package{}
	}
	return w.Packages[dir]
}
