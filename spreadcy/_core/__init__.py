"""The compiled core, in the widest build that is installed and that this processor can run.

It takes contiguous float64 arrays that the callers have already checked, and computes without the
GIL. Before the first import, SPREADCY_BASELINE=1 forces the build that runs everywhere, and
SPREADCY_NO_AVX512=1 rules out the widest one.
"""

import os
import sys
from importlib.util import find_spec
from typing import TYPE_CHECKING

__all__ = ["CODE_PATH", "core"]

try:
    from .cpu import has_avx2, has_avx512
except ModuleNotFoundError:
    raise ImportError(
        f"spreadcy in {os.path.dirname(__path__[0])} is a source checkout that has not been "
        "built. Run `pip install -e .` beside its pyproject.toml, or, to use a copy that is "
        "already installed, start Python in another folder."
    ) from None


def _is_set(variable: str) -> bool:
    return os.environ.get(variable, "") not in ("", "0")


def _is_built(module: str) -> bool:
    """Whether a build is installed. Catching ImportError instead would hide a damaged module's
    error."""
    return find_spec(f"{__name__}.{module}") is not None


_ALLOWS_AVX2 = has_avx2() and not _is_set("SPREADCY_BASELINE")
# macOS 10.15.6 to 12.1 can corrupt the mask registers of AVX-512 on return from a signal handler.
_ALLOWS_AVX512 = has_avx512() and sys.platform != "darwin" and not _is_set("SPREADCY_NO_AVX512")

# These are plain import statements so that tools such as PyInstaller can follow them.
if TYPE_CHECKING:
    from . import core
elif _ALLOWS_AVX2 and _ALLOWS_AVX512 and _is_built("avx512"):
    from . import avx512 as core
elif _ALLOWS_AVX2 and _is_built("avx2"):
    from . import avx2 as core
else:
    from . import baseline as core

CODE_PATH = core.__name__.rpartition(".")[2]
