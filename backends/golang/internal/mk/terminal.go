package mk

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"syscall"
	"unicode"
	"unsafe"

	"github.com/mk2x/mk2x/internal/graph/replay"
)

// connect gives a build its output streams, with a progress line if that is wanted and they are a terminal. The result
// must be called when the build ends.
func connect(config *replay.Config, wantProgress bool) (finish func()) {
	config.Stdout, config.Stderr, config.Collect = os.Stdout, os.Stderr, !config.Pool.Serial()
	if sameFile(os.Stdout, os.Stderr) {
		config.Stderr = os.Stdout // One stream keeps the order of what a job prints.
	}
	line := &progress{terminal: os.Stdout, columns: func() int { return columns(os.Stdout) }}
	config.Console = func() (io.Writer, io.Writer) {
		line.suspend()
		return os.Stdout, os.Stderr
	}
	if term := os.Getenv("TERM"); !wantProgress || term == "dumb" || columns(os.Stdout) == 0 {
		return func() {}
	}
	if config.Stderr == config.Stdout {
		config.Stderr = line
	}
	config.Stdout, config.Collect, config.Quiet, config.Started = line, true, true, line.started
	return line.suspend
}

func sameFile(a, b *os.File) bool {
	first, err := a.Stat()
	if err != nil {
		return false
	}
	second, err := b.Stat()
	return err == nil && os.SameFile(first, second)
}

// columns returns a terminal's width, or 0 for any other file.
func columns(file *os.File) int {
	var size struct{ rows, columns, _, _ uint16 }
	if _, _, errno := syscall.Syscall(syscall.SYS_IOCTL, file.Fd(), syscall.TIOCGWINSZ, uintptr(unsafe.Pointer(&size))); errno != 0 {
		return 0
	}
	if size.columns == 0 {
		return 80
	}
	return int(size.columns)
}

// progress keeps one line, below all other output, that names the job started last.
type progress struct {
	terminal io.Writer
	columns  func() int

	mu    sync.Mutex
	jobs  int
	line  string
	shown bool
	// midLine means that other output has not ended its line; lent, that the next job has the terminal.
	midLine, lent bool
}

func (p *progress) started(target string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.jobs++
	if p.lent {
		p.lent = false
		return
	}
	printable := strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return '?'
		}
		return r
	}, target)
	line := []rune(fmt.Sprintf("[%d] %s", p.jobs, printable))
	p.line = string(line[:min(len(line), max(p.columns()-1, 0))])
	p.draw()
}

func (p *progress) draw() {
	if p.line != "" && !p.midLine {
		_, _ = io.WriteString(p.terminal, "\r"+p.line+"\x1b[K")
		p.shown = true
	}
}

func (p *progress) erase() {
	if p.shown {
		_, _ = io.WriteString(p.terminal, "\r\x1b[K")
		p.shown = false
	}
}

// suspend takes the line away until a later job starts.
func (p *progress) suspend() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.erase()
	p.line, p.lent = "", true
}

func (p *progress) Write(data []byte) (int, error) {
	if len(data) == 0 {
		return 0, nil
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.erase()
	n, err := p.terminal.Write(data)
	p.midLine = data[len(data)-1] != '\n'
	p.draw()
	return n, err
}
