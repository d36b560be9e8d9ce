# A password is in the environment for one build, whose recipes call make and export it. Afterwards it is in no file.
routes="ninja go"
setup() { printf '.PHONY: all login inner\nall:\ninner: export AUTH := $(PASSWORD)\ninner:\n\t$(MAKE) all\nlogin: inner\n\t$(MAKE) all\n\t@echo $(AUTH) | wc -c > length\nAUTH = me:$(PASSWORD)\n' >Makefile; }
story() { convert login; PASSWORD=not-a-real-one build login; cat length; grep -rl not-a-real-one ..; build login; cat length; }
