package golang

import (
	"reflect"
	"strconv"
	"strings"
	"unicode"

	"github.com/dave/jennifer/jen"

	"github.com/mk2x/mk2x/ir"
)

// lineWidth is where long lists and sums are broken, not counting their indentation.
const lineWidth = 90

// str spells a string in the way that needs the fewest escapes.
func str(s string) *jen.Statement {
	if strings.ContainsAny(s, `"\`) && strconv.CanBackquote(s) {
		return jen.Op("`" + s + "`")
	}
	return jen.Lit(s)
}

// block spells a text of many lines, as it stands if Go allows.
func block(s string) *jen.Statement {
	if strings.Contains(s, "\n") && strconv.CanBackquote(strings.ReplaceAll(s, "\n", "")) && !strings.Contains(s, "+build") {
		return jen.Op("`" + s + "`")
	}
	return str(s)
}

// comment returns text as lines that Go and its tools take for plain words.
func comment(text string) (lines []jen.Code) {
	text = strings.Map(func(r rune) rune {
		if r != '\n' && (!unicode.IsPrint(r) || r == unicode.ReplacementChar) {
			return ' '
		}
		return r
	}, text)
	for line := range strings.Lines(strings.TrimSpace(text)) {
		line = strings.ReplaceAll(strings.TrimSpace(line), "+build", "+ build")
		lines = append(lines, jen.Comment(strings.TrimSpace("// "+line)))
	}
	return lines
}

// term is code with an estimate of its width.
type term struct {
	code  jen.Code
	width int
}

func quoted(s string) term { return term{str(s), len(s) + 2} }

func perLine(items ...jen.Code) *jen.Statement {
	return jen.Custom(jen.Options{Open: "{", Close: "}", Separator: ",", Multi: true}, items...)
}

// filled puts items between braces, as many to a line as fit.
func filled(items []term) *jen.Statement {
	var lines, line []jen.Code
	width := 0
	for _, item := range items {
		if width += item.width + 2; width > lineWidth && len(line) > 0 {
			lines, line, width = append(lines, jen.List(line...)), nil, item.width+2
		}
		line = append(line, item.code)
	}
	if len(lines) == 0 {
		return jen.Values(line...)
	}
	return perLine(append(lines, jen.List(line...))...)
}

func field(name string, value jen.Code) *jen.Statement { return jen.Id(name).Op(":").Add(value) }

// constants are the names of ir's enumerations.
var constants = map[any]string{
	ir.GuardFile: "GuardFile", ir.GuardAbsent: "GuardAbsent", ir.GuardGlob: "GuardGlob", ir.GuardRealpath: "GuardRealpath",
	ir.GuardEntries: "GuardEntries", ir.GuardRecord: "GuardRecord", ir.GuardRoot: "GuardRoot", ir.GuardRules: "GuardRules", ir.GuardShell: "GuardShell",
	ir.GuardDepfiles: "GuardDepfiles", ir.EffectPrint: "EffectPrint", ir.EffectWarn: "EffectWarn", ir.EffectWrite: "EffectWrite", ir.EffectAppend: "EffectAppend",
	ir.Ref: "Ref", ir.Auto: "Auto", ir.Local: "Local", ir.Probe: "Probe", ir.Call: "Call", ir.MakeID(ir.None): "None",
}

// literal spells a value of one of ir's types, leaving out zero fields.
func literal(value any) jen.Code { return spell(reflect.ValueOf(value), true).code }

func spell(v reflect.Value, withType bool) term {
	var items []term
	switch v.Kind() {
	case reflect.Pointer:
		inner := spell(v.Elem(), true)
		return term{jen.Op("&").Add(inner.code), inner.width}
	case reflect.Slice:
		for i := range v.Len() {
			items = append(items, spell(v.Index(i), false))
		}
	case reflect.Struct:
		for i := range v.NumField() {
			if f := v.Field(i); !f.IsZero() && (f.Kind() != reflect.Slice || f.Len() > 0) {
				name, value := v.Type().Field(i).Name, spell(f, true)
				items = append(items, term{field(name, value.code), len(name) + 2 + value.width})
			}
		}
	default:
		return scalar(v)
	}
	code, width := jen.Null(), 2
	if withType {
		code, width = typeName(v.Type()), 2+len(v.Type().String())
	}
	codes := make([]jen.Code, len(items))
	for i, item := range items {
		codes[i], width = item.code, width+item.width+2
	}
	if v.Kind() == reflect.Struct && width > lineWidth {
		return term{code.Add(perLine(codes...)), width}
	}
	if len(items) == 1 && width > lineWidth {
		return term{code.Add(perLine(codes...)), width}
	}
	return term{code.Add(filled(items)), width}
}

func scalar(v reflect.Value) term {
	if name, ok := constants[v.Interface()]; ok {
		return term{jen.Qual(irPackage, name), len(name) + 3}
	}
	switch {
	case v.CanInt():
		return term{jen.Lit(int(v.Int())), 2}
	case v.CanUint():
		return term{jen.Lit(int(v.Uint())), 2}
	case v.Kind() == reflect.Bool:
		return term{jen.Lit(v.Bool()), 4}
	}
	return term{block(v.String()), v.Len() + 2}
}

func typeName(t reflect.Type) *jen.Statement {
	switch {
	case t.Name() == "":
		return jen.Index().Add(typeName(t.Elem()))
	case t.PkgPath() == "":
		return jen.Id(t.Name())
	}
	return jen.Qual(irPackage, t.Name())
}
