# Checks what a build rests on where there is no mk2x. It can do all that a build needs but convert again.
# shellcheck shell=sh disable=SC2034 # The generated lines below read what seems unused.

stale() {
	printf 'mk2x: %s, so build.ninja must be made again: put mk2x on PATH\n' "$1" >&2
	exit 2
}

# same_file PATH SUM
same_file() {
	sum=$({ sha256sum || shasum -a 256; } 2>/dev/null < "$1")
	test "${sum%% *}" = "$2" || stale "$1 has changed"
}

# absent PATH
absent() {
	test ! -e "$1" || stale "$1 now exists"
}

# same_glob WHERE PATTERN MATCHES IGNORED; the last two are names between blanks.
same_glob() {
	found=$(
		IFS=
		for name in $2; do
			test -e "$name" || test -h "$name" || continue
			case " $4 " in *" $name "*) continue ;; esac
			case $name in .mk2x | .mk2x/* | build.ninja | .ninja_log) continue ;; esac
			printf '%s\n' "$name"
		done | tr ' ' '\n' | LC_ALL=C sort | tr '\n' ' '
	)
	test "${found% }" = "$3" || stale "$1\$(wildcard $2) finds other files"
}

# same_entries WHERE NAMES FOUND; the last two are names between blanks.
same_entries() {
	found=
	for name in $2; do
		if test -e "$name" || test -h "$name"; then found="$found $name"; fi
	done
	test "${found# }" = "$3" || stale "$1\$(wildcard) finds other files"
}

# same_realpath WHERE NAME VALUE
same_realpath() {
	test "$(test -e "$2" && realpath -- "$2")" = "$3" || stale "$1\$(realpath $2) leads elsewhere"
}

# same_rules RULES NAMES PLACES FOLDER...: looks for a new file that a pattern rule could build one of NAMES from.
same_rules() {
	rules=$1 names=$2 places=$3
	shift 3
	found=$(
		{
			printf '%s\n' "$rules" '' "$names" '' "$places" ''
			find -H "$@" -maxdepth 1 ! -type d -cnewer "$root/.mk2x/state" 2>/dev/null
		} | awk '
			function stem(pattern, name,    at, after) {
				at = index(pattern, "%")
				after = length(pattern) - at
				if (length(name) < length(pattern) || substr(name, 1, at - 1) != substr(pattern, 1, at - 1) ||
				    substr(name, length(name) - after + 1) != substr(pattern, at + 1))
					return ""
				return substr(name, at, length(name) - after - at + 1)
			}
			function fill(pattern, text,    at) {
				at = index(pattern, "%")
				return substr(pattern, 1, at - 1) text substr(pattern, at + 1)
			}
			function usable(name,    i, dir, base, s) {
				dir = name
				sub(/[^\/]*$/, "", dir)
				base = substr(name, length(dir) + 1)
				for (i = 1; i <= count; i++)
					if ((s = stem(prereq[i], name)) != "" && (fill(target[i], s) in known) ||
					    (s = stem(prereq[i], base)) != "" && ((dir fill(target[i], s)) in known))
						return 1
				return 0
			}
			$0 == "" { part++; next }
			part == 0 { target[++count] = $1; prereq[count] = $2; next }
			part == 1 { known[$0]; next }
			part == 2 { place[$0]; next }
			{
				while (sub(/^\.\//, "")) {}
				for (p in place) {
					name = p == "." ? $0 : index($0, p "/") == 1 ? substr($0, length(p) + 2) : ""
					if (name != "" && !($0 in known) && usable(name)) { print; exit }
				}
			}'
	)
	test -z "$found" || stale "a pattern rule could now use $found"
}

# capture DROP STATUS-AND-OUTPUT sets output and status. DROP is "all" or "one" of the last newlines.
capture() {
	status=${2##*.}
	output=$(printf '%s.' "${2%.*}" | awk -v drop="$1" '
		{ sub(/\r$/, ""); text = text gap $0; gap = "\n" }
		END {
			sub(/\.$/, "", text)
			sub(drop == "all" ? "\n+$" : "\n$", "", text)
			gsub(/\n/, " ", text)
			printf "%s", text
		}')
}

# same_output WHAT STATUS OUTPUT
same_output() {
	{ test "$status" = "$2" && test "$output" = "$3"; } || stale "$1 gives another result"
}

# outdated TARGET PREREQUISITE...
outdated() {
	target=$1
	shift
	test -e "$target" || return 0
	for name; do
		if test ! -e "$name" || test "$name" -nt "$target"; then return 0; fi
	done
	return 1
}

# listed DEPFILE prints the prerequisites in a dependency file.
listed() {
	sed -e 's/^[^ ]*: //' -e 's/^[^ ]*:$//' -e 's/\\$//' "$1" 2>/dev/null
}

# goals PID sets goals to those of Ninja's process, between blanks, or fails if it cannot be seen.
goals() {
	words=$(tr '\0' ' ' < "/proc/$1/cmdline" || ps -ww -o args= -p "$1") 2>/dev/null
	test -n "$words" || return 1
	set -f
	# shellcheck disable=SC2086 # The words are to be split.
	set -- $words
	set +f
	shift
	goals=
	while test $# -gt 0; do
		case $1 in
		--) shift && goals="$goals $*" && break ;;
		--*) ;;
		-[Cdfjkltw] | -[nv]*[Cdfjkltw]) shift ;;
		-*) ;;
		*) goals="$goals $1" ;;
		esac
		test $# -eq 0 || shift
	done
	goals=${goals# }
}

# start PID is the check with which a build begins.
start() {
	test ! -e .mk2x/pending || stale "the last conversion did not finish"
	if goals "$1"; then
		serves "$goals" || stale "the goals are not those of the conversion"
	fi
	quiet='' again=''
	if test -e .mk2x/converted; then
		quiet=yes
		rm -f .mk2x/converted .mk2x/fresh
	fi
	for flag in .mk2x/run/failed-*; do
		# Ninja's log says that edges succeeded which were only called off.
		test ! -e "$flag" || { rm -f .ninja_log && touch build.ninja; }
	done
	rm -rf .mk2x/run && mkdir -p .mk2x/run && echo 1 > .mk2x/run/started && read_all
}

root=$PWD
