package ninja

import (
	"encoding/binary"
	"fmt"
	"io"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/mk2x/mk2x/backends/ninja/internal/flat"
	"github.com/mk2x/mk2x/internal/graph/ninjahelper"
	"github.com/mk2x/mk2x/ir"
)

const (
	// always is a name that is never up to date.
	always      = ninjahelper.Private + "/always"
	orderPrefix = ninjahelper.Private + "/order/"
	longOrder   = 8
	lineWidth   = 100
	flushAt     = 128 << 10
)

var oneLine = strings.NewReplacer("\n", " ", "\r", " ")

// manifest streams build.ninja.
type manifest struct {
	*generator
	w   io.Writer
	buf []byte
	// lineStart is where in buf the current line began.
	lineStart int
	lastPos   ir.Pos
	// spelled holds the path of each file as a build statement writes it.
	spelled []string
	// orders holds each long list of order-only inputs, with its name once it has one.
	orders       map[string]string
	sharedOrders int
}

// writeManifest leaves write errors to the transaction, which reports them.
func (gen *generator) writeManifest(w io.Writer) {
	m := &manifest{generator: gen, w: w, buf: make([]byte, 0, 2*flushAt), orders: map[string]string{}}
	m.spelled = make([]string, len(gen.plan.Files))
	for i, file := range gen.plan.Files {
		m.spelled[i] = spellPath(file.Path)
	}
	m.printf("# %s (format %d). Edit the makefiles: this file follows them.\n\n", manifestKind.Marker, ninjahelper.Version)
	m.printf("ninja_required_version = 1.11\n\n")
	if slices.ContainsFunc(gen.plan.Files, func(f flat.File) bool { return strings.IndexByte(f.Path, '|') >= 0 }) {
		m.printf("pipe = |\n")
	}
	m.variables()
	m.guard()
	for _, pool := range gen.poolOrder {
		m.printf("\npool %s\n  depth = 1\n", pool)
	}
	for _, r := range gen.templates.rules {
		m.rule(r)
	}
	for i, n := range gen.plan.Nodes {
		m.build(n, &gen.edges[i])
	}
	if name := gen.defaultTarget(); name != "" {
		m.printf("\ndefault %s\n", spellPath(name))
	}
	m.flush(0)
}

// defaultTarget is what Ninja builds when given no goal.
func (gen *generator) defaultTarget() string {
	if top := gen.g.Makes[0]; len(gen.g.Goals) == 0 && len(top.Goals) > 0 {
		return gen.g.Path(gen.g.Steps[top.Goals[0]])
	}
	// Should the default goal not be here, the guard regenerates the manifest before this name is used.
	name := path.Clean(gen.g.DefaultGoal)
	if !slices.ContainsFunc(gen.plan.Files, func(f flat.File) bool { return f.Path == name && f.Node != nil }) {
		return always
	}
	return name
}

func (m *manifest) printf(format string, args ...any) { m.buf = fmt.Appendf(m.buf, format, args...) }

func (m *manifest) flush(least int) {
	if len(m.buf) >= least {
		_, _ = m.w.Write(m.buf)
		m.buf = m.buf[:0]
	}
}

func (m *manifest) comment(text string) {
	for line := range strings.Lines(text) {
		if line = strings.TrimSpace(oneLine.Replace(line)); line != "" {
			m.buf = append(append(append(m.buf, "# "...), line...), '\n')
		}
	}
}

func (m *manifest) variables() {
	for _, v := range m.templates.variables {
		if v.source != nil && v.source.Comment != "" {
			m.comment(v.source.Comment)
		}
		m.buf = append(append(m.buf, v.name...), " ="...)
		if len(v.text) > 0 {
			m.buf = append(append(m.buf, ' '), v.text...)
		}
		m.buf = append(m.buf, '\n')
		m.flush(flushAt)
	}
}

func (m *manifest) guard() {
	conversion := m.conversion()
	m.printf("\n# Each build first checks what the makefiles read, and the goals asked for. If they differ, it converts again.\n")
	m.printf("rule guard\n  command = if test -s %s$$PPID; then : > %[1]s$$PPID; $\n", ninjahelper.ReloadedPrefix)
	m.printf("      elif $has_mk2x; then $mk2x ninja-guard $$PPID $conversion-args; $\n")
	m.printf("      else exec /bin/sh %s start $$PPID; fi\n", fallbackScript)
	m.printf("  description = CHECK makefiles\n  pool = console\n  generator = 1\n  restat = 1\n")
	m.printf("\nbuild %s: phony\nbuild %s: guard | %[1]s\n", always, ninjahelper.Manifest)
	m.printf("  conversion-args = %s\n", appendEscaped(nil, quoteAll(conversion.Words()), true))
	m.printf("\n# Ninja makes that check only for the manifest that it was started with, under this name.\n")
	m.printf("rule unchecked\n  command = echo 'mk2x: this manifest works only as %s, run by Ninja in its own folder' >&2; exit 2\n",
		ninjahelper.Manifest)
	m.printf("  description = CHECK the manifest's name\n  generator = 1\nbuild %s: unchecked\n", ninjahelper.CheckedFile)
}

