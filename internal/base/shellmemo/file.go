package shellmemo

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
)

const (
	// variable names the file in which one process hands a memo to the make that it starts.
	variable = "MK2X_MEMO"
	header   = "mk2x memo 1\n"
	entry    = "%q %q %q %d\n"
)

// Export stores the memo in a temporary file, and returns env with a variable that names it. The caller must call
// remove once the child has ended.
func (m *Memo) Export(env []string) (childEnv []string, remove func(), err error) {
	if m == nil || len(m.results) == 0 {
		return env, func() {}, nil
	}
	text := []byte(header)
	for k, runs := range m.results {
		for _, run := range runs {
			text = fmt.Appendf(text, entry, k.dir, k.command, run.out, run.status)
		}
	}
	file, err := os.CreateTemp("", "mk2x-memo-")
	if err != nil {
		return nil, nil, err
	}
	remove = func() { _ = os.Remove(file.Name()) }
	_, err = file.Write(text)
	if err = errors.Join(err, file.Close()); err != nil {
		remove()
		return nil, nil, err
	}
	return append(slices.Clip(env), variable+"="+file.Name()), remove, nil
}

// Import returns the memo that the parent process exported, or nil, and env without its variable.
func Import(env []string) (*Memo, []string) {
	at := slices.IndexFunc(env, func(e string) bool { return strings.HasPrefix(e, variable+"=") })
	if at < 0 {
		return nil, env
	}
	data, _ := os.ReadFile(env[at][len(variable)+1:])
	env = slices.Delete(slices.Clone(env), at, at+1)
	text, ok := strings.CutPrefix(string(data), header)
	if !ok {
		return nil, env
	}
	m := new(Memo)
	for line := range strings.Lines(text) {
		var k key
		var run result
		if _, err := fmt.Sscanf(line, entry, &k.dir, &k.command, &run.out, &run.status); err != nil {
			return nil, env
		}
		m.Add(k.dir, k.command, run.out, run.status)
	}
	return m, env
}
