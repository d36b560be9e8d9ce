# The usual ways to list a makefile's targets, and to test for one, pick apart what -p prints.
routes="ninja go mk2x"
setup() {
  touch in
  cat >Makefile <<'END'
NAME := app
list:
	@$(MAKE) -pRrq : 2>/dev/null | awk -v RS= -F: '/(^|\n)# Files(\n|$$)/,/(^|\n)# Finished Make data base/ {if ($$1 !~ "^[#.]") print $$1}' | sort
	@$(MAKE) -qp pack | grep -e '^NAME :=' -e '^pack:'
pack: in ; tar cf $@ $<
lint:: ; @echo lint
.PHONY: list
END
}
story() { convert; loud list; }
