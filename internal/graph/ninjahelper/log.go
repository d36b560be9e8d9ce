package ninjahelper

import (
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
)

// Log is Ninja's record of the commands that it has run: for each output, the last line that names it.
// The fields of a line are the command's start and end, the output's time, its path, and a sum of the command.
type Log struct{ lines map[string]string }

// LoadLog reads the log in a tree. One that is missing is empty.
func LoadLog(root string) Log {
	data, _ := os.ReadFile(filepath.Join(root, NinjaLog))
	log := Log{make(map[string]string, len(data)/64)}
	for line := range strings.Lines(string(data)) {
		if _, _, rest := splitAtTime(line); strings.HasSuffix(rest, "\n") {
			if path, _, ok := strings.Cut(rest[1:], "\t"); ok {
				log.lines[path] = line
			}
		}
	}
	return log
}

// Has reports whether the log knows an output.
func (l Log) Has(path string) bool { return l.lines[path] != "" }

// splitAtTime returns a line's third field, and the text on either side. All are empty if there is no such field.
func splitAtTime(line string) (before, time, after string) {
	start := 0
	for range 2 {
		tab := strings.IndexByte(line[start:], '\t')
		if tab < 0 {
			return "", "", ""
		}
		start += tab + 1
	}
	length := strings.IndexByte(line[start:], '\t')
	if length < 0 {
		return "", "", ""
	}
	return line[:start], line[start : start+length], line[start+length:]
}

// logSurvey is where the log and the disk disagree. Ninja goes by the time in its log, and make by that of the file.
type logSurvey struct {
	// corrections are lines that give outputs their true times.
	corrections []byte
	// stranger is an output that exists although Ninja has never built it, and that it would build again.
	stranger string
	// link is an output that has become a link.
	link string
}

func surveyLog(root string) (s logSurvey) {
	var log Log
	var reading sync.WaitGroup
	reading.Go(func() { log = LoadLog(root) })
	outputs := LoadOutputs(root)
	times := make([]int64, len(outputs))
	linked := make([]bool, len(outputs))
	half := len(outputs) / 2
	stat := func(from, to int) {
		for i := from; i < to; i++ {
			if times[i], linked[i] = linkAndTime(outputs[i].Path); outputs[i].Traits&Forced != 0 {
				times[i] = 0
			}
		}
	}
	reading.Go(func() { stat(0, half) })
	stat(half, len(outputs))
	reading.Wait()
	for i, output := range outputs {
		if linked[i] && output.Traits&Linked == 0 {
			s.link = output.Path
		}
		before, text, after := splitAtTime(log.lines[output.Path])
		logged, err := strconv.ParseInt(text, 10, 64)
		switch {
		case times[i] == 0:
		case err != nil:
			if output.Traits&Adopted == 0 && s.stranger == "" {
				s.stranger = output.Path
			}
		case times[i] > logged, times[i] < logged && output.Traits&Judging == 0:
			s.corrections = append(strconv.AppendInt(append(s.corrections, before...), times[i], 10), after...)
		}
	}
	return s
}

// correct appends to the log, in which a later line replaces an earlier one.
func (s logSurvey) correct() error {
	if s.corrections == nil {
		return nil
	}
	file, err := os.OpenFile(NinjaLog, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	_, err = file.Write(s.corrections)
	return errors.Join(err, file.Close())
}
