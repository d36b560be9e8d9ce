//go:build amd64 || arm64

package observe

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/mk2x/mk2x/internal/base/proc"
)

// roles are what the test binary does when a script runs it as "$SELF ROLE". It has threads, and starts others by vfork.
var roles = map[string]func(){
	"threads": func() {
		var all sync.WaitGroup
		for _, name := range []string{"a", "sub/b"} {
			all.Add(1)
			go func() {
				runtime.LockOSThread()
				_, _ = os.ReadFile(name)
				all.Done()
			}()
		}
		all.Wait()
	},
	"exec-from-thread": func() {
		go func() { _ = syscall.Exec("/bin/cat", []string{"cat", "a"}, nil) }()
		select {}
	},
	"vfork": func() { _ = exec.Command("cat", "a").Run() },
	"at": func() {
		folder, _ := syscall.Open("sub", syscall.O_RDONLY, 0)
		_ = syscall.Chdir("/")
		_, _ = syscall.Openat(folder, "b", syscall.O_RDONLY, 0)
		_ = syscall.Renameat(folder, "b", folder, "../moved")
	},
	"socket": func() { _, _ = syscall.Socket(syscall.AF_INET, syscall.SOCK_DGRAM, 0) },
	"local-socket": func() {
		fd, _ := syscall.Socket(syscall.AF_UNIX, syscall.SOCK_DGRAM, 0)
		address := &syscall.SockaddrUnix{Name: "sock"}
		_, _, _ = syscall.Connect(fd, address), syscall.Bind(fd, address), syscall.Connect(fd, address)
	},
	"note": func() {
		fmt.Print(Listening())
		Tell([]byte("hello"))
	},
	"nested": func() {
		_, err := Run(context.Background(), proc.Cmd{Argv: []string{"/bin/touch", "ran"}}, Options{})
		fmt.Print(errors.Is(err, ErrUnavailable))
	},
}

func init() {
	if len(os.Args) == 2 && roles[os.Args[1]] != nil {
		roles[os.Args[1]]()
		os.Exit(0)
	}
}

var opNames = map[Op]string{
	Read: "read", Stat: "stat", Absent: "absent", List: "list", Write: "write", Mkdir: "mkdir", Change: "change",
	Rename: "rename", Link: "link", Symlink: "symlink", Remove: "remove", Exec: "exec", Network: "network", Input: "input",
}

type trial struct {
	Result
	dir, output string
	events      []Event
}

