// Package mk2x exports nothing. It stands at the top of the module because only from here can the packages that
// generated Go programs carry be embedded.
package mk2x

import (
	"embed"

	"github.com/mk2x/mk2x/internal/base/carried"
)

//go:embed ir/*.go internal/base/*/*.go internal/executor/*.go internal/makefile/*/*.go
//go:embed internal/graph/graphfile/*.go internal/graph/guard/*.go internal/graph/replay/*.go
//go:embed backends/golang/internal/mk/*.go backends/golang/internal/fallback/*.go backends/golang/internal/ejected/mk/*.go
var files embed.FS

func init() { carried.Register(files) }
