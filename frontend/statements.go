package frontend

import (
	"context"
	"path/filepath"

	"github.com/mk2x/mk2x/frontend/internal/statements"
	"github.com/mk2x/mk2x/ir"
)

// LoadSource reads the makefiles' logic without evaluating it, and so runs none of their commands. The graph has a Root,
// a Source and some Targets, but no steps. Of the options, only Dir, Args, Env, Strict and Serial count.
// The error joins an *ir.Error for each line that cannot be expressed as statements.
func LoadSource(ctx context.Context, options Options) (*ir.Graph, error) {
	dir, err := filepath.Abs(options.Dir)
	if err != nil {
		return nil, err
	}
	return statements.Load(ctx, statements.Options{
		Dir: dir, Args: options.Args, Env: options.Env, Strict: options.Strict, Serial: options.Serial,
	})
}
