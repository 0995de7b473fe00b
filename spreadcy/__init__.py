"""European spread options on any two marginals, joined by any copula."""

from . import _core
from ._errors import AccuracyError, InputError
from .copulas import Clayton, Frank, Gaussian, Gumbel, Plackett
from .marginals import Heston, HestonNandi, Lognormal, VarianceGamma
from .pricing import Adaptive, CopulaModel, Market, Midpoint, MonteCarlo, Simpson, SpreadOption

__version__ = "0.1.0"

__all__ = [
    "AccuracyError",
    "Adaptive",
    "Clayton",
    "CopulaModel",
    "Frank",
    "Gaussian",
    "Gumbel",
    "Heston",
    "HestonNandi",
    "InputError",
    "Lognormal",
    "Market",
    "Midpoint",
    "MonteCarlo",
    "Plackett",
    "Simpson",
    "SpreadOption",
    "VarianceGamma",
    "code_path",
]


def code_path() -> str:
    """The build of the compiled core that is in use.

    Returns
    -------
    str
        ``"avx2"`` or ``"baseline"``. Set ``SPREADCY_BASELINE=1`` before import to force the latter.
    """
    return _core.CODE_PATH
