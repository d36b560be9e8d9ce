package ir

// Source is the logic of a tree's makefiles, as statements that have not been evaluated. It holds no value of the
// environment or of a command, and nothing of the place where the tree stands.
type Source struct {
	// Options are those of the conversion that every build needs, such as -f and -r.
	Options []string `json:"options,omitempty"`
	// Files are the main makefile, and then those that it includes or hands to a sub-make.
	Files     []*SourceFile `json:"files"`
	Templates []*Template   `json:"templates,omitempty"`
	// Notes tell of files that were left out, and of calls of make whose makefile was not found.
	Notes []Note `json:"notes,omitempty"`
}

// SourceFile is one makefile.
type SourceFile struct {
	// Path is relative to the folder that the conversion started in, or to make's if -C leads out of that. It is absolute
	// if a makefile names it so, far outside.
	Path       string      `json:"path"`
	Statements []Statement `json:"statements,omitempty"`
	// Text is set only if a command reads the makefile, as a help goal does.
	Text string `json:"text,omitempty"`
}

// Template is a variable that stands in $(eval $(call NAME,…)). Its arguments are the first locals of its body.
type Template struct {
	Name       string      `json:"name"`
	Pos        Pos         `json:"pos"`
	Parameters int         `json:"parameters,omitempty"`
	Body       []Statement `json:"body,omitempty"`
}

// Note is a remark on a line.
type Note struct {
	Pos     Pos    `json:"pos"`
	Message string `json:"message"`
}

// StatementKind says what a Statement does, and which of its fields count.
type StatementKind string

// The kinds of Statement.
const (
	// StatementComment is only its Comment. Without one it is an empty line.
	StatementComment StatementKind = "comment"
	// StatementAssign applies Op to Name and Value, for Targets if there are any.
	StatementAssign   StatementKind = "assign"
	StatementUndefine StatementKind = "undefine"
	// StatementExport exports or, with Unexport, hides the names in Value. Without a Value it is for all variables.
	StatementExport StatementKind = "export"
	// StatementInclude includes the files in Value, which are Optional or not.
	StatementInclude StatementKind = "include"
	StatementVpath   StatementKind = "vpath"
	// StatementIf chooses Then or Else by Op: "ifdef" or "ifndef" of Name, or "ifeq" or "ifneq" of Name and Value.
	StatementIf StatementKind = "if"
	// StatementRule has Targets, an Op of ":", "::", "&:" or "&::", perhaps a Pattern, and prerequisites in Value.
	StatementRule StatementKind = "rule"
	// StatementRecipe adds the line Value to the rule that was read last.
	StatementRecipe StatementKind = "recipe"
	// StatementExpand expands Value for its effects. The result must be white space.
	StatementExpand StatementKind = "expand"
	// StatementLet gives the Local its Value: something that $(eval) put into the text that it read.
	StatementLet StatementKind = "let"
	// StatementForbid fails if the Local holds one of the Characters, which would have been syntax in that text.
	StatementForbid StatementKind = "forbid"
	// StatementTemplate stands where the variable Name was defined, if it serves only as text for $(eval).
	StatementTemplate StatementKind = "template"
	// StatementApply runs the Template with this index on Arguments.
	StatementApply StatementKind = "apply"
)

// Statement is one logical line, or a whole conditional.
type Statement struct {
	Kind StatementKind `json:"kind"`
	Pos  Pos           `json:"pos,omitzero"`
	// Comment is the text after the line's "#".
	Comment string `json:"comment,omitempty"`

	Op      string `json:"op,omitempty"`
	Name    Text   `json:"name,omitempty"`
	Value   Text   `json:"value,omitempty"`
	Targets Text   `json:"targets,omitempty"`
	Pattern Text   `json:"pattern,omitempty"`

	Export   bool `json:"export,omitempty"`
	Unexport bool `json:"unexport,omitempty"`
	Override bool `json:"override,omitempty"`
	Private  bool `json:"private,omitempty"`
	Optional bool `json:"optional,omitempty"`
	// Later means that a rule's Value is expanded for each target when that is needed, as under .SECONDEXPANSION.
	Later bool `json:"later,omitempty"`

	Then []Statement `json:"then,omitempty"`
	Else []Statement `json:"else,omitempty"`

	Local      int    `json:"local,omitempty"`
	Characters string `json:"characters,omitempty"`
	Template   int    `json:"template,omitempty"`
	Arguments  []Text `json:"arguments,omitempty"`
}

// Text is unexpanded text: the concatenation of its terms.
type Text []Term

// TermKind tells terms apart.
type TermKind string

// The kinds of Term.
const (
	// TermLiteral is Text.
	TermLiteral TermKind = "literal"
	// TermVariable is the variable whose name Args[0] gives.
	TermVariable TermKind = "variable"
	// TermLocal is the value of a StatementLet, or an argument of a Template.
	TermLocal TermKind = "local"
	// TermFunction applies make's function called Text to Args. There are three more: "substref" is $(Args[2]:from=to),
	// and "trimleft" and "trimright" drop white space.
	TermFunction TermKind = "function"
	// TermEval runs Body, and is empty.
	TermEval TermKind = "eval"
)

// Term is one piece of a Text.
type Term struct {
	Kind  TermKind    `json:"kind"`
	Text  string      `json:"text,omitempty"`
	Args  []Text      `json:"args,omitempty"`
	Local int         `json:"local,omitempty"`
	Body  []Statement `json:"body,omitempty"`
}

// Literal returns the text, if it is no more than literals.
func (t Text) Literal() (text string, ok bool) {
	for _, term := range t {
		if term.Kind != TermLiteral {
			return "", false
		}
		text += term.Text
	}
	return text, true
}
