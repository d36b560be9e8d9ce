# Another manifest includes ours, so Ninja does not bring it up to date. Stopping with a message will do.
routes="ninja"
setup() { printf 'out: in\n\techo old > $@\n' >Makefile; touch in; echo 'subninja build.ninja' >outer.ninja; }
story() {
  convert; build; tick; sed -i s/old/new/ Makefile; touch in
  if [ "$route" = make ]; then build; else build -f outer.ninja out || refused; fi
  cat out
}
