package eval

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"io/fs"
	"strings"
	"sync"
	"syscall"
	"unsafe"

	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/internal/makefile/syntax"
)

// Cache holds parsed text, for the machines of one goroutine to share.
type Cache struct {
	exprs   map[string]syntax.Expr
	lines   map[string]*RecipeLine
	sources map[string]*Source
	// version grows whenever files may have changed.
	version int
}

// NewCache returns an empty cache.
func NewCache() *Cache {
	return &Cache{exprs: map[string]syntax.Expr{}, lines: map[string]*RecipeLine{}, sources: map[string]*Source{}}
}

// Forget notes that any makefile may have changed.
func (c *Cache) Forget() { c.version++ }

// Source is a parsed makefile.
type Source struct {
	// Text is decoded; Digest is the SHA-256 sum of the bytes on disk.
	Text, Digest string
	statements   []syntax.Statement
	err          error
	version      int
	once         sync.Once
}

func (c *Cache) expr(s string) syntax.Expr {
	if strings.IndexByte(s, '$') < 0 {
		return syntax.Expr{{Text: s}}
	}
	expr, ok := c.exprs[s]
	if !ok {
		expr = syntax.ParseExpr(s)
		c.exprs[s] = expr
	}
	return expr
}

// entry returns the place for the makefile at an absolute path, which may not be loaded yet.
func (c *Cache) entry(path string) (source *Source, fresh bool) {
	if source := c.sources[path]; source != nil && source.version == c.version {
		return source, false
	}
	source = &Source{version: c.version}
	c.sources[path] = source
	return source, true
}

func (c *Cache) source(path string) (*Source, error) {
	source, _ := c.entry(path)
	source.load(path)
	return source, source.err
}

// readAhead loads makefiles on another core while the first of them are being evaluated.
func (c *Cache) readAhead(paths []string) {
	sources := make([]*Source, len(paths))
	for i, path := range paths {
		if source, fresh := c.entry(path); fresh {
			sources[i] = source
		}
	}
	go func() {
		for i, source := range sources {
			if source != nil {
				source.load(paths[i])
			}
		}
	}()
}

func (s *Source) load(path string) {
	s.once.Do(func() {
		var data string
		if data, s.err = readLimited(path); s.err == nil {
			s.fill(data)
		}
	})
}

func (s *Source) fill(data string) {
	s.Text, s.Digest = syntax.Decode(data), digest(data)
	s.statements = syntax.Parse(s.Text, nil)
}

func digest(data string) string {
	sum := sha256.Sum256(unsafe.Slice(unsafe.StringData(data), len(data)))
	return hex.EncodeToString(sum[:])
}

var errTooBig = errors.New("it is longer than the limit of 256 MiB")

// readLimited reads a file with the fewest system calls, since a build may have thousands of makefiles.
func readLimited(path string) (string, error) {
	fd, err := syscall.Open(path, syscall.O_RDONLY|syscall.O_CLOEXEC, 0)
	if err != nil {
		return "", &fs.PathError{Op: "open", Path: path, Err: err}
	}
	defer func() { _ = syscall.Close(fd) }()
	var info syscall.Stat_t
	_ = syscall.Fstat(fd, &info)
	return readAll(descriptor(fd), info.Size, path)
}

type descriptor int

func (d descriptor) Read(p []byte) (int, error) {
	for {
		switch n, err := syscall.Read(int(d), p); {
		case errors.Is(err, syscall.EINTR):
		case err == nil && n == 0:
			return 0, io.EOF
		default:
			return max(n, 0), err
		}
	}
}

func readAll(r io.Reader, expected int64, name string) (string, error) {
	data := make([]byte, 0, min(expected, text.MaxLength)+1)
	for len(data) <= text.MaxLength {
		if len(data) == cap(data) {
			data = append(make([]byte, 0, min(4*len(data)+4096, text.MaxLength+1)), data...)
		}
		n, err := r.Read(data[len(data):cap(data)])
		data = data[:len(data)+n]
		if errors.Is(err, io.EOF) || expected > 0 && int64(len(data)) == expected {
			return view(data), nil
		}
		if err != nil {
			return "", &fs.PathError{Op: "read", Path: name, Err: err}
		}
	}
	return "", &fs.PathError{Op: "read", Path: name, Err: errTooBig}
}
