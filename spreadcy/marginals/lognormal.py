"""The Black-Scholes marginal."""

import math
from dataclasses import dataclass
from typing import ClassVar

from .. import _core
from .._checks import VOLATILITY, Domain
from .base import Marginal


@dataclass(frozen=True)
class Lognormal(Marginal):
    """Geometric Brownian motion.

    Parameters
    ----------
    sigma : float
        Annual volatility, at least 0.
    """

    sigma: float

    _domains: ClassVar[dict[str, Domain]] = {"sigma": VOLATILITY}

    def _cgf(self, expiry: float) -> _core.cgf.Cgf:
        return _core.cgf.Cgf("lognormal", (self.sigma,), expiry)

    def _build_law(self, expiry: float) -> _core.law.Law:
        return _core.law.lognormal(self.sigma * math.sqrt(expiry))
