package shellmemo

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"sync"
)

const (
	probesHeader = "mk2x probes 2\n"
	// maxIdleProbes bounds the entries kept for commands and environments that this process did not ask about.
	maxIdleProbes = 2000
)

// The stored file is only a cache: one that is damaged, or of another version, is ignored. After the header come the
// machine's boot, the facts, the probes with the numbers of their facts, and a checksum. Numbers are varints, and a text
// has its length before it.

// boot tells this run of this machine from others, and holds what uname and nproc would say. A compiler may ask the
// processor what it can do.
var boot = sync.OnceValue(func() string {
	id, _ := os.ReadFile("/proc/sys/kernel/random/boot_id")
	return string(id) + systemName() + strconv.Itoa(runtime.NumCPU())
})

func (p *Probes) read() {
	data, _ := os.ReadFile(p.file)
	p.facts = map[fact]*checkedFact{}
	p.entries = p.parse(data, boot)
}

// Save stores what has been learnt. Failing to is no error. Prepare is called first, to make the folder.
func (p *Probes) Save(prepare func() error) {
	if p == nil {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.changed || prepare() != nil {
		return
	}
	// Another process of the same build may have saved since.
	data, _ := os.ReadFile(p.file)
	all := p.parse(data, boot)
	if len(all) > maxIdleProbes {
		clear(all)
	}
	for key, entry := range p.entries {
		if entry.used {
			all[key] = entry
		}
	}
	file, err := os.CreateTemp(filepath.Dir(p.file), "probes-")
	if err != nil {
		return
	}
	_, err = file.Write(formatProbes(all, boot()))
	if errors.Join(err, file.Close()) != nil || os.Rename(file.Name(), p.file) != nil {
		_ = os.Remove(file.Name())
	}
	p.changed = false
}

const (
	flagUntrusted = 1 << iota
	flagNeedsNoInput
)

func formatProbes(entries map[probeKey]*probe, boot string) []byte {
	var facts, probes writer
	numbers := map[*checkedFact]int{}
	for key, entry := range entries {
		flags := int64(0)
		if entry.untrusted {
			flags |= flagUntrusted
		}
		if entry.needsNoInput {
			flags |= flagNeedsNoInput
		}
		probes.texts(string(key[:]), entry.stdout, entry.stderr)
		probes.numbers(flags, int64(entry.status), int64(entry.waste), int64(len(entry.facts)))
		for _, f := range entry.facts {
			if _, written := numbers[f]; !written {
				numbers[f] = len(numbers)
				facts.texts(f.path)
				facts.numbers(f.state.inode, f.state.size, f.state.modified, f.state.changed, f.state.access)
			}
			probes.numbers(int64(numbers[f]))
		}
	}
	all := writer(probesHeader)
	all.texts(boot)
	all.numbers(int64(len(numbers)), int64(len(entries)))
	all = append(append(all, facts...), probes...)
	return binary.LittleEndian.AppendUint32(all, crc32.ChecksumIEEE(all))
}

// parse returns the entries of a stored file, which are none unless it is sound and from the same boot.
func (p *Probes) parse(data []byte, boot func() string) map[probeKey]*probe {
	entries, end := map[probeKey]*probe{}, len(data)-crc32.Size
	if end < len(probesHeader) || !bytes.HasPrefix(data, []byte(probesHeader)) ||
		crc32.ChecksumIEEE(data[:end]) != binary.LittleEndian.Uint32(data[end:]) {
		return entries
	}
	r := &reader{data: data[len(probesHeader):end]}
	if r.text() != boot() {
		return entries
	}
	facts, count := make([]*checkedFact, r.count()), r.count()
	for i := range facts {
		facts[i] = p.share(fact{r.text(), state{r.number(), r.number(), r.number(), r.number(), r.number()}})
	}
	for range count {
		var key probeKey
		copy(key[:], r.text())
		entry := &probe{stdout: r.text(), stderr: r.text()}
		flags := r.number()
		entry.untrusted, entry.needsNoInput, entry.status = flags&flagUntrusted != 0, flags&flagNeedsNoInput != 0, int(r.number())
		entry.waste = int(r.number())
		entry.facts = make([]*checkedFact, r.count())
		for i := range entry.facts {
			number := r.number()
			if number < 0 || number >= int64(len(facts)) {
				return map[probeKey]*probe{}
			}
			entry.facts[i] = facts[number]
		}
		entries[key] = entry
	}
	if r.failed {
		clear(entries)
	}
	return entries
}

type writer []byte

func (w *writer) numbers(numbers ...int64) {
	for _, n := range numbers {
		*w = binary.AppendVarint(*w, n)
	}
}

func (w *writer) texts(texts ...string) {
	for _, text := range texts {
		w.numbers(int64(len(text)))
		*w = append(*w, text...)
	}
}

// reader gives zeros once it has failed.
type reader struct {
	data   []byte
	failed bool
}

func (r *reader) number() int64 {
	n, size := binary.Varint(r.data)
	if size <= 0 {
		r.data, r.failed = nil, true
		return 0
	}
	r.data = r.data[size:]
	return n
}

// count reads the number of things to come, each of which takes at least a byte.
func (r *reader) count() int {
	n := r.number()
	if n < 0 || n > int64(len(r.data)) {
		r.data, r.failed = nil, true
		return 0
	}
	return int(n)
}

func (r *reader) text() string {
	size := r.count()
	text := string(r.data[:size])
	r.data = r.data[size:]
	return text
}
