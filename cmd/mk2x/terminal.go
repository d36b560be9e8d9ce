package main

import "os"

const (
	red    = "31"
	yellow = "33"
	bold   = "1"
)

func isTerminal(f *os.File) bool {
	info, err := f.Stat()
	if err != nil || info.Mode()&os.ModeCharDevice == 0 || os.Getenv("TERM") == "dumb" {
		return false
	}
	null, err := os.Stat(os.DevNull)
	return err != nil || !os.SameFile(info, null)
}

// paint colours text that is bound for a terminal, unless NO_COLOR asks for none.
func paint(f *os.File, colour, text string) string {
	if os.Getenv("NO_COLOR") != "" || !isTerminal(f) {
		return text
	}
	return "\x1b[" + colour + "m" + text + "\x1b[0m"
}
