package shellmemo

import (
	"syscall"

	"github.com/mk2x/mk2x/internal/base/disk"
)

// fact is the state of one name. The state of a name that is absent is zero.
type fact struct {
	path  string
	state state
}

// state tells one version of a file from another. A link stands for itself.
type state struct {
	inode, size, modified, changed int64
	// access holds the type, permissions and owner.
	access int64
}

// neverHolds is all that a probe rests on if its result must not be used again.
var neverHolds = fact{state: state{inode: 1}}

// stateOf looks at a name. Unless its entries matter, a folder is the same whatever comes and goes in it.
func stateOf(path string, entries bool) state {
	var stat syscall.Stat_t
	err := syscall.Lstat(path, &stat)
	for err == syscall.EINTR {
		err = syscall.Lstat(path, &stat)
	}
	if err != nil {
		return state{}
	}
	s := state{inode: int64(stat.Ino), access: int64(stat.Mode) ^ int64(stat.Uid)<<16 ^ int64(stat.Gid)<<40}
	if entries || stat.Mode&syscall.S_IFMT != syscall.S_IFDIR {
		s.size = stat.Size
		s.modified, s.changed = disk.Times(&stat)
	}
	return s
}

// moment is a time during which the caller takes the disk to stand still.
type moment struct {
	folders *disk.Cache
	epoch   int64
}

// checkedFact is a fact with the outcome of its last check.
type checkedFact struct {
	fact
	checked moment
	held    bool
}

func (f *checkedFact) holdsAt(now moment) bool {
	if f.checked != now {
		f.checked, f.held = now, stateOf(f.path, f.state.changed != 0) == f.state
	}
	return f.held
}