func tree(t *testing.T) string {
	t.Helper()
	dir, err := filepath.EvalSymlinks(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	setup := exec.Command("sh", "-ec", `mkdir -p sub/deep; echo A >a; echo B >sub/b; ln -s sub/deep down; ln -s a alias
		cp /bin/sh shell; ln -s shell interpreter; printf '#! %s/interpreter -e\n' "$PWD" >script; chmod +x script
		printf '#include "sub/b.h"\n#include <stdio.h>\nint main(void) { return !fopen("a", "r"); }' >main.c; : >sub/b.h`)
	if setup.Dir = dir; setup.Run() != nil {
		t.Fatal("cannot set up the tree")
	}
	return dir
}

func shell(dir, script string) proc.Cmd {
	self, _ := os.Executable()
	return proc.Cmd{Argv: []string{"sh", "-c", script}, Dir: dir, Env: []string{"PATH=/usr/bin:/bin", "SELF=" + self}}
}

func watch(t *testing.T, dir, script string, options Options) *trial {
	t.Helper()
	r := &trial{dir: dir}
	var output bytes.Buffer
	c := shell(dir, script)
	c.Stdout, c.Stderr = &output, &output
	options.Sink = func(e Event) { r.events = append(r.events, e) }
	var err error
	if r.Result, err = Run(t.Context(), c, options); err != nil {
		t.Fatal(err)
	}
	r.output = output.String()
	return r
}

// lines gives the events as text such as "rename old new", with paths from the tree.
func (r *trial) lines() (lines []string) {
	for _, e := range r.events {
		line := strings.Join(strings.Fields(opNames[e.Op]+" "+e.From+" "+e.Path), " ")
		if e.Op == Write && !e.Fresh {
			line = "append " + e.Path
		}
		lines = append(lines, strings.ReplaceAll(line, r.dir+"/", ""))
	}
	return lines
}

func TestEvents(t *testing.T) {
	// The events must come in this order, among others. One after "!" must not come at all.
	for name, c := range map[string]struct{ script, want string }{
		"read and write":    {"cat a >out; echo >>a", "write out, read a, append a, !write a, !read out"},
		"update in place":   {": <>a", "read a, append a"},
		"relative":          {"cd sub; cat b ../a ./deep/../b", "read sub/b, read a"},
		"absent":            {"cat none/x.h gone/../a a/x; test -e no; :", "absent none/x.h, absent gone, absent a/x, absent no, !read a"},
		"only looked at":    {"test -f a", "stat a, !read a"},
		"list":              {"echo sub/*", "list sub"},
		"link to a file":    {"cat alias", "stat alias, read a, !read alias"},
		"up from a link":    {"cat down/../b", "stat down, read sub/b"},
		"link itself":       {"readlink alias; rm alias", "stat alias, remove alias, !stat a, !remove a"},
		"link turned":       {"cat alias; ln -sfn sub/b alias; cat alias", "read a, read sub/b"},
		"dangling link":     {"ln -s new l; echo >l", "symlink new l, write new"},
		"link loop":         {"ln -s l l; cat l; :", "stat l"},
		"folder moved":      {"cat sub/b; mv sub x; ln -s x sub; cat sub/b", "read sub/b, rename sub x, read x/b"},
		"changes":           {"mkdir d/; ln a d/h; chmod +x a; touch -c sub/b; rm -r d", "mkdir d, link a d/h, change a, change sub/b, remove d/h, remove d"},
		"failed changes":    {"mkdir sub; rm -f no; rmdir sub; echo >no/x; :", "stat sub, absent no, absent no/x, !mkdir sub, !remove sub, !write no/x"},
		"own descriptors":   {"exec 5<a; mv a z; cat /dev/fd/5 >/dev/stdout", "read z"},
		"script":            {"./script", "stat interpreter, exec script, read script, read shell"},
		"search of PATH":    {"PATH=$PWD/sub:$PWD script", "absent sub/script, exec script"},
		"static program":    {"gcc -static main.c -o prog && ./prog", "read sub/b.h, exec prog, read a"},
		"threads":           {"$SELF threads; cat main.c", "read a, read main.c"},
		"exec from thread":  {"$SELF exec-from-thread", "read a"},
		"vfork":             {"$SELF vfork", "read a"},
		"from a descriptor": {"$SELF at", "read sub/b, rename sub/b moved"},
		"orphan":            {"(while kill -0 $$; do sleep 0.01; done; cat a >late) &", "write late, read a"},
		"signal":            {"trap 'cat a' USR1; kill -USR1 $$", "read a"},
		"stop and continue": {"sh -c 'kill -STOP $$; cat a' & until grep -qi '^State:.t' /proc/$!/status; do :; done; while kill -CONT $!; do sleep 0.01; done; :", "read a"},
		"input":             {"read line; :", "input"},
		"input from a pipe": {"echo | cat; cat <a", "read a, !input"},
		"network":           {"$SELF socket", "network"},
		"local socket":      {"$SELF local-socket", "absent sock, write sock, network sock"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := watch(t, tree(t), c.script, Options{Linger: time.Minute, Input: true})
			if !r.OK() || r.Incomplete != "" {
				t.Fatalf("%+v\n%s", r.Result, r.output)
			}
			all := r.lines()
			rest := all
			for want := range strings.SplitSeq(c.want, ", ") {
				if unwanted, ok := strings.CutPrefix(want, "!"); ok {
					if slices.Contains(all, unwanted) {
						t.Errorf("got %q", unwanted)
					}
				} else if at := slices.Index(rest, want); at >= 0 {
					rest = rest[at+1:]
				} else {
					t.Errorf("no %q in its place among\n%s", want, strings.Join(all, "\n"))
				}
			}
		})
	}
}

