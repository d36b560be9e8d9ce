CFLAGS = -Wall
hello: hello.c
	$(CC) $(CFLAGS) -o $@ $<
note:
	echo $(shell echo deferred) > $@
