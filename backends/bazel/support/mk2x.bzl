"""What the BUILD files need beyond rules_cc to keep make's products and recipes."""

load("@rules_cc//cc:find_cc_toolchain.bzl", "find_cc_toolchain", "use_cc_toolchain")
load("@rules_cc//cc/common:cc_common.bzl", "cc_common")
load("@rules_cc//cc/common:cc_info.bzl", "CcInfo")

def _libraries(deps):
    merged = cc_common.merge_cc_infos(cc_infos = [dep[CcInfo] for dep in deps])
    return merged, [
        library
        for linker_input in merged.linking_context.linker_inputs.to_list()
        for library in linker_input.libraries
    ]

def _cc_archive_impl(ctx):
    toolchain = find_cc_toolchain(ctx)
    merged, libraries = _libraries(ctx.attr.deps)
    linking_context, outputs = cc_common.create_linking_context_from_compilation_outputs(
        actions = ctx.actions,
        name = ctx.label.name + ".merged",
        alwayslink = ctx.attr.alwayslink,
        cc_toolchain = toolchain,
        compilation_outputs = cc_common.create_compilation_outputs(
            objects = depset(ctx.files.objects + [o for lib in libraries for o in lib.objects or lib.pic_objects or []]),
            pic_objects = depset(ctx.files.objects + [o for lib in libraries for o in lib.pic_objects or lib.objects or []]),
        ),
        disallow_dynamic_library = True,
        feature_configuration = cc_common.configure_features(
            ctx = ctx,
            cc_toolchain = toolchain,
            requested_features = ctx.features,
            unsupported_features = ctx.disabled_features,
        ),
    )
    library = outputs.library_to_link
    archive = library and (library.pic_static_library or library.static_library)
    if ctx.outputs.out and archive:
        ctx.actions.symlink(output = ctx.outputs.out, target_file = archive)
    elif ctx.outputs.out:
        ctx.actions.write(ctx.outputs.out, "!<arch>\n")
    product = ctx.outputs.out or archive
    return [
        DefaultInfo(files = depset([product] if product else [])),
        CcInfo(compilation_context = merged.compilation_context, linking_context = linking_context),
    ]

cc_archive = rule(
    doc = "One archive of all objects in deps. Dependents link it as a whole library, so its members may need each other.",
    implementation = _cc_archive_impl,
    attrs = {
        "alwayslink": attr.bool(doc = "Link every member, as --whole-archive does."),
        "deps": attr.label_list(providers = [CcInfo]),
        "objects": attr.label_list(allow_files = [".o"], doc = "Members that no cc_library compiles."),
        "out": attr.output(doc = "The archive's file name, if it matters."),
        "_cc_toolchain": attr.label(default = "@rules_cc//cc:current_cc_toolchain"),
    },
    fragments = ["cpp"],
    provides = [CcInfo],
    toolchains = use_cc_toolchain(),
)

def _stem(file):
    return file.basename.split(".")[0]

def link_objects(ctx, library):
    """Makes each of a rule's outs a link to the library's object of the same stem.

    Args:
      ctx: the rule's context.
      library: a cc_library.
    """
    _, libraries = _libraries([library])
    objects = [o for lib in libraries for o in lib.pic_objects or lib.objects or []]
    by_stem = {_stem(o): o for o in objects}
    for out in ctx.outputs.outs:
        ctx.actions.symlink(output = out, target_file = objects[0] if len(objects) == 1 else by_stem[_stem(out)])

def _cc_objects_impl(ctx):
    link_objects(ctx, ctx.attr.library)

cc_objects = rule(
    doc = "The objects of a cc_library as plain files, each named after its source.",
    implementation = _cc_objects_impl,
    attrs = {
        "library": attr.label(mandatory = True, providers = [CcInfo]),
        "outs": attr.output_list(mandatory = True),
    },
)

def _links_impl(ctx):
    for out in ctx.outputs.outs:
        ctx.actions.symlink(output = out, target_file = ctx.file.src)

links = rule(
    doc = "Further names for one file.",
    implementation = _links_impl,
    attrs = {
        "outs": attr.output_list(mandatory = True),
        "src": attr.label(mandatory = True, allow_single_file = True),
    },
)

# Make runs a recipe in one tree that holds sources and generated files side by side. This lays out such a tree.
# A script that calls make finds one that refuses, since Bazel would not know what a real one reads.
_STAGE = r"""
top=$PWD
scratch=$(mktemp -d "${TMPDIR:-/tmp}/recipe.XXXXXX")
trap 'cd "$top"; chmod -R u+w "$scratch"; rm -rf "$scratch"' EXIT
tree=$scratch/tree
mkdir "$tree" "$scratch/bin"
printf '#!/bin/sh\necho "mk2x: a script calls make $*, which does not run under Bazel; give that work rules of its own" >&2\nexit 2\n' |
  tee "$scratch/bin/make" >"$scratch/bin/gmake"
chmod +x "$scratch/bin/"*
locate() {
  case $1 in bazel-out/*) staged=$tree/${1#bazel-out/*/bin/} ;; *) staged=$tree/$1 ;; esac
  [ -d "${staged%/*}" ] || mkdir -p "${staged%/*}"
}
input() { if [ -e "./$1" ]; then locate "$1" && cp -L "./$1" "$staged"; else input "$bin/$1"; fi; }
tool() { locate "$1" && ln -sf "$top/$1" "$staged"; }
output() { locate "$1" && cp -L "$staged" "$top/$1"; }
"""

