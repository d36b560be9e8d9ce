#!/usr/bin/env bash
# Runs a make recipe as a test, in a writable copy of the test's data.
# Arguments: FOLDER... -- NAME=VALUE... -- SHELL... -- COMMAND...
set -eu

tree=$TEST_TMPDIR/tree
cp -RL . "$tree"
chmod -R u+w "$tree"
cd "$tree"
set -- "${@//@WORKSPACE@/$tree}"

folder=$1
while [ "$1" != -- ]; do mkdir -p "./$1" && shift; done
shift
while [ "$1" != -- ]; do
  case $1 in PATH=*) export "${1//\$PATH/$PATH}" ;; *) export "${1?}" ;; esac
  shift
done
shift
shell=()
while [ "$1" != -- ]; do shell+=("$1") && shift; done
shift

# A script that calls make finds one that refuses, since Bazel would not know what a real one reads.
mkdir "$TEST_TMPDIR/bin"
printf '#!/bin/sh\necho "mk2x: a script calls make $*, which does not run under Bazel; give that work rules of its own" >&2\nexit 2\n' |
  tee "$TEST_TMPDIR/bin/make" >"$TEST_TMPDIR/bin/gmake"
chmod +x "$TEST_TMPDIR/bin/"*
PATH=$TEST_TMPDIR/bin:$PATH

cd "./$folder"
for command; do
  case $command in
    -*) "${shell[@]}" "${command#-}" || true ;;
    *) "${shell[@]}" "$command" ;;
  esac
done
