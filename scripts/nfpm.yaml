# The .deb that scripts/package builds. Sources are relative to the folder of one platform's archive.
name: mk2x
version: ${VERSION}
version_schema: none
arch: ${ARCH}
section: devel
maintainer: The mk2x authors
homepage: https://github.com/mk2x/mk2x
description: |
  Convert GNU makefiles to Ninja, Bazel or a Go program
  A converted build does what GNU make would have done, or says at which line
  and why it cannot.
recommends:
  - ninja-build
contents:
  - {src: mk2x, dst: /usr/bin/mk2x}
  - {src: man/*.1.gz, dst: /usr/share/man/man1/}
  - {src: completions/mk2x.bash, dst: /usr/share/bash-completion/completions/mk2x}
  - {src: completions/mk2x.zsh, dst: /usr/share/zsh/vendor-completions/_mk2x}
  - {src: completions/mk2x.fish, dst: /usr/share/fish/vendor_completions.d/mk2x.fish}
  - {src: README.md, dst: /usr/share/doc/mk2x/README.md}
  - {src: THIRD_PARTY_NOTICES, dst: /usr/share/doc/mk2x/THIRD_PARTY_NOTICES}
  - {src: docs, dst: /usr/share/doc/mk2x/docs, type: tree}
