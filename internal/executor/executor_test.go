package executor

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/mk2x/mk2x/internal/base/proc"
)

// fakeSource is a graph whose recipes write their target, or fail if its name starts with "bad".
type fakeSource struct {
	dir   string
	nodes map[string]*Node
	// during, if set, runs inside each recipe.
	during func(*Node)
	mutex  sync.Mutex
	ran    []string
}

// newSource reads rules such as "app: a.o |dir; ~a.o: a.c", where "~" marks an intermediate file and "!" a task.
// The files are made oldest first.
func newSource(t *testing.T, rules, files string) *fakeSource {
	t.Helper()
	s := &fakeSource{dir: t.TempDir(), nodes: map[string]*Node{}}
	for rule := range strings.SplitSeq(rules, "; ") {
		target, prereqs, _ := strings.Cut(rule, ":")
		n := s.node(target)
		n.HasRule, n.HasRecipe, n.Phony, n.Intermediate = true, true, target[0] == '!', target[0] == '~'
		for name := range strings.FieldsSeq(prereqs) {
			n.Prereqs = append(n.Prereqs, Edge{Node: s.node(name), OrderOnly: name[0] == '|'})
		}
	}
	for i, name := range strings.Fields(files) {
		file, when := filepath.Join(s.dir, name), time.Unix(int64(1000+i), 0)
		if err := errors.Join(os.WriteFile(file, nil, 0o666), os.Chtimes(file, when, when)); err != nil {
			t.Fatal(err)
		}
	}
	return s
}

func (s *fakeSource) node(name string) *Node {
	name = strings.TrimLeft(name, "|~!")
	if s.nodes[name] == nil {
		s.nodes[name] = &Node{Name: name}
	}
	return s.nodes[name]
}

func (s *fakeSource) Prepare(_, _ *Node) error { return nil }

func (s *fakeSource) Finished(*Node) {}

func (s *fakeSource) Script(n *Node, _ []*Node) (*Script, error) {
	return &Script{Commands: []Command{{Run: func(context.Context, *Slot) error {
		if s.during != nil {
			s.during(n)
		}
		s.mutex.Lock()
		defer s.mutex.Unlock()
		s.ran = append(s.ran, n.Name)
		if strings.HasPrefix(n.Name, "bad") {
			return errors.New("it is bad")
		}
		return os.WriteFile(filepath.Join(s.dir, n.Name), nil, 0o666)
	}}}}, nil
}

func (s *fakeSource) build(t *testing.T, jobs int, options Options) error {
	t.Helper()
	pool, err := proc.NewPool(jobs, "")
	if err != nil {
		t.Fatal(err)
	}
	defer pool.Close()
	options.Dir, options.Slot, options.Silent = s.dir, &Slot{Pool: pool}, true
	options.Stdout, options.Stderr = io.Discard, io.Discard
	b := New(t.Context(), s, options)
	defer b.Close()
	return b.Goals([]*Node{s.node("top")})
}

func TestWhatRuns(t *testing.T) {
	for _, c := range []struct {
		name, rules, files, want string
		options                  Options
		fails                    bool
	}{
		{name: "clean", rules: "top: a b; a: src; b: a", files: "src", want: "a b top"},
		{name: "up to date", rules: "top: a; a: src", files: "src a top"},
		{name: "newer source", rules: "top: a b; a: src; b:", files: "a b top src", want: "a top"},
		{name: "order-only", rules: "top: |a; a:", files: "top", want: "a"},
		{name: "a task always runs", rules: "top: t; !t:", files: "t top", want: "t top"},
		{name: "missing intermediate", rules: "top: m; ~m: src", files: "src top"},
		{name: "stale through an intermediate", rules: "top: m; ~m: src", files: "top src", want: "m top"},
		{name: "-B", rules: "top: a; a:", files: "a top", want: "a top", options: Options{Mode: Mode{AlwaysMake: true}}},
		{name: "cycle", rules: "top: a; a: top", want: "a top"},
		{name: "no rule", rules: "top: absent", fails: true},
		{name: "failure", rules: "top: a; a: bad; bad:", want: "bad", fails: true},
		{name: "-k", rules: "top: bad b; bad:; b:", want: "bad b", fails: true, options: Options{KeepGoing: true}},
	} {
		for _, jobs := range []int{1, 4} {
			s, want := newSource(t, c.rules, c.files), strings.Fields(c.want)
			err := s.build(t, jobs, c.options)
			if jobs > 1 {
				slices.Sort(s.ran)
				slices.Sort(want)
			}
			if !slices.Equal(s.ran, want) || errors.Is(err, ErrFailed) != c.fails || err != nil && !c.fails {
				t.Errorf("%s with %d jobs: ran %q with the error %v, want %q", c.name, jobs, s.ran, err, want)
			}
		}
	}
}

func TestJobsFillTheSlotsAndNoMore(t *testing.T) {
	const slots, leaves = 3, 30
	head, rules := "top:", ""
	for i := range leaves {
		head, rules = fmt.Sprint(head, " leaf", i), fmt.Sprint(rules, "; leaf", i, ":")
	}
	s := newSource(t, head+rules, "")
	var mutex sync.Mutex
	running, most, full := 0, 0, make(chan struct{})
	fill := sync.OnceFunc(func() { close(full) })
	s.during = func(*Node) {
		mutex.Lock()
		running++
		most = max(most, running)
		if running == slots {
			fill()
		}
		mutex.Unlock()
		select {
		case <-full:
		case <-time.After(time.Minute):
			fill()
		}
		mutex.Lock()
		running--
		mutex.Unlock()
	}
	if err := s.build(t, slots, Options{}); err != nil || most != slots || len(s.ran) != leaves+1 || s.ran[leaves] != "top" {
		t.Errorf("%d jobs ran at once, want %d; the order was %q and the error %v", most, slots, s.ran, err)
	}
}
