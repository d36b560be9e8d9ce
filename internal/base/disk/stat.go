package disk

import "syscall"

// Stat fills in a file's status, following links, and reports whether there is such a file.
func Stat(name string, stat *syscall.Stat_t) bool { return StatUnder("", name, stat) }

// StatUnder is Stat for the file prefix+name.
func StatUnder(prefix, name string, stat *syscall.Stat_t) bool {
	if found, known := quickStat(prefix, name, stat); known {
		return found
	}
	for {
		if err := syscall.Stat(prefix+name, stat); err != syscall.EINTR {
			return err == nil
		}
	}
}
