// Package includes finds the files that a C, C++ or assembly source may include, without running a compiler.
// It follows every branch of a conditional, so it finds too many rather than too few.
package includes

import (
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/internal/cc"
	"github.com/mk2x/mk2x/internal/shell/toolchain"
)

// Files is the tree that is scanned. Paths are absolute.
type Files interface {
	// Exists reports whether the project has or will make the file.
	Exists(file string, quoted bool) bool
	// Content returns a source's text, or for a generated file what it is made from.
	Content(file string) ([]byte, []Ingredient)
	// Headers returns the headers in a folder and below it.
	Headers(dir string) []string
}

// Ingredient is text from which a generated file may get its includes.
type Ingredient struct {
	Text []byte
	// Program marks the source of a compiled generator.
	Program bool
}

// Hit is one way in which a file is included.
type Hit struct {
	// Name is how the directive spells it.
	File, Name string
	// From is the file that includes it, and Via the folder in which it was found.
	From, Via string
	// Beside means that Via is the folder of From, not one that a flag names.
	Beside bool
	Angle  bool
	// Assembler marks .include and .incbin, which look in the compiler's working folder.
	Assembler bool
}

// Result is what one compilation may read.
type Result struct {
	Hits []*Hit
	// Missing are the quoted names that the source itself includes outside any conditional, and that were not found.
	Missing []string
	// Ambiguous means that the order of the search folders decides which file some name stands for.
	Ambiguous bool
	// Guessed means that a computed include could not be worked out, and every header within reach was taken.
	Guessed bool
	// Ordered means that it may have code that runs before main, or entries of a table that the linker puts together.
	Ordered bool
	// Defines are the names that the source seems to define for other objects.
	Defines []string
}

// Scanner remembers what it has read.
type Scanner struct {
	files    Files
	texts    map[string]*text
	searches map[string]*search
	stamp    int
	// System holds the names that were found in none of the project's folders.
	System map[string]bool
}

// search is one list of folders, with what has been resolved against it.
type search struct {
	dir          string
	quote, angle []string
	// assembler are the folders of -Wa,-I.
	assembler []string
	nodes     map[string]*node
	// replacements are the headers that take the place of the system's, once they have been looked for.
	replacements *[]*Hit
}

type node struct {
	text      *text
	hits      []*Hit
	next      []*node
	file      string
	missing   []string
	ambiguous bool
	stamp     int
}

// New returns a Scanner of files.
func New(files Files) *Scanner {
	return &Scanner{files: files, texts: map[string]*text{}, searches: map[string]*search{}, System: map[string]bool{}}
}

// Forget drops what was learnt about where names lead, after files have been added.
func (s *Scanner) Forget(files ...string) {
	clear(s.searches)
	for _, file := range files {
		delete(s.texts, file)
	}
}

func (s *Scanner) searchFor(c *cc.Compile) *search {
	folders := func(names ...string) (list []string) {
		for _, name := range names {
			for _, f := range c.Flags {
				if f.Name == name && !slices.Contains(list, cc.Abs(c.Dir, f.Value)) {
					list = append(list, cc.Abs(c.Dir, f.Value))
				}
			}
		}
		return list
	}
	quote, angle := folders("-iquote"), folders("-I", "-isystem", "-idirafter")
	var assembler []string
	for _, f := range c.Flags {
		for _, dir := range AssemblerFolders(f) {
			assembler = append(assembler, cc.Abs(c.Dir, dir))
		}
	}
	key := fmt.Sprintf("%q %q %q %q", c.Dir, quote, angle, assembler)
	if s.searches[key] == nil {
		s.searches[key] = &search{dir: c.Dir, quote: append(quote, angle...), angle: angle, assembler: assembler, nodes: map[string]*node{}}
	}
	return s.searches[key]
}

func (s *Scanner) node(in *search, file string) *node {
	n := in.nodes[file]
	if n == nil {
		n = &node{file: file}
		in.nodes[file] = n
	}
	return n
}

func (s *Scanner) load(in *search, n *node) {
	if n.text = s.texts[n.file]; n.text == nil {
		data, ingredients := s.files.Content(n.file)
		if n.text = parse(data); ingredients != nil {
			n.text = parseIngredients(ingredients)
		}
		if path.Ext(n.file) == ".c" {
			n.text.defines = definitions(data)
		}
		s.texts[n.file] = n.text
	}
	for _, d := range n.text.directives {
		if d.form == 'm' {
			continue
		}
		hit, ambiguous := s.resolve(in, n.file, d)
		if n.ambiguous = n.ambiguous || ambiguous; hit != nil {
			n.hits, n.next = append(n.hits, hit), append(n.next, s.node(in, hit.File))
		} else if d.form == '"' && d.certain {
			n.missing = append(n.missing, d.name)
		}
	}
}

