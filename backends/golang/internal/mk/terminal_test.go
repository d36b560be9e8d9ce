package mk

import (
	"strings"
	"testing"
)

func TestProgressStaysBelowOtherOutput(t *testing.T) {
	var screen strings.Builder
	line := &progress{terminal: &screen, columns: func() int { return 10 }}
	line.started("a\x1b-long-name")
	for _, text := range []string{"half", " a line\n"} {
		if _, err := line.Write([]byte(text)); err != nil {
			t.Fatal(err)
		}
	}
	line.suspend()
	line.started("interactive")
	line.started("b")
	const first, erase = "\r[1] a?-lo\x1b[K", "\r\x1b[K"
	if want := first + erase + "half a line\n" + first + erase + "\r[3] b\x1b[K"; screen.String() != want {
		t.Errorf("got %q, want %q", screen.String(), want)
	}
}
