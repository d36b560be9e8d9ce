# Make's functions in Bash, for the recipes beside this file. The function NAME is mk_NAME.
# Their arguments are split at blanks on purpose, as make splits them.
# shellcheck shell=bash disable=SC1007,SC2046,SC2086,SC2206
tree=$(cd "${BASH_SOURCE[0]%/*}/.." && pwd)
shell=(/bin/sh -c)
set -f
say() { printf %s "$*"; }
each() { local f=$1 found=() w r; shift; for w in $1; do r=$("$f" "$w" "${@:2}"); [ -z "$r" ] || found+=("$r"); done; say ${found[@]+"${found[@]}"}; }
skip_blanks() { rest=${rest#"${rest%%[![:space:]]*}"}; }
take_word() { skip_blanks; word=${rest%%[[:space:]]*}; rest=${rest#"$word"}; }
matches() { case $2 in *%*) [[ $1 == "${2%%\%*}"*"${2#*\%}" ]] ;; *) [ "$1" = "$2" ] ;; esac; }
matches_any() { local p; for p in $2; do if matches "$1" "$p"; then return 0; fi; done; return 1; }
one_filter() { if matches_any "$1" "$2"; then say "$1"; fi; }
one_filter_out() { matches_any "$1" "$2" || say "$1"; }
one_patsubst() {
  local stem=${1#"${2%%\%*}"}
  if ! matches "$1" "$2"; then say "$1"
  elif [[ $2 == *%* && $3 == *%* ]]; then say "${3%%\%*}${stem%"${2#*\%}"}${3#*\%}"
  else say "$3"; fi
}
one_wrap() { say "$2$1$3"; }
one_dir() { case $1 in */*) say "${1%/*}/" ;; *) say ./ ;; esac; }
one_notdir() { say "${1##*/}"; }
one_suffix() { case ${1##*/} in *.*) say ".${1##*.}" ;; esac; }
one_basename() { case ${1##*/} in *.*) say "${1%.*}" ;; *) say "$1" ;; esac; }
one_wildcard() { local f out=; set +f; for f in $1; do if [ -e "$f" ]; then out="$out $f"; fi; done; say "${out# }"; }
mk_strip() { say $1; }
mk_append() { local text out=; for text; do if [ -n "$text" ]; then out=${out:+$out }$text; fi; done; say "$out"; }
mk_extend() { say "${1:+$1 }"; }
mk_verbatim() { local rest=$1; skip_blanks; say "$rest"; }
mk_subst() {
  local rest=$3 out=
  while [[ -n $1 && $rest == *"$1"* ]]; do out=$out${rest%%"$1"*}$2; rest=${rest#*"$1"}; done
  if [ -z "$1" ]; then say "$3$2"; else say "$out$rest"; fi
}
mk_patsubst() { each one_patsubst "$3" "$1" "$2"; }
mk_substref() { case $1 in *%*) mk_patsubst "$1" "$2" "$3" ;; *) mk_patsubst "%$1" "%$2" "$3" ;; esac; }
mk_findstring() { case $2 in *"$1"*) say "$1" ;; esac; }
mk_filter() { each one_filter "$2" "$1"; }
mk_filter_out() { each one_filter_out "$2" "$1"; }
mk_sort() { say $(printf '%s\n' $1 | LC_ALL=C sort -u); }
mk_words() { set -- $1; say $#; }
mk_wordlist() { local from=$((10#${1// /})) to=$((10#${2// /})); set -- $3; [ "$to" -lt "$from" ] || say "${@:from:to-from+1}"; }
mk_word() { mk_wordlist "$1" "$1" "$2"; }
mk_firstword() { set -- $1; say "${1-}"; }
mk_lastword() { set -- $1; [ $# = 0 ] || say "${!#}"; }
mk_dir() { each one_dir "$1"; }
mk_notdir() { each one_notdir "$1"; }
mk_suffix() { each one_suffix "$1"; }
mk_basename() { each one_basename "$1"; }
mk_addprefix() { each one_wrap "$2" "$1" ""; }
mk_addsuffix() { each one_wrap "$2" "" "$1"; }
mk_join() { local a=($1) b=($2) out= i; for ((i = 0; i < ${#a[@]} || i < ${#b[@]}; i++)); do out="$out ${a[i]-}${b[i]-}"; done; say $out; }
mk_wildcard() { LC_ALL=C each one_wildcard "$1"; }
mk_set() { say "$2" >"$tree/.variable.${1//\//_}"; }
mk_get() { cat "$tree/.variable.${1//\//_}" 2>/dev/null; }
mk_shell() { local out status=0; out=$("${shell[@]}" "$1") || status=$?; mk_set .SHELLSTATUS $status; say "${out//$'\n'/ }"; }
mk_info() { printf '%s\n' "$1" >&2; }
mk_warning() { mk_info "$1"; }
mk_error() { mk_info "*** $1"; : >"$tree/.failed"; }
mk_file() {
  local name
  name=$(mk_strip "${1##*[<>]}")
  case $1 in
    *'<'*) [ ! -e "$name" ] || cat "$name"; return ;;
    *'>>'*) : >>"$name" ;;
    *) : >"$name" ;;
  esac
  [ $# = 1 ] || printf '%s\n' "${2%$'\n'}" >>"$name"
}

# mk_assigned FILE NAME prints the text that a makefile of plain assignments gives a variable.
mk_assigned() {
  [ -r "$1" ] || mk_error "${1#"$tree"/} is missing"
  say "$(sed -nE "s/^[[:blank:]]*(export[[:blank:]]+)?${2}[[:blank:]]*[:?]?=[[:blank:]]*([^#]*).*/\\2/p" "$1" | tail -n 1)"
}

# require NAME... stops unless the build's environment sets each variable.
require() {
  local name
  for name; do
    [ -n "${!name+set}" ] || { mk_info "this recipe takes $name from the environment, and it is not set"; exit 1; }
  done
}

# run_command COMMAND [IGNORE] gives a command to the recipe's shell, and stops if it fails.
run_command() {
  local command=$1 ignore=${2-false}
  [ ! -e "$tree/.failed" ] || exit 1
  while [[ $command == [-@+[:blank:]]* ]]; do
    if [[ $command == -* ]]; then ignore=true; fi
    command=${command:1}
  done
  "${shell[@]}" "$command" || "$ignore" || exit 1
}

# run LINE runs a line of a recipe, which may have expanded to several commands.
run() {
  local part command= ignore=false
  if [[ $1 == -* ]]; then ignore=true; fi
  while IFS= read -r part <&3; do
    command=$command$part
    if [[ $part == *\\ ]]; then command=$command$'\n'; else run_command "$command" "$ignore"; command=; fi
  done 3<<<"$1"
}
