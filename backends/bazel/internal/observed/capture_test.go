package observed

import (
	"fmt"
	"testing"

	"github.com/mk2x/mk2x/internal/base/observe"
	"github.com/mk2x/mk2x/internal/rehearsal"
)

func TestWhatARunReadsAndLeaves(t *testing.T) {
	type events = []observe.Event
	for want, c := range map[string]events{
		"[in] [out] []": {
			{Op: observe.Read, Path: "in"}, {Op: observe.Read, Path: "/etc/passwd"}, {Op: observe.Write, Path: "tmp", Fresh: true},
			{Op: observe.Read, Path: "tmp"}, {Op: observe.Rename, From: "tmp", Path: "out"},
		},
		"[] [] []": {{Op: observe.Write, Path: "scratch", Fresh: true}, {Op: observe.Remove, Path: "scratch"}},
		"[] [new/a] []": {
			{Op: observe.Mkdir, Path: "old"}, {Op: observe.Write, Path: "old/a", Fresh: true}, {Op: observe.Rename, From: "old", Path: "new"},
		},
		"[] [log] [log]": {{Op: observe.Write, Path: "log"}},
		"[a] [b] []":     {{Op: observe.Stat, Path: "a"}, {Op: observe.Link, From: "a", Path: "b"}, {Op: observe.Read, Path: ".git/HEAD"}},
	} {
		run := &rehearsal.Step{Make: &rehearsal.Make{Dir: "."}, Target: &rehearsal.Target{Name: "out"}}
		for _, e := range c {
			run.Events = append(run.Events, &rehearsal.Event{Event: e, Step: run, By: &rehearsal.Process{}})
		}
		s := (&capture{index: &index{top: "/top"}}).files(run)
		if got := fmt.Sprint(s.Reads, s.Writes, s.Finds); got != want {
			t.Errorf("reads, writes and finds are %s, want %s", got, want)
		}
	}
}
