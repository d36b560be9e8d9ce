package carried

import (
	"bytes"
	"fmt"
	"go/ast"
	"go/format"
	"go/parser"
	"go/scanner"
	"go/token"
	"io/fs"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"
)

// Bundle is Copy for a small runtime. It has all of one package, and of those that it imports only the declarations
// that it reaches. Each package becomes one file, apart from files for particular systems. Only the first is for
// people to read, so the others lose their comments and empty lines.
func Bundle(newModule, root string) ([]File, error) {
	b := bundler{packages: map[string][]*declaration{}}
	if err := b.load(root); err != nil {
		return nil, err
	}
	for _, d := range b.packages[root] {
		b.keep(d)
	}
	for b.keepMethods() {
	}
	var files []File
	for _, name := range slices.Sorted(maps.Keys(b.packages)) {
		byFile := map[string][]*declaration{}
		for _, d := range b.packages[name] {
			if d.kept {
				byFile[d.file.bundleName] = append(byFile[d.file.bundleName], d)
			}
		}
		for _, file := range slices.Sorted(maps.Keys(byFile)) {
			text, err := join(byFile[file], newModule)
			if err == nil && name != root {
				text, err = compact(text)
			}
			if err != nil {
				return nil, fmt.Errorf("%s: %w", name, err)
			}
			files = append(files, File{path.Join("internal", path.Base(name), file), text})
		}
	}
	return files, nil
}

type sourceFile struct {
	*ast.File
	pkg, bundleName string
	text            []byte
	// imports holds the paths of imported packages, by name.
	imports map[string]string
}

type declaration struct {
	ast.Decl
	file *sourceFile
	// names are those that it declares. A method has its receiver's type, and its own name in method.
	names  []string
	method string
	kept   bool
	// imports are the paths that it uses.
	imports []string
}

type bundler struct {
	packages map[string][]*declaration
	// selected holds each name that kept code has after a dot, or in an interface.
	selected []string
}

var (
	systemFile = regexp.MustCompile(`_(linux|darwin|amd64|arm64)\.go$`)
	constraint = regexp.MustCompile(`(?m)^//go:build .*\n`)
	// implicitMethods are called by the standard library.
	implicitMethods = []string{"Error", "String", "Unwrap", "Is", "As", "Read", "Write", "Close"}
)

func (b *bundler) load(pkg string) error {
	entries, err := fs.ReadDir(tree, pkg)
	b.packages[pkg] = nil
	for _, entry := range entries {
		if strings.HasSuffix(entry.Name(), "_test.go") {
			continue
		}
		f := &sourceFile{pkg: pkg, bundleName: path.Base(pkg) + ".go", imports: map[string]string{}}
		if f.text, err = fs.ReadFile(tree, path.Join(pkg, entry.Name())); err != nil {
			return err
		}
		if f.File, err = parser.ParseFile(token.NewFileSet(), entry.Name(), f.text, parser.ParseComments); err != nil {
			return err
		}
		if systemFile.MatchString(entry.Name()) || constraint.Match(f.text) {
			f.bundleName = entry.Name()
		}
		for _, spec := range f.Imports {
			imported := strings.Trim(spec.Path.Value, `"`)
			f.imports[path.Base(imported)] = imported
			own, ours := strings.CutPrefix(imported, module)
			if _, loaded := b.packages[own]; ours && !loaded {
				if err := b.load(own); err != nil {
					return err
				}
			}
		}
		for _, decl := range f.Decls {
			if d := declare(decl, f); d.names != nil {
				b.packages[pkg] = append(b.packages[pkg], d)
			}
		}
	}
	return err
}

func declare(decl ast.Decl, f *sourceFile) *declaration {
	d := &declaration{Decl: decl, file: f}
	switch decl := decl.(type) {
	case *ast.FuncDecl:
		if d.names = []string{decl.Name.Name}; decl.Recv != nil {
			d.method = decl.Name.Name
			ast.Inspect(decl.Recv.List[0].Type, func(n ast.Node) bool {
				if id, ok := n.(*ast.Ident); ok && d.names[0] == d.method {
					d.names = []string{id.Name}
				}
				return true
			})
		}
	case *ast.GenDecl:
		for _, spec := range decl.Specs {
			switch spec := spec.(type) {
			case *ast.TypeSpec:
				d.names = append(d.names, spec.Name.Name)
			case *ast.ValueSpec:
				for _, name := range spec.Names {
					d.names = append(d.names, name.Name)
				}
			}
		}
	}
	return d
}

