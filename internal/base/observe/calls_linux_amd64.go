package observe

import "syscall"

const (
	auditArch        = 0xc000003e
	sysProcessVMRead = 310
)

// ownCalls are the calls that this architecture alone has, or numbers in its own way.
func ownCalls() map[uint64]call {
	look, change := (*tracer).enterLook, (*tracer).enterChange
	return map[uint64]call{
		syscall.SYS_OPEN:  {enter: (*tracer).enterOpen, name: pathIn(0), flags: 1},
		syscall.SYS_CREAT: {enter: (*tracer).enterCreat, name: pathIn(0)},

		syscall.SYS_STAT:       {enter: look, name: pathIn(0)},
		syscall.SYS_LSTAT:      {enter: look, name: pathIn(0), noFollow: true},
		syscall.SYS_ACCESS:     {enter: look, name: pathIn(0)},
		syscall.SYS_READLINK:   {enter: look, name: pathIn(0), noFollow: true, frequent: readingLink},
		syscall.SYS_NEWFSTATAT: {enter: look, name: pathAt(0), flags: 3, frequent: statting},
		332:                    {enter: look, name: pathAt(0), flags: 2}, // statx
		syscall.SYS_GETDENTS:   {enter: (*tracer).enterList, name: descriptorIn(0)},

		syscall.SYS_CHMOD:     {enter: change, name: pathIn(0)},
		syscall.SYS_CHOWN:     {enter: change, name: pathIn(0)},
		syscall.SYS_LCHOWN:    {enter: change, name: pathIn(0), noFollow: true},
		syscall.SYS_UTIME:     {enter: change, name: pathIn(0)},
		syscall.SYS_UTIMES:    {enter: change, name: pathIn(0)},
		syscall.SYS_FUTIMESAT: {enter: change, name: pathAt(0)},

		syscall.SYS_MKNOD:   {enter: (*tracer).enterMknod, name: pathIn(0), noFollow: true},
		syscall.SYS_MKDIR:   {enter: (*tracer).enterMkdir, name: pathIn(0), noFollow: true},
		syscall.SYS_UNLINK:  {enter: (*tracer).enterRemove, name: pathIn(0), noFollow: true},
		syscall.SYS_RMDIR:   {enter: (*tracer).enterRemove, name: pathIn(0), noFollow: true},
		syscall.SYS_SYMLINK: {enter: (*tracer).enterSymlink, name: pathIn(1), noFollow: true},
		syscall.SYS_LINK:    {enter: (*tracer).enterLink, source: pathIn(0), name: pathIn(1)},
		syscall.SYS_RENAME:  {enter: (*tracer).enterRename, source: pathIn(0), name: pathIn(1)},
		316:                 {enter: (*tracer).enterRename, source: pathAt(0), name: pathAt(2), flags: 4}, // renameat2

		322: {enter: (*tracer).enterExec, name: pathAt(0), flags: 4}, // execveat
		303: opaque("name_to_handle_at"),
		304: opaque("open_by_handle_at"),
		308: opaque("setns"),
	}
}