func TestQuick(t *testing.T) {
	lines := watch(t, tree(t), "readlink alias; test -f a; cat sub/b", Options{Quick: true}).lines()
	if slices.Contains(lines, "stat alias") || !slices.Contains(lines, "stat a") || !slices.Contains(lines, "read sub/b") {
		t.Errorf("got %q", lines)
	}
}

func TestPrograms(t *testing.T) {
	long := strings.Repeat("x", 10000)
	r := watch(t, tree(t), "cd sub; (K=v ../script 'two words' '' "+long+"); exit 3", Options{})
	at := slices.IndexFunc(r.events, func(e Event) bool { return e.Op == Exec && e.Path == r.dir+"/script" })
	if at < 0 || r.Code != 3 {
		t.Fatalf("%+v, %q", r.Result, r.lines())
	}
	e := r.events[at]
	if p := e.Program; !slices.Equal(p.Argv, []string{"../script", "two words", "", long}) || p.Dir != r.dir+"/sub" ||
		!slices.Contains(p.Env, "K=v") {
		t.Errorf("got %+v", p)
	}
	if !slices.ContainsFunc(r.events[:at], func(f Event) bool { return f.Op == Fork && f.Process == e.Process && f.Parent == 0 }) {
		t.Errorf("process %d did not come from the shell", e.Process)
	}
}

