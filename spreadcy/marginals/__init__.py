"""Models of one leg."""

from .base import Marginal
from .cgmy import CGMY
from .custom import CustomMarginal
from .distribution import Distribution
from .heston import Heston
from .heston_nandi import HestonNandi
from .inverse_gaussian_garch import InverseGaussianGarch
from .jumps import Bates, Merton
from .lognormal import Lognormal
from .nig import NIG
from .normal import Normal
from .shifted import Shifted
from .smile import Smile
from .surface import Surface
from .variance_gamma import VarianceGamma

__all__ = [
    "CGMY",
    "MARGINALS",
    "NIG",
    "Bates",
    "CustomMarginal",
    "Distribution",
    "Heston",
    "HestonNandi",
    "InverseGaussianGarch",
    "Lognormal",
    "Marginal",
    "Merton",
    "Normal",
    "Shifted",
    "Smile",
    "Surface",
    "VarianceGamma",
]

# The models that a file may name. A CustomMarginal holds code, so it is not among them.
MARGINALS: dict[str, type[Marginal]] = {
    model.__name__: model
    for model in (
        Lognormal,
        VarianceGamma,
        Heston,
        HestonNandi,
        InverseGaussianGarch,
        NIG,
        CGMY,
        Merton,
        Bates,
        Normal,
        Shifted,
        Smile,
        Surface,
    )
}
