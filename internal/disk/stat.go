package disk

import "syscall"

// Stat fills in a file's status, following links, and reports whether there is such a file.
func Stat(name string, stat *syscall.Stat_t) bool {
	for {
		if err := syscall.Stat(name, stat); err != syscall.EINTR {
			return err == nil
		}
	}
}
