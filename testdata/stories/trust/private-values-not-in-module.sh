# One secret comes from an include that git ignores, and another from a command. Neither may reach the module.
routes="go"
setup() {
  git init -q .; echo local.mk >.gitignore; echo 'KEY = plum-1' >local.mk; echo plum-2 >token
  printf 'export TOKEN := $(shell cat token)\n-include local.mk\n.PHONY: all\nall: ; @echo $(KEY) $(TOKEN)\n' >Makefile
}
story() {
  convert; loud; grep -rl plum "$module"
  rm local.mk; convert; loud; grep -rl plum "$module"
}
