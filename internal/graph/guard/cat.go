package guard

import (
	"os"
	"strings"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/proc"
)

// catOperand returns the file that a command does nothing but print, or "".
func catOperand(command string) string {
	const plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_./+-"
	rest, isCat := strings.CutPrefix(command, "cat ")
	name, after, _ := strings.Cut(rest, " ")
	after = strings.TrimSpace(after)
	if !isCat || strings.HasPrefix(name, "-") || strings.Trim(name, plain) != "" || after != "" && after != "2>/dev/null" && after != "2> /dev/null" {
		return ""
	}
	return name
}

// catFile reads a file in place of the system's cat. Make runs an exported variable's command for every recipe:
//
//	export RELEASE = $(shell cat release 2> /dev/null)
func catFile(command string, shell []string, c proc.Cmd) (content []byte, ok bool) {
	const longest = 1 << 20
	name := catOperand(command)
	if name == "" || len(shell) > 0 {
		return nil, false
	}
	if program, _ := proc.LookPath("cat", c.Dir, c.Env); program != "/bin/cat" && program != "/usr/bin/cat" {
		return nil, false
	}
	// Files under /proc have no size, and may describe the process that reads them.
	name = disk.Join(c.Dir, name)
	if info, err := os.Stat(name); err != nil || !info.Mode().IsRegular() || info.Size() == 0 || info.Size() > longest || strings.HasPrefix(name, "/dev/") || strings.HasPrefix(name, "/proc/") {
		return nil, false
	}
	content, err := os.ReadFile(name)
	return content, err == nil
}
