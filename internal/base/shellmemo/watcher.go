package shellmemo

import (
	"bytes"
	"io"
	"os"
	"path"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/mk2x/mk2x/internal/base/observe"
	"github.com/mk2x/mk2x/internal/base/proc"
)

// The observer does not see the clock, randomness or process numbers. So a probe may run only programs that are known not
// to print those, and no text that it runs or compiles may ask for them.
const (
	shells = " sh dash bash ash busybox "
	// plainPrograms give a result that follows from their arguments, their environment and the files that they read.
	plainPrograms = shells + `env echo printf true false test [ expr basename dirname seq cat tr sed grep egrep fgrep awk gawk mawk nawk
		head tail cut paste sort uniq wc cmp comm rev tac od nl fold fmt xargs md5sum sha1sum sha256sum cksum mkdir rmdir rm
		ls find pwd uname arch nproc readlink realpath which pkg-config pkgconf gcc g++ clang clang++ cpp cc1 cc1plus f951 lto1 lto-wrapper collect2 as ld lld mold`
	// shellSigns, in a shell's text, may ask for more than that.
	shellSigns = "RANDOM SECONDS EPOCH BASHPID PPID $! ${! $_ ${_ )T -nt -ot umask ulimit times jobs"
	// sourceSigns may do so in any text.
	sourceSigns = "__DATE__ __TIME__"
	awkSigns    = "rand time PROCINFO"
	// harmlessSystemFiles are opened as programs start, and change no answer.
	harmlessSystemFiles = "/dev/null /dev/zero /dev/tty /proc/self/maps /proc/filesystems /proc/self/mounts"
)

// watcher turns the events of a probe into the facts that its result rests on, and judges whether those are all.
type watcher struct {
	tools []string
	// looked holds what the probe did to each name that is not its own: Read, List, Stat or Absent.
	looked map[string]observe.Op
	// own holds the files and folders that it made.
	own map[string]bool
	// isShell holds the processes that may run a shell script, and scripts the files that they read.
	isShell map[int]bool
	scripts map[string]bool

	// readsNoScript means that the command's own shell opens files only for its redirections, as its text has shown.
	readsNoScript bool

	usesPID, readInput, wrote, untrusted bool
}

func newWatcher(c proc.Cmd, tools []string) *watcher {
	w := &watcher{
		tools: tools, looked: map[string]observe.Op{}, own: map[string]bool{}, isShell: map[int]bool{}, scripts: map[string]bool{},
	}
	_, hasStartup := proc.Getenv(c.Env, "BASH_ENV")
	w.readsNoScript = len(tools) == 0 && !hasStartup && len(c.Argv) == 3 && c.Argv[1] == "-c"
	w.scan([]byte(strings.Join(c.Argv, " ")), false)
	return w
}

func (w *watcher) take(e observe.Event) {
	switch {
	case e.Op == observe.Fork:
		w.isShell[e.Process] = w.isShell[e.Parent]
	case e.Op == observe.Exec:
		w.started(e)
	case e.Op == observe.Input:
		w.readInput = true
	case e.Op == observe.Network:
		w.untrusted = true
	case w.own[e.Path] && e.From == "" || strings.HasPrefix(e.Path+"/", shimDir()+"/"):
	case isSystemFile(e.Path):
		w.touchedSystemFile(e)
	case e.Op.Mutates():
		w.changes(e)
	default:
		w.look(e.Path, e.Op)
		if e.Op == observe.Read && w.isShell[e.Process] {
			w.scripts[e.Path] = true
		}
	}
}

func (w *watcher) look(name string, op observe.Op) {
	earlier, seen := w.looked[name]
	switch {
	case w.own[name] || w.own[path.Dir(name)]:
	case seen && (earlier == observe.Absent) != (op == observe.Absent):
		// Someone else has made or removed it meanwhile; no state can match.
		w.looked[name] = 0
	case !seen || earlier == observe.Stat:
		w.looked[name] = op
	}
}

// changes lets a probe make files, and do as it likes with those.
func (w *watcher) changes(e observe.Event) {
	w.wrote = true
	creates := e.Op == observe.Mkdir || e.Op == observe.Write && e.Fresh || e.Op == observe.Rename && w.own[e.From]
	if !creates {
		w.untrusted = true
		return
	}
	if !w.own[e.Path] {
		w.look(path.Dir(e.Path), observe.Stat)
		w.look(e.Path, observe.Absent)
		w.own[e.Path] = true
	}
}

func isSystemFile(name string) bool {
	top, _, _ := strings.Cut(name[1:], "/")
	return top == "proc" || top == "sys" || top == "dev" && !strings.HasPrefix(name, "/dev/shm/")
}

// touchedSystemFile handles a file whose times say nothing of its content.
func (w *watcher) touchedSystemFile(e observe.Event) {
	switch {
	case e.Path == "/proc/self/fd/0":
		w.untrusted = true
	case slices.Contains(strings.Fields(harmlessSystemFiles), e.Path):
	case e.Op == observe.Write && strings.HasPrefix(e.Path, "/proc/self/fd/"):
	case e.Op != observe.Stat && e.Op != observe.Absent:
		w.untrusted = true
	case !strings.HasPrefix(e.Path+"/", "/proc/self/") && e.Path != "/proc/mounts":
		// A device may be plugged in.
		w.look(e.Path, e.Op)
	}
}