// keep marks a declaration, and all that it names. It goes by names alone, and so may keep too much, but never too little.
func (b *bundler) keep(d *declaration) {
	if d.kept {
		return
	}
	d.kept = true
	b.keepNamed(d.file.pkg, "init")
	var visit func(ast.Node) bool
	visit = func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.SelectorExpr:
			if id, ok := n.X.(*ast.Ident); ok && id.Obj == nil && d.file.imports[id.Name] != "" { //nolint:staticcheck // Obj tells locals from imports.
				d.imports = append(d.imports, d.file.imports[id.Name])
				b.keepNamed(strings.TrimPrefix(d.file.imports[id.Name], module), n.Sel.Name)
				return false
			}
			b.selected = append(b.selected, n.Sel.Name)
			ast.Inspect(n.X, visit)
			return false
		case *ast.Field:
			if _, isMethod := n.Type.(*ast.FuncType); isMethod && n.Names != nil {
				b.selected = append(b.selected, n.Names[0].Name)
			}
			ast.Inspect(n.Type, visit)
			return false
		case *ast.Ident:
			b.keepNamed(d.file.pkg, n.Name)
		}
		return true
	}
	ast.Inspect(d.Decl, visit)
}

func (b *bundler) keepNamed(pkg, name string) {
	for _, d := range b.packages[pkg] {
		if d.method == "" && slices.Contains(d.names, name) {
			b.keep(d)
		}
	}
}

// keepMethods keeps the methods of kept types that something may call, and reports whether there were more.
func (b *bundler) keepMethods() (more bool) {
	for _, declarations := range b.packages {
		for _, d := range declarations {
			isReceiver := func(t *declaration) bool { return t.kept && t.method == "" && slices.Contains(t.names, d.names[0]) }
			called := d.method != "" && !d.kept && (slices.Contains(b.selected, d.method) || slices.Contains(implicitMethods, d.method))
			if called && slices.ContainsFunc(declarations, isReceiver) {
				b.keep(d)
				more = true
			}
		}
	}
	return more
}

// join returns one file with some declarations of a package.
func join(declarations []*declaration, newModule string) ([]byte, error) {
	var head, body bytes.Buffer
	var standard, own []string
	first := declarations[0].file
	head.Write(constraint.Find(first.text))
	for i, d := range declarations {
		if doc := d.file.Doc; doc != nil && (i == 0 || d.file != declarations[i-1].file) {
			fmt.Fprintf(&head, "\n%s", d.file.text[doc.Pos()-1:doc.End()-1])
		}
		for _, imported := range d.imports {
			if strings.HasPrefix(imported, module) {
				own = append(own, fmt.Sprintf("%q\n", newModule+"/internal/"+path.Base(imported)))
			} else {
				standard = append(standard, fmt.Sprintf("%q\n", imported))
			}
		}
		start := d.Pos()
		if function, ok := d.Decl.(*ast.FuncDecl); ok && function.Doc != nil {
			start = function.Doc.Pos()
		} else if general, ok := d.Decl.(*ast.GenDecl); ok && general.Doc != nil {
			start = general.Doc.Pos()
		}
		fmt.Fprintf(&body, "\n%s\n", d.file.text[start-1:d.End()-1])
	}
	fmt.Fprintf(&head, "\npackage %s\n", first.Name.Name)
	if len(standard)+len(own) > 0 {
		lines := func(imports []string) string {
			return strings.Join(slices.Compact(slices.Sorted(slices.Values(imports))), "")
		}
		fmt.Fprintf(&head, "\nimport (\n%s\n%s)\n", lines(standard), lines(own))
	}
	return format.Source(append(head.Bytes(), body.Bytes()...))
}

// compact drops the empty lines, and the comments that are not directives, after a file's imports.
func compact(text []byte) ([]byte, error) {
	var s scanner.Scanner
	file := token.NewFileSet().AddFile("", -1, len(text))
	s.Init(file, text, nil, scanner.ScanComments)
	keep, inHead := map[int]bool{}, true
	for pos, kind, literal := s.Scan(); kind != token.EOF; pos, kind, literal = s.Scan() {
		inHead = inHead && !slices.Contains([]token.Token{token.FUNC, token.TYPE, token.VAR, token.CONST}, kind)
		line := file.Line(pos)
		if kind != token.COMMENT || strings.HasPrefix(literal, "//go:") {
			keep[line] = true
		}
		for i := 1; kind == token.STRING && i <= strings.Count(literal, "\n"); i++ {
			keep[line+i] = true
		}
		if inHead && kind != token.COMMENT {
			for before := range line {
				keep[before+1] = true
			}
		}
	}
	var out []byte
	for i, line := range slices.Collect(bytes.Lines(text)) {
		if keep[i+1] {
			out = append(out, line...)
		}
	}
	return format.Source(out)
}
