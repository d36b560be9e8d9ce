# The words that a story may use. The test sets route, module and program; the tools' own output goes to standard error.

# tool prints the command that builds.
tool() {
  case $route in
    make) echo make -s --no-print-directory ;;
    mk2x) echo mk2x make -s --no-print-directory ;;
    ninja) echo ninja --quiet ;;
    go) echo "$program" -s --no-print-directory ;;
  esac
}

# loud builds, and counts the build's standard output as part of the story.
loud() { $(tool) "$@"; }
build() { loud "$@" >&2; }

convert() {
  case $route in
    ninja) mk2x ninja "$@" ;;
    go) mk2x go --out "$module" "$@" && compile ;;
  esac >&2
}
compile() { GOPROXY=off GOWORK=off go build -C "$module" -trimpath -ldflags='-s -w' -o "$program" .; }

# convert_and_uninstall converts with a copy of mk2x, and then leaves none on PATH.
convert_and_uninstall() {
  [ "$route" = ninja ] || return 0
  mkdir ../bin && cp "$(command -v mk2x)" ../bin/ && ../bin/mk2x ninja "$@" >&2 && rm ../bin/mk2x
  ln -s "$(command -v ninja)" ../bin/ && PATH=$PWD/../bin:/usr/bin:/bin
}

# edit OLD NEW replaces text in the makefile, or in main.go.
edit() {
  case $route in
    go) grep -q "$1" "$module/main.go" && sed -i "s/$1/$2/" "$module/main.go" && compile ;;
    *) sed -i "s/$1/$2/" Makefile ;;
  esac
}

# refused ends a story in which stopping with a message is as good as doing what make does.
refused() { exit 77; }

# tick waits for the clock of the file system to move on.
tick() { sleep 0.05; }

# await COMMAND… waits up to a minute for a command to succeed.
await() {
  for _ in $(seq 1200); do "$@" 2>/dev/null && return || sleep 0.05; done
  echo "gave up on: $*"
}
