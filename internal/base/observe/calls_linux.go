//go:build amd64 || arm64

package observe

import (
	"maps"
	"sync"
	"syscall"
)

// lastKnownCall is the highest call number that the table has considered: file_setattr, of Linux 6.17.
const lastKnownCall = 469

// call says how to read the arguments of a system call.
type call struct {
	enter func(*tracer, *stop)
	// name is the file that it acts on, and source the other file of a rename or a link.
	name, source operand
	// flags is the position of its flags, or 0 if it has none that matter.
	flags int
	// noFollow means that it acts on a link itself.
	noFollow bool
	// what names a call that cannot be followed.
	what     string
	frequent frequent
}

// frequent marks the calls that are so many that Options decide whether they stop a process.
type frequent uint8

const (
	reading frequent = iota + 1
	readingLink
	statting
)

// operand gives the positions of the arguments that name a file: a descriptor, a path, or a path from a descriptor.
type operand struct{ descriptor, path int }

const none = -1

func pathIn(position int) operand       { return operand{none, position} }
func descriptorIn(position int) operand { return operand{position, none} }
func pathAt(position int) operand       { return operand{position, position + 1} }

func opaque(what string) call { return call{enter: (*tracer).enterOpaque, what: what} }

// calls holds every call that stops a process, by number.
var calls = sync.OnceValue(func() map[uint64]call {
	look, change := (*tracer).enterLook, (*tracer).enterChange
	table := map[uint64]call{
		syscall.SYS_OPENAT: {enter: (*tracer).enterOpen, name: pathAt(0), flags: 2},
		437:                {enter: (*tracer).enterOpenHow, name: pathAt(0)}, // openat2

		syscall.SYS_FACCESSAT:         {enter: look, name: pathAt(0)},
		syscall.SYS_READLINKAT:        {enter: (*tracer).enterReadlink, name: pathAt(0), noFollow: true},
		syscall.SYS_CHDIR:             {enter: look, name: pathIn(0)},
		syscall.SYS_STATFS:            {enter: look, name: pathIn(0)},
		syscall.SYS_GETXATTR:          {enter: look, name: pathIn(0)},
		syscall.SYS_LGETXATTR:         {enter: look, name: pathIn(0), noFollow: true},
		syscall.SYS_LISTXATTR:         {enter: look, name: pathIn(0)},
		syscall.SYS_LLISTXATTR:        {enter: look, name: pathIn(0), noFollow: true},
		syscall.SYS_INOTIFY_ADD_WATCH: {enter: look, name: pathIn(1)},
		439:                           {enter: look, name: pathAt(0), flags: 3}, // faccessat2
		464:                           {enter: look, name: pathAt(0), flags: 2}, // getxattrat
		465:                           {enter: look, name: pathAt(0), flags: 2}, // listxattrat
		468:                           {enter: look, name: pathAt(0), flags: 4}, // file_getattr
		syscall.SYS_GETDENTS64:        {enter: (*tracer).enterList, name: descriptorIn(0)},

		syscall.SYS_FCHMOD:       {enter: change, name: descriptorIn(0)},
		syscall.SYS_FCHOWN:       {enter: change, name: descriptorIn(0)},
		syscall.SYS_FSETXATTR:    {enter: change, name: descriptorIn(0)},
		syscall.SYS_FREMOVEXATTR: {enter: change, name: descriptorIn(0)},
		syscall.SYS_FCHMODAT:     {enter: change, name: pathAt(0)},
		syscall.SYS_FCHOWNAT:     {enter: change, name: pathAt(0), flags: 4},
		syscall.SYS_UTIMENSAT:    {enter: change, name: pathAt(0), flags: 3},
		syscall.SYS_SETXATTR:     {enter: change, name: pathIn(0)},
		syscall.SYS_LSETXATTR:    {enter: change, name: pathIn(0), noFollow: true},
		syscall.SYS_REMOVEXATTR:  {enter: change, name: pathIn(0)},
		syscall.SYS_LREMOVEXATTR: {enter: change, name: pathIn(0), noFollow: true},
		452:                      {enter: change, name: pathAt(0), flags: 3}, // fchmodat2
		463:                      {enter: change, name: pathAt(0), flags: 2}, // setxattrat
		466:                      {enter: change, name: pathAt(0), flags: 2}, // removexattrat
		469:                      {enter: change, name: pathAt(0), flags: 4}, // file_setattr

		syscall.SYS_TRUNCATE:  {enter: (*tracer).enterTruncate, name: pathIn(0)},
		syscall.SYS_MKNODAT:   {enter: (*tracer).enterMknod, name: pathAt(0), noFollow: true},
		syscall.SYS_MKDIRAT:   {enter: (*tracer).enterMkdir, name: pathAt(0), noFollow: true},
		syscall.SYS_UNLINKAT:  {enter: (*tracer).enterRemove, name: pathAt(0), noFollow: true},
		syscall.SYS_SYMLINKAT: {enter: (*tracer).enterSymlink, name: pathAt(1), noFollow: true},
		syscall.SYS_LINKAT:    {enter: (*tracer).enterLink, source: pathAt(0), name: pathAt(2), flags: 4},
		syscall.SYS_RENAMEAT:  {enter: (*tracer).enterRename, source: pathAt(0), name: pathAt(2)},

		syscall.SYS_READ:  {enter: (*tracer).enterRead, frequent: reading},
		syscall.SYS_READV: {enter: (*tracer).enterRead, frequent: reading},

		syscall.SYS_EXECVE:  {enter: (*tracer).enterExec, name: pathIn(0)},
		syscall.SYS_SOCKET:  {enter: (*tracer).enterSocket},
		syscall.SYS_CONNECT: {enter: (*tracer).enterConnect},
		syscall.SYS_BIND:    {enter: (*tracer).enterBind},

		syscall.SYS_PTRACE:     {enter: (*tracer).enterPtrace},
		syscall.SYS_CHROOT:     opaque("chroot"),
		syscall.SYS_PIVOT_ROOT: opaque("pivot_root"),
		syscall.SYS_MOUNT:      opaque("mount"),
		syscall.SYS_UMOUNT2:    opaque("umount"),
		425:                    opaque("io_uring"),
		428:                    opaque("open_tree"),
		429:                    opaque("move_mount"),
		432:                    opaque("fsmount"),
		438:                    opaque("pidfd_getfd"),
		467:                    opaque("open_tree_attr"),
	}
	maps.Copy(table, ownCalls())
	return table
})
