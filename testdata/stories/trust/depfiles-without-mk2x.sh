# The converter is gone. Headers have odd names, one is behind a link, and one is generated.
routes="ninja"
setup() {
  mkdir -p sub/vendor/kit; ln -s vendor/kit sub/kit; touch 'sub/a b.h' "sub/it's.h" sub/vendor/common.h sub/gen.in
  printf '#include "a b.h"\n#include "it'"'"'s.h"\n#include "kit/../common.h"\n#include "gen.h"\n' >sub/m.c
  printf 'all:\n\t$(MAKE) -C sub\n' >Makefile
  printf 'm.o: m.c | gen.h\n\tcc -MMD -MP -c m.c; echo compiled >> ../log\ngen.h: gen.in\n\tcp $< $@\n-include m.d\n' >sub/Makefile
}
story() {
  convert_and_uninstall
  for changed in none none 'a b.h' "it's.h" vendor/common.h gen.in none; do tick; touch "sub/$changed"; tick; build; wc -l <log; done
}
