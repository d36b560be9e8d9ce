package proc

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/mk2x/mk2x/ir"
)

// maxJobs keeps the tokens within the smallest pipe buffer.
const maxJobs = 4096

// Pool hands out the job slots beyond the one that every make has, by make's jobserver protocol.
type Pool struct {
	jobs   int
	client bool

	// A server's fifo is made on first use, so a build with nothing to do never pays for it.
	serveOnce sync.Once
	auth      string
	folder    string
	in, out   *os.File

	mu      sync.Mutex
	waiters []chan error
	held    []byte
	reading bool
	closed  bool
}

// NewPool joins the jobserver that jobserverAuth names ("fifo:PATH" or "R,W"), if that is usable. Otherwise it offers
// jobs slots itself: -1 means no limit, and 0 or 1 means serial.
func NewPool(jobs int, jobserverAuth string) (*Pool, error) {
	if jobs < -1 {
		return nil, fmt.Errorf("invalid number of jobs: %d", jobs)
	}
	p := &Pool{jobs: min(jobs, maxJobs)}
	if p.in, p.out = join(jobserverAuth); p.in != nil {
		p.client, p.auth = true, jobserverAuth
	}
	return p, nil
}

func join(auth string) (in, out *os.File) {
	if name, ok := strings.CutPrefix(auth, "fifo:"); ok {
		if info, err := os.Stat(name); err != nil || info.Mode()&os.ModeNamedPipe == 0 {
			return nil, nil
		}
		fifo, err := os.OpenFile(name, os.O_RDWR, 0)
		if err != nil {
			return nil, nil
		}
		return fifo, fifo
	}
	r, w, _ := strings.Cut(auth, ",")
	if in = inheritedPipe(r); in == nil {
		return nil, nil
	}
	if out = inheritedPipe(w); out == nil {
		_ = in.Close()
		return nil, nil
	}
	return in, out
}

// inheritedPipe returns a copy of a descriptor, which leaves the original for children to inherit.
func inheritedPipe(number string) *os.File {
	fd, err := strconv.Atoi(number)
	var stat syscall.Stat_t
	if err != nil || fd <= 2 || syscall.Fstat(fd, &stat) != nil || stat.Mode&syscall.S_IFMT != syscall.S_IFIFO {
		return nil
	}
	// A descriptor that closes on exec was opened by this process, and only happens to have that number.
	if flags, _, errno := syscall.Syscall(syscall.SYS_FCNTL, uintptr(fd), syscall.F_GETFD, 0); errno != 0 || flags&syscall.FD_CLOEXEC != 0 {
		return nil
	}
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	if fd, err = syscall.Dup(fd); err != nil {
		return nil
	}
	syscall.CloseOnExec(fd)
	return os.NewFile(uintptr(fd), "jobserver")
}

// serve fills a fifo with tokens. Where none can be made, a private pipe still limits this process.
func (p *Pool) serve() {
	if p.client || p.jobs <= 1 {
		return
	}
	for _, parent := range []string{os.TempDir(), "/tmp"} {
		folder, err := os.MkdirTemp(parent, "mk2x-jobs-")
		if err != nil {
			continue
		}
		name := filepath.Join(folder, "fifo")
		if filepath.IsAbs(name) && !strings.ContainsAny(name, " \t\n\\$") && syscall.Mkfifo(name, 0o600) == nil {
			if p.in, p.out = join("fifo:" + name); p.in != nil {
				p.folder, p.auth = folder, "fifo:"+name
				break
			}
		}
		_ = os.RemoveAll(folder)
	}
	if p.in == nil {
		var err error
		if p.in, p.out, err = os.Pipe(); err != nil {
			return
		}
	}
	// Without tokens the build is serial, but still right.
	_, _ = p.out.Write(bytes.Repeat([]byte{'+'}, p.jobs-1))
}

// Auth is the value of --jobserver-auth for children, or empty if there is no jobserver.
func (p *Pool) Auth() string {
	p.serveOnce.Do(p.serve)
	return p.auth
}

// Client reports whether the slots belong to another process.
func (p *Pool) Client() bool { return p.client }

