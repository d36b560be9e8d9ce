package guard

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"os"
	"path"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/ir"
)

// checkFiles checks the guards in a range that only look at the disk.
func (k *check) checkFiles(start, end int) {
	if !k.Alone {
		k.cache.Forget()
	}
	began := time.Now()
	if k.Alone {
		began = *k.lastForgot.Load()
	}
	broken := make([]bool, end-start)
	// The costly guards, on globs and rules, tend to come last.
	inParallel(end-start, 16, func(i int) {
		i = len(broken) - 1 - i
		broken[i] = !k.adopts(start+i) && !k.holds(&k.guards[start+i], began)
	})
	if i := slices.Index(broken, true); i >= 0 {
		k.Broken = k.describe(&k.guards[start+i])
	}
}

func (k *check) holds(g *ir.Guard, began time.Time) bool {
	view := &disk.View{Cache: k.cache, Dir: k.dir}
	switch g.Kind {
	case ir.GuardShell, ir.EffectPrint, ir.EffectWarn:
		return true
	case ir.GuardAbsent:
		return !exists(disk.Join(k.dir, g.Subject))
	case ir.GuardRecord:
		return onlyConcerns(disk.Join(k.dir, g.Subject), g.Value)
	case ir.GuardRoot:
		return k.Root == k.Graph.Head.Root
	case ir.GuardRealpath:
		view.Planned = k.assumed(g)
		return view.Realpath(g.Subject) == g.Value
	case ir.GuardGlob:
		if IsEntry(g.Subject) && len(g.Assume)+len(g.Except) == 0 && !k.deleted {
			return k.entries.of(disk.Join(k.dir, g.Subject)) == (g.Value != "")
		}
	case ir.GuardFile, ir.GuardEntries, ir.GuardDepfiles, ir.GuardRules:
	default:
		return false
	}
	key := k.keyOf(g)
	if k.state.unchanged(key) || k.state.sameListings(key, k.cache, began) {
		return true
	}
	var holds bool
	var watched []string
	switch g.Kind {
	case ir.GuardFile:
		holds, watched = k.fileHolds(g)
	case ir.GuardGlob:
		holds, watched = k.globHolds(g, view)
	case ir.GuardDepfiles:
		var fault string
		fault, watched = k.depfilesHold(g)
		holds = fault == ""
	case ir.GuardEntries:
		first, _, _ := strings.Cut(g.Subject, " ")
		holds, watched = k.changedEntry(g) == "", []string{disk.Join(k.dir, first[:strings.LastIndexByte(first, '/')+1])}
	default:
		var digest string
		digest, watched = k.digester().digest(k.id, g.Search)
		holds = digest == g.Value || k.IgnoreRules != nil && k.IgnoreRules()
		if digest != g.Value {
			watched = nil
		} else if watched == nil {
			// Finding that there is nothing to look at takes a pass over all steps.
			watched = []string{k.dir}
		}
	}
	if holds && watched != nil {
		var e entry
		if g.Kind == ir.GuardEntries || g.Kind == ir.GuardRules {
			e.listings = k.state.sumListings(watched, k.cache, began)
		}
		k.state.remember(key, e, watched, began, true)
	}
	return holds
}

// IsEntry reports whether a glob only asks if a folder has some name.
func IsEntry(pattern string) bool {
	_, base := path.Split(pattern)
	return base != "" && base != "." && base != ".." && !strings.ContainsAny(pattern, "*?[\\(~ \t\n")
}

func exists(name string) bool {
	var stat syscall.Stat_t
	return disk.Stat(name, &stat)
}

func (k *check) keyOf(g *ir.Guard) uint64 {
	h := hash(0).text(k.dir).text(string(g.Kind)).text(g.Subject).text(g.Value).texts(g.Assume).texts(g.Except)
	if k.deleted {
		h = h.word(1)
	}
	if k.AtTurn && len(g.Assume) > 0 {
		h = h.word(2)
	}
	if g.Kind == ir.GuardDepfiles || g.Search != nil {
		h = h.word(uint64(k.id)).word(uint64(k.Graph.NumSteps()))
	}
	if g.Search != nil {
		h = h.texts(g.Search.Dirs).texts(g.Search.VPath)
		for _, rule := range g.Search.Rules {
			h = h.text(rule.Target).text(rule.Prereq)
		}
	}
	return uint64(h)
}

func (k *check) fileHolds(g *ir.Guard) (holds bool, watched []string) {
	name := disk.Join(k.dir, g.Subject)
	file, err := os.Open(name)
	if err != nil {
		return errors.Is(err, os.ErrNotExist) && k.deleted && k.IsCarried(name), nil
	}
	defer func() { _ = file.Close() }()
	// Reading a pipe or a device would use up what an evaluation needs, or never end.
	info, err := file.Stat()
	if err != nil {
		return false, nil
	}
	sum := sha256.New()
	if info.Mode().IsRegular() {
		if _, err := io.CopyBuffer(sum, struct{ io.Reader }{file}, make([]byte, min(info.Size()+512, 64<<10))); err != nil {
			return false, nil
		}
	}
	if info.Size() > 0 {
		watched = []string{name} // Files under /proc have no size, and change without a new time.
	}
	return hex.EncodeToString(sum.Sum(nil)) == g.Value, watched
}

func (k *check) assumed(g *ir.Guard) disk.Planned {
	assume := g.Assume
	if k.AtTurn {
		assume = nil
	}
	if len(assume) == 0 && !k.deleted {
		return nil
	}
	files := new(disk.FileSet)
	for _, name := range assume {
		files.Add(disk.Join(k.dir, name))
	}
	if k.deleted {
		files.More = k.carried()
	}
	return files
}

func (k *check) globHolds(g *ir.Guard, view *disk.View) (holds bool, watched []string) {
	view.Planned = k.assumed(g)
	except := make(map[string]bool, len(g.Except))
	for _, name := range g.Except {
		except[name] = true
	}
	ours := func(name string) bool { return strings.Contains(name, StateDir) && !strings.Contains(g.Value, name) }
	matches := slices.DeleteFunc(view.Glob(g.Subject), func(name string) bool { return except[name] || ours(name) })
	if strings.Join(matches, " ") != g.Value {
		return false, nil
	}
	if strings.ContainsAny(g.Subject, `\(~`) {
		return true, nil
	}
	// The result can change only with the folder above the first wildcard, or with one that the pattern leads into.
	for end := strings.LastIndexByte(g.Subject, '/'); ; end = strings.LastIndexByte(g.Subject[:end], '/') {
		prefix := g.Subject[:end+1]
		if !disk.HasMeta(prefix) {
			return true, append(watched, disk.Join(k.dir, prefix))
		}
		for _, folder := range view.Glob(prefix) {
			watched = append(watched, disk.Join(k.dir, folder))
		}
	}
}

// changedEntry returns the first name of a GuardEntries that has come or gone.
func (k *check) changedEntry(g *ir.Guard) string {
	view := &disk.View{Cache: k.cache, Dir: k.dir, Planned: k.assumed(g)}
	next, found, _ := strings.Cut(g.Value, " ")
	for name := range strings.SplitSeq(g.Subject, " ") {
		existed := name == next
		if existed {
			next, found, _ = strings.Cut(found, " ")
		}
		if view.Exists(name) != existed {
			return name
		}
	}
	return ""
}