func (m *manifest) rule(r *rule) {
	m.buf = append(m.buf, '\n')
	if r.recipe != nil {
		m.comment(r.recipe.Comment)
		if r.recipe.Pos.File != "" {
			m.comment(r.recipe.Pos.String() + ": " + oneLine.Replace(r.recipe.Rule[:min(len(r.recipe.Rule), lineWidth)]))
		}
	}
	if r.long {
		m.printf("rule %s\n  command = /bin/sh $script\n  rspfile = $script\n  rspfile_content = %s\n", r.name, r.command)
	} else {
		m.printf("rule %s\n  command = %s\n", r.name, r.command)
	}
	m.printf("  description = %s $out\n", r.verb)
	if r.restat {
		m.printf("  restat = 1\n")
	}
	m.flush(flushAt)
}

func (m *manifest) build(n *flat.Node, e *edge) {
	if n.Step != ir.None {
		if pos := m.g.Steps[n.Step].Pos; pos != m.lastPos {
			if m.lastPos, m.buf = pos, append(m.buf, '\n'); pos.File != "" {
				m.comment(pos.String())
			}
		}
	}
	after := m.sharedOrder(n.After)
	m.lineStart = len(m.buf)
	m.buf = append(m.buf, "build"...)
	m.paths("", n.Outputs)
	m.buf = append(m.buf, ": "...)
	if e.rule == nil {
		m.buf = append(m.buf, "phony"...)
	} else {
		m.buf = append(m.buf, e.rule.name...)
	}
	m.paths("", n.Inputs[:e.explicit])
	implicit := n.Inputs[e.explicit:]
	if n.Judged && n.Kind == flat.Exact {
		// Ninja would only repeat the checkpoint's work, and a kernel's headers take it long to read.
		implicit = slices.DeleteFunc(slices.Clone(implicit), func(ref flat.Ref) bool { return m.plan.Files[ref].Node == nil })
	}
	if turn := n.Turn(); turn != flat.NoRef {
		implicit = append(slices.Clip(implicit), turn)
	}
	if m.paths(" |", implicit); n.Always && len(implicit) == 0 {
		m.buf = append(m.buf, " |"...)
	}
	if n.Always {
		m.path(always)
	}
	if after == "" {
		m.paths(" ||", n.After)
	} else {
		m.buf = append(m.buf, " ||"...)
		m.path(after)
	}
	if e.rule != nil && !slices.ContainsFunc(n.After, m.runsCommand) && !slices.ContainsFunc(n.Inputs, m.runsCommand) {
		if len(n.After) == 0 {
			m.buf = append(m.buf, " ||"...)
		}
		m.path(ninjahelper.CheckedFile)
	}
	m.paths(" |@", n.Along)
	m.buf = append(append(m.buf, '\n'), e.bindings...)
	m.flush(flushAt)
}

// sharedOrder returns one name for a long list of order-only inputs that an earlier edge has had too, or "". Ninja
// spends most of a build with nothing to do on reading names.
//
//	$(OBJECTS): | $(FOLDERS)
func (m *manifest) sharedOrder(refs []flat.Ref) string {
	if len(refs) < longOrder {
		return ""
	}
	key := make([]byte, 0, 4*len(refs))
	for _, ref := range refs {
		key = binary.LittleEndian.AppendUint32(key, uint32(ref))
	}
	name, seen := m.orders[string(key)]
	if seen && name == "" {
		m.sharedOrders++
		name, m.lineStart = orderPrefix+strconv.Itoa(m.sharedOrders), len(m.buf)
		m.printf("build %s: phony", name)
		m.paths(" ||", refs)
		m.buf = append(m.buf, '\n')
	}
	m.orders[string(key)] = name
	return name
}

func (m *manifest) runsCommand(ref flat.Ref) bool {
	n := m.plan.Files[ref].Node
	return n != nil && n.Kind != flat.Group && n.Kind != flat.Check
}

func (m *manifest) paths(separator string, refs []flat.Ref) {
	if len(refs) > 0 {
		m.buf = append(m.buf, separator...)
	}
	for _, ref := range refs {
		m.path(m.spelled[ref])
	}
}

func (m *manifest) path(name string) {
	if width := len(m.buf) - m.lineStart; width > lineWidth/4 && width+len(name) > lineWidth {
		m.buf = append(m.buf, " $\n"...)
		m.lineStart = len(m.buf)
		m.buf = append(m.buf, "   "...)
	}
	m.buf = append(append(m.buf, ' '), name...)
}
