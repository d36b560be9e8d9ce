package ninjahelper

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/mk2x/mk2x/internal/base/disk"
)

// ownerFile names the Ninja that is building in the tree, or did so last.
const ownerFile = Private + "/owner"

// takeTree waits until no other Ninja builds in the tree, and then records the process pid as the one that does. All
// builds share the manifest, which is laid out for one run's goals and environment. A pid of 0 only waits.
func (h *Helper) takeTree(ctx context.Context, pid int) (waited bool, err error) {
	for {
		other, err := h.tryToTake(pid)
		if err != nil || other == 0 {
			return waited, err
		}
		if !waited {
			waited = true
			_, _ = fmt.Fprintf(h.Stderr, "mk2x: waiting for another Ninja (process %d) to finish its build in this tree\n", other)
		}
		select {
		case <-ctx.Done():
			return waited, ctx.Err()
		case <-time.After(50 * time.Millisecond):
		}
	}
}

// AwaitBuild waits until no Ninja builds in the tree, so that a conversion does not replace the files under it.
func (h *Helper) AwaitBuild(ctx context.Context) error {
	if !exists(disk.Join(h.Root, ownerFile)) {
		return nil
	}
	_, err := h.takeTree(ctx, 0)
	return err
}

// tryToTake returns the process that is in the way, or 0.
func (h *Helper) tryToTake(pid int) (other int, err error) {
	file, err := os.OpenFile(disk.Join(h.Root, ownerFile), os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	// Some file systems have no locks. Only two builds that start in the same instant need one.
	_ = syscall.Flock(int(file.Fd()), syscall.LOCK_EX)
	var birth string
	if n, _ := fmt.Fscanf(bufio.NewReaderSize(file, 128), "%d %q", &other, &birth); n == 2 && other != pid && describeProcess(other).birth == birth {
		if !isAbove(other) {
			return other, nil
		}
		// A recipe of that build has started this one, and waits for it.
		return 0, nil
	}
	if own := describeProcess(pid); own.birth != "" {
		_, err = file.WriteAt(fmt.Appendf(nil, "%d %-60q\n", pid, own.birth), 0)
	}
	return 0, err
}

// process is zero for one that has ended.
type process struct {
	parent int
	// birth tells it from a later process with the same number.
	birth string
}

func describeProcess(pid int) (p process) {
	if pid <= 0 || errors.Is(syscall.Kill(pid, 0), syscall.ESRCH) {
		return p
	}
	// Both lists start with the state and the parent.
	var fields, birth []string
	if stat, err := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/stat"); err == nil {
		const startTime = 19
		fields = strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:]))
		birth = fields[min(startTime, len(fields)):min(startTime+1, len(fields))]
	} else {
		line, _ := exec.Command("ps", "-o", "state=,ppid=,lstart=", "-p", strconv.Itoa(pid)).Output()
		fields = strings.Fields(string(line))
		birth = fields[min(2, len(fields)):]
	}
	if len(birth) > 0 && fields[0][0] != 'Z' {
		p.parent, _ = strconv.Atoi(fields[1])
		p.birth = strings.Join(birth, " ")
	}
	return p
}

func isAbove(pid int) bool {
	above := os.Getppid()
	for above > 1 && above != pid {
		above = describeProcess(above).parent
	}
	return above == pid
}

// markChecked lets the manifest's edges run for this Ninja alone: the link leads nowhere once its process has ended.
func markChecked(pid int) error {
	target := "/proc/" + strconv.Itoa(pid) + "/comm"
	if !exists(target) {
		target = path.Base(ownerFile)
	}
	return errors.Join(os.RemoveAll(CheckedFile), os.Symlink(target, CheckedFile))
}
