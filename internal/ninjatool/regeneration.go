// Package ninjatool holds one name. The released type of ninja.Options.Regeneration has this import path, and a
// type that moves is another type.
package ninjatool

import "github.com/mk2x/mk2x/internal/graph/ninjahelper"

// Regeneration asks for the manifest to be made again.
type Regeneration ninjahelper.Regeneration
