"""European spread options on any two marginals, joined by any copula."""

from . import _core
from ._errors import AccuracyError, FitWarning, InputError
from .copulas import Clayton, Frank, Gaussian, Gumbel, Plackett
from .estimation import (
    calibrate,
    calibrate_marginal,
    compare_copulas,
    filter_quotes,
    fit_copula,
    fit_marginal,
    match_at_expiry,
    study_parameter_map,
)
from .io import dumps, join_prices, loads, read_prices, read_quotes
from .marginals import Heston, HestonNandi, Lognormal, VarianceGamma
from .pricing import (
    Adaptive,
    CopulaModel,
    DailyCopulaModel,
    Market,
    Midpoint,
    MonteCarlo,
    Simpson,
    SpreadOption,
    implied_dependence,
    implied_normal_vol,
    price_bounds,
)
from .risk import Book

__version__ = "0.1.0"

__all__ = [
    "AccuracyError",
    "Adaptive",
    "Book",
    "Clayton",
    "CopulaModel",
    "DailyCopulaModel",
    "FitWarning",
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
    "calibrate",
    "calibrate_marginal",
    "code_path",
    "compare_copulas",
    "dumps",
    "filter_quotes",
    "fit_copula",
    "fit_marginal",
    "implied_dependence",
    "implied_normal_vol",
    "join_prices",
    "loads",
    "match_at_expiry",
    "price_bounds",
    "read_prices",
    "read_quotes",
    "study_parameter_map",
]


def code_path() -> str:
    """The build of the compiled core that is in use.

    Returns
    -------
    str
        ``"avx2"`` or ``"baseline"``. Set ``SPREADCY_BASELINE=1`` before import to force the latter.
    """
    return _core.CODE_PATH
