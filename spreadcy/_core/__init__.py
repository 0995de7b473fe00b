"""The compiled kernels, in the build that suits this processor.

They take contiguous float64 arrays that the callers have already checked, and compute without the
GIL. Setting SPREADCY_BASELINE=1 before the first import forces the build that runs everywhere.
"""

import os
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

__all__ = [
    "CODE_PATH",
    "adaptive",
    "cgf",
    "contracts",
    "copula",
    "law",
    "likelihood",
    "paths",
    "quantile",
    "tabulate",
    "theorem",
    "vanilla",
    "vecmath",
]


def _choose_code_path() -> str:
    try:
        cpu = import_module(f"{__name__}.baseline.cpu")
    except ModuleNotFoundError:
        raise ImportError(
            f"spreadcy in {os.path.dirname(__path__[0])} is a source checkout that has not been "
            "built. Run `pip install -e .` beside its pyproject.toml, or, to use a copy that is "
            "already installed, start Python in another folder."
        ) from None
    forced = os.environ.get("SPREADCY_BASELINE", "") not in ("", "0")
    return "avx2" if not forced and cpu.has_avx2() and find_spec(f"{__name__}.avx2") else "baseline"


CODE_PATH = _choose_code_path()

if TYPE_CHECKING:
    from . import (
        adaptive,
        cgf,
        contracts,
        copula,
        law,
        likelihood,
        paths,
        quantile,
        tabulate,
        theorem,
        vanilla,
        vecmath,
    )
else:
    for _name in __all__[1:]:
        globals()[_name] = import_module(f"{__name__}.{CODE_PATH}.{_name}")
