// Package graphfile is a graph's binary form. Its steps, recipes and variables are read one by one as they are needed,
// and its strings are never copied.
//
// The layout is a header, the offset of each record, the records, the pool of strings, and a CRC-32 of all that.
package graphfile

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/mk2x/mk2x/ir"
)

const (
	magic = "mk2x table\n\x00"
	// Version is the format, which also changes when an earlier reader would mistake a graph's meaning.
	Version = 1
)

// The words of the header, after magic.
const (
	wordVersion = iota
	wordSteps
	wordRecipes
	wordVariables
	wordEnvs
	wordMakes
	wordRecordBytes
	headerWords
)

// The records that come before those of the steps, the recipes, the variables, the environments and the makes.
const (
	recordHead = iota
	recordTargets
	firstStepRecord
)

// ErrDamaged means that the data is not a whole table.
var ErrDamaged = errors.New("the stored graph is damaged; convert again")

// Graph gives access to a graph, whether encoded or in memory. It is safe for concurrent use.
type Graph struct {
	// Head is the graph without its steps, recipes, variables, environments and targets, and its makes lack their guards
	// and pinned names. The methods supply those.
	Head *ir.Graph

	whole *ir.Graph // set if the graph is in memory
	locks func() []string

	index, records, pool string
	steps                int
	recipes              []atomic.Pointer[ir.Recipe]
	variables            []atomic.Pointer[ir.Variable]
	envs                 []atomic.Pointer[[]ir.EnvVar]
	guards               []atomic.Pointer[[]ir.Guard]
	pinned               []atomic.Pointer[[]string]
	decodeOnce           sync.Once
	decoded              *ir.Graph
}

// Wrap offers a graph that is in memory.
func Wrap(g *ir.Graph) *Graph {
	return &Graph{Head: g, whole: g, locks: sync.OnceValue(func() []string { return Locks(g) }), steps: len(g.Steps)}
}

// Encode returns the binary form of a graph. It keeps the Commands only of steps that call make: all others can be
// computed from their recipes.
func Encode(g *ir.Graph) []byte { return encode(g, nil) }

func encode(g *ir.Graph, only *part) []byte {
	c := &codec{w: &writer{records: make([]byte, 0, 24*len(g.Steps)), pool: make([]byte, 0, 24*len(g.Steps))}}
	var locks []string
	if only == nil {
		locks = Locks(g)
	}
	c.w.offsets = make(map[string]int, 2*len(locks))
	index := make([]byte, 0, 4*(firstStepRecord+len(g.Steps)+len(g.Recipes)+len(g.Variables)))
	record := func() { index = binary.LittleEndian.AppendUint32(index, uint32(len(c.w.records))) }
	record()
	c.head(g)
	record()
	list(c, &g.Targets, (*codec).target)
	for id, step := range g.Steps {
		record()
		var lock string
		if only == nil {
			lock = locks[id]
		} else if !only.steps[id] {
			c.outline(step)
			continue
		}
		c.step(step, &lock)
		var commands []ir.Command
		if CallsMake(step.Commands) {
			commands = step.Commands
		}
		list(c, &commands, (*codec).command)
	}
	for id, recipe := range g.Recipes {
		if record(); only == nil || only.recipes[id] {
			c.recipe(recipe)
		}
	}
	for id, variable := range g.Variables {
		if record(); only == nil || only.variables[id] {
			c.variable(variable)
		}
	}
	for i := range g.Envs {
		record()
		c.env(&g.Envs[i])
	}
	for _, m := range g.Makes {
		record()
		c.guards(&m.Guards)
	}
	for _, m := range g.Makes {
		if record(); only == nil {
			c.texts(&m.Pinned)
		} else {
			c.texts(new([]string))
		}
	}
	header := []byte(magic)
	for _, word := range [headerWords]int{Version, len(g.Steps), len(g.Recipes), len(g.Variables), len(g.Envs), len(g.Makes), len(c.w.records)} {
		header = binary.LittleEndian.AppendUint32(header, uint32(word))
	}
	data := slices.Concat(header, index, c.w.records, c.w.pool)
	return binary.LittleEndian.AppendUint32(data, crc32.ChecksumIEEE(data))
}

