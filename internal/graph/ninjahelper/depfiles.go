package ninjahelper

import (
	"bytes"
	"errors"
	"hash/fnv"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/mk2x/mk2x/internal/base/depfile"
	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/ir"
)

// Depfile is the dependency file of one edge. Ninja's parser and rules are not make's, so Ninja reads a copy, which is
// written when make would read the original: as a build starts.
type Depfile struct {
	// Dir is the folder of its make, from which Name, Targets and Circular start. The rest are paths from the root.
	Dir, Name string
	Output    string
	Targets   []string
	// Declared are the files that the build writes and the makefile gives as the edge's inputs. Built are the other such
	// files that the dependency file named at conversion, and for which the manifest has provided.
	Declared, Built []string
	// Circular are left out of the copy.
	Circular []string
}

// Copy is the path of the file that Ninja reads.
func (d *Depfile) Copy() string { return DepfilesDir + "/" + FileKey(d.Output) }

// Original is the path of the file that the compiler writes.
func (d *Depfile) Original() string { return disk.Join(d.Dir, d.Name) }

// FileKey is a short name that stands for a path.
func FileKey(path string) string {
	sum := fnv.New64a()
	_, _ = sum.Write([]byte(path))
	return strconv.FormatUint(sum.Sum64(), 16)
}

// Listable reports whether every Ninja can read a name in a dependency file, once blanks are escaped.
func Listable(name string) bool {
	return !strings.ContainsFunc(name, func(r rune) bool {
		return r < utf8.RuneSelf && !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("+,/_.-@%~ ", r)
	})
}

// Copier puts dependency files into Ninja's terms. It is for one goroutine.
type Copier struct {
	graph *ir.Graph
	built map[string]bool
	links *disk.Links
	known map[[2]string]listedFile
}

// listedFile is what a name in a dependency file stands for.
type listedFile struct {
	path  string
	built bool
	// spelling is its name in a copy. If that is a link of ours, target is where it must lead.
	spelling, target string
}

// NewCopier returns a Copier for a graph whose build may write the given paths.
func NewCopier(g *ir.Graph, built map[string]bool) *Copier {
	return &Copier{g, built, disk.NewLinks(g.Root), map[[2]string]listedFile{}}
}

// Draft is a copy that has yet to be written.
type Draft struct {
	// Built is what the Depfile's field of that name must be.
	Built []string

	path  string
	text  []byte
	time  time.Time
	links []listedFile
}

// Draft reads a dependency file.
func (c *Copier) Draft(d *Depfile) *Draft {
	original := disk.Join(c.graph.Root, d.Original())
	draft := &Draft{path: disk.Join(c.graph.Root, d.Copy()), time: time.Unix(0, max(modTime(original), noOriginal))}
	data, _ := os.ReadFile(original) // Make includes nothing for a missing one.
	names, _ := depfile.Prerequisites(string(data), func(target string) bool { return slices.Contains(d.Targets, target) })
	draft.text = append([]byte(strings.ReplaceAll(d.Output, " ", `\ `)), ':')
	for _, name := range names {
		file := c.file(d.Dir, name)
		if file.built && !slices.Contains(d.Declared, file.path) && !slices.Contains(draft.Built, file.path) {
			draft.Built = append(draft.Built, file.path)
		}
		if slices.Contains(d.Circular, name) {
			continue
		}
		if draft.text = append(append(draft.text, " \\\n  "...), file.spelling...); file.target != "" {
			draft.links = append(draft.links, file)
		}
	}
	draft.text = append(draft.text, '\n')
	slices.Sort(draft.Built)
	return draft
}

// noOriginal is the time of a copy whose original is missing: whole seconds, which every file system can hold.
const noOriginal = 2e9

func (c *Copier) file(dir, name string) listedFile {
	file, known := c.known[[2]string{dir, name}]
	if known {
		return file
	}
	whole := disk.Join(dir, name)
	file.path = c.graph.Locate(dir, name)
	real := c.links.Real(whole)
	file.built, file.spelling = c.built[file.path] || c.built[real], file.path
	if file.built {
		// Ninja does not match this name to an edge. The manifest says what must be built first, and all else is read
		// as it stands, such as a header that a later make builds.
		file.spelling = disk.Join(c.graph.Root, file.path)
	}
	if !Listable(file.spelling) || disk.GoesBack(name) && real != c.links.Real(file.path) {
		file.spelling, file.target = DepfilesDir+"/link-"+FileKey(whole), disk.Join(c.graph.Root, whole)
	}
	file.spelling = strings.ReplaceAll(file.spelling, " ", `\ `)
	c.known[[2]string{dir, name}] = file
	return file
}

// Write puts a copy in place, with the time of its original. Root is the tree's.
func (d *Draft) Write(root string) error {
	for _, file := range d.links {
		link := disk.Join(root, file.spelling)
		if target, _ := os.Readlink(link); target != file.target {
			if err := errors.Join(os.RemoveAll(link), os.Symlink(file.target, link)); err != nil {
				return err
			}
		}
	}
	if old, _ := os.ReadFile(d.path); !bytes.Equal(old, d.text) {
		if err := os.WriteFile(d.path, d.text, 0o666); err != nil {
			return err
		}
	}
	return os.Chtimes(d.path, d.time, d.time)
}

// copyDepfiles brings the copies up to date, and says why the manifest no longer holds, if it does not.
func (s *start) copyDepfiles() (reason string, err error) {
	copier := sync.OnceValues(func() (*Copier, error) {
		data, err := os.ReadFile(BuiltFile)
		built := map[string]bool{}
		for path := range strings.SplitSeq(string(data), "\n") {
			built[path] = true
		}
		return NewCopier(s.graph.Head, built), errors.Join(err, os.MkdirAll(DepfilesDir, 0o777))
	})
	for i := range s.state.Depfiles {
		d := &s.state.Depfiles[i]
		original, copied := modTime(d.Original()), modTime(d.Copy())
		if copied == max(original, noOriginal) || original == 0 && copied == 0 && len(d.Built) == 0 && !exists(d.Output) {
			continue
		}
		c, err := copier()
		if err != nil {
			return "the files in " + Private + " are missing or damaged", nil
		}
		draft := c.Draft(d)
		if !slices.Equal(draft.Built, d.Built) {
			return path.Clean(d.Original()) + " names other files that the build makes", nil
		}
		if err := draft.Write(s.Root); err != nil {
			return "", err
		}
	}
	return "", nil
}
