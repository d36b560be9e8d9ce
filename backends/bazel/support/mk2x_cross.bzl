"""The makefile's cross compilers as Bazel toolchains, and rules that build with them whatever the platform is."""

load("@rules_cc//cc:cc_toolchain_config_lib.bzl", "tool_path")
load("@rules_cc//cc/common:cc_common.bzl", "cc_common")
load("@rules_cc//cc/common:cc_info.bzl", "CcInfo")
load(":mk2x.bzl", "link_objects")

def _config_impl(ctx):
    paths = {name: ctx.attr.compiler for name in ["cpp", "gcc", "gcov", "ld", "nm", "objdump", "strip"]}
    paths["ar"] = ctx.attr.archiver

    # It adds no flags of its own: the rules have all of the makefile's.
    return cc_common.create_cc_toolchain_config_info(
        ctx = ctx,
        abi_libc_version = "unknown",
        abi_version = "unknown",
        compiler = "gcc",
        cxx_builtin_include_directories = ctx.attr.folders,
        host_system_name = "local",
        target_cpu = ctx.attr.machine,
        target_libc = "unknown",
        target_system_name = ctx.attr.machine,
        tool_paths = [tool_path(name = name, path = path) for name, path in paths.items()],
        toolchain_identifier = ctx.attr.machine,
    )

cross_config = rule(
    doc = "Configures the cc_toolchain of a cross_toolchain.",
    implementation = _config_impl,
    attrs = {"archiver": attr.string(), "compiler": attr.string(), "folders": attr.string_list(), "machine": attr.string()},
)

_BUILD = """
load("@rules_cc//cc:defs.bzl", "cc_toolchain")
load("{self}", "cross_config")

package(default_visibility = ["//visibility:public"])

constraint_setting(name = "setting")

constraint_value(name = "compiler", constraint_setting = ":setting")

platform(name = "platform", constraint_values = [":compiler"] + {constraints})

filegroup(name = "none")

cross_config(name = "config", archiver = {archiver}, compiler = {compiler}, folders = {folders}, machine = {machine})

cc_toolchain(
    name = "cc",
    all_files = ":none",
    compiler_files = ":none",
    dwp_files = ":none",
    linker_files = ":none",
    objcopy_files = ":none",
    strip_files = ":none",
    supports_param_files = False,
    toolchain_config = ":config",
)

toolchain(
    name = "toolchain",
    target_compatible_with = [":compiler"],
    toolchain = ":cc",
    toolchain_type = "@bazel_tools//tools/cpp:toolchain_type",
)
"""

def _find(ctx, program):
    if program.startswith("/"):
        return ctx.path(program)
    return ctx.workspace_root.get_child(program) if "/" in program else ctx.which(program)

def _own_folders(ctx, compiler):
    folders = {}
    for language in ["c", "c++"]:
        result = ctx.execute([compiler, "-E", "-v", "-x" + language, "/dev/null"], environment = {"LC_ALL": "C"})
        for line in result.stderr.partition("#include <...>")[2].partition("End of search list")[0].splitlines()[1:]:
            folder = ctx.path(line.strip())
            folders[str(folder)] = True
            if folder.exists:
                folders[str(folder.realpath)] = True
    return folders.keys()

def _cross_toolchain_impl(ctx):
    # A tool that is missing fails only the rules that use it.
    compiler = _find(ctx, ctx.attr.compiler) or "/not-installed/" + ctx.attr.compiler
    archiver = _find(ctx, ctx.attr.archiver) or ctx.which("ar") or "/not-installed/ar"
    ctx.file("BUILD.bazel", _BUILD.format(
        self = str(Label(":mk2x_cross.bzl")),
        archiver = repr(str(archiver)),
        compiler = repr(str(compiler)),
        constraints = repr(ctx.attr.constraints),
        folders = repr(_own_folders(ctx, compiler) + ctx.attr.folders),
        machine = repr(ctx.attr.machine),
    ))

cross_toolchain = repository_rule(
    doc = "A repository with a :platform, a :toolchain for it, and the constraint :compiler that tells it from others.",
    implementation = _cross_toolchain_impl,
    attrs = {
        "archiver": attr.string(mandatory = True, doc = "As for compiler."),
        "compiler": attr.string(mandatory = True, doc = "A name on PATH, or a path from the top of the workspace."),
        "constraints": attr.string_list(doc = "The platform's processor and system, for select."),
        "folders": attr.string_list(doc = "Folders of headers outside the workspace, besides the compiler's own."),
        "machine": attr.string(mandatory = True),
    },
    configure = True,
    environ = ["PATH"],
)

def _to_platform_impl(_settings, attrs):
    return {"//command_line_option:platforms": str(attrs.platform)}

_to_platform = transition(implementation = _to_platform_impl, inputs = [], outputs = ["//command_line_option:platforms"])

def _cross_file_impl(ctx):
    ctx.actions.symlink(output = ctx.outputs.out, target_file = ctx.files.src[0])

cross_file = rule(
    doc = "A program or an archive, built for a platform, under the name that make gives it.",
    implementation = _cross_file_impl,
    attrs = {
        "out": attr.output(mandatory = True),
        "platform": attr.label(mandatory = True),
        "src": attr.label(mandatory = True, cfg = _to_platform),
    },
)

def _cross_objects_impl(ctx):
    link_objects(ctx, ctx.attr.library[0])

cross_objects = rule(
    doc = "The objects of a cc_library, built for a platform, as plain files.",
    implementation = _cross_objects_impl,
    attrs = {
        "library": attr.label(mandatory = True, cfg = _to_platform, providers = [CcInfo]),
        "outs": attr.output_list(mandatory = True),
        "platform": attr.label(mandatory = True),
    },
)
