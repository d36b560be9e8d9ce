// Package e2e tests the mk2x program from outside, with the real make, Ninja, Bazel and Go compiler.
package e2e

import (
	"flag"
	"fmt"
	"os"
	"testing"

	"github.com/mk2x/mk2x/internal/scenario"
)

var long = flag.Bool("long", false, "take every route for every case, and generate many more makefiles")

// bin holds the mk2x that is built from this checkout.
var bin scenario.Bin

func TestMain(m *testing.M) {
	if err := runTests(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func runTests(m *testing.M) error {
	dir, err := os.MkdirTemp("", "mk2x-bin-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if bin, err = scenario.Install(dir); err != nil {
		return err
	}
	m.Run()
	return nil
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
