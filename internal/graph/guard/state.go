package guard

import (
	"encoding/binary"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/text"
)

// StateDir is the folder, in the tree's root, that holds what builds remember.
const StateDir = ".mk2x"

const (
	stateFile   = StateDir + "/guards"
	stateHeader = "mk2x guards 1\n"
	// entryHead is the size of a stored entry without its files.
	entryHead = 32
	// worthSaving is the number of watched files below which checking afresh is as quick as reading the state.
	worthSaving = 24
	// maxIdleEntries bounds the entries kept for guards that this build did not check.
	maxIdleEntries = 20000
)

// state remembers under which files each guard last held. It is only a cache: a file that is damaged, or of another
// version, is ignored.
type state struct {
	mu      sync.Mutex
	entries map[uint64]entry
	learnt  map[uint64]entry
	worth   int
	status  answers[status]
}

type entry struct {
	signature uint64
	// listings, unless 0, sums up the entries of files, which are then folders that the guard only lists.
	listings uint64
	files    string // separated by NUL
}

func loadState(root string) *state {
	data, _ := os.ReadFile(filepath.Join(root, stateFile))
	return &state{entries: parseState(string(data)), learnt: map[uint64]entry{}, status: answers[status]{ask: statusOf}}
}

func parseState(data string) map[uint64]entry {
	body, ok := strings.CutPrefix(data, stateHeader)
	if !ok || len(body) < 8 || text.Uint64(body) != uint64(hash(0).text(body[8:])) {
		return nil
	}
	entries := make(map[uint64]entry, len(body)/256)
	for body = body[8:]; len(body) > 0; {
		if len(body) < entryHead || text.Uint64(body[24:]) > uint64(len(body)-entryHead) {
			return nil
		}
		end := entryHead + text.Uint64(body[24:])
		entries[text.Uint64(body)] = entry{text.Uint64(body[8:]), text.Uint64(body[16:]), body[entryHead:end]}
		body = body[end:]
	}
	return entries
}

func formatState(entries map[uint64]entry) []byte {
	var body []byte
	for _, key := range slices.Sorted(maps.Keys(entries)) {
		e := entries[key]
		for _, word := range []uint64{key, e.signature, e.listings, uint64(len(e.files))} {
			body = binary.LittleEndian.AppendUint64(body, word)
		}
		body = append(body, e.files...)
	}
	return sealState(body)
}

func sealState(body []byte) []byte {
	return append(binary.LittleEndian.AppendUint64([]byte(stateHeader), uint64(hash(0).text(string(body)))), body...)
}

func (s *state) save(root string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.worth == 0 || s.worth < worthSaving && len(s.entries) == 0 {
		return
	}
	// Another process of the same build may have saved since.
	saved, all := loadState(root).entries, map[uint64]entry{}
	if len(saved) < maxIdleEntries || len(s.learnt) < len(saved)/2 {
		maps.Copy(all, saved)
	}
	maps.Copy(all, s.learnt)
	_ = Store(root, stateFile, formatState(all))
}

// MakeStateDir creates StateDir, and has git ignore it.
func MakeStateDir(root string) error {
	ignore := filepath.Join(root, StateDir, ".gitignore")
	if exists(ignore) {
		return nil
	}
	if err := os.MkdirAll(filepath.Dir(ignore), 0o777); err != nil {
		return err
	}
	return os.WriteFile(ignore, []byte("*\n"), 0o666)
}

// Store replaces a file in StateDir at one stroke. Its name starts at the root.
func Store(root, name string, data []byte) error {
	if err := MakeStateDir(root); err != nil {
		return err
	}
	name = filepath.Join(root, name)
	file, err := os.CreateTemp(filepath.Dir(name), filepath.Base(name)+"-")
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	if closeErr := file.Close(); err == nil {
		err = closeErr
	}
	if err == nil {
		err = os.Rename(file.Name(), name)
	}
	if err != nil {
		_ = os.Remove(file.Name())
	}
	return err
}

// unchanged reports whether the guard with this key held under files that are still the same.
func (s *state) unchanged(key uint64) bool {
	e, ok := s.entries[key]
	if ok {
		signature, _ := s.sign(e.files)
		return signature == e.signature
	}
	return false
}

// sameListings reports whether the guard with this key held under folders that still have the same entries, though a
// recipe may have made a file there and taken it back.
func (s *state) sameListings(key uint64, cache *disk.Cache, began time.Time) bool {
	e := s.entries[key]
	return e.listings != 0 && s.sumListings(strings.Split(e.files, "\x00"), cache, began) == e.listings
}

// sumListings reads only the folders that have changed. Ninja's lock file changes the top one in every build.
func (s *state) sumListings(folders []string, cache *disk.Cache, began time.Time) uint64 {
	var h hash
	for _, folder := range folders {
		// Cleaning a path that goes up might lead to another folder.
		if !strings.Contains(folder, "/..") {
			folder = path.Clean(folder)
		}
		key := uint64(hash(0).text("folder").text(folder))
		sum := s.entries[key].listings
		if !s.unchanged(key) {
			now := cache.Dir(folder).Sum()
			// It is not worth saving the state for a folder whose time will have moved again by the next build.
			s.remember(key, entry{listings: now}, []string{folder}, began, now != sum)
			sum = now
		}
		h = h.word(sum)
	}
	return uint64(h) | 1
}

// remember notes that a guard held in a check that began at the given time. Unless that is news, it is stored only along
// with something that is.
func (s *state) remember(key uint64, e entry, files []string, began time.Time, news bool) {
	var newest int64
	e.files = strings.Join(files, "\x00")
	e.signature, newest = s.sign(e.files)
	margin := 30 * time.Millisecond
	if newest%int64(time.Second) == 0 {
		margin = 3 * time.Second
	}
	if newest > began.Add(-margin).UnixNano() {
		// One of the files is so new that another change could leave its time the same.
		if e.signature = 0; e.listings == 0 {
			return
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.learnt[key] = e
	if news {
		s.worth += len(files)
	}
}

// sign sums up the identity, size and times of files, and returns the time of the latest change to any.
func (s *state) sign(files string) (signature uint64, newest int64) {
	var h hash
	for name := range strings.SplitSeq(files, "\x00") {
		file := s.status.of(name)
		h, newest = h.word(file.signature), max(newest, file.changed)
	}
	return uint64(h), newest
}
