package shellmemo

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/observe"
	"github.com/mk2x/mk2x/internal/base/proc"
)

// noProbeCache names the environment variable that makes every probe run.
const noProbeCache = "MK2X_NO_PROBE_CACHE"

// Probes remembers the results of commands that ask a question of a compiler, of pkg-config or of plain filters:
//
//	HAS_ZLIB := $(shell echo '#include <zlib.h>' | cc -E - >/dev/null 2>&1 && echo yes)
//
// A probe runs under the observer, and is not run again while its text, its environment and every file that it read,
// listed or missed are the same. A nil *Probes remembers nothing. It is safe for concurrent use.
type Probes struct {
	file string
	// mayWrite means that a command which has changed a file may change none the next time.
	mayWrite bool
	load     sync.Once
	// unavailable is set once the observer has been refused.
	unavailable atomic.Bool

	mu      sync.Mutex
	entries map[probeKey]*probe
	facts   map[fact]*checkedFact
	changed bool
}

type probeKey [16]byte

// probe is what one run gave, and what that rests on.
type probe struct {
	// untrusted means that it does more than can be checked. It is then not worth observing again.
	untrusted bool
	// needsNoInput means that it read its standard input, which was the null device.
	needsNoInput   bool
	status         int
	stdout, stderr string
	facts          []*checkedFact
	// waste rises each time that it has to be observed again, and falls each time that it is recalled.
	waste int
	// used means that this process has asked for it.
	used bool
}

// Observing a small command costs several plain runs. One whose files change in most builds is soon left alone:
//
//	RELEASE := $(shell cat .release)
const (
	wasteOfObserving = 2
	mostWaste        = 10
)

// OpenProbes returns the memory that is kept in a folder, or nil if the environment turns it off. It reads nothing yet.
func OpenProbes(stateDir string, environ []string) *Probes {
	if off, _ := proc.Getenv(environ, noProbeCache); off != "" && off != "0" {
		return nil
	}
	return &Probes{file: filepath.Join(stateDir, "probes")}
}

// Answer is the result of a probe.
type Answer struct {
	Output []byte
	Status int
	// Recalled means that nothing was run.
	Recalled bool
}

// Recall is Ask for any $(shell) command. It reports false for one that is no probe.
type Recall func(ctx context.Context, command string, c proc.Cmd, folders *disk.Cache) (Answer, bool)

type probesKey struct{}

// WithProbes returns a context that hands a memory to the conversion that runs under it.
func WithProbes(ctx context.Context, p *Probes) context.Context {
	return context.WithValue(ctx, probesKey{}, p)
}

// ProbesFrom returns the context's memory, or nil.
func ProbesFrom(ctx context.Context) *Probes {
	p, _ := ctx.Value(probesKey{}).(*Probes)
	return p
}

// Ask gives the result of a probe, and writes what it prints as errors to c.Stderr. If it reports false, the
// caller must run the command in the ordinary way.
//
// Tools are the compilers that the text names. A file is looked at once until folders is told to Forget.
func (p *Probes) Ask(ctx context.Context, c proc.Cmd, tools []string, folders *disk.Cache) (Answer, bool) {
	if p == nil || len(c.Argv) == 0 {
		return Answer{}, false
	}
	p.load.Do(p.read)
	key := keyOf(c)
	known, holds := p.recall(key, c, folders)
	if known != nil && known.untrusted || !holds && p.unavailable.Load() {
		return Answer{}, false
	}
	if !holds {
		waste := 0
		if known != nil && len(tools) == 0 {
			waste = known.waste + wasteOfObserving
		}
		if known = p.observe(ctx, key, c, tools, waste); known == nil {
			return Answer{}, false
		}
	}
	if known.stderr != "" && c.Stderr != nil {
		_, _ = c.Stderr.Write([]byte(known.stderr))
	}
	return Answer{[]byte(known.stdout), known.status, holds}, true
}

func (p *Probes) recall(key probeKey, c proc.Cmd, folders *disk.Cache) (known *probe, holds bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if known = p.entries[key]; known == nil {
		return nil, false
	}
	known.used = true
	now := moment{folders, folders.Epoch()}
	broken := func(f *checkedFact) bool { return !f.holdsAt(now) }
	holds = (!known.needsNoInput || isNullDevice(c.Stdin)) && !slices.ContainsFunc(known.facts, broken)
	if holds && known.waste > 0 {
		known.waste--
		p.changed = true
	}
	return known, holds
}

