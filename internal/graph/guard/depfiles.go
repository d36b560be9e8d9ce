package guard

import (
	"maps"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/depfile"
	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/ir"
)

// depfilesHold checks a GuardDepfiles. It returns what is wrong, if anything, and the files that it has read.
func (k *check) depfilesHold(g *ir.Guard) (fault string, watched []string) {
	owners, steps := map[string][]string{}, map[string]bool{}
	for step := range k.Graph.Steps {
		if step.Make != k.id {
			continue
		}
		if steps[step.Name] = true; step.Depfile != "" {
			owners[step.Depfile] = append(owners[step.Depfile], step.Name)
		}
	}
	ruled := map[string]bool{}
	for name := range strings.SplitSeq(g.Subject, "\n") {
		ruled[name] = true
	}
	view, seen := &disk.View{Cache: k.cache, Dir: k.dir}, map[string]bool{}
	for _, file := range slices.Sorted(maps.Keys(owners)) {
		watched = append(watched, disk.Join(k.dir, file))
		data, _ := os.ReadFile(disk.Join(k.dir, file)) // Make includes nothing for a missing one.
		names, plain := depfile.Prerequisites(string(data), func(target string) bool {
			return target == file || slices.Contains(owners[file], target)
		})
		if !plain {
			return k.locate(file) + " does more than list the prerequisites of " + owners[file][0], nil
		}
		for _, name := range names {
			if !seen[name] && (ruled[name] || !steps[name] && k.patternCouldMake(name, view, steps)) {
				return k.locate(file) + " names " + name + ", which a rule makes", nil
			}
			seen[name] = true
		}
	}
	return "", watched
}

func (k *check) locate(name string) string {
	return k.Graph.Head.Locate(k.Graph.Head.Makes[k.id].Dir, name)
}

// patternCouldMake reports whether a pattern rule has a source for a file that the conversion did not meet.
func (k *check) patternCouldMake(name string, view *disk.View, steps map[string]bool) bool {
	search := k.guards[len(k.guards)-1].Search
	if search == nil {
		return false
	}
	for _, rule := range search.Rules {
		dir, base := "", name
		if !strings.Contains(rule.Target, "/") {
			dir, base = path.Split(name)
		}
		stem, matches := splitPattern(rule.Target).Match(base)
		if !matches || rule.Target == "%" {
			continue
		}
		from := dir + splitPattern(rule.Prereq).Fill(stem)
		if steps[from] || view.Exists(from) ||
			slices.ContainsFunc(search.VPath, func(place string) bool { return view.Exists(place + "/" + from) }) {
			return true
		}
	}
	return false
}
