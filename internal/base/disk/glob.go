package disk

import (
	"io/fs"
	"slices"
	"strings"
	"syscall"
)

// Glob returns what $(wildcard) gives for one word: the existing names that match, sorted, in the pattern's spelling.
func (v *View) Glob(pattern string) []string {
	if archive, member, ok := SplitMember(pattern); ok {
		return v.globMembers(archive, member)
	}
	pattern = v.ExpandTilde(pattern)
	if !HasMeta(pattern) && !strings.HasSuffix(pattern, "/") {
		if name := unescape(pattern); v.Exists(name) {
			return []string{strings.Clone(name)}
		}
		return nil
	}
	matches := v.expand(nil, "", pattern)
	slices.Sort(matches)
	return slices.Compact(matches)
}

// expand appends the matches of pattern inside dir, which is empty or ends in a slash.
func (v *View) expand(matches []string, dir, pattern string) []string {
	part, rest, more := strings.Cut(pattern, "/")
	if !HasMeta(part) {
		name := dir + unescape(part)
		// The C library takes last slashes as a wish, not a demand, unless the name is escaped or is a single letter.
		if more && (strings.Trim(rest, "/") != "" || len(name) < 2 || strings.Contains(part, `\`)) {
			return v.expand(matches, name+"/", rest)
		}
		if more && v.isDir(name) {
			name += "/"
		}
		if v.existsWithoutListing(name) {
			matches = append(matches, strings.Clone(name))
		}
		return matches
	}
	listing := v.Cache.Dir(v.Folder(dir))
	var dots []string
	if listing != nil {
		dots = []string{".", ".."}
	}
	if more && part == "*" {
		v.readAhead(dir, listing)
	}
	wantsDot := part[0] == '.' || strings.HasPrefix(part, `\.`)
	for _, names := range [...][]string{dots, listing.Names(), v.plannedNames(dir)} {
		for _, name := range names {
			switch {
			case strings.HasPrefix(name, ".") && !wantsDot || !Match(part, name):
			case isConversionOutput(name) && listing.Has(".mk2x"), listing.isBazelLink(name):
			case !more:
				matches = append(matches, dir+name)
			case !v.isDir(dir + name):
			case strings.Trim(rest, "/") == "":
				matches = append(matches, dir+name+"/"+rest)
			default:
				matches = v.expand(matches, dir+name+"/", rest)
			}
		}
	}
	return matches
}

// existsWithoutListing is Exists for one name in each of many folders, which another core is busy listing.
func (v *View) existsWithoutListing(name string) bool {
	var stat syscall.Stat_t
	return Stat(Join(v.Dir, name), &stat) || v.Exists(name)
}

// isConversionOutput reports whether a name is one that converting a tree adds, and that make would not have seen.
func isConversionOutput(name string) bool {
	return name == "build.ninja" || name == ".mk2x" || name == ".ninja_log" || name == ".ninja_deps" || name == ".ninja_lock"
}

// isBazelLink reports whether a name is one of the links that building a converted tree with Bazel leaves in it. One of
// them leads to every source a second time.
func (l *Listing) isBazelLink(name string) bool {
	if !strings.HasPrefix(name, "bazel-") {
		return false
	}
	mode, _ := l.typeOf(name)
	return mode&fs.ModeSymlink != 0 && l.Has("BAZEL_MIGRATION.md")
}

func (v *View) globMembers(archives, pattern string) []string {
	var matches []string
	for _, archive := range v.Glob(archives) {
		start := len(matches)
		if HasMeta(pattern) {
			// What is not an archive has no members.
			members, _ := Members(Join(v.Dir, archive))
			for _, member := range members {
				if Match(pattern, member.Name) {
					matches = append(matches, archive+"("+member.Name+")")
				}
			}
			slices.Sort(matches[start:])
		}
		if len(matches) == start {
			// Make checks only that the archive exists.
			matches = append(matches, archive+"("+pattern+")")
		}
	}
	return matches
}

func unescape(s string) string {
	if strings.IndexByte(s, '\\') < 0 {
		return s
	}
	plain := make([]byte, 0, len(s))
	for i := 0; i < len(s); i++ {
		if s[i] == '\\' && i+1 < len(s) {
			i++
		}
		plain = append(plain, s[i])
	}
	return string(plain)
}

func (v *View) readAhead(dir string, listing *Listing) {
	var below []string
	for i, name := range listing.Names() {
		if listing.types[i].IsDir() && name[0] != '.' {
			below = append(below, v.Folder(dir+name+"/"))
		}
	}
	v.Cache.readAhead(below)
}
