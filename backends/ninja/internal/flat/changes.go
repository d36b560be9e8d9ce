package flat

import (
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/disk"
)

// change is the latest node that wrote or removed a file which is not its own target.
type change struct {
	by      *Node
	removal bool
}

// changes indexes what the nodes so far do on the side.
type changes struct {
	paths map[string]change
	// patterns are removals with wildcards, by the text before the first wildcard. Lengths are those of the keys.
	patterns map[string]map[string]*Node
	lengths  []int
	// written lists the files of each folder that are written on the side.
	written map[string][]string
	// folders holds the node that makes each folder first, or first after its removal.
	folders map[string]*Node
	removes bool
}

func (c *changes) record(n *Node, e *effect) {
	if len(e.writes)+len(e.removes)+len(e.folders) == 0 {
		return
	}
	if c.paths == nil {
		*c = changes{
			paths: map[string]change{}, patterns: map[string]map[string]*Node{},
			written: map[string][]string{}, folders: map[string]*Node{},
		}
	}
	for _, name := range e.removes {
		c.removes = true
		c.paths[name] = change{n, true}
		if at := strings.IndexAny(name, "*?["); at >= 0 {
			start := name[:at]
			if c.patterns[start] == nil {
				c.patterns[start] = map[string]*Node{}
			}
			if c.patterns[start][name] = n; !slices.Contains(c.lengths, at) {
				c.lengths = append(c.lengths, at)
			}
		}
	}
	for _, name := range e.writes {
		c.paths[name] = change{n, false}
		c.written[parent(name)] = append(c.written[parent(name)], name)
	}
	for _, name := range e.folders {
		for ; name != "." && name != "/" && (c.folders[name] == nil || c.latest(name).removal); name = parent(name) {
			c.folders[name] = n
		}
	}
}

// latest returns the last change to a file, whether it names the file, a pattern for it or a folder above it.
func (c *changes) latest(name string) change {
	last := c.paths[name]
	if !c.removes {
		return last
	}
	consider := func(n *Node) {
		if last.by == nil || n.index > last.by.index {
			last = change{n, true}
		}
	}
	for dir := name; dir != "." && dir != "/"; {
		dir = parent(dir)
		if above := c.paths[dir]; above.removal {
			consider(above.by)
		}
	}
	for _, length := range c.lengths {
		for pattern, n := range c.patterns[name[:min(length, len(name))]] {
			if matchesStart(pattern, name) {
				consider(n)
			}
		}
	}
	return last
}

// writerAbove returns the node that writes one of the folders in a path as if it were a file, as ln does.
func (c *changes) writerAbove(name string) *Node {
	for name != "." && name != "/" {
		if name = parent(name); c.paths[name].by != nil && !c.paths[name].removal {
			return c.paths[name].by
		}
	}
	return nil
}

// matchesStart reports whether a glob pattern matches a path or a folder above it.
func matchesStart(pattern, name string) bool {
	for more := true; more; {
		var want, have string
		want, pattern, more = strings.Cut(pattern, "/")
		have, name, _ = strings.Cut(name, "/")
		if want != have && (have == "" || !disk.Match(want, have)) {
			return false
		}
	}
	return true
}