func (s *Scanner) resolve(in *search, from string, d directive) (hit *Hit, ambiguous bool) {
	folders := in.quote
	switch {
	case d.next:
		folders = in.angle
		if i := slices.IndexFunc(folders, func(dir string) bool { return cc.Abs(dir, d.name) == from }); i >= 0 {
			folders = folders[i+1:]
		}
	case d.form == '<':
		folders = in.angle
	case d.form == 'a':
		folders = slices.Concat([]string{in.dir}, in.angle, in.assembler)
	default:
		if file := cc.Abs(path.Dir(from), d.name); s.files.Exists(file, true) {
			return &Hit{File: file, From: from, Via: path.Dir(from), Beside: true}, false
		}
	}
	for _, dir := range folders {
		file := cc.Abs(dir, d.name)
		switch {
		case !s.files.Exists(file, hit == nil && d.form != '<'):
		case hit == nil:
			hit = &Hit{File: file, Name: d.name, From: from, Via: dir, Angle: d.form == '<', Assembler: d.form == 'a'}
		case hit.File != file:
			return hit, true
		}
	}
	if hit == nil {
		s.System[d.name] = true
	}
	return hit, d.next
}

// scan is the state of one Scan.
type scan struct {
	*Scanner
	in      *search
	result  Result
	visited []*node
}

func (s *scan) visit(n *node) {
	if n.stamp == s.stamp {
		return
	}
	n.stamp = s.stamp
	if n.text == nil {
		s.load(s.in, n)
	}
	s.visited = append(s.visited, n)
	s.result.Ambiguous = s.result.Ambiguous || n.ambiguous
	s.result.Ordered = s.result.Ordered || n.text.ordered
	s.result.Hits = append(s.result.Hits, n.hits...)
	for _, next := range n.next {
		s.visit(next)
	}
}

func (s *scan) add(hit *Hit) {
	if hit != nil {
		s.result.Hits = append(s.result.Hits, hit)
		s.visit(s.node(s.in, hit.File))
	}
}

// Scan returns what c may include. Listed are the headers that the makefile gives as its prerequisites; they stand in
// for what cannot be read, if blind says of some included file that its text is not known.
func (s *Scanner) Scan(c *cc.Compile, listed []string, blind func(file string) bool) *Result {
	s.stamp++
	run := scan{Scanner: s, in: s.searchFor(c)}
	source := s.node(run.in, c.Source)
	run.visit(source)
	run.result.Missing, run.result.Defines = source.missing, source.text.defines
	for _, f := range c.Flags {
		if f.Name == "-include" || f.Name == "-imacros" {
			hit, _ := s.resolve(run.in, c.Dir+"/-", directive{name: f.Value, form: '"'})
			if hit != nil {
				hit.From = ""
			}
			run.add(hit)
		}
	}
	run.computed(c)
	run.replacedHeaders(c)
	if slices.ContainsFunc(run.visited, func(n *node) bool { return blind(n.file) }) {
		for _, file := range listed {
			run.assume(c.Source, file)
		}
	}
	return &run.result
}

// assume takes file to be included from the nearest folder in which it could be found.
func (s *scan) assume(from, file string) {
	if n := s.in.nodes[file]; n != nil && n.stamp == s.stamp {
		return
	}
	hit := &Hit{File: file, From: from, Via: path.Dir(from), Beside: true}
	if path.Dir(file) != hit.Via {
		for _, dir := range s.in.quote {
			if strings.HasPrefix(file, dir+"/") && (hit.Beside || len(dir) > len(hit.Via)) {
				hit.Name, hit.Via, hit.Beside, hit.Angle = file[len(dir)+1:], dir, false, true
			}
		}
	}
	s.add(hit)
}

// computed follows includes of macros, by every definition that the command or a file in reach gives.
func (s *scan) computed(c *cc.Compile) {
	for count := 0; count != len(s.visited); {
		count = len(s.visited)
		for _, n := range s.visited[:count] {
			for _, d := range n.text.directives {
				if d.form == 'm' {
					s.macro(c, n.file, d.name, map[string]bool{})
				}
			}
		}
	}
}

func (s *scan) macro(c *cc.Compile, from, name string, seen map[string]bool) {
	if seen[name] {
		return
	}
	seen[name] = true
	bodies := map[string]bool{}
	for _, f := range c.Flags {
		if body, ok := strings.CutPrefix(f.Value, name+"="); ok && f.Name == "-D" {
			bodies[body] = true
		}
	}
	for _, n := range s.visited {
		for _, body := range n.text.names[name] {
			bodies[body] = true
		}
	}
	for _, body := range slices.Sorted(maps.Keys(bodies)) {
		switch d, ok := operand([]byte(body)); {
		case ok && d.form == 'm':
			s.macro(c, from, d.name, seen)
		case ok:
			hit, ambiguous := s.resolve(s.in, from, d)
			s.result.Ambiguous = s.result.Ambiguous || ambiguous
			s.add(hit)
		case !s.result.Guessed:
			s.result.Guessed, s.result.Ambiguous = true, true
			for _, dir := range append([]string{path.Dir(from)}, s.in.quote...) {
				for _, file := range s.files.Headers(dir) {
					s.assume(from, file)
				}
			}
		}
	}
}

// AssemblerFolders returns those of a flag such as -Wa,-Imacros, if it says nothing else.
func AssemblerFolders(f cc.Flag) []string {
	options, ok := strings.CutPrefix(f.Name, "-Wa,")
	if !ok {
		return nil
	}
	var folders []string
	for _, option := range toolchain.ParseFlags(strings.Split(options, ",")) {
		if option.Name != "-I" {
			return nil
		}
		folders = append(folders, option.Value)
	}
	return folders
}