// CallsMake reports whether any of the commands was taken apart into pieces, or is late.
func CallsMake(commands []ir.Command) bool {
	return slices.ContainsFunc(commands, func(c ir.Command) bool { return len(c.Pieces) > 0 || c.Late != "" })
}

// Open checks and opens data from Encode. The caller must not change the data afterwards.
func Open(data []byte) (*Graph, error) {
	text := unsafe.String(unsafe.SliceData(data), len(data))
	if err := checkVersion(text); err != nil {
		return nil, err
	}
	if end := len(data) - 4; crc32.ChecksumIEEE(data[:end]) != binary.LittleEndian.Uint32(data[end:]) {
		return nil, ErrDamaged
	}
	return OpenEmbedded(text)
}

// OpenEmbedded opens data that is part of the executable, without reading all of it to check its sum.
func OpenEmbedded(data string) (*Graph, error) {
	if err := checkVersion(data); err != nil {
		return nil, err
	}
	header, body := data[len(magic):], data[len(magic)+4*headerWords:len(data)-4]
	steps, recipes, variables := word(header, wordSteps), word(header, wordRecipes), word(header, wordVariables)
	envs, makes := word(header, wordEnvs), word(header, wordMakes)
	indexEnd := 4 * (firstStepRecord + steps + recipes + variables + envs + 2*makes)
	recordsEnd := indexEnd + word(header, wordRecordBytes)
	if recordsEnd > len(body) {
		return nil, ErrDamaged
	}
	t := &Graph{
		Head: new(ir.Graph), steps: steps,
		index: body[:indexEnd], records: body[indexEnd:recordsEnd], pool: body[recordsEnd:],
		recipes:   make([]atomic.Pointer[ir.Recipe], recipes),
		variables: make([]atomic.Pointer[ir.Variable], variables),
		envs:      make([]atomic.Pointer[[]ir.EnvVar], envs),
		guards:    make([]atomic.Pointer[[]ir.Guard], makes),
		pinned:    make([]atomic.Pointer[[]string], makes),
	}
	c := t.record(recordHead)
	if c.head(t.Head); len(t.Head.Makes) != makes {
		return nil, ErrDamaged
	}
	return t, nil
}

func checkVersion(data string) error {
	if !strings.HasPrefix(data, magic) || len(data) < len(magic)+4*headerWords+4 {
		return ErrDamaged
	}
	if v := word(data[len(magic):], wordVersion); v != Version {
		return fmt.Errorf("the stored graph has format %d, and this mk2x reads format %d; convert again", v, Version)
	}
	return nil
}

func word(s string, i int) int {
	s = s[4*i : 4*i+4]
	return int(s[0]) | int(s[1])<<8 | int(s[2])<<16 | int(s[3])<<24
}

func (t *Graph) record(i int) codec {
	return codec{in: t.records[min(word(t.index, i), len(t.records)):], pool: t.pool}
}

// NumSteps is the number of steps.
func (t *Graph) NumSteps() int { return t.steps }

// File returns a step's make and name, and whether it is phony.
func (t *Graph) File(id ir.StepID) (owner ir.MakeID, name string, phony bool) {
	if t.whole != nil {
		step := t.whole.Steps[id]
		return step.Make, step.Name, step.Phony
	}
	c := t.record(firstStepRecord + int(id))
	c.file(&owner, &name, &phony)
	return owner, name, phony
}

// Step returns a step, perhaps without its Commands, and its lock (see Locks). The step may be stored in scratch,
// whose slices are reused.
func (t *Graph) Step(id ir.StepID, scratch *ir.Step) (step *ir.Step, lock string) {
	if t.whole != nil {
		return t.whole.Steps[id], t.locks()[id]
	}
	c := t.record(firstStepRecord + int(id))
	c.step(scratch, &lock)
	return scratch, lock
}

