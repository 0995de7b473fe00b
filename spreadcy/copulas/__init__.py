"""Models of the dependence between the legs."""

from .base import Copula, Family
from .clayton import Clayton
from .frank import Frank
from .gaussian import Gaussian
from .gumbel import Gumbel
from .plackett import Plackett

__all__ = ["COPULAS", "Clayton", "Copula", "Family", "Frank", "Gaussian", "Gumbel", "Plackett"]

COPULAS: dict[str, type[Copula]] = {
    family.__name__: family for family in (Gumbel, Clayton, Frank, Plackett, Gaussian)
}
