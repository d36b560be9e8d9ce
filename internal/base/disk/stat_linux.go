package disk

import (
	"runtime"
	"strings"
	"syscall"
	"unsafe"
)

// Times returns when a file's content and its metadata last changed, in nanoseconds.
func Times(stat *syscall.Stat_t) (modified, changed int64) {
	return stat.Mtim.Nano(), stat.Ctim.Nano()
}

// quickStat stats the file prefix+name without allocating or telling the scheduler: a build with nothing to do is
// little else but these calls. If it does not know the answer, the ordinary call must be made.
func quickStat(prefix, name string, stat *syscall.Stat_t) (found, known bool) {
	var fstatat uintptr
	switch runtime.GOARCH {
	case "amd64":
		fstatat = 262
	case "arm64":
		fstatat = 79
	}
	var path [256]byte
	if fstatat == 0 || len(prefix)+len(name) >= len(path) || strings.IndexByte(name, 0) >= 0 {
		return false, false
	}
	copy(path[copy(path[:], prefix):], name)
	currentFolder := -100
	_, _, errno := syscall.RawSyscall6(fstatat, uintptr(currentFolder), uintptr(unsafe.Pointer(&path)), uintptr(unsafe.Pointer(stat)), 0, 0, 0)
	return errno == 0, errno == 0 || errno == syscall.ENOENT
}
