//go:build amd64 || arm64

package observe

import (
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"syscall"
)

// maxLinks is how many links the kernel follows in one path.
const maxLinks = 40

// found is where a name leads.
type found struct {
	path           string
	exists, folder bool
}

// sighting is the event of a call that learns no more than whether the name exists.
func (f found) sighting() Event {
	if f.exists {
		return Event{Op: Stat, Path: f.path}
	}
	return Event{Op: Absent, Path: f.path}
}

// resolver walks paths as the kernel does. It remembers folders and links, until a traced process changes them.
type resolver struct {
	known  map[string]entry
	walked []byte
}

// entry is a folder, a link with its text, or else a file.
type entry struct {
	folder bool
	link   string
}

// resolve follows an absolute name for a thread. It tells passed of what else the outcome rests on: each link, and each
// folder that is left again by "..".
func (r *resolver) resolve(th *thread, name string, follow bool, passed func(Event)) found {
	r.walked = r.walked[:0]
	last := entry{folder: true}
	for links := 0; name != ""; {
		part, rest, more := strings.Cut(name, "/")
		name = rest
		switch part {
		case "", ".":
			continue
		case "..":
			if len(r.walked) > 0 {
				passed(Event{Op: Stat, Path: string(r.walked)})
				r.walked = r.walked[:strings.LastIndexByte(string(r.walked), '/')]
			}
			continue
		}
		parent := len(r.walked)
		r.walked = append(append(r.walked, '/'), part...)
		var exists bool
		last, exists = r.entry(th)
		switch {
		case exists && last.link != "" && (follow || more) && links < maxLinks:
			links++
			passed(Event{Op: Stat, Path: string(r.walked), Followed: true})
			if r.walked = r.walked[:parent]; last.link[0] == '/' {
				r.walked = r.walked[:0]
			}
			name, last = last.link, entry{folder: true}
			if more {
				name += "/" + rest
			}
		case !exists || !last.folder && more:
			return deadEnd(string(r.walked), exists, rest)
		}
	}
	if len(r.walked) == 0 {
		return found{path: "/", exists: true, folder: true}
	}
	return found{path: string(r.walked), exists: true, folder: last.folder}
}

// deadEnd names what a walk was after, when it got no further than reached. "gone/../file" is absent although "file"
// exists, so there the answer is about "gone".
func deadEnd(reached string, exists bool, rest string) found {
	whole := path.Join(reached, rest)
	if whole == reached || slices.Contains(strings.Split(rest, "/"), "..") {
		return found{path: reached, exists: exists}
	}
	return found{path: whole}
}

// entry looks at the path walked so far.
func (r *resolver) entry(th *thread) (e entry, exists bool) {
	if e, ok := r.known[string(r.walked)]; ok {
		return e, true
	}
	name := string(r.walked)
	switch name {
	case "/proc/self":
		return entry{link: strconv.Itoa(th.process.pid)}, true
	case "/proc/thread-self":
		return entry{link: strconv.Itoa(th.process.pid) + "/task/" + strconv.Itoa(th.tid)}, true
	}
	var stat syscall.Stat_t
	if syscall.Lstat(name, &stat) != nil {
		return e, false
	}
	e.folder = stat.Mode&syscall.S_IFMT == syscall.S_IFDIR
	if stat.Mode&syscall.S_IFMT == syscall.S_IFLNK {
		e.link, _ = os.Readlink(name)
	}
	if strings.HasPrefix(name, "/proc/") {
		// A descriptor that has no path is a link to a text such as "pipe:[7]".
		if e.link != "" && e.link[0] != '/' && strings.Contains(e.link, ":") || strings.HasSuffix(e.link, deleted) {
			e.link = ""
		}
	} else if e != (entry{}) {
		if r.known == nil {
			r.known = map[string]entry{}
		}
		r.known[name] = e
	}
	return e, true
}

// deleted ends the link in /proc to a file that has no name any more.
const deleted = " (deleted)"

// changed forgets what is known of a name. Moving a folder changes all below it.
func (r *resolver) changed(name string, moved bool) {
	if moved && r.known[name].folder {
		clear(r.known)
	}
	delete(r.known, name)
}