// Serial reports whether there are no extra slots.
func (p *Pool) Serial() bool { return !p.client && (p.jobs == 0 || p.jobs == 1) }

func (p *Pool) unlimited() bool { return !p.client && p.jobs < 0 }

// Acquire waits for an extra slot. The caller holds one exactly if the result is nil.
func (p *Pool) Acquire(ctx context.Context) error {
	if p.unlimited() || ctx.Err() != nil {
		return ctx.Err()
	}
	p.serveOnce.Do(p.serve)
	if p.in == nil {
		<-ctx.Done()
		return ctx.Err()
	}
	granted := make(chan error, 1)
	p.mu.Lock()
	p.waiters = append(p.waiters, granted)
	if !p.reading {
		p.reading = true
		go p.read()
	}
	p.mu.Unlock()
	select {
	case err := <-granted:
		return err
	case <-ctx.Done():
	}
	p.mu.Lock()
	i := slices.Index(p.waiters, granted)
	if i >= 0 {
		p.waiters = slices.Delete(p.waiters, i, i+1)
	}
	p.mu.Unlock()
	if i < 0 && <-granted == nil {
		p.Release()
	}
	return ctx.Err()
}

// read takes tokens for as long as somebody waits. One that nobody wants any more goes back.
func (p *Pool) read() {
	token := make([]byte, 1)
	for more := true; more; {
		_, err := p.in.Read(token)
		if errors.Is(err, syscall.EAGAIN) {
			time.Sleep(5 * time.Millisecond) // Another process made the shared pipe non-blocking.
		}
		p.mu.Lock()
		switch {
		case err == nil && len(p.waiters) > 0 && !p.closed:
			p.held = append(p.held, token[0])
			p.grant(nil)
		case err == nil:
			_, _ = p.out.Write(token)
		case !errors.Is(err, syscall.EAGAIN):
			for len(p.waiters) > 0 {
				p.grant(fmt.Errorf("jobserver: %w", err))
			}
		}
		more = len(p.waiters) > 0
		p.reading = more
		if !more && p.closed {
			p.closeFiles()
		}
		p.mu.Unlock()
	}
}

func (p *Pool) grant(err error) {
	p.waiters[0] <- err
	p.waiters = p.waiters[1:]
}

// Release gives back a slot from Acquire.
func (p *Pool) Release() {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch last := len(p.held) - 1; {
	case last < 0:
	case len(p.waiters) > 0:
		p.grant(nil)
	default:
		// Writing fails only once the jobserver has gone.
		_, _ = p.out.Write(p.held[last:])
		p.held = p.held[:last]
	}
}

// Close gives back every slot, and removes a server's fifo.
func (p *Pool) Close() {
	p.serveOnce.Do(func() {})
	if p.in == nil {
		return
	}
	// Stop a read in progress and let it finish, so that the process cannot exit holding a token.
	if p.in.SetReadDeadline(time.Now()) == nil {
		for p.isReading() {
			time.Sleep(50 * time.Microsecond)
		}
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.held) > 0 {
		_, _ = p.out.Write(p.held)
	}
	p.held, p.closed = nil, true
	if !p.reading {
		p.closeFiles()
	}
	if p.folder != "" {
		_ = os.RemoveAll(p.folder)
	}
}

func (p *Pool) isReading() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.reading
}

func (p *Pool) closeFiles() {
	_ = p.in.Close()
	_ = p.out.Close()
}

// OrderVariable names the job slots whose makes must keep their tasks in order, because nobody has said that the
// makefiles work with -j. A make that is given a -j of its own has other slots.
const OrderVariable = "MK2X_IN_ORDER"

// KeepOrder is the change to the environment that asks that of the makes which share the pool.
func (p *Pool) KeepOrder() ir.EnvVar {
	return ir.EnvVar{Name: OrderVariable, Value: "slots " + p.Auth()}
}

// MustKeepOrder reports whether an environment has the pool's KeepOrder.
func (p *Pool) MustKeepOrder(env []string) bool {
	value, set := Getenv(env, OrderVariable)
	return set && value == p.KeepOrder().Value
}
