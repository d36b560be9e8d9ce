package e2e

import (
	"errors"
	"flag"
	"fmt"
	"strings"
	"testing"

	"github.com/mk2x/mk2x/internal/scenario"
)

var (
	firstSeed  = flag.Uint64("seed", 1, "the seed of the first generated makefile")
	seedCount  = flag.Uint64("seeds", 0, "how many makefiles to generate; by default 150, or 5000 with -long")
	everyRoute = flag.Bool("every-route", false, "take each generated makefile through the conversions too, not a sample")
	shrinking  = flag.Bool("shrink", false, "cut a generated makefile that fails down to what matters")
)

// TestGeneratedMakefiles takes every makefile through mk2x make, and a sample through the slower routes.
func TestGeneratedMakefiles(t *testing.T) {
	t.Parallel()
	count := uint64(150)
	if *seedCount > 0 {
		count = *seedCount
	} else if *long {
		count = 5000
	}
	for route, every := range map[scenario.Route]uint64{scenario.Direct: 1, scenario.Ninja: 3, scenario.Go: 10, scenario.Eject: 15} {
		for seed := *firstSeed; seed < *firstSeed+count; seed++ {
			if seed%every != 0 && !*everyRoute {
				continue
			}
			t.Run(fmt.Sprintf("via-%s/%d", route, seed), func(t *testing.T) {
				t.Parallel()
				text, home := generateCase(seed, route == scenario.Eject), t.TempDir()
				if tryCase(text, route, home, false) == nil {
					return
				}
				if *shrinking {
					text = shrink(text, func(text string) bool { return tryCase(text, route, home, true) != nil })
				}
				t.Errorf("%v\nRepeat with -seed %d -seeds 1 -shrink. The case:\n%s", tryCase(text, route, home, false), seed, text)
			})
		}
	}
}

// tryCase returns how the route differs from make. With validOnly, it passes over a case in which make fails.
func tryCase(text string, route scenario.Route, home string, validOnly bool) error {
	c, err := scenario.Parse("generated", text)
	if err != nil {
		return err
	}
	if route == scenario.Ninja {
		// Ninja also rebuilds when a command's text changes, so it is not asked to match after new arguments.
		c.Builds[len(c.Builds)-1].Args = c.Builds[0].Args
	}
	trial := scenario.Trial{Case: c, Bin: bin, Home: home}
	if validOnly && trial.Expected() != nil {
		return nil
	}
	err = trial.Check(route)
	// An ejected program stops where a value would have been syntax to $(eval).
	stopped := route == scenario.Eject && err != nil && strings.Contains(err.Error(), "as more than text here")
	if errors.Is(err, scenario.ErrMakeCrashed) || errors.Is(err, scenario.ErrRefused) || stopped {
		return nil
	}
	return err
}

// shrink drops lines, and then references, for as long as the case still fails.
func shrink(text string, fails func(string) bool) string {
	for before := ""; before != text; {
		before = text
		for _, span := range []func(string, int) int{lineAt, conditionalAt, referenceAt} {
			for at := 0; at < len(text); at++ {
				if end := span(text, at); end > at && fails(text[:at]+text[end:]) {
					text = text[:at] + text[end:]
					at--
				}
			}
		}
	}
	return text
}

// Each of these returns the end of what starts at text[at], or 0 if no such thing does.

func lineAt(text string, at int) int {
	if at > 0 && text[at-1] != '\n' {
		return 0
	}
	return at + strings.IndexByte(text[at:], '\n') + 1
}

func conditionalAt(text string, at int) int {
	for open, end := range map[string]string{"if": "endif\n", "define": "endef\n"} {
		if length := strings.Index(text[at:], end); lineAt(text, at) > 0 && strings.HasPrefix(text[at:], open) && length > 0 {
			return at + length + len(end)
		}
	}
	return 0
}

func referenceAt(text string, at int) int {
	if !strings.HasPrefix(text[at:], "$(") {
		return 0
	}
	for depth, i := 0, at+1; i < len(text); i++ {
		if depth += strings.Count(text[i:i+1], "(") - strings.Count(text[i:i+1], ")"); depth == 0 {
			return i + 1
		}
	}
	return 0
}
