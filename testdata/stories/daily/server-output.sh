# A goal that is not .PHONY runs a server. Its output shows while it runs.
routes="ninja go"
setup() { printf '#!/bin/sh\necho listening; until test -e stop; do sleep 0.05; done\n' >server; chmod +x server; printf 'serve:\n\t@./server\n' >Makefile; }
story() { convert; loud serve >../out 2>&1 & await grep listening ../out; touch stop; wait; }
