package shell

import "testing"

func TestDoesNothing(t *testing.T) {
	for script, want := range map[string]bool{
		" : ":                                    true,
		"set -e; trap 'rm -f a.o; kill $$' HUP;": true,
		"true; : a b":                            true,
		"set":                                    false,
		"set -x; :":                              false,
		"trap 'rm -f a.o' EXIT":                  false,
		"trap 'rm -f a.o' HUP 0":                 false,
		"trap":                                   false,
		": > stamp":                              false,
		": $(touch stamp)":                       false,
		"! :":                                    false,
		"set -e; echo":                           false,
		"if":                                     false,
	} {
		if got := DoesNothing(script); got != want {
			t.Errorf("DoesNothing(%q) = %v", script, got)
		}
	}
}
