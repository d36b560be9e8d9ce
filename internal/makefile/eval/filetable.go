package eval

import "hash/maphash"

// fileTable finds files by name. It keeps each hash, so that growing and most misses never touch the names.
type fileTable struct {
	slots []fileSlot
	count int
}

type fileSlot struct {
	hash uint64
	file *File
}

var fileSeed = maphash.MakeSeed()

// slot returns where a name is, or would go.
func (t *fileTable) slot(name string) (*fileSlot, uint64) {
	if t.slots == nil {
		t.slots = make([]fileSlot, 256)
	}
	hash, mask := maphash.String(fileSeed, name), uint64(len(t.slots)-1)
	for i := hash & mask; ; i = (i + 1) & mask {
		if s := &t.slots[i]; s.file == nil || s.hash == hash && s.file.Name == name {
			return s, hash
		}
	}
}

func (t *fileTable) find(name string) *File {
	s, _ := t.slot(name)
	return s.file
}

func (t *fileTable) fill(s *fileSlot, hash uint64, file *File) {
	*s = fileSlot{hash, file}
	if t.count++; t.count*2 < len(t.slots) {
		return
	}
	old := t.slots
	t.slots = make([]fileSlot, 2*len(old))
	mask := uint64(len(t.slots) - 1)
	for _, s := range old {
		if s.file != nil {
			i := s.hash & mask
			for t.slots[i].file != nil {
				i = (i + 1) & mask
			}
			t.slots[i] = s
		}
	}
}
