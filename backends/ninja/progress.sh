# shellcheck shell=sh
# These keep and print a build's progress as CMake does, which takes longer to start than a sub-make takes to check.

# The arguments are the folder of the marks, and a file that holds the number of steps, or 0.
mk2x_progress_start() {
	mk2x_marks=$1/Progress mk2x_total=0
	test ! -e "$mk2x_marks" || rm -rf "$mk2x_marks"
	test ! -f "$2" || read -r mk2x_total < "$2" || :
	test "${mk2x_total:-0}" = 0 || { mkdir -p "$mk2x_marks" && echo "$mk2x_total" > "$mk2x_marks/count.txt"; } || :
}

# The arguments are the folder of the marks, the text, and the numbers of the steps that are now done.
mk2x_progress_line() {
	mk2x_marks=$1/Progress mk2x_text=$2
	shift 2
	if test -f "$mk2x_marks/count.txt"; then
		read -r mk2x_total < "$mk2x_marks/count.txt" || :
		for mk2x_step; do printf empty > "$mk2x_marks/$mk2x_step"; done
		set -- "$mk2x_marks"/*
		test "${mk2x_total:-0}" -le 0 || printf '[%3d%%] ' $((($# - 1) * 100 / mk2x_total))
	fi
	printf '%s\n' "$mk2x_text"
}
