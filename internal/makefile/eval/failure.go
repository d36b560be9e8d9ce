package eval

import (
	"errors"
	"fmt"
	"runtime/metrics"
	"strings"

	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/ir"
)

// Limits that stop a makefile which would never end.
const (
	maxDepth        = 100_000
	maxIncludeDepth = 1_000
	maxWork         = 50_000_000
	maxHeap         = 3 << 30
)

// frame is one level of the chain that led to the text being expanded.
type frame struct {
	kind frameKind
	name string
	pos  ir.Pos
}

type frameKind uint8

const (
	inVariable frameKind = iota
	inCall
	inInclude
	inEval
)

// abort carries an error up to catch. Expansion is deeply recursive, and checking a result at each level is slow.
type abort struct{ err error }

// catch runs f, and on an error restores the machine to a state in which it can expand other text.
func (m *Machine) catch(f func()) (err error) {
	frames, locals, buf, args := len(m.frames), len(m.locals), len(m.buf), len(m.args)
	scope, autos, pos, params, inShellEnv := m.scope, m.autos, m.pos, m.activeParams, m.inShellEnv
	parts := len(m.parts)
	m.work = 0
	defer func() {
		if r := recover(); r != nil {
			aborted, ok := r.(abort)
			if !ok {
				panic(r)
			}
			err = aborted.err
			m.attempt++
			m.unbind(locals)
			m.frames, m.buf, m.args = m.frames[:frames], m.buf[:buf], m.args[:args]
			m.parts = m.parts[:parts]
		}
		m.scope, m.autos, m.pos, m.activeParams, m.inShellEnv = scope, autos, pos, params, inShellEnv
	}()
	f()
	return nil
}

func (m *Machine) fail(format string, args ...any) {
	panic(abort{m.diagnose(fmt.Sprintf(format, args...))})
}

// refuse stops at something valid that mk2x cannot do.
func (m *Machine) refuse(format string, args ...any) {
	err := m.diagnose(fmt.Sprintf(format, args...))
	err.Unsupported = true
	panic(abort{err})
}

// NeedsMakefiles is the error for text that cannot be taken into a graph, but that evaluating at build time can handle.
type NeedsMakefiles struct{ Fault *ir.Error }

func (e NeedsMakefiles) Error() string { return e.Fault.Error() }
func (e NeedsMakefiles) Unwrap() error { return e.Fault }

func (m *Machine) needMakefiles(format string, args ...any) {
	err := m.diagnose(fmt.Sprintf(format, args...))
	err.Unsupported = true
	panic(abort{NeedsMakefiles{err}})
}

func (m *Machine) check(err error) {
	if err != nil {
		var positioned *ir.Error
		if errors.As(err, &positioned) || m.ctx.Err() != nil {
			panic(abort{err})
		}
		m.fail("%v", err)
	}
}

func (m *Machine) diagnose(message string) *ir.Error {
	const shown = 8
	source, _, _ := strings.Cut(m.source, "\n")
	err := &ir.Error{Pos: m.pos, Message: message, Source: clip(text.Trim(source))}
	for i := len(m.frames) - 1; i >= 0; i-- {
		if len(err.Notes) == shown {
			err.Notes = append(err.Notes, fmt.Sprintf("and %d more", i+1))
			break
		}
		switch f := m.frames[i]; {
		case f.kind == inInclude && f.pos.File != "":
			err.Notes = append(err.Notes, "included from "+f.pos.String())
		case f.kind == inEval:
			err.Notes = append(err.Notes, "in text given to $(eval)")
		case f.kind == inCall:
			err.Notes = append(err.Notes, "in $(call "+clip(f.name)+")"+definedAt(f.pos))
		case f.kind == inVariable:
			err.Notes = append(err.Notes, "in $("+clip(f.name)+")"+definedAt(f.pos))
		}
	}
	return err
}

func definedAt(pos ir.Pos) string {
	if pos.File == "" {
		return ""
	}
	return ", defined at " + pos.String()
}

func clip(s string) string {
	const width = 160
	if len(s) > width {
		return s[:width] + "…"
	}
	return strings.Clone(s)
}

func (m *Machine) warn(format string, args ...any) {
	m.Warn(m.pos, fmt.Sprintf(format, args...))
}

// Warn prints a warning.
func (m *Machine) Warn(pos ir.Pos, message string) {
	if pos.File == "" {
		pos.File = "mk2x"
	}
	m.print(m.Stderr, ir.EffectWarn, pos.String()+": "+message)
}

func (m *Machine) push(kind frameKind, name string, pos ir.Pos) {
	m.frames = append(m.frames, frame{kind, name, pos})
	if len(m.frames) > maxDepth {
		m.fail("calls and references go more than %d deep, which is the limit; does '%s' ever stop?", maxDepth, clip(name))
	}
	m.spend()
}

func (m *Machine) pop() { m.frames = m.frames[:len(m.frames)-1] }

// spend counts one unit of work for the current top-level line.
func (m *Machine) spend() {
	if m.work++; m.work%4096 != 0 {
		return
	}
	m.check(m.ctx.Err())
	if m.work > maxWork {
		m.fail("this line needs more than %d expansions, which is the limit", maxWork)
	}
}

// retain accounts for text that is kept, and stops before memory runs out.
func (m *Machine) retain(size int) {
	if size > text.MaxLength {
		m.check(text.ErrTooLong)
	}
	if m.retained += size; m.retained < 64<<20 {
		return
	}
	m.retained = 0
	heap := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
	if metrics.Read(heap); heap[0].Value.Uint64() > maxHeap {
		m.fail("the makefiles need more than %d GiB of memory, which is the limit", maxHeap>>30)
	}
}

func (m *Machine) failCycle(v *Var) {
	var cycle []string
	for _, f := range m.frames {
		if (f.kind == inVariable || f.kind == inCall) && (cycle != nil || f.name == v.Name) {
			cycle = append(cycle, f.name)
		}
	}
	if v.Pos.File != "" {
		err := m.diagnose(fmt.Sprintf("the variable '%s' refers to itself: %s", v.Name, clip(strings.Join(append(cycle, v.Name), " -> "))))
		err.Notes = append(err.Notes, "used at "+m.pos.String())
		err.Pos, err.Source = v.Pos, clip(v.Name+" = "+v.Value)
		panic(abort{err})
	}
	m.fail("the variable '%s' refers to itself: %s", v.Name, clip(strings.Join(append(cycle, v.Name), " -> ")))
}
