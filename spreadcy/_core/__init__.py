"""The compiled core, in the build that suits this processor.

It takes contiguous float64 arrays that the callers have already checked, and computes without the
GIL. Before the first import, SPREADCY_BASELINE=1 forces the build that runs everywhere, and
SPREADCY_NO_AVX512=1 rules out the widest one.
"""

import os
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


# These are plain import statements so that tools such as PyInstaller can follow them.
if TYPE_CHECKING:
    from . import core
elif _is_set("SPREADCY_BASELINE") or not has_avx2():
    from . import baseline as core
elif _is_set("SPREADCY_NO_AVX512") or not has_avx512():
    from . import avx2 as core
else:
    from . import avx512 as core

CODE_PATH = core.__name__.rpartition(".")[2]