func TestEndings(t *testing.T) {
	dir := tree(t)
	if r := watch(t, dir, "kill -TERM $$", Options{}); r.Signal != syscall.SIGTERM || r.Code != 143 || !r.Crashed {
		t.Errorf("a signal gave %+v", r.Result)
	}
	if r := watch(t, dir, "sleep 1000 &", Options{}); !r.OK() || r.Incomplete == "" {
		t.Errorf("a process that stays gave %+v", r.Result)
	}
	var failure *proc.StartError
	if r, err := Run(t.Context(), proc.Cmd{Argv: []string{"no-such-program"}}, Options{}); !errors.As(err, &failure) || r.Code != 127 {
		t.Errorf("a missing program gave %+v, %v", r, err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	r, err := Run(ctx, shell(dir, "trap '' TERM; sleep 1000 & cat a; wait"), Options{Sink: func(e Event) {
		if e.Path == dir+"/a" {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) || r.Incomplete == "" {
		t.Errorf("cancelling gave %+v, %v", r, err)
	}
}

func TestRefusal(t *testing.T) {
	// A process that is traced already cannot trace its children.
	r := watch(t, tree(t), "$SELF nested; test ! -e ran", Options{})
	if r.output != "true" || !r.OK() || r.Incomplete == "" {
		t.Errorf("got %q, %+v", r.output, r.Result)
	}
}

func TestAnotherArchitectureIsIncomplete(t *testing.T) {
	if runtime.GOARCH != "amd64" {
		return
	}
	dir := tree(t)
	// The instruction calls getpid by the 32-bit convention. A kernel without that kills the program.
	source := `int main(void) { int n = 20; __asm__ volatile("int $0x80" : "+a"(n)); return 0; }`
	if r := watch(t, dir, "echo '"+source+"' | gcc -x c - -o prog", Options{}); !r.OK() || r.Incomplete != "" {
		t.Fatalf("%+v\n%s", r.Result, r.output)
	}
	if r := watch(t, dir, "./prog", Options{}); r.OK() && r.Incomplete == "" {
		t.Error("the record passes for complete")
	}
}

func TestNotes(t *testing.T) {
	for _, listen := range []bool{true, false} {
		r := watch(t, tree(t), "$SELF note", Options{Notes: listen, Quick: true})
		heard := slices.ContainsFunc(r.events, func(e Event) bool { return e.Op == Note && string(e.Text) == "hello" })
		if r.output != fmt.Sprint(listen) || heard != listen {
			t.Errorf("with Notes %v: Listening is %s, heard %v", listen, r.output, heard)
		}
	}
}

func TestProtect(t *testing.T) {
	for _, script := range []string{"echo >sub/b", "rm sub/b", "mv sub/b c", "ln sub/b c && echo >c", "echo >down/../b"} {
		dir := tree(t)
		r := watch(t, dir, "cat sub/b >subset && "+script, Options{Protect: dir + "/sub"})
		if text, _ := os.ReadFile(dir + "/sub/b"); string(text) != "B\n" || r.Trespass != dir+"/sub/b" {
			t.Errorf("%s: left %q, %+v", script, text, r.Result)
		}
	}
}

func TestBesideOtherChildren(t *testing.T) {
	dir := tree(t)
	var all sync.WaitGroup
	for i := range 24 {
		all.Add(1)
		go func() {
			defer all.Done()
			c := shell(dir, fmt.Sprint("cat a; exit ", i))
			other := exec.Command("sh", "-c", c.Argv[2])
			runtime.LockOSThread()
			defer runtime.UnlockOSThread()
			if err := other.Start(); err != nil {
				t.Error(err)
			}
			r, err := Run(t.Context(), c, Options{})
			if _ = other.Wait(); err != nil || r.Code != i || r.Incomplete != "" || other.ProcessState.ExitCode() != i {
				t.Errorf("%d: observed %+v, %v; the other %v", i, r, err, other.ProcessState)
			}
		}()
	}
	all.Wait()
}

// TestAgreesWithStrace compares the files that real commands open, by the paths that strace gives their descriptors.
func TestAgreesWithStrace(t *testing.T) {
	const script = "gcc -MD -c main.c && ar rcs lib.a main.o && gcc lib.a -o prog && tar cf all.tar sub && sed -i s/A/Z/ a && perl -Mstrict -e 1"
	ours, theirs := tree(t), tree(t)
	lasting := func(set map[string]bool, dir, path string) {
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && !strings.HasPrefix(path, "/proc/") {
			set[strings.TrimPrefix(path, dir)] = true
		}
	}
	log := filepath.Join(t.TempDir(), "log")
	strace := exec.Command("strace", "-ff", "-y", "-e", "trace=%file", "-o", log, "sh", "-c", script)
	strace.Dir, strace.Env = theirs, shell(theirs, "").Env
	if out, err := strace.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	opened, missed := map[string]bool{}, map[string]bool{}
	logs, _ := filepath.Glob(log + ".*")
	for _, name := range logs {
		text, _ := os.ReadFile(name)
		for _, match := range regexp.MustCompile(`(?m)= \d+<(.*)>$`).FindAllSubmatch(text, -1) {
			lasting(opened, theirs, string(match[1]))
		}
		for _, match := range regexp.MustCompile(`(?m)^[^"\n]*"[^"]*/([^"/.][^"/]*)".* ENOENT`).FindAllSubmatch(text, -1) {
			missed[string(match[1])] = true
		}
	}
	seen, absent, started := map[string]bool{}, map[string]bool{}, map[string]bool{}
	for _, e := range watch(t, ours, script, Options{}).events {
		switch e.Op {
		case Read, Write:
			lasting(seen, ours, e.Path)
		case Absent:
			absent[filepath.Base(e.Path)] = true
		case Exec:
			started[e.Path] = true
		}
	}
	if len(opened) < 30 || len(missed) < 10 {
		t.Fatalf("strace shows only %v and %v", opened, missed)
	}
	for path := range opened {
		if !seen[path] {
			t.Errorf("only strace saw %s opened", path)
		}
	}
	for path := range seen {
		if !opened[path] && !started[path] && !strings.Contains(path, "/ld-") {
			t.Errorf("strace did not see %s opened", path)
		}
	}
	for name := range missed {
		if !absent[name] {
			t.Errorf("only strace saw %s missed", name)
		}
	}
}
