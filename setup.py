"""Compile `spreadcy/_core` once for each code path.

The same sources become the packages `spreadcy._core.baseline` and, on x86-64,
`spreadcy._core.avx2`. They are copied into one folder per path, so that their relative cimports
stay inside that path.

SPREADCY_CHECKED=1 builds the baseline alone, with bounds checks, AddressSanitizer and UBSan.
"""

import os
import shutil
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CORE = Path("spreadcy", "_core")
CHECKED = os.environ.get("SPREADCY_CHECKED") == "1"
STAGE = Path("build", "checked" if CHECKED else "cython")

# Never -ffast-math, which makes the host process flush subnormals, and never -march=native.
GNU_FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=off"]
# A loop vectorises only if every point function in it is inlined.
GNU_FLAGS.append("-DCYTHON_INLINE=inline __attribute__((always_inline))")
# A polynomial is a long chain of dependent steps: two iterations at once fill the waits.
GNU_FLAGS += ["-funroll-loops", "--param=max-unroll-times=2"]
# Scratch blocks are filled only as far as they are used, which GCC cannot see.
GNU_FLAGS.append("-Wno-uninitialized")
MSVC_FLAGS = ["/O2", "/fp:precise", "/DCYTHON_INLINE=__forceinline"]
# Python's own flags make signed overflow wrap, which would hide it from UBSan.
CHECK_FLAGS = ["-O1", "-g1", "-fno-wrapv", "-fstrict-overflow", "-fno-sanitize-recover=all"]
CHECK_FLAGS.append("-fsanitize=address,undefined,bounds-strict,float-cast-overflow")
FLAGS = {
    "gnu": {"baseline": GNU_FLAGS, "avx2": [*GNU_FLAGS, "-mavx2", "-mfma"]},
    "msvc": {"baseline": MSVC_FLAGS, "avx2": [*MSVC_FLAGS, "/arch:AVX2"]},
}


def code_paths() -> list[str]:
    """The builds that suit the target processor; a macOS cross-build names it in ARCHFLAGS."""
    target = os.environ.get("ARCHFLAGS") or sysconfig.get_platform()
    is_x86_64 = target.endswith(("x86_64", "amd64")) and "arm64" not in target
    return ["baseline", "avx2"] if is_x86_64 and not CHECKED else ["baseline"]


def staged_extensions(path: str) -> list[Extension]:
    folder = STAGE / CORE / path
    skipped = shutil.ignore_patterns("*.py", "*.pyi", "__pycache__", "baseline", "avx2")
    shutil.copytree(CORE, folder, ignore=skipped, dirs_exist_ok=True)
    for package in (folder, folder.parent, folder.parent.parent):
        (package / "__init__.py").touch()
    return [
        Extension(
            f"spreadcy._core.{path}.{source.stem}",
            [(folder / source.name).as_posix()],
            include_dirs=["csrc"],
            depends=[header.as_posix() for header in Path("csrc").glob("*.h")],
            define_macros=[("Py_LIMITED_API", "0x030B0000")],
            py_limited_api=True,
        )
        for source in sorted(CORE.glob("*.pyx"))
        if path == "baseline" or source.stem != "cpu"  # detection has to run everywhere
    ]


class BuildCore(build_ext):
    """Give each extension the flags of its compiler and code path."""

    def build_extensions(self) -> None:
        self.parallel = self.parallel or os.cpu_count()
        flags = FLAGS["msvc" if self.compiler.compiler_type == "msvc" else "gnu"]
        checks = CHECK_FLAGS if CHECKED else []
        for extension in self.extensions:
            extension.extra_compile_args = flags[extension.name.split(".")[2]] + checks
            extension.extra_link_args = checks
        super().build_extensions()

    def copy_extensions_to_source(self) -> None:
        for path in code_paths():
            (CORE / path).mkdir(exist_ok=True)
        super().copy_extensions_to_source()


setup(
    ext_modules=cythonize(
        [extension for path in code_paths() for extension in staged_extensions(path)],
        include_path=[str(STAGE)],
        quiet=True,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "binding": False,
        },
    ),
    cmdclass={"build_ext": BuildCore},
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
