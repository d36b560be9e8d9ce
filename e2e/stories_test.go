package e2e

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/creack/pty"

	"github.com/mk2x/mk2x/internal/scenario"
)

// A story is a Bash file that says what a case cannot: two tools in one tree, a terminal, an edit to generated code. It
// names its routes and defines setup and story, in the words of testdata/stories/words.bash. What it prints by each
// route must be what it prints with make.
func TestStories(t *testing.T) {
	t.Parallel()
	top, err := filepath.Abs("../testdata/stories")
	must(t, err)
	files, err := filepath.Glob(top + "/*/*.sh")
	if must(t, err); len(files) == 0 {
		t.Fatal("there is no story")
	}
	for _, file := range files {
		t.Run(strings.TrimSuffix(strings.TrimPrefix(file, top+"/"), ".sh"), func(t *testing.T) {
			t.Parallel()
			home := t.TempDir()
			want := playStory(t, home, file, "make")
			if want.Out == "" || want.Status == storyRefused {
				t.Fatalf("it tells nothing under make:\n%s", want.Err)
			}
			text, err := os.ReadFile(file)
			must(t, err)
			for route := range strings.FieldsSeq(string(storyRoutes.FindSubmatch(text)[1])) {
				got := playStory(t, home, file, route)
				if got.Out != want.Out && (got.Status != storyRefused || !toolMessage.MatchString(got.Err)) {
					t.Errorf("via %s it prints\n%s\nand with make\n%s\n%s", route, got.Out, want.Out, got.Err)
				}
			}
		})
	}
}

const storyRefused = 77

var (
	storyRoutes = regexp.MustCompile(`(?m)^routes="(.+)"$`)
	toolMessage = regexp.MustCompile(`(?m)^(mk2x|build): `)
)

func playStory(t *testing.T, home, file, route string) scenario.Result {
	t.Helper()
	tools, play := home+"/tools", home+"/play"
	self, err := os.Executable()
	must(t, errors.Join(err, os.RemoveAll(play), os.RemoveAll(tools), os.MkdirAll(play+"/tree", 0o777), os.Mkdir(tools, 0o777)))
	// Stories call GNU make themselves, so the one that fails stays off their PATH.
	must(t, errors.Join(os.Symlink(self, tools+"/terminal"), os.Symlink(string(bin)+"/mk2x", tools+"/mk2x")))
	result, err := scenario.Command{
		Dir:  play + "/tree",
		Env:  append(os.Environ(), "PATH="+tools+":"+os.Getenv("PATH"), "LC_ALL=C"),
		Args: []string{"bash", "-c", `route=$1 module=$2/module program=$2/program; . "${0%/*}/../words.bash" && . "$0" && setup && tick && story`, file, route, play},
	}.Run()
	must(t, err)
	return result
}

// Under the name "terminal", the test program runs a command on a terminal and acts as the person in front of it:
// "terminal answer" types "yes" once "Answer:" shows, and "terminal interrupt" presses Ctrl-C once "started" exists.
func init() {
	if filepath.Base(os.Args[0]) == "terminal" {
		fmt.Print(sitAtTerminal(os.Args[1] == "answer", exec.Command(os.Args[2], os.Args[3:]...)))
		os.Exit(0)
	}
}

func sitAtTerminal(answering bool, command *exec.Cmd) (report string) {
	terminal, err := pty.Start(command)
	if err != nil {
		return err.Error()
	}
	defer time.AfterFunc(time.Minute, func() { _ = syscall.Kill(-command.Process.Pid, syscall.SIGKILL) }).Stop()
	if !answering {
		go func() {
			for _, err := os.Stat("started"); err != nil; _, err = os.Stat("started") {
				time.Sleep(10 * time.Millisecond)
			}
			_, _ = terminal.WriteString("\x03")
		}()
	}
	var screen []byte
	for chunk := make([]byte, 4096); err == nil; {
		var n int
		n, err = terminal.Read(chunk)
		if screen = append(screen, chunk[:n]...); answering && report == "" && bytes.Contains(screen, []byte("Answer:")) {
			_, _ = terminal.WriteString("yes\n")
			report = "asked\n"
		}
	}
	_ = command.Wait() // The story looks at what it left.
	_, _ = os.Stderr.Write(screen)
	return report
}
