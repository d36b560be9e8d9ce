#!/bin/sh
# Bazel's workspace status, for the recipes that ask git about the tree. Call it from your own command if you have one.
echo "MK2X_WORKSPACE $PWD"
state() {
  git rev-parse HEAD
  git symbolic-ref HEAD
  git for-each-ref
  git --no-optional-locks status --porcelain --untracked-files=no
}
echo "STABLE_MK2X_GIT $(state 2>/dev/null | cksum)"
