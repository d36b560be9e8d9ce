package ninja

import "testing"

func TestShellText(t *testing.T) {
	for _, c := range []struct {
		command, text string
		form          form
	}{
		{command: `cc -DX='a;b' -c x.c 2>&1 && mv a b`, form: bare},
		{command: `cd sub && cc -c x.c`, form: last},
		{command: `X=1 ./tool`, form: last},
		{command: `true && exit 3`, form: last},
		{command: `a; b`, form: grouped},
		{command: `a || b`, form: grouped},
		{command: `server &`, form: grouped},
		{command: `echo "$HOME"`, form: grouped},
		{command: `echo a # note`, form: separate},
		{command: `echo $$`, form: separate},
		{command: `a) ; (b`, form: separate},
		{command: `a &&`, form: separate},
		{command: `echo 'a\tb'`, text: `env echo 'a\tb'`, form: bare},
		{command: `echo -e x`, text: `env echo -e x`, form: bare},
		{command: "for a in b; do \\\n  echo $a; done", text: "for a in b; do   echo $a; done", form: grouped},
		{command: "echo 'a\\\nb' > x", text: "/bin/sh -c 'echo '\\''a\\\nb'\\'' > x'", form: bare},
	} {
		if c.text == "" {
			c.text = c.command
		}
		if text, form := shellText(c.command, nil, false); text != c.text || form != c.form {
			t.Errorf("%q gives %q in form %d, want %q in form %d", c.command, text, form, c.text, c.form)
		}
	}
}

func TestOnlyPlainBannersDoWithoutTheMakefilesShell(t *testing.T) {
	for command, spared := range map[string]bool{
		"echo 'Making all in src'": true, ":": true, `echo 'a\tb'`: false, "echo '-e'": false, "echo 'a' {b,c} 'd'": false,
	} {
		if text, _ := shellText(command, []string{"/bin/bash", "-c"}, false); (text == command) != spared {
			t.Errorf("%q gives %q", command, text)
		}
	}
}
