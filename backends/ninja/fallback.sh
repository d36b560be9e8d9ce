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
			case " $4 " in (*" $name "*) continue ;; esac
			case $name in (.mk2x | .mk2x/* | build.ninja | .ninja_log | .ninja_lock) continue ;; esac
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

# same_link NAME PATH
same_link() {
	test ! -e "$1" || test "$(realpath -- "$1")" = "$2" || stale "$1 leads elsewhere"
}

# read_depfiles FACTS
read_depfiles() {
	fault=$(cd -P . && awk -f "$root/.mk2x/depfiles" "$root/$1")
	case $?:$fault in
	0:) ;;
	3:)
		# A later Ninja does not read the dependency file of an edge that is out of date.
		case $(ninja --version) in 1.1[123].[0-9]) ;; *) stale "a dependency file names a file that the build makes" ;; esac
		;;
	*) stale "${fault:-the dependency files cannot be read}" ;;
	esac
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

# capture DROP LISTS STATUS-AND-OUTPUT sets output and status. DROP is "all" or "one" of the last newlines. If LISTS is
# "true", the files that a conversion adds are left out.
capture() {
	status=${3##*.}
	output=$(printf '%s.' "${3%.*}" | awk -v drop="$1" -v lists="$2" '
		lists == "true" && /\.mk2x|ninja/ {
			count = split($0, words, / /)
			$0 = ""
			for (i = 1; i <= count; i++)
				if (words[i] !~ /(^|\/)(\.mk2x(\/|$)|build\.ninja$|\.ninja_(log|deps|lock)$)/) $0 = $0 ($0 == "" ? "" : " ") words[i]
			if ($0 == "") next
		}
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

# outdated TARGET PREREQUISITE...; the -nt of some shells compares whole seconds.
outdated() {
	test -e "$1" || return 0
	for name; do
		shift
		case $name in /*) set -- "$@" "$name" ;; *) set -- "$@" "./$name" ;; esac
	done
	test -n "$(find -H "$@" -prune -newer "$1" 2>&1)"
}

# outdated_by COPY TARGET PREREQUISITE... also counts what the copy of a dependency file lists.
outdated_by() {
	names=$(sed -e 1d -e 's/^  //' -e 's/ \\$//' -e 's/\\ / /g' "$1" 2>/dev/null)
	shift
	# shellcheck disable=SC2086 # There is one name a line.
	(set -f && IFS=$newline && outdated "$@" $names)
}

# arguments PID prints those of Ninja's process, one a line, without the words of a loader before them.
arguments() {
	{ tr '\0' '\n' < "/proc/$1/cmdline" || ps -ww -o args= -p "$1" | tr -s ' ' '\n' | sed '1s/^/ps:/'; } 2>/dev/null | here=$(pwd -P) awk '
		function base(name) { sub(/\/+$/, "", name); sub(/.*\//, "", name); return name }
		{ word[NR] = $0 }
		END {
			fromPs = sub(/^ps:/, "", word[1])
			first = 1
			for (i = 2; base(word[1]) !~ /^ninja/ && first == 1 && i <= NR; i++)
				if (word[i] ~ /\/ninja[^\/]*$/ && word[i - 1] !~ /^(--argv0|-0|-C|-f)$/)
					first = base(word[i + 1]) == base(word[i]) ? i + 1 : i
			if (NR == 0 || first == 1 && base(word[1]) ~ /^(ld-|ld\.so|ld64|qemu|rosetta|box64|FEX)/)
				exit 1
			for (i = first + 1; i <= NR; i++) {
				if (!fromPs || word[i] !~ /^-C/) {
					print word[i]
					continue
				}
				# ps does not show where a blank is part of the folder.
				folder = word[i] == "-C" ? word[++i] : substr(word[i], 3)
				for (start = i; base(folder) != base(ENVIRON["here"]) && base(folder) !~ /^\.\.?$/; folder = folder " " word[++i]) {
					if (i == start && (i == NR || word[i + 1] ~ /^-/)) break
					if (i == NR) exit 1
				}
			}
		}'
}

# goals PID sets goals to those of Ninja's process, between blanks, or fails if they cannot be told.
goals() {
	words=$(arguments "$1") || return 1
	set -f
	blanks=$IFS IFS=$newline
	# shellcheck disable=SC2086 # The words are to be split.
	set -- $words
	IFS=$blanks
	set +f
	goals=
	while test $# -gt 0; do
		case $1 in
		--) shift && goals="$goals $*" && break ;;
		--status | -[Cdfjkltw] | -[nv][Cdfjkltw]) shift ;;
		-*) ;;
		*) goals="$goals $1" ;;
		esac
		test $# -eq 0 || shift
	done
	goals=${goals# }
}

# birth PID prints what tells a process from a later one with its number.
birth() {
	sed -e 's/.*) //' -e '/^Z/d' "/proc/$1/stat" 2>/dev/null | cut -d ' ' -f 20
}

# take_tree PID stops if another Ninja builds here, and otherwise lets the edges run for this one.
take_tree() {
	if read -r other born 2>/dev/null < .mk2x/owner && test "$other" != "$1" && test "$born" != '""' &&
		test "\"$(birth "$other")\"" = "$born"; then
		printf 'mk2x: another Ninja (process %s) is building in this tree\n' "$other" >&2
		exit 2
	fi
	printf '%s "%s"\n' "$1" "$(birth "$1")" > .mk2x/owner
	rm -f .mk2x/checked
	if test -e "/proc/$1/comm"; then ln -s "/proc/$1/comm" .mk2x/checked; else ln -s owner .mk2x/checked; fi
}

# start PID is the check with which a build begins.
start() {
	test ! -e .mk2x/pending || stale "the last conversion did not finish"
	# shellcheck disable=SC2086 # The words are to be split.
	for word in ${GNUMAKEFLAGS-} ${MAKEFLAGS-}; do
		case $word in
		-[jlO]* | --jobserver-* | --no-print-directory | --) ;;
		*[!-kswS]*) stale "MAKEFLAGS has ${word%%=*}" ;;
		esac
	done
	if goals "$1"; then
		serves "$goals" || stale "the goals are not those of the conversion"
	fi
	take_tree "$1"
	quiet='' again=''
	if test -e .mk2x/converted; then
		quiet=yes
		rm -f .mk2x/converted .mk2x/fresh
	fi
	for flag in .mk2x/run/failed-*; do
		# Ninja's log says that edges succeeded which were only called off.
		test ! -e "$flag" || { rm -f .ninja_log && touch build.ninja; }
	done
	rm -rf .mk2x/run && mkdir -p .mk2x/run .mk2x/deps && echo 1 > .mk2x/run/started && read_all
}

root=$PWD mk2x_root=$PWD newline='
'
