# The build is started with -C and a folder whose name has a blank, after the converter has been removed.
routes="ninja"
setup() { mkdir 'my project'; printf 'out:\n\techo built > $@\n' >'my project/Makefile'; }
story() { convert_and_uninstall -C 'my project'; build -C 'my project'; cat 'my project/out'; }
