// Package mk2x exports nothing. It stands at the top of the module because only from here can the packages that
// generated Go programs carry be embedded.
package mk2x

import (
	"embed"

	"github.com/mk2x/mk2x/internal/sources"
)

//go:embed ir/*.go internal/*/*.go
var files embed.FS

func init() { sources.Register(files) }
