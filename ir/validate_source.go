package ir

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Validate checks that each statement and term is of a known kind, has the arguments that its kind needs, and refers
// only to templates and locals that exist.
func (s *Source) Validate() error {
	if len(s.Files) == 0 || slices.Contains(s.Files, nil) || slices.Contains(s.Templates, nil) {
		return errors.New("damaged graph: the source lacks a file or a template")
	}
	v := sourceValidator{Source: s}
	for _, file := range s.Files {
		v.statements(file.Statements, map[int]bool{})
	}
	for _, t := range s.Templates {
		v.require(t.Parameters < 100 && slices.ContainsFunc(s.Files, func(f *SourceFile) bool { return f.Path == t.Pos.File }), "template")
		locals := map[int]bool{}
		for i := range min(t.Parameters, 100) {
			locals[i] = true
		}
		v.statements(t.Body, locals)
	}
	return v.err
}

type sourceValidator struct {
	*Source
	pos Pos
	err error
}

func (v *sourceValidator) require(ok bool, what string) {
	if !ok && v.err == nil {
		v.err = fmt.Errorf("damaged graph: %s: the %s is not well formed", v.pos, what)
	}
}

var statementOps = map[StatementKind]string{
	StatementAssign: "= := :::= ?= += !=", StatementIf: "ifdef ifndef ifeq ifneq", StatementRule: ": :: &: &::",
	StatementComment: "", StatementUndefine: "", StatementExport: "", StatementInclude: "", StatementVpath: "", StatementRecipe: "",
	StatementExpand: "", StatementLet: "", StatementForbid: "", StatementTemplate: "", StatementApply: "",
}

func (v *sourceValidator) statements(statements []Statement, outer map[int]bool) {
	if len(statements) == 0 {
		return
	}
	locals := maps.Clone(outer)
	for _, s := range statements {
		ops, known := statementOps[s.Kind]
		v.pos = s.Pos
		v.require(known && slices.Contains(strings.Split(ops, " "), s.Op) && (s.Kind != StatementForbid || locals[s.Local]), "statement")
		if s.Kind == StatementApply {
			v.require(s.Template >= 0 && s.Template < len(v.Templates) && v.Templates[s.Template].Parameters == len(s.Arguments), "call")
		}
		for _, t := range append([]Text{s.Name, s.Value, s.Targets, s.Pattern}, s.Arguments...) {
			v.text(t, locals)
		}
		v.statements(s.Then, locals)
		v.statements(s.Else, locals)
		if s.Kind == StatementLet {
			locals[s.Local] = true
		}
	}
}

// functionsByArity lists the functions that take each number of arguments. Those under 0 take one or more.
var functionsByArity = [...]string{
	"and or call",
	"strip sort words firstword lastword dir notdir basename suffix value origin flavor shell wildcard realpath abspath file " +
		"info warning error trimleft trimright",
	"word addprefix addsuffix filter filter-out findstring join if file",
	"subst patsubst substref wordlist if foreach",
}

func (v *sourceValidator) text(t Text, locals map[int]bool) {
	for _, term := range t {
		takes := func(n int) bool {
			return n < len(functionsByArity) && slices.Contains(strings.Fields(functionsByArity[n]), term.Text)
		}
		ok := term.Kind == TermLiteral || term.Kind == TermEval || term.Kind == TermLocal && locals[term.Local] ||
			term.Kind == TermVariable && len(term.Args) == 1 ||
			term.Kind == TermFunction && len(term.Args) > 0 && (takes(0) || takes(len(term.Args)))
		if ok && term.Kind == TermFunction && (term.Text == "file" || strings.HasPrefix(term.Text, "trim")) {
			ok = len(term.Args[0]) > 0 && (term.Text != "file" || term.Args[0][0].Text != "")
		}
		v.require(ok, "text")
		for _, arg := range term.Args {
			v.text(arg, locals)
		}
		v.statements(term.Body, locals)
	}
}
