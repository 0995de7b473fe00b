"""Compile `spreadcy/_core/core.pyx` once for each code path.

Cython translates it once. The same C then becomes the module `spreadcy._core.baseline` and, on
x86-64, `spreadcy._core.avx2` and `spreadcy._core.avx512`.

SPREADCY_CHECKED=1 builds the baseline alone, with bounds checks, AddressSanitizer and UBSan.
"""

import os
import re
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError

CHECKED = os.environ.get("SPREADCY_CHECKED") == "1"
STAGE = Path("build", "checked" if CHECKED else "cython")

# Never -ffast-math, which makes the host process flush subnormals, and never -march=native.
GNU_FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=off"]
# Scratch blocks are filled only as far as they are used, which GCC cannot see.
GNU_FLAGS.append("-Wno-uninitialized")
# Clang lacks these, so each is tried first.
GCC_FLAGS = [
    # Where a loop clamps a value, these passes copy the rest of it for each outcome, and the vector
    # code then computes every copy.
    "-fno-tree-pre",
    "-fno-thread-jumps",
    "-fno-loop-unroll-and-jam",  # it joins passes that are kept short on purpose
    # These take a quarter of the time to compile, and gain next to nothing.
    "-fno-ipa-cp-clone",
    "-fno-schedule-insns2",
]
GNU_AVX2 = [*GNU_FLAGS, "-mavx2", "-mfma"]
GNU_AVX512 = [*GNU_AVX2, "-mavx512f", "-mavx512dq", "-mavx512vl", "-mprefer-vector-width=512"]
MSVC_FLAGS = ["/O2", "/fp:precise"]
FLAGS = {
    "gnu": {"cpu": GNU_FLAGS, "baseline": GNU_FLAGS, "avx2": GNU_AVX2, "avx512": GNU_AVX512},
    "msvc": {
        "cpu": MSVC_FLAGS,
        "baseline": MSVC_FLAGS,
        "avx2": [*MSVC_FLAGS, "/arch:AVX2"],
        "avx512": [*MSVC_FLAGS, "/arch:AVX512"],
    },
}
# Python's own flags make signed overflow wrap, which would hide it from UBSan.
CHECK_FLAGS = ["-O1", "-g1", "-fno-wrapv", "-fstrict-overflow", "-fno-sanitize-recover=all"]
CHECK_FLAGS.append("-fsanitize=address,undefined,bounds-strict,float-cast-overflow")


def readme_for_index() -> str:
    """A package index cannot follow a relative link. On GitHub Actions each is pointed at the
    commit that is being built. Elsewhere no address is known, so only a link's text is kept."""
    site, repository, commit = (
        os.environ.get(f"GITHUB_{name}") for name in ("SERVER_URL", "REPOSITORY", "SHA")
    )

    def absolute(link: re.Match[str]) -> str:
        picture, text, path = link.groups()
        if not (site and repository and commit):
            return "" if picture else text
        view = "raw" if picture else "blob"
        return f"{picture}[{text}]({site}/{repository}/{view}/{commit}/{path})"

    readme = Path("README.md").read_text("utf-8")
    return re.sub(r"(!?)\[([^\]]+)\]\((?!https?:)([^)]+)\)", absolute, readme)


def code_paths() -> list[str]:
    """The builds that suit the target processor; a macOS cross-build names it in ARCHFLAGS."""
    target = os.environ.get("ARCHFLAGS") or sysconfig.get_platform()
    is_x86_64 = target.endswith(("x86_64", "amd64")) and "arm64" not in target
    return ["avx512", "avx2", "baseline"] if is_x86_64 and not CHECKED else ["baseline"]


def translated(name: str) -> Path:
    """The C file that Cython makes of one module of the core."""
    (module,) = cythonize(
        Extension(f"spreadcy._core.{name}", [f"spreadcy/_core/{name}.pyx"]),
        build_dir=str(STAGE),
        quiet=True,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "binding": False,
            "always_allow_keywords": False,  # so one argument is passed without a tuple
        },
    )
    return Path(module.sources[0])


def extension(name: str, source: Path) -> Extension:
    # A loop vectorises only if every point function in it is inlined. That is forced on the core's
    # own functions alone, since one of Cython's helpers is recursive.
    code = re.sub(
        r"static CYTHON_INLINE(?=[^(\n]*__pyx_f_)", "VM_INLINE", source.read_text("utf-8")
    )
    copy = STAGE / f"{name}.c"  # under its own name, or the builds would share one object file
    copy.write_text(code, "utf-8")
    return Extension(
        f"spreadcy._core.{name}",
        [copy.as_posix()],
        include_dirs=["csrc"],
        depends=[header.as_posix() for header in Path("csrc").glob("*.h")],
        define_macros=[("Py_LIMITED_API", "0x030B0000"), ("PyInit_core", f"PyInit_{name}")],
        py_limited_api=True,
    )


class BuildCore(build_ext):
    """Give each extension the flags of its compiler and code path."""

    def build_extensions(self) -> None:
        # Three builds that share two cores finish sooner than two and then one.
        self.parallel = self.parallel or 2 * (os.cpu_count() or 1) - 1
        is_msvc = self.compiler.compiler_type == "msvc"
        flags = FLAGS["msvc" if is_msvc else "gnu"]
        optional = [] if is_msvc else list(filter(self.accepts, GCC_FLAGS))
        checks = CHECK_FLAGS if CHECKED else []
        for module in self.extensions:
            module.extra_compile_args = flags[module.name.rpartition(".")[2]] + optional + checks
            module.extra_link_args = checks
        super().build_extensions()

    def accepts(self, flag: str) -> bool:
        probe = STAGE / "probe.c"
        probe.write_text("int main(void) { return 0; }\n", "utf-8")
        try:
            self.compiler.compile([str(probe)], self.build_temp, extra_postargs=["-Werror", flag])
        except CompileError:
            return False
        return True


if sysconfig.get_config_var("Py_GIL_DISABLED"):
    raise SystemExit(
        "spreadcy does not support free-threaded Python, because its caches rely on the GIL. Use "
        "the ordinary build: the core releases the GIL there, so threads still price in parallel."
    )

core = translated("core")
setup(
    ext_modules=[
        *(extension(path, core) for path in code_paths()),
        extension("cpu", translated("cpu")),
    ],
    long_description=readme_for_index(),
    long_description_content_type="text/markdown",
    cmdclass={"build_ext": BuildCore},
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
