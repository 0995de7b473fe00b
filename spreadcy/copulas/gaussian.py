"""The Gaussian copula."""

import math
from dataclasses import dataclass
from typing import ClassVar

from .._checks import CORRELATION, Domain
from .base import Family
from .parts import Part


@dataclass(frozen=True)
class Gaussian(Family):
    """The dependence of a bivariate normal law.

    Parameters
    ----------
    rho : float
        The correlation, from -1 to 1; both ends are allowed.
    """

    rho: float

    _domains: ClassVar[dict[str, Domain]] = {"rho": CORRELATION}
    _tau_domain: ClassVar[Domain] = CORRELATION

    def _parts(self) -> list[Part]:
        return [Part("gaussian" if abs(self.rho) < 1.0 else "frechet", (self.rho,))]

    @property
    def tau(self) -> float:
        """Kendall's tau."""
        return 2.0 / math.pi * math.asin(self.rho)

    @property
    def spearman(self) -> float:
        """Spearman's rank correlation."""
        return math.asin(0.5 * self.rho) / math.asin(0.5)

    @staticmethod
    def _parameter_at(tau: float) -> float:
        return math.sin(0.5 * math.pi * tau)
