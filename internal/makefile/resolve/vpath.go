package resolve

import (
	"path"
	"runtime"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/internal/makefile/eval"
	"github.com/mk2x/mk2x/ir"
)

// searchPaths looks for a name along vpath and VPATH. The rank orders the places in which it can be found.
// If pos is set, the places passed over are guarded.
func (r *Resolver) searchPaths(name string, pos ir.Pos) (found string, rank int) {
	if len(r.m.VPaths) == 0 || path.IsAbs(name) {
		return "", 0
	}
	file := r.m.Lookup(name)
	isTarget := file != nil && file.IsTarget
	var passed []string
	for _, vpath := range r.m.VPaths {
		if _, ok := vpath.Pattern.Match(name); !ok {
			rank += len(vpath.Dirs)
			continue
		}
		for _, dir := range vpath.Dirs {
			candidate := strings.TrimSuffix(dir, "/") + "/" + name
			if known := r.m.Lookup(candidate); known != nil && (!isTarget || known.IsTarget) || r.m.View.Exists(candidate) {
				for i := 0; i < len(passed) && pos.File != ""; i++ {
					r.m.NoteAbsent(passed[i], pos)
				}
				return candidate, rank
			}
			passed = append(passed, candidate)
			rank++
		}
	}
	return "", 0
}

func (r *Resolver) inGPath(found, name string) bool {
	dir, ok := strings.CutSuffix(found, "/"+name)
	return ok && slices.Contains(r.m.GPath, dir)
}

func libraryDirs() []string {
	triple := strings.NewReplacer("amd64", "x86_64", "arm64", "aarch64").Replace(runtime.GOARCH) + "-linux-gnu"
	return []string{"/lib", "/usr/lib", "/usr/lib/" + triple, "/usr/local/lib"}
}

// searchLibrary finds the file that a prerequisite "-lname" stands for.
func (r *Resolver) searchLibrary(file *eval.File) (string, error) {
	patterns, err := r.m.Words(".LIBPATTERNS")
	if err != nil {
		return "", err
	}
	const systemRank = 1 << 20
	best, bestRank := "", 0
	consider := func(found string, rank int) {
		if found != "" && (best == "" || rank < bestRank) {
			best, bestRank = found, rank
		}
	}
	for _, word := range patterns {
		pattern := text.ParsePattern(word)
		if !pattern.Wild {
			r.m.Warn(file.Pos, "'"+word+"' in .LIBPATTERNS is not a pattern")
			continue
		}
		name := pattern.Fill(file.Name[2:])
		if r.m.View.Exists(name) {
			return name, nil
		}
		r.m.NoteAbsent(name, file.Pos)
		consider(r.searchPaths(name, file.Pos))
		for i, dir := range libraryDirs() {
			if r.m.View.Exists(dir + "/" + name) {
				consider(dir+"/"+name, systemRank+i)
			}
		}
	}
	return best, nil
}
