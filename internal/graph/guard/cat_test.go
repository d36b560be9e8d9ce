package guard

import (
	"testing"

	"github.com/mk2x/mk2x/internal/base/proc"
)

func TestOnlyTheSystemsCatOfOneFileIsStoodInFor(t *testing.T) {
	tr := newTree(t, `echo 1 >v; mkdir bin; printf '#!/bin/sh\necho own' >bin/cat; chmod +x bin/cat`)
	system := proc.Cmd{Dir: tr.graph.Root, Env: []string{"PATH=/usr/bin:/bin"}}
	for command, spared := range map[string]bool{
		"cat v": true, "cat ./v 2> /dev/null": true, "cat v v": false, "cat missing": false, "cat bin": false, "cat -n v": false,
		"cat v*": false, "cat v;v": false, "cat v >v2": false, "cat /proc/self/stat": false,
	} {
		if content, ok := catFile(command, nil, system); ok != spared || ok && string(content) != "1\n" {
			t.Errorf("%q gives %q, %v", command, content, ok)
		}
	}
	own := proc.Cmd{Dir: tr.graph.Root, Env: []string{"PATH=bin:/usr/bin:/bin"}}
	if outcome, err := Shell(t.Context(), "cat v", nil, own); err != nil || string(outcome.Output) != "own\n" {
		t.Errorf("another cat gives %q, %v", outcome.Output, err)
	}
}
