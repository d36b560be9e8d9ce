package e2e

import (
	"regexp"
	"strconv"
	"testing"
)

// A Ninja build starts mk2x for each deferred step, so tables that only a conversion needs must wait until it does.
func TestStartingAllocatesLittle(t *testing.T) {
	t.Parallel()
	const budget = 250
	trace := newTree(t).succeed("env", "GODEBUG=inittrace=1", "mk2x", "make", "--version").Err
	packages := regexp.MustCompile(`(?m)^init (github.com/mk2x/\S+) .* (\d+) allocs$`).FindAllStringSubmatch(trace, -1)
	if len(packages) == 0 {
		t.Fatalf("no package in:\n%s", trace)
	}
	for _, match := range packages {
		if count, _ := strconv.Atoi(match[2]); count > budget {
			t.Errorf("%s allocates %d times as mk2x starts; see internal/base/lazy", match[1], count)
		}
	}
}
