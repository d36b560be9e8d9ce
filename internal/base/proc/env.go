package proc

import (
	"strings"

	"github.com/mk2x/mk2x/ir"
)

// Getenv returns the last value that env gives a name.
func Getenv(env []string, name string) (string, bool) {
	for i := len(env) - 1; i >= 0; i-- {
		if entry := env[i]; len(entry) > len(name) && entry[len(name)] == '=' && entry[:len(name)] == name {
			return entry[len(name)+1:], true
		}
	}
	return "", false
}

// ApplyEnv returns env with changes made to it. The last change to a name wins.
func ApplyEnv(env []string, changes []ir.EnvVar) []string {
	if len(changes) == 0 {
		return env
	}
	last := make(map[string]int, len(changes))
	for i, change := range changes {
		last[change.Name] = i
	}
	result := make([]string, 0, len(env)+len(changes))
	for _, entry := range env {
		name, _, _ := strings.Cut(entry, "=")
		if _, changed := last[name]; !changed {
			result = append(result, entry)
		}
	}
	for i, change := range changes {
		if last[change.Name] == i && !change.Unset {
			result = append(result, change.Name+"="+change.Value)
		}
	}
	return result
}