// Steps yields each step, perhaps without its Commands, and valid only until the next.
func (t *Graph) Steps(yield func(*ir.Step) bool) {
	var scratch ir.Step
	for id := range ir.StepID(t.steps) {
		step := &scratch
		if t.whole != nil {
			step = t.whole.Steps[id]
		} else {
			t.Step(id, step)
		}
		if !yield(step) {
			return
		}
	}
}

// FullStep returns a step of the caller's own, with its Commands if it calls make.
func (t *Graph) FullStep(id ir.StepID) *ir.Step {
	if t.whole != nil {
		return t.whole.Steps[id]
	}
	step, c := new(ir.Step), t.record(firstStepRecord+int(id))
	c.step(step, new(string))
	list(&c, &step.Commands, (*codec).command)
	return step
}

// Recipe returns a recipe.
func (t *Graph) Recipe(id ir.RecipeID) *ir.Recipe {
	if t.whole != nil {
		return t.whole.Recipes[id]
	}
	return cached(&t.recipes[id], t.record(firstStepRecord+t.steps+int(id)), (*codec).recipe)
}

// Variable returns a variable, always at the same address.
func (t *Graph) Variable(id ir.VarID) *ir.Variable {
	if t.whole != nil {
		return t.whole.Variables[id]
	}
	return cached(&t.variables[id], t.record(firstStepRecord+t.steps+len(t.recipes)+int(id)), (*codec).variable)
}

func (t *Graph) firstEnvRecord() int {
	return firstStepRecord + t.steps + len(t.recipes) + len(t.variables)
}

// Env returns a set of changes to the environment.
func (t *Graph) Env(id ir.EnvID) []ir.EnvVar {
	if t.whole != nil {
		return t.whole.Envs[id]
	}
	return *cached(&t.envs[id], t.record(t.firstEnvRecord()+int(id)), (*codec).env)
}

// Guards returns a make's guards, always at the same address.
func (t *Graph) Guards(m ir.MakeID) []ir.Guard {
	if t.whole != nil {
		return t.whole.Makes[m].Guards
	}
	return *cached(&t.guards[m], t.record(t.firstEnvRecord()+len(t.envs)+int(m)), (*codec).guards)
}

// Pinned returns the names of the variables that shaped a make's steps.
func (t *Graph) Pinned(m ir.MakeID) []string {
	if t.whole != nil {
		return t.whole.Makes[m].Pinned
	}
	return *cached(&t.pinned[m], t.record(t.firstEnvRecord()+len(t.envs)+len(t.guards)+int(m)), (*codec).texts)
}

func cached[T any](slot *atomic.Pointer[T], c codec, decode func(*codec, *T)) *T {
	if slot.Load() == nil {
		value := new(T)
		decode(&c, value)
		slot.CompareAndSwap(nil, value)
	}
	return slot.Load()
}

// Targets returns the goals on offer.
func (t *Graph) Targets() (targets []ir.Target) {
	if t.whole != nil {
		return t.whole.Targets
	}
	c := t.record(recordTargets)
	list(&c, &targets, (*codec).target)
	return targets
}

// Whole decodes the whole graph.
func (t *Graph) Whole() *ir.Graph {
	if t.whole != nil {
		return t.whole
	}
	t.decodeOnce.Do(func() {
		g := *t.Head
		g.Targets = t.Targets()
		for id := range t.steps {
			g.Steps = append(g.Steps, t.FullStep(ir.StepID(id)))
		}
		for id := range t.recipes {
			g.Recipes = append(g.Recipes, t.Recipe(ir.RecipeID(id)))
		}
		for id := range t.variables {
			g.Variables = append(g.Variables, t.Variable(ir.VarID(id)))
		}
		for id := range t.envs {
			g.Envs = append(g.Envs, t.Env(ir.EnvID(id)))
		}
		g.Makes = slices.Clone(g.Makes)
		for id, head := range g.Makes {
			m := *head
			m.Guards, m.Pinned, g.Makes[id] = t.Guards(ir.MakeID(id)), t.Pinned(ir.MakeID(id)), &m
		}
		t.decoded = &g
	})
	return t.decoded
}
