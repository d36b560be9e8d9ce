# The program is started in a subfolder that has a makefile of its own. It must not run its own goals there.
routes="go"
setup() {
  mkdir -p docs/data; printf '.PHONY: clean\nclean:\n\trm -rf data\n' >Makefile; printf 'clean:\n' >docs/Makefile
}
story() { convert; cd docs; build clean || refused; ls; }