func (w *watcher) started(e observe.Event) {
	name, arguments := path.Base(e.Program.Name), strings.Join(e.Program.Argv, " ")
	interpreter := interpreterOf(e.Path)
	if interpreter != "" {
		name = interpreter
	}
	if w.isShell[e.Process] = strings.Contains(shells, " "+name+" "); w.isShell[e.Process] {
		w.untrusted = w.untrusted || containsAny([]byte(arguments), shellSigns)
		w.usesPID = w.usesPID || strings.Contains(arguments, "$$")
	}
	if w.readsNoScript {
		w.isShell[e.Process], w.readsNoScript = w.isShell[e.Process] && interpreter != "", false
	}
	named := func(tool string) bool { return path.Base(tool) == name }
	switch {
	case w.own[e.Path] || !slices.ContainsFunc(w.tools, named) && !isPlainProgram(name):
		w.untrusted = true
	case strings.HasSuffix(name, "awk"):
		w.untrusted = w.untrusted || interpreter != "" || containsAny([]byte(arguments), awkSigns) || strings.Contains(arguments, " -f")
	case name == "ls" || name == "find":
		// Behind a compiler's name, no text has shown their options. Those may ask for times.
		w.untrusted = w.untrusted || len(w.tools) > 0
	case name == "sort":
		w.untrusted = w.untrusted || containsAny([]byte(arguments), "R random")
	}
}

// isPlainProgram knows the names under which such programs are installed, such as x86_64-linux-gnu-gcc-12 and ld.gold.
func isPlainProgram(name string) bool {
	name, _, _ = strings.Cut(strings.TrimRight(name, "-.0123456789")+".", ".")
	for known := range strings.FieldsSeq(plainPrograms) {
		if known = strings.TrimRight(known, "0123456789"); name == known || strings.Count(name, "-") > 1 && strings.HasSuffix(name, "-"+known) {
			return true
		}
	}
	return false
}

// interpreterOf returns the last part of the name after a script's "#!".
func interpreterOf(program string) string {
	line, ok := bytes.CutPrefix(head(program, 256), []byte("#!"))
	line, _, _ = bytes.Cut(line, []byte("\n"))
	if words := strings.Fields(string(line)); ok && len(words) > 0 {
		return path.Base(words[0])
	}
	return ""
}

func head(name string, size int64) []byte {
	file, err := os.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil
	}
	defer file.Close()
	data, _ := io.ReadAll(io.LimitReader(file, size))
	return data
}

// containsAny looks for signs. One that ends in a small letter must end a word, so that "times" is not in "timesync".
func containsAny(text []byte, signs string) bool {
	small := func(c byte) bool { return c >= 'a' && c <= 'z' }
	for sign := range strings.FieldsSeq(signs) {
		for _, rest := range bytes.Split(text, []byte(sign))[1:] {
			if len(rest) == 0 || !small(rest[0]) || !small(sign[len(sign)-1]) {
				return true
			}
		}
	}
	return false
}

func (w *watcher) scan(text []byte, isScript bool) {
	w.untrusted = w.untrusted || containsAny(text, sourceSigns)
	if isScript {
		w.untrusted = w.untrusted || containsAny(text, shellSigns+" "+strings.Join(volatile, " "))
		w.usesPID = w.usesPID || bytes.Contains(text, []byte("$$"))
	}
}

// trusts reports whether the facts are all that the result of a finished probe depends on, and it has left nothing.
func (w *watcher) trusts(output string) bool {
	for name, op := range w.looked {
		if op != observe.Read || w.untrusted {
			continue
		}
		if info, err := os.Stat(name); err == nil && !info.Mode().IsRegular() {
			return false
		}
		if bytes.IndexByte(head(name, 256), 0) < 0 {
			text, _ := os.ReadFile(name)
			w.scan(text, w.scripts[name])
		}
	}
	for name := range w.own {
		if stateOf(name, false) != (state{}) || !w.own[path.Dir(name)] && strings.Contains(output, path.Base(name)) {
			return false
		}
	}
	// "$$" passes as part of a temporary name.
	return !w.untrusted && (!w.usesPID || len(w.own) > 0) && !strings.Contains(output, shimDir())
}

// settle takes the state of each name. It reports false if that may not be the state that the probe saw.
func (w *watcher) settle(began time.Time) (facts []fact, settled bool) {
	for name, op := range w.looked {
		now := stateOf(name, op == observe.List)
		// A file that has only just changed could change again and keep its time.
		margin := 30 * time.Millisecond
		if now.changed%int64(time.Second) == 0 {
			margin = 3 * time.Second
		}
		if op == 0 || (now == state{}) != (op == observe.Absent) || now.changed > began.Add(-margin).UnixNano() {
			return nil, false
		}
		facts = append(facts, fact{name, now})
	}
	for name := range w.own {
		if !w.own[path.Dir(name)] && isFull(path.Dir(name)) {
			return nil, false
		}
	}
	return facts, true
}

// isFull reports whether a probe may have failed for lack of space.
func isFull(dir string) bool {
	const enough = 16 << 20
	var space syscall.Statfs_t
	return syscall.Statfs(dir, &space) != nil || space.Bavail*uint64(space.Bsize) < enough
}
