package includes

import (
	"path"
	"slices"
	"strings"

	"github.com/mk2x/mk2x/backends/internal/cc"
)

// standard are the headers that the system's own include.
var standard = strings.Fields(`alloca.h assert.h ctype.h endian.h errno.h fcntl.h features.h float.h inttypes.h limits.h
	locale.h math.h memory.h pthread.h sched.h signal.h stdarg.h stdbool.h stddef.h stdint.h stdio.h stdlib.h string.h
	strings.h time.h unistd.h wchar.h wctype.h getopt.h termios.h sys/cdefs.h sys/types.h sys/select.h sys/time.h sys/stat.h
	sys/socket.h sys/uio.h sys/param.h sys/ioctl.h sys/resource.h netinet/in.h linux/types.h asm/types.h`)

// IsStandard reports whether a header of this name, in a folder of -I, would be included by the system's headers.
func IsStandard(name string) bool {
	return slices.Contains(standard, name) || strings.HasPrefix(name, "bits/") || strings.HasPrefix(name, "sys/")
}

// replacedHeaders adds the project's replacements for system headers. With -Icompat, <inttypes.h> reaches
// compat/stdint.h, although no file of the project includes that.
func (s *scan) replacedHeaders(c *cc.Compile) {
	if slices.Contains(c.Flags, cc.Flag{Name: "-nostdinc"}) || path.Ext(c.Source) == ".s" {
		return
	}
	if s.in.replacements == nil {
		var hits []*Hit
		for _, name := range standard {
			i := slices.IndexFunc(s.in.angle, func(dir string) bool { return s.files.Exists(dir+"/"+name, false) })
			if i >= 0 {
				hits = append(hits, &Hit{File: s.in.angle[i] + "/" + name, Name: name, Via: s.in.angle[i], Angle: true})
			}
		}
		s.in.replacements = &hits
	}
	for _, hit := range *s.in.replacements {
		if n := s.in.nodes[hit.File]; n == nil || n.stamp != s.stamp {
			own := *hit
			own.From = c.Source
			s.add(&own)
		}
	}
}
