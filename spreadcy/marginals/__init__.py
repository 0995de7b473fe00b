"""Models of one leg."""

from .base import Marginal
from .distribution import Distribution
from .heston import Heston
from .heston_nandi import HestonNandi
from .lognormal import Lognormal
from .variance_gamma import VarianceGamma

__all__ = [
    "MARGINALS",
    "Distribution",
    "Heston",
    "HestonNandi",
    "Lognormal",
    "Marginal",
    "VarianceGamma",
]

MARGINALS: dict[str, type[Marginal]] = {
    model.__name__: model for model in (Lognormal, VarianceGamma, Heston, HestonNandi)
}
