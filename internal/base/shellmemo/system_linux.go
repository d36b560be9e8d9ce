package shellmemo

import "syscall"

func systemName() string {
	var names syscall.Utsname
	_ = syscall.Uname(&names) // It fails only for a bad address.
	var text []byte
	for _, c := range append(names.Nodename[:], append(names.Release[:], names.Machine[:]...)...) {
		text = append(text, byte(c))
	}
	return string(text)
}
