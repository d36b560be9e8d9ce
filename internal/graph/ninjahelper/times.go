package ninjahelper

import (
	"math"
	"os"
	"slices"
	"syscall"

	"github.com/mk2x/mk2x/internal/base/depfile"
	"github.com/mk2x/mk2x/internal/base/disk"
)

// modTime returns when a file was last modified, or 0 if it is missing.
func modTime(name string) int64 {
	var stat syscall.Stat_t
	if !disk.Stat(name, &stat) {
		return 0
	}
	time, _ := disk.Times(&stat)
	return max(time, 1)
}

// linkAndTime is modTime, and tells whether the name is a link, at the cost of one look unless it is.
func linkAndTime(name string) (time int64, link bool) {
	var stat syscall.Stat_t
	if syscall.Lstat(name, &stat) != nil {
		return 0, false
	}
	if stat.Mode&syscall.S_IFMT == syscall.S_IFLNK {
		return modTime(name), true
	}
	time, _ = disk.Times(&stat)
	return max(time, 1), false
}

// IsLink reports whether a path is that of a link.
func IsLink(name string) bool {
	_, link := linkAndTime(name)
	return link
}

// modTimes remembers the results of modTime.
type modTimes map[string]int64

func (t modTimes) named(name string) int64 {
	time, known := t[name]
	if !known {
		time = modTime(name)
		t[name] = time
	}
	return time
}

// fileTimes holds the times of one checkpoint's files. Those that have not been needed are 0.
type fileTimes struct {
	modTimes
	names []string
	times []int64
}

func (t modTimes) of(c *Checkpoint) fileTimes {
	return fileTimes{t, c.Files, make([]int64, len(c.Files))}
}

func (t fileTimes) at(file int32) int64 {
	if t.times[file] == 0 {
		t.times[file] = t.named(t.names[file])
	}
	return t.times[file]
}

func (t fileTimes) outOfDate(edge *Edge) bool {
	oldest := int64(math.MaxInt64)
	for _, output := range edge.Outputs {
		oldest = min(oldest, t.at(output))
	}
	newer := func(time int64) bool { return time == 0 || time > oldest }
	stale := oldest == 0 || slices.ContainsFunc(edge.Inputs, func(input int32) bool { return newer(t.at(input)) })
	if !stale && edge.Depfile != "" {
		data, _ := os.ReadFile(edge.Depfile)
		depfile.Parse(string(data), func(_, prereqs []string) {
			stale = stale || slices.ContainsFunc(prereqs, func(name string) bool { return newer(t.named(name)) })
		})
	}
	return stale
}
