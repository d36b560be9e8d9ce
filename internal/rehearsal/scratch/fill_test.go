package scratch

import "testing"

func TestReplacePath(t *testing.T) {
	got := replacePath("/src /src/a -I/src/b X=/src:/srcs /usr/src/c lib/src x-y/src", "/src", "/new")
	if want := "/new /new/a -I/new/b X=/new:/srcs /usr/src/c lib/src x-y/src"; got != want {
		t.Errorf("got %s", got)
	}
}
