//go:build !linux

package shellmemo

// systemName is not needed where nothing can be observed.
func systemName() string { return "" }