_OPTIONAL = r"""
output() {
  locate "$1"
  if [ -e "$staged" ]; then cp -L "$staged" "$top/$1"; else echo "$1 is empty: its recipe failed, which make ignores" >&2; : >"$top/$1"; fi
}
"""

# mk2x_status.sh names the workspace, and gives a digest of its git state so that a change runs the action again.
# Questions to git go to that workspace.
_GIT = r"""
workspace=$(sed -n 's/^MK2X_WORKSPACE //p' bazel-out/volatile-status.txt)
[ -n "$workspace" ] || { echo "this rule needs --workspace_status_command to run mk2x_status.sh" >&2; exit 1; }
if git=$(command -v git); then
  [ ! -e "$workspace/.git" ] || mkdir -p "$tree/.git"
  mkdir "$tree/.mk2x-git"
  { echo '#!/usr/bin/env bash'; printf 'git=%q tree=%q workspace=%q\n' "$git" "$tree" "$workspace"; cat <<'END'; } >"$tree/.mk2x-git/git"
for word; do
  case $word in
    describe | rev-parse | rev-list | symbolic-ref | name-rev | log | show | status | diff | diff-index | branch | tag | ls-files)
      cd "$workspace${PWD#"$tree"}" 2>/dev/null || cd "$workspace"
      GIT_OPTIONAL_LOCKS=0 exec "$git" "${@//"$tree"/$workspace}" ;;
  esac
done
exec "$git" "$@"
END
  chmod +x "$tree/.mk2x-git/git"
  PATH=$tree/.mk2x-git:$PATH
fi
"""

def _quote(text):
    return "'" + text.replace("'", "'\\''") + "'"

def _word(text):
    return _quote(text).replace("@WORKSPACE@", "'\"$tree\"'")

def _escape(script):
    return script.replace("$", "$$")

def staged(script, folder = ".", folders = [], env = {}, shell = ["/bin/sh", "-c"], tools = [], inputs = None, outputs = None, git = False, optional = False):
    """Returns a genrule's cmd that runs a Bash script among copies of its srcs, laid out as make had them.

    Args:
      script: the script. It finds the recipe's shell in the array "shell".
      folder: where it runs, from the top of the workspace.
      folders: other folders that it expects to find.
      env: the variables that the makefile exports. In PATH, "$PATH" stands for the action's own.
      shell: the program and flags that run one command.
      tools: the genrule's tools.
      inputs: the paths of srcs, if any has a character that $(SRCS) cannot carry.
      outputs: the same for outs.
      git: whether it asks git about the workspace. The genrule needs "stamp = True".
      optional: whether an output that it fails to write is left empty.

    Returns:
      The command.
    """
    lines = [_escape(_STAGE + (_OPTIONAL if optional else "") + (_GIT if git else "")), "bin=$(BINDIR)"]
    if inputs == None:
        lines.append("for file in $(SRCS); do input \"$$file\"; done")
    else:
        lines += [_escape("input " + _quote(name)) for name in inputs]
    lines += ["tool $(execpath %s)" % label for label in tools]
    body = ["chmod -R u+w \"$tree\"", "cd \"$tree\"", "mkdir -p -- " + " ".join([_quote(name) for name in [folder] + folders])]
    body += ["cd ./" + _quote(folder), "shell=(%s)" % " ".join([_word(word) for word in shell]), "("]
    for name, value in env.items():
        body.append("export %s=%s" % (name, _word(value).replace("$PATH", "'\"$PATH\"'") if name == "PATH" else _word(value)))
    lines += [_escape(line) for line in body + ["PATH=$scratch/bin:$PATH", script, ")"]]
    if outputs == None:
        lines.append("for file in $(OUTS); do output \"$$file\"; done")
    else:
        lines += [_escape("output \"$bin\"/" + _quote(name)) for name in outputs]
    return "\n".join(lines)

def recipe(commands, **kwargs):
    """Returns a genrule's cmd that runs a make recipe as it was written.

    Args:
      commands: each goes to a shell of its own. A leading "-" ignores failure, and @WORKSPACE@ is the top of the tree.
      **kwargs: as for staged.

    Returns:
      The command.
    """
    lines = []
    for command in commands:
        ignore = command.startswith("-")
        lines.append("\"${shell[@]}\" " + _word(command[1:] if ignore else command) + (" || true" if ignore else ""))
    return staged("\n".join(lines or [":"]), **kwargs)

def test_recipe(commands, folder = ".", folders = [], env = {}, shell = ["/bin/sh", "-c"]):
    """Returns the args with which mk2x_test.sh runs a make recipe.

    Args:
      commands: as for recipe.
      folder: as for staged.
      folders: as for staged.
      env: as for staged.
      shell: as for staged.

    Returns:
      The arguments.
    """
    words = [folder] + folders + ["--"] + ["%s=%s" % pair for pair in env.items()] + ["--"] + shell + ["--"] + commands
    return [_escape(_quote(word)) for word in words]
