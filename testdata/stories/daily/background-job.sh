# A task and a file's recipe each leave a server running. The next step starts at once.
routes="ninja go"
setup() {
  echo 'for i in $(seq 600); do test -s log && break; sleep 0.1; done; echo gone >> log' >server.sh
  printf '.PHONY: check up\ncheck: up pid\n\techo tests >> log\nup:\n\tsh server.sh &\npid:\n\tsh server.sh & echo up > $@\n' >Makefile
}
story() { convert; build; await awk 'END { exit NR < 3 }' log; cat log; }
