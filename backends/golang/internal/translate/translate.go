// Package translate writes the statements of makefiles as Go code, in the vocabulary of the ejected runtime.
package translate

import (
	"bytes"
	"fmt"
	"path"
	"strings"

	"github.com/dave/jennifer/jen"

	"github.com/mk2x/mk2x/ir"
)

// Options describe the module that the code is for.
type Options struct {
	// Runtime is the import path of package mk.
	Runtime string
	// Marker goes into the first line of each file.
	Marker string
	// Top is the file by which the program recognises the top of the tree.
	Top string
}

// File is a Go file, or the text of a makefile that a command reads.
type File struct {
	Name string
	Text []byte
}

// program is what all functions share.
type program struct {
	Options
	*ir.Source
	*facts
	identifiers names
	// templateNames and macroNames hold the Go names of templates, by index, and of macros, by variable.
	templateNames []string
	macroNames    map[string]string
}

// Files returns a file for each makefile. The first is main.go.
func Files(source *ir.Source, options Options) ([]File, error) {
	p := &program{Options: options, Source: source, facts: analyse(source), identifiers: names{}, macroNames: map[string]string{}}
	stems, functions := names{}, []string{}
	for i, file := range source.Files {
		functions = append(functions, p.identifiers.fresh(map[bool]string{true: "rules", false: file.Path}[i == 0]))
	}
	for _, t := range source.Templates {
		p.templateNames = append(p.templateNames, p.identifiers.fresh(t.Name))
	}
	for _, m := range p.macros {
		p.macroNames[m.name] = p.identifiers.fresh(m.name)
	}
	var files []File
	for i, file := range source.Files {
		stem := stems.unique(map[bool]string{true: "main", false: fileStem(file.Path)}[i == 0])
		f := jen.NewFile("main")
		f.ImportName(options.Runtime, "mk")
		f.HeaderComment(fmt.Sprintf("// From %s, %s. This file is yours to edit.", printable(file.Path), options.Marker))
		if i == 0 {
			p.declareMain(f, functions)
		}
		f.Func().Id(functions[i]).Params(p.receiver()).Block(p.newFunction().block(file.Statements)...)
		p.declareTemplates(f, file.Path)
		var text bytes.Buffer
		if err := f.Render(&text); err != nil {
			return nil, fmt.Errorf("%s: %w", file.Path, err)
		}
		if files = append(files, File{stem + ".go", text.Bytes()}); file.Text != "" {
			const use = "Commands that read the makefile, such as a help goal's, read what follows this line."
			head := fmt.Sprintf("From %s, %s. %s\n", printable(file.Path), options.Marker, use)
			files = append(files, File{stem + ".help.txt", []byte(head + file.Text)})
		}
	}
	return files, nil
}

func (p *program) receiver() jen.Code { return jen.Id("b").Op("*").Qual(p.Runtime, "Build") }

func (p *program) declareMain(f *jen.File, functions []string) {
	embedded, makefiles := "*.go", jen.Dict{}
	for i, file := range p.Files {
		if makefiles[jen.Lit(file.Path)] = jen.Id(functions[i]); file.Text != "" {
			embedded = "*.go *.help.txt"
		}
	}
	fields := jen.Dict{
		jen.Id("Top"): jen.Lit(p.Top), jen.Id("Source"): jen.Id("source"),
		jen.Id("Makefiles"): jen.Map(jen.String()).Func().Params(jen.Op("*").Qual(p.Runtime, "Build")).Values(makefiles),
	}
	if len(p.Source.Options) > 0 {
		fields[jen.Id("Options")] = jen.Index().String().ValuesFunc(func(g *jen.Group) {
			for _, option := range p.Source.Options {
				g.Lit(option)
			}
		})
	}
	f.PackageComment("Build brings this tree up to date. Run it with --help; \"go doc -all ./internal/mk\" explains its words.")
	f.Comment("//go:embed "+embedded).Line().Var().Id("source").Qual("embed", "FS").Line()
	f.Func().Id("main").Params().Block(jen.Qual(p.Runtime, "Main").Call(jen.Qual(p.Runtime, "Program").Values(fields))).Line()
}

// declareTemplates writes a function for each template and macro that a makefile defines.
func (p *program) declareTemplates(f *jen.File, file string) {
	for i, t := range p.Templates {
		if t.Pos.File != file {
			continue
		}
		fn := p.newFunction()
		parameters := fn.parameters(t.Parameters, func(i int, name string) { fn.locals[i] = value{code: jen.Id(name), plain: true} })
		f.Line().Commentf("%s is the template %s.", p.templateNames[i], printable(t.Name))
		f.Func().Id(p.templateNames[i]).Params(parameters...).Block(fn.block(t.Body)...)
	}
	for _, m := range p.macros {
		if m.definition.Pos.File != file {
			continue
		}
		fn := p.newFunction()
		fn.bound["0"] = constant(m.name)
		parameters := fn.parameters(m.parameters, func(i int, name string) { fn.bound[fmt.Sprint(i+1)] = value{code: jen.Id(name)} })
		f.Line().Commentf("%s is the function %s.", p.macroNames[m.name], printable(m.name))
		f.Func().Id(p.macroNames[m.name]).Params(parameters...).String().Block(fn.returning(m.definition.Value)...)
	}
}

// fileStem turns a makefile's path into the name of a Go file. It has no "_", which could make it a test or tie it to a system.
func fileStem(makefile string) string {
	stem := strings.ToLower(strings.Join(wordsOf(path.Clean(makefile)), "-"))
	if stem == "" {
		return "makefile"
	}
	return stem
}
