package disk

import "syscall"

// Times returns when a file's content and its metadata last changed, in nanoseconds.
func Times(stat *syscall.Stat_t) (modified, changed int64) {
	return stat.Mtimespec.Nano(), stat.Ctimespec.Nano()
}

func quickStat(_, _ string, _ *syscall.Stat_t) (found, known bool) { return false, false }
