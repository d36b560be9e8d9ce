package proc

import (
	"io"
	"os"
	"reflect"
	"sync"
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
	s.copying.Go(func() {
		// If the writer fails, the process learns of it through a broken pipe.
		_, _ = io.Copy(w, readEnd)
		_ = readEnd.Close()
	})
	return writeEnd, nil
}

func (s *streams) started() {
	for _, file := range s.writeEnds {
		_ = file.Close()
	}
}

func (s *streams) wait() { s.copying.Wait() }

// abandon stops waiting for output, which a stopped process's own children may hold open.
func (s *streams) abandon() {
	for _, file := range s.readEnds {
		_ = file.SetReadDeadline(time.Now().Add(50 * time.Millisecond))
	}
}
