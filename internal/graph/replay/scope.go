package replay

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/internal/base/disk"
	"github.com/mk2x/mk2x/internal/base/proc"
	"github.com/mk2x/mk2x/internal/base/text"
	"github.com/mk2x/mk2x/ir"
)

// ErrImpure means that an expansion that had to be pure was not.
var ErrImpure = errors.New("the recipe cannot be expanded without side effects")

// smallValue is the size up to which a simple variable is kept even if only other simple variables use it. Keeping
// every stage of a long list that grew by += would take quadratic memory.
const smallValue = 1024

// Scope expands expressions for one step, or for a make's own commands. The first error sticks, and stops all further
// side effects.
type Scope struct {
	player *Player
	ctx    context.Context
	make   ir.MakeID
	step   *ir.Step
	// files lists the prerequisites: the ordinary ones ('+'), the order-only ('|'), both ('^'), or the newer ('?').
	files  func(which byte) []string
	locals []binding
	lines  []expandedLine
	err    error
	pure   bool
	// looked is set once the result rests on a remembered value, or on a file other than a prerequisite.
	looked bool
	// varied is set by whatever makes a result unfit for reuse.
	varied      bool
	simpleDepth int
	// partialEnv is the environment so far, while one is being computed.
	partialEnv []string
}

type binding struct{ name, value string }

type expandedLine struct {
	text  string
	flags ir.Line
}

func (p *Player) scope(ctx context.Context, m ir.MakeID) *Scope {
	return &Scope{player: p, ctx: ctx, make: m}
}

func (s *Scope) pos() ir.Pos {
	switch {
	case s.step == nil:
		return ir.Pos{}
	case s.step.Recipe != ir.None:
		if pos := s.player.Graph.Recipe(s.step.Recipe).Pos; pos.File != "" {
			// As in make, each line of the recipe counts as one.
			pos.Line += len(s.lines)
			return pos
		}
	}
	return s.step.Pos
}

func (s *Scope) fail(format string, args ...any) {
	if s.err == nil {
		s.err = &ir.Error{Pos: s.pos(), Message: fmt.Sprintf(format, args...)}
	}
}

// Line adds an expanded line to the recipe.
func (s *Scope) Line(text string, flags ir.Line) {
	s.lines = append(s.lines, expandedLine{text, flags})
}

// commands expands the step's recipe.
func (s *Scope) commands() (commands []ir.Command) {
	id := s.step.Recipe
	if id == ir.None || hasPieces(s.step.Commands) {
		return s.step.Commands
	}
	recipe := s.player.Graph.Recipe(id)
	if code := s.player.Code.Recipes; int(id) < len(code) && code[id] != nil {
		code[id](s)
	} else {
		for _, line := range recipe.Lines {
			s.Line(s.expand(line.Expr), line)
		}
	}
	if recipe.OneShell && len(s.lines) > 1 {
		texts := make([]string, len(s.lines))
		for i, line := range s.lines {
			texts[i] = line.text
			s.lines[0].flags.Always = s.lines[0].flags.Always || line.flags.Always
		}
		s.lines = []expandedLine{{strings.Join(texts, "\n"), s.lines[0].flags}}
	}
	for _, line := range s.lines {
		commands = proc.AppendCommands(commands, line.text, line.flags, recipe.OneShell, recipe.Shell)
	}
	return commands
}

func hasPieces(commands []ir.Command) bool {
	return slices.ContainsFunc(commands, func(c ir.Command) bool { return len(c.Pieces) > 0 })
}

func (s *Scope) expand(expr ir.Expr) string {
	if len(expr) == 1 {
		return s.part(&expr[0])
	}
	var b strings.Builder
	for i := range expr {
		if b.WriteString(s.part(&expr[i])); b.Len() > text.MaxLength {
			s.fail("%v", text.ErrTooLong)
			return ""
		}
	}
	return b.String()
}

