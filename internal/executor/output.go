package executor

import (
	"bytes"
	"io"
	"sync"
)

// flushing keeps one recipe's collected output together.
var flushing sync.Mutex

// output is where one recipe prints.
type output struct {
	stdout, stderr   io.Writer
	collect          bool
	heldOut, heldErr bytes.Buffer
}

func (b *Build) outputFor(script *Script) *output {
	if script.Stdout != nil {
		return &output{stdout: script.Stdout, stderr: script.Stderr}
	}
	return &output{stdout: b.Stdout, stderr: b.Stderr, collect: b.Collect && (!b.InOrder || !script.Task)}
}

// streams returns the writers for the next command. The output of a sub-make is not held back.
func (o *output) streams(subMake bool) (stdout, stderr io.Writer) {
	switch {
	case !o.collect || subMake:
		o.flush()
		return o.stdout, o.stderr
	case o.stdout == o.stderr:
		return &o.heldOut, &o.heldOut
	}
	return &o.heldOut, &o.heldErr
}

func (o *output) flush() {
	if o.heldOut.Len()+o.heldErr.Len() > 0 {
		flushing.Lock()
		defer flushing.Unlock()
		_, _ = o.heldOut.WriteTo(o.stdout)
		_, _ = o.heldErr.WriteTo(o.stderr)
	}
}
