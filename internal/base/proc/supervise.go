package proc

import "os"

// Supervise gives run the three standard streams of c, for a caller that starts and waits for the process itself.
// It returns once run has, and the output has been copied.
func Supervise(c Cmd, run func(files []*os.File) error) error {
	var streams streams
	files, err := streams.open(c)
	if err == nil {
		err = run(files)
	}
	streams.started()
	streams.wait()
	return err
}
