"""European spread options on any two marginals, joined by any copula."""

from . import _core
from ._errors import AccuracyError, FitWarning, InputError, InputWarning
from .copulas import (
    Clayton,
    Comonotonic,
    Countermonotonic,
    Frank,
    Gaussian,
    Gumbel,
    Independence,
    Khoudraji,
    Mixture,
    Plackett,
    Rotated,
    StudentT,
)
from .estimation import (
    calibrate,
    calibrate_marginal,
    compare_copulas,
    filter_quotes,
    fit_copula,
    fit_marginal,
    fit_smile,
    match_at_expiry,
    study_parameter_map,
)
from .io import (
    dumps,
    join_prices,
    loads,
    read_market_data,
    read_prices,
    read_quotes,
    read_shocks,
    read_surface,
    read_trades,
)
from .marginals import (
    CGMY,
    NIG,
    Bates,
    CustomMarginal,
    Heston,
    HestonNandi,
    InverseGaussianGarch,
    Lognormal,
    Merton,
    Normal,
    Shifted,
    Smile,
    Surface,
    VarianceGamma,
)
from .pricing import (
    Adaptive,
    Average,
    CopulaModel,
    DailyCopulaModel,
    Market,
    MarketData,
    Midpoint,
    MonteCarlo,
    Simpson,
    SpreadOption,
    bachelier,
    bjerksund_stensland,
    carmona_durrleman,
    implied_dependence,
    implied_normal_vol,
    implied_vol,
    kirk,
    margrabe,
    price_bounds,
)
from .risk import Book

__version__ = "0.1.0"

__all__ = [
    "CGMY",
    "NIG",
    "AccuracyError",
    "Adaptive",
    "Average",
    "Bates",
    "Book",
    "Clayton",
    "Comonotonic",
    "CopulaModel",
    "Countermonotonic",
    "CustomMarginal",
    "DailyCopulaModel",
    "FitWarning",
    "Frank",
    "Gaussian",
    "Gumbel",
    "Heston",
    "HestonNandi",
    "Independence",
    "InputError",
    "InputWarning",
    "InverseGaussianGarch",
    "Khoudraji",
    "Lognormal",
    "Market",
    "MarketData",
    "Merton",
    "Midpoint",
    "Mixture",
    "MonteCarlo",
    "Normal",
    "Plackett",
    "Rotated",
    "Shifted",
    "Simpson",
    "Smile",
    "SpreadOption",
    "StudentT",
    "Surface",
    "VarianceGamma",
    "bachelier",
    "bjerksund_stensland",
    "calibrate",
    "calibrate_marginal",
    "carmona_durrleman",
    "code_path",
    "compare_copulas",
    "dumps",
    "filter_quotes",
    "fit_copula",
    "fit_marginal",
    "fit_smile",
    "implied_dependence",
    "implied_normal_vol",
    "implied_vol",
    "join_prices",
    "kirk",
    "loads",
    "margrabe",
    "match_at_expiry",
    "price_bounds",
    "read_market_data",
    "read_prices",
    "read_quotes",
    "read_shocks",
    "read_surface",
    "read_trades",
    "study_parameter_map",
]


def code_path() -> str:
    """The build of the compiled core that is in use.

    Returns
    -------
    str
        ``"avx512"``, ``"avx2"`` or ``"baseline"``. Set ``SPREADCY_BASELINE=1`` before import to
        force the last.
    """
    return _core.CODE_PATH
