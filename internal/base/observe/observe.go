// Package observe runs a command and tells what its whole process tree does to files.
//
// It follows the processes with ptrace. A seccomp filter stops them only at calls that name a file, start a program or
// open a socket. That needs Linux 5.3 on amd64 or arm64, and no privilege. The clock, randomness and what comes through
// an inherited descriptor are not seen, and set-user-id has no effect.
package observe

import (
	"errors"
	"time"

	"github.com/mk2x/mk2x/internal/base/proc"
)

// ErrUnavailable means that this system cannot trace commands, or refuses to. The command has not run.
var ErrUnavailable = errors.New("commands cannot be observed here")

// Op is what an Event does.
type Op uint8

const (
	// Read opens a file for its content. A program, the interpreter after its "#!" and its loader are read too.
	Read Op = iota + 1
	// Stat finds that a name exists, without reading it. Each symbolic link on the way to a file gets one.
	Stat
	// Absent looks for a name and does not find it.
	Absent
	// List reads the entries of a folder.
	List
	// Write opens a file for writing.
	Write
	// Mkdir makes a folder.
	Mkdir
	// Change sets a file's times, mode, owner or attributes.
	Change
	// Rename moves From to Path.
	Rename
	// Link makes Path a hard link to From.
	Link
	// Symlink makes Path a symbolic link with the text From.
	Symlink
	// Remove removes a file or a folder.
	Remove
	// Fork starts Process as a copy of Parent.
	Fork
	// Exec starts Program, whose file is Path.
	Exec
	// Network opens an internet socket, or reaches another process through the local socket Path.
	Network
	// Input reads from the standard input that the command was given. It is reported once, under Options.Input.
	Input
	// Note carries Text from a call of Tell.
	Note
)

// Mutates reports whether the operation changes the disk.
func (op Op) Mutates() bool { return op >= Write && op <= Remove }

// Event is one thing that a process did. Only calls that succeed change anything: one that fails is a Stat or an
// Absent. A process that repeats a lookup while nothing has changed may be reported once.
type Event struct {
	Op Op
	// Process counts from 0, which is the command itself. Threads share their process's number.
	Process int
	Parent  int
	// Path is absolute, and has no link in it, except as its last part when the link itself is meant.
	// A process's own folder in /proc is /proc/self.
	Path string
	From string
	// Fresh means that a Write creates or empties the file, so that nothing of an earlier content is left.
	Fresh bool
	// Followed means that a Stat is of a link that the process went through.
	Followed bool
	Program  *Program
	Text     []byte
}

// Program is a successful exec.
type Program struct {
	// Name is the file as the caller spelled it, and Dir the folder that it starts in.
	Name, Dir string
	Argv, Env []string
}

// Options configure Run.
type Options struct {
	// Sink gets each event, in order, on one goroutine. The process waits meanwhile.
	Sink func(Event)
	// Linger is how long processes may outlive the command. They are then ended, and the record is incomplete.
	Linger time.Duration
	// Notes makes Listening true in the command's processes.
	Notes bool
	// Input asks for an Input event. Each read of any process's standard input then costs a stop.
	Input bool
	// Quick leaves out the Stat and Absent of two kinds of call: readlink, and stat with just the flag that asks about
	// a descriptor. They are most of a compiler's calls, and matter only for exactly when a name came or went.
	Quick bool
	// Protect, if set, is a folder without links in its path. A process that is about to change anything in it is killed.
	Protect string
}

// Result is how an observed command ended.
type Result struct {
	proc.Status
	// Incomplete, if not empty, says why the events may not be all. Nothing may then be concluded from them.
	Incomplete string
	// Crashed means that a signal other than SIGPIPE ended one of the processes.
	Crashed bool
	// Trespass is the first path in Options.Protect that a process tried to change.
	Trespass string
}
