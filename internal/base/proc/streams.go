package proc

import (
	"errors"
	"io"
	"os"
	"reflect"
	"sync"
	"syscall"
	"time"
)

// streams connects a process to writers that are not files.
type streams struct {
	readEnds, writeEnds []*os.File
	copying             sync.WaitGroup
}

func (s *streams) open(c Cmd) (files []*os.File, err error) {
	files = []*os.File{c.Stdin, nil, nil}
	if c.Stdin == nil {
		if files[0], err = nullDevice(); err != nil {
			return nil, err
		}
	}
	if files[1], err = s.fileFor(c.Stdout); err != nil {
		return nil, err
	}
	// One writer gets one pipe, which keeps the order of the two streams.
	if c.Stderr != nil && reflect.TypeOf(c.Stderr).Comparable() && c.Stderr == c.Stdout {
		files[2] = files[1]
		return files, nil
	}
	files[2], err = s.fileFor(c.Stderr)
	return files, err
}

func (s *streams) fileFor(w io.Writer) (*os.File, error) {
	switch w := w.(type) {
	case nil:
		return nullDevice()
	case *os.File:
		return w, nil
	}
	readEnd, writeEnd, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	s.readEnds, s.writeEnds = append(s.readEnds, readEnd), append(s.writeEnds, writeEnd)
	s.copying.Add(1)
	go func() {
		// If the writer fails, the process learns of it through a broken pipe.
		_, err := io.Copy(w, readEnd)
		detached := errors.Is(err, os.ErrDeadlineExceeded) && readEnd.SetReadDeadline(time.Time{}) == nil
		if detached {
			drain(w, readEnd)
		}
		if s.copying.Done(); detached {
			_, _ = io.Copy(os.Stderr, struct{ io.Reader }{readEnd})
		}
		_ = readEnd.Close()
	}()
	return writeEnd, nil
}

// drain copies what is in a pipe now, and waits for no more.
func drain(w io.Writer, pipe *os.File) {
	raw, err := pipe.SyscallConn()
	if err != nil {
		return
	}
	// A background job may write for ever, but no pipe held more than this when the process ended.
	const largestPipe = 1 << 20
	buffer := make([]byte, 16<<10)
	_ = raw.Read(func(fd uintptr) bool {
		for total := 0; total < largestPipe; {
			n, _ := syscall.Read(int(fd), buffer)
			if n <= 0 {
				break
			}
			_, _ = w.Write(buffer[:n])
			total += n
		}
		return true
	})
}

func (s *streams) started() {
	for _, file := range s.writeEnds {
		_ = file.Close()
	}
}

func (s *streams) wait() { s.copying.Wait() }

// detach stops waiting for output once the process has ended, since a job that it left running may hold the pipe open.
// What that job prints from then on goes to standard error.
func (s *streams) detach() {
	for _, file := range s.readEnds {
		_ = file.SetReadDeadline(time.Now())
	}
}
