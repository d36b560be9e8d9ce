package disk

import "syscall"

// Times returns when a file's content and its metadata last changed, in nanoseconds.
func Times(stat *syscall.Stat_t) (modified, changed int64) {
	return stat.Mtimespec.Nano(), stat.Ctimespec.Nano()
}
