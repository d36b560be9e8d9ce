// Package carried offers the text of mk2x's own packages, for generated programs to carry.
package carried

import (
	"bytes"
	"fmt"
	"go/parser"
	"go/token"
	"io/fs"
	"path"
	"slices"
	"strings"
)

const module = "github.com/mk2x/mk2x/"

var tree fs.FS

// Register supplies the module's files. The module's root package calls it.
func Register(files fs.FS) { tree = files }

// File is a Go file of a copy, in which every package is a folder of internal/.
type File struct {
	Path string
	Text []byte
}

// Copy returns the files of some packages and of all that they import, as they must read in another module.
func Copy(newModule string, packages ...string) ([]File, error) {
	var files []File
	for i := 0; i < len(packages); i++ {
		entries, err := fs.ReadDir(tree, packages[i])
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			if strings.HasSuffix(entry.Name(), "_test.go") {
				continue
			}
			name := path.Join(packages[i], entry.Name())
			text, imports, err := relocate(name, newModule)
			if err != nil {
				return nil, err
			}
			for _, imported := range imports {
				if !slices.Contains(packages, imported) {
					packages = append(slices.Clip(packages), imported)
				}
			}
			files = append(files, File{path.Join("internal", path.Base(packages[i]), entry.Name()), text})
		}
	}
	return files, nil
}

// relocate rewrites a file's imports of our own packages, which gofmt keeps in one sorted block, and lists them.
func relocate(name, newModule string) (text []byte, imports []string, err error) {
	if text, err = fs.ReadFile(tree, name); err != nil {
		return nil, nil, err
	}
	parsed, err := parser.ParseFile(token.NewFileSet(), name, text, parser.ImportsOnly)
	if err != nil {
		return nil, nil, err
	}
	var lines []string
	var start, end int
	for _, spec := range parsed.Imports {
		imported := strings.Trim(spec.Path.Value, `"`)
		own, ok := strings.CutPrefix(imported, module)
		if first, _, _ := strings.Cut(imported, "/"); !ok && strings.Contains(first, ".") || ok && spec.Name != nil ||
			!ok && len(lines) > 0 {
			return nil, nil, fmt.Errorf("%s: a generated program cannot carry the import of %s", name, imported)
		}
		if !ok {
			continue
		}
		if end = int(spec.End()) - 1; len(lines) == 0 {
			start = int(spec.Pos()) - 1
		}
		imports, lines = append(imports, own), append(lines, `"`+newModule+"/internal/"+path.Base(own)+`"`)
	}
	slices.Sort(lines)
	return bytes.Join([][]byte{text[:start], []byte(strings.Join(lines, "\n\t")), text[end:]}, nil), imports, nil
}
