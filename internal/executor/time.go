package executor

import (
	"math"
	"os"
	"path"

	"github.com/mk2x/mk2x/internal/base/disk"
)

// Time is a file's modification time in nanoseconds, or one of the values below.
type Time int64

// Times that no file has.
const (
	Missing Time = math.MinInt64
	Oldest  Time = math.MinInt64 + 1
	Newest  Time = math.MaxInt64
)

const second = 1_000_000_000

// SetTime fixes the node's time, as make's -W does.
func (n *Node) SetTime(t Time) { n.time, n.timed = t, true }

// Freeze makes the node very old and never rebuilt, as make's -o does.
func (n *Node) Freeze() {
	n.SetTime(Oldest)
	n.prepared, n.phase = true, done
}

// timeOf returns the node's time, read once and again only after its recipe has run.
func (b *Build) timeOf(n *Node) Time {
	switch {
	case n.Phony:
		return Missing
	case n.timed:
		return n.time
	case n.Entry && n.parent != nil:
		return b.timeOf(n.parent)
	}
	known := false
	if b.Time != nil && !n.ran {
		n.time, known = b.Time(n)
	}
	if !known {
		n.time = b.stat(n)
	}
	// A node that is not prepared may yet be found by directory search.
	n.timed = n.prepared
	return n.time
}

func (b *Build) stat(n *Node) Time {
	return Stat(b.Dir, n.Path())
}

// Stat returns the time of a file or archive member.
func Stat(dir, name string) Time {
	if archive, member, ok := disk.SplitMember(name); ok {
		members, _ := disk.Members(disk.Join(dir, archive))
		for _, m := range members {
			if m.Name == path.Base(member) && m.Time > 0 {
				return Time(m.Time * second)
			}
		}
		return Missing
	}
	info, err := os.Stat(disk.Join(dir, name))
	if err != nil {
		return Missing
	}
	return Time(info.ModTime().UnixNano())
}

// baseline is the time against which prerequisites are compared: the oldest of the files that the recipe makes.
func (b *Build) baseline(n *Node) Time {
	t := b.timeOf(n)
	if t != Missing && t != Oldest && t != Newest {
		if _, _, member := disk.SplitMember(n.Name); member || n.LowResolution {
			t += second - 1 - t%second
		}
	}
	for _, peer := range n.Also {
		if other := b.timeOf(peer); !n.ByPattern {
			t = min(t, other)
		}
	}
	return t
}
