package e2e

import (
	"fmt"
	"strings"
	"testing"
)

// maxMemory is the most that mk2x may use before it gives up, in bytes.
const maxMemory = 4 << 30

// These take much memory, so they run one at a time.
func TestPastALimit(t *testing.T) {
	nested := func(open string, n int) string { return strings.Repeat(open, n) + strings.Repeat(")", n) }
	laughs := "l0 = ha\n"
	for i := range 40 {
		laughs += fmt.Sprintf("l%d = $(l%d)$(l%[2]d)\n", i+1, i)
	}
	for name, makefile := range map[string]string{
		"endless call":        "f = $(call f,x)\nA := $(call f)\n",
		"endless growing":     "f = $(call f,$1$1)\nA := $(call f,x)\n",
		"endless eval":        "f = $(eval $(value f))\n$(f)\n",
		"endless in a recipe": "f = $(call f)\nall: ; echo $(call f)\n",
		"include cycle":       "include Makefile\n",
		"doubling":            "A := x\n" + strings.Repeat("A := $(A)$(A)\n", 60),
		"doubling by append":  "A := x\n" + strings.Repeat("A += $(A)\n", 60),
		"doubling lazily":     laughs + "A := $(l40)\n",
		"squaring":            "A := a a\n" + strings.Repeat("A := $(subst a,$(A),$(A))\n", 10),
		"nested references":   "A := " + nested("$(", 3_000_000) + "\n",
		"nested calls":        "A := " + nested("$(strip ", 3_000_000) + "\n",
		"endless include":     "include /dev/zero\n",
		"endless output":      "A := $(shell yes)\n",
		"endless file":        "A := $(file < /dev/zero)\n",
		"remade for ever":     "include a.mk\na.mk: FORCE ; @echo 'A += x' >> $@; touch -t $$((2100 + $$(wc -l < $@)))01010000 $@\nFORCE:\n",
	} {
		t.Run(name, func(t *testing.T) {
			tr := newTree(t, "Makefile", makefile+"all:\n")
			result := tr.run("mk2x", "ninja", "all")
			if result.Status != 2 || len(result.Err) > 4000 || result.PeakMemory > maxMemory {
				t.Errorf("status %d, %d MiB, %d bytes of message:\n%.1000s", result.Status, result.PeakMemory>>20, len(result.Err), result.Err)
			}
			tr.contains(result.Err, "Makefile:")
		})
	}
}

func TestDeepRecursion(t *testing.T) {
	t.Parallel()
	tr := newTree(t, "Makefile", "count = $(if $(word 10000,$1),$(words $1),$(call count,x $1))\nout: ; echo $(call count) > $@\n")
	buildEveryWay(tr, "10000\n")
}

func TestLongChainOfVariables(t *testing.T) {
	t.Parallel()
	var makefile strings.Builder
	for i := range 10_000 {
		fmt.Fprintf(&makefile, "v%d = $(v%d)\n", i, i+1)
	}
	buildEveryWay(newTree(t, "Makefile", makefile.String()+"v10000 = end\nout: ; echo $(v0) > $@\n"), "end\n")
}

func TestLongChainOfTargets(t *testing.T) {
	t.Parallel()
	var makefile strings.Builder
	makefile.WriteString("all: t0\n")
	for i := range 100_000 {
		fmt.Fprintf(&makefile, "t%d: t%d\n", i, i+1)
	}
	tr := newTree(t, "Makefile", makefile.String()+"t100000: ; @echo reached\n")
	tr.contains(tr.succeed("mk2x", "make").Out, "reached")
	tr.contains(tr.succeed("mk2x", "ir").Out, `"t100000"`)
	for _, conversion := range conversions {
		tr.succeed(conversion.args...)
	}
}
