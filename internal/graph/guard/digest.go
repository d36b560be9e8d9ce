package guard

import (
	"path"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/internal/graph/graphfile"
	"github.com/mk2x/mk2x/ir"
)

// Digester computes the values of a graph's GuardRules. It is safe for concurrent use.
type Digester struct {
	graph *ir.Graph
	root  string
	cache *disk.Cache
	// names holds each make's steps that are files; made, the paths that the build itself writes.
	names [][]string
	made  func() map[string]bool
}

// NewDigester indexes a graph, whose steps must be final.
func NewDigester(g *ir.Graph, cache *disk.Cache) *Digester {
	return newDigester(graphfile.Wrap(g), g.Root, cache)
}

func newDigester(t *graphfile.Graph, root string, cache *disk.Cache) *Digester {
	d := &Digester{graph: t.Head, root: root, cache: cache, names: make([][]string, len(t.Head.Makes))}
	d.made = sync.OnceValue(func() map[string]bool { return madeFiles(t) })
	if len(d.names) == 1 {
		d.names[0] = make([]string, 0, t.NumSteps())
	}
	for id := range ir.StepID(t.NumSteps()) {
		if owner, name, phony := t.File(id); !phony {
			d.names[owner] = append(d.names[owner], name)
		}
	}
	return d
}

func madeFiles(t *graphfile.Graph) map[string]bool {
	made := make(map[string]bool, t.NumSteps()/2)
	for step := range t.Steps {
		if step.Phony {
			continue
		}
		// A file that was missing and has no recipe is some recipe's side effect.
		if step.Recipe != ir.None || step.DoubleColon || step.Missing {
			made[t.Head.Path(step)] = true
		}
		if step.Depfile != "" {
			made[t.Head.Locate(t.Head.Makes[step.Make].Dir, step.Depfile)] = true
		}
	}
	return made
}

// Digest returns the Value for a make's GuardRules.
func (d *Digester) Digest(m ir.MakeID, search *ir.Search) string {
	digest, _ := d.digest(m, search)
	return digest
}

// survey is one search for candidates.
type survey struct {
	*Digester
	dir, absDir string
	folders     map[string]*folder
	watched     []string
	found       []uint64
}

// folder is a listing with a quick test for whether any entry can match a pattern.
type folder struct {
	*disk.Listing
	first, last byteSet
}

type byteSet [4]uint64

func (s *byteSet) add(c byte)      { s[c/64] |= 1 << (c % 64) }
func (s *byteSet) has(c byte) bool { return s[c/64]&(1<<(c%64)) != 0 }

var noFolder = new(folder)

type searchRule struct{ target, prereq text.Pattern }

func (d *Digester) digest(m ir.MakeID, search *ir.Search) (digest string, watched []string) {
	if search == nil {
		return "", nil
	}
	s := &survey{Digester: d, dir: d.graph.Makes[m].Dir, absDir: d.root, folders: map[string]*folder{}}
	if s.dir != "." {
		s.absDir = disk.Join(d.root, s.dir)
	}
	// Make matches a target pattern without a slash against the file's name alone.
	var byName, byPath []searchRule
	for _, rule := range search.Rules {
		parsed := searchRule{splitPattern(rule.Target), splitPattern(rule.Prereq)}
		if strings.Contains(rule.Target, "/") || strings.Contains(parsed.prereq.Suffix, "/") {
			byPath = append(byPath, parsed)
		} else {
			byName = append(byName, parsed)
		}
	}
	places := []string{""}
	for _, dir := range search.VPath {
		places = append(places, strings.TrimSuffix(dir, "/")+"/")
	}
	for dir, names := range group(d.names[m], search.Dirs) {
		for _, place := range places {
			if place == "" || !path.IsAbs(dir) {
				s.matchNames(byName, place+dir, names)
			}
			s.matchPaths(byPath, place, dir, names)
		}
	}
	slices.Sort(s.found)
	var h hash
	for _, candidate := range slices.Compact(s.found) {
		h = h.word(candidate)
	}
	return strconv.FormatUint(uint64(h), 16), s.watched
}

func splitPattern(s string) text.Pattern {
	prefix, suffix, _ := strings.Cut(s, "%")
	return text.Pattern{Prefix: prefix, Suffix: suffix, Wild: true}
}

// group returns the names in the given folders, keyed by their folder with its slash.
func group(names, dirs []string) map[string][]string {
	wanted := make(map[string]bool, len(dirs))
	for _, dir := range dirs {
		wanted[path.Clean(dir)] = true
	}
	groups := make(map[string][]string, len(dirs))
	for _, name := range names {
		dir, base := path.Split(name)
		if bases, ok := groups[dir]; ok || wanted[path.Clean(dir)] {
			groups[dir] = append(bases, base)
		}
	}
	return groups
}

func (s *survey) matchNames(rules []searchRule, dir string, names []string) {
	own := s.folder(dir)
	for _, rule := range rules {
		f, where, prereq := own, dir, rule.prereq
		if slash := strings.LastIndexByte(prereq.Prefix, '/'); slash >= 0 {
			sub := prereq.Prefix[:slash+1]
			if top, _, _ := strings.Cut(sub, "/"); top != "" && top != "." && top != ".." && !own.Has(top) {
				continue
			}
			where, prereq.Prefix = dir+sub, prereq.Prefix[slash+1:]
			f = s.folder(where)
		}
		if f.Listing == nil || prereq.Prefix != "" && !f.first.has(prereq.Prefix[0]) ||
			prereq.Suffix != "" && !f.last.has(prereq.Suffix[len(prereq.Suffix)-1]) {
			continue
		}
		for _, name := range names {
			if stem, ok := rule.target.Match(name); ok && stem != "" && f.Has(prereq.Prefix+stem+prereq.Suffix) {
				s.note(where + prereq.Fill(stem))
			}
		}
	}
}

func (s *survey) matchPaths(rules []searchRule, place, dir string, names []string) {
	if len(rules) == 0 {
		return
	}
	for _, name := range names {
		full := dir + name
		for _, rule := range rules {
			subject, above := full, ""
			if !strings.Contains(rule.target.Prefix, "/") && !strings.Contains(rule.target.Suffix, "/") {
				subject, above = name, dir
			}
			stem, ok := rule.target.Match(subject)
			if !ok || stem == "" {
				continue
			}
			candidate := above + rule.prereq.Fill(stem)
			if place != "" && path.IsAbs(candidate) {
				continue
			}
			if where, base := path.Split(place + candidate); s.folder(where).Has(base) {
				s.note(place + candidate)
			}
		}
	}
}

func (s *survey) note(candidate string) {
	if file := s.graph.Locate(s.dir, candidate); !s.made()[file] {
		s.found = append(s.found, uint64(hash(0).text(file)))
	}
}

// folder reads dir, which is empty or ends in a slash.
func (s *survey) folder(dir string) *folder {
	if f := s.folders[dir]; f != nil {
		return f
	}
	abs := (&disk.View{Dir: s.absDir}).Folder(dir)
	f := noFolder
	if listing := s.cache.Dir(abs); listing != nil {
		f = &folder{Listing: listing}
		for _, name := range listing.Names() {
			f.first.add(name[0])
			f.last.add(name[len(name)-1])
		}
	}
	s.folders[dir], s.watched = f, append(s.watched, abs)
	return f
}
