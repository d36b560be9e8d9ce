//go:build !linux || !(amd64 || arm64)

package observe

import (
	"context"
	"fmt"

	"github.com/mk2x/mk2x/internal/base/proc"
)

// Run returns ErrUnavailable.
func Run(context.Context, proc.Cmd, Options) (Result, error) {
	return Result{}, fmt.Errorf("%w: that needs Linux on amd64 or arm64", ErrUnavailable)
}

// Listening reports false.
func Listening() bool { return false }

// Tell does nothing.
func Tell([]byte) {}