func (s *Scope) part(part *ir.Part) string {
	switch part.Kind {
	case ir.Literal:
		return part.Text
	case ir.Ref:
		v := s.player.Graph.Variable(ir.VarID(part.Index))
		return s.Variable(v, s.player.Code.Variables[v])
	case ir.Auto:
		return s.Auto(part.Text)
	case ir.Local:
		return s.Local(part.Text)
	case ir.Probe:
		return s.Probe(part.Make, int(part.Index))
	}
	return s.Call(part.Text, len(part.Args), func(i int) string { return s.expand(part.Args[i]) })
}

// Variable returns a variable's value in this build. If compute is set, it stands for the variable's expression.
func (s *Scope) Variable(v *ir.Variable, compute func(*Scope) string) string {
	p := s.player
	if value, ok := p.overrides[v.Name]; ok && !v.Fixed {
		return value
	}
	if value, ok := p.fromEnv[v.Name]; ok && v.FromEnv {
		return value
	}
	if compute == nil {
		if len(v.Expr) == 0 {
			return v.Value
		}
		compute = func(s *Scope) string { return s.expand(v.Expr) }
	}
	if v.Flavor != ir.Simple || v.PerStep {
		return compute(s)
	}
	p.mu.Lock()
	value, ok := p.simple[v]
	p.mu.Unlock()
	if ok {
		return value
	}
	outer := s.varied
	s.varied = false
	s.simpleDepth++
	value = compute(s)
	s.simpleDepth--
	if s.err == nil && (!s.varied || v.Deferred) && (s.simpleDepth == 0 || len(value) <= smallValue || v.Deferred) {
		p.mu.Lock()
		p.simple[v] = value
		p.mu.Unlock()
	}
	s.varied = s.varied || outer
	return value
}

// Local returns the innermost binding of a name.
func (s *Scope) Local(name string) string {
	for _, local := range slices.Backward(s.locals) {
		if local.name == name {
			return local.value
		}
	}
	return ""
}

// Probe returns this build's output of a Live guard.
func (s *Scope) Probe(m ir.MakeID, guard int) string {
	p := s.player
	p.mu.Lock()
	defer p.mu.Unlock()
	output, ok := p.probes[probe{m, guard}]
	if !ok && p.StoredProbe != nil {
		output, ok = p.StoredProbe(m, guard)
	}
	if !ok {
		s.varied, output = true, p.Graph.Guards(m)[guard].Value
	}
	return output
}

// Auto returns an automatic variable, such as "@" or "<D".
func (s *Scope) Auto(name string) string {
	s.varied = true
	if s.step == nil || name == "" {
		return ""
	}
	if len(name) == 2 {
		return text.FileParts(name[1], s.Auto(name[:1]))
	}
	archive, member, isMember := disk.SplitMember(s.step.Name)
	switch which := name[0]; which {
	case '@':
		if isMember {
			return archive
		}
		return s.step.Name
	case '%':
		return member
	case '*':
		return s.step.Stem
	case '<':
		if files := s.files('+'); len(files) > 0 {
			return files[0]
		}
	case '+':
		return joinFiles(s.files('+'), nil)
	case '^':
		// A name that is also order-only stands where it is first mentioned.
		skipped := map[string]bool{}
		if orderOnly := s.files('|'); len(orderOnly) > 0 {
			for _, file := range orderOnly {
				skipped[file] = true
			}
			for _, file := range s.files('+') {
				delete(skipped, file)
			}
		}
		return joinFiles(s.files('^'), skipped)
	case '?':
		return joinFiles(s.files('?'), map[string]bool{})
	case '|':
		ordinary := map[string]bool{}
		for _, file := range s.files('+') {
			ordinary[file] = true
		}
		return joinFiles(s.files('|'), ordinary)
	}
	return ""
}

// joinFiles lists files, and of archive members only the member. If seen is set, it leaves out repeats.
func joinFiles(files []string, seen map[string]bool) string {
	var b strings.Builder
	for _, file := range files {
		if seen[file] {
			continue
		}
		if seen != nil {
			seen[file] = true
		}
		if _, member, ok := disk.SplitMember(file); ok {
			file = member
		}
		if b.Len() > 0 {
			b.WriteByte(' ')
		}
		b.WriteString(file)
	}
	return b.String()
}