// observe runs a probe, and remembers it if that is sound. It returns nil if the run may differ from an unobserved one.
func (p *Probes) observe(ctx context.Context, key probeKey, c proc.Cmd, tools []string, waste int) *probe {
	stdout, stderr := &boundedBuffer{}, &boundedBuffer{}
	c.Stdout, c.Stderr = stdout, stderr
	w := newWatcher(c, tools)
	began := time.Now()
	result, err := observe.Run(ctx, c, observe.Options{Sink: w.take, Input: true})
	if errors.Is(err, observe.ErrUnavailable) {
		p.unavailable.Store(true)
	}
	if err != nil {
		return nil
	}
	if result.Incomplete != "" || stdout.full || stderr.full {
		p.keep(key, &probe{untrusted: true}, nil)
		return nil
	}
	run := &probe{status: result.Code, stdout: stdout.data.String(), stderr: stderr.data.String(), needsNoInput: w.readInput, waste: waste}
	facts, settled := w.settle(began)
	switch {
	case p.mayWrite && w.wrote:
	case waste >= mostWaste || !w.trusts(run.stdout+run.stderr):
		p.keep(key, &probe{untrusted: true}, nil)
	case settled && !result.Crashed && (!w.readInput || isNullDevice(c.Stdin)):
		p.keep(key, run, facts)
	case len(tools) == 0:
		p.keep(key, &probe{waste: waste}, []fact{neverHolds})
	}
	return run
}

func (p *Probes) keep(key probeKey, run *probe, facts []fact) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, f := range facts {
		run.facts = append(run.facts, p.share(f))
	}
	run.used, p.entries[key], p.changed = true, run, true
}

// share returns the one record of a fact that many probes rest on.
func (p *Probes) share(f fact) *checkedFact {
	if p.facts[f] == nil {
		p.facts[f] = &checkedFact{fact: f}
	}
	return p.facts[f]
}

// volatile are the variables that differ between a conversion and a build, or with -j. They count only for a probe
// that names them.
var volatile = []string{"MAKEFLAGS", "MFLAGS", "MAKE_TERMOUT", "MAKE_TERMERR", "MAKE_RESTARTS", "OLDPWD", "SHLVL", proc.OrderVariable}

// keyOf sums up a command, its user and its environment. No value can be read back from it.
func keyOf(c proc.Cmd) probeKey {
	command := strings.Join(c.Argv, "\x00")
	words := []string{strconv.Itoa(os.Geteuid()), c.Dir, strconv.Itoa(len(c.Argv)), command}
	env := make([]string, 0, len(c.Env))
	for _, entry := range c.Env {
		switch name, value, _ := strings.Cut(entry, "="); {
		case name == "_" || slices.Contains(volatile, name) && !strings.Contains(command, name):
		case name == "PWD" && (value == c.Dir || !sameFile(value, c.Dir)):
			// Shells and compilers use it only as another spelling of the current folder.
		case name == "PATH":
			env = append(env, "PATH="+strings.TrimPrefix(value, shimDir()+":"))
		default:
			env = append(env, entry)
		}
	}
	slices.Sort(env)
	sum := sha256.Sum256([]byte(strings.Join(append(words, env...), "\x00")))
	return probeKey(sum[:16])
}

// shimDir is the folder at the start of PATH that holds only make. Each executable has its own.
func shimDir() string {
	dir, err := proc.Shim()
	if err != nil {
		return "\x00"
	}
	return dir
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

func isNullDevice(file *os.File) bool {
	if file == nil {
		return true
	}
	info, err := file.Stat()
	null, nullErr := os.Stat(os.DevNull)
	return err == nil && nullErr == nil && os.SameFile(info, null)
}

const longestOutput = 256 << 10

// boundedBuffer refuses more output than is worth storing.
type boundedBuffer struct {
	data bytes.Buffer
	full bool
}

func (b *boundedBuffer) Write(data []byte) (int, error) {
	if b.full = b.full || b.data.Len()+len(data) > longestOutput; b.full {
		return 0, proc.ErrTooMuchOutput
	}
	return b.data.Write(data)
}
