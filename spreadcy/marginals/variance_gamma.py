"""The Variance Gamma marginal."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .. import _core
from .._arrays import Array
from .._checks import POSITIVE, VOLATILITY, Domain
from .._errors import InputError
from .base import Marginal


@dataclass(frozen=True)
class VarianceGamma(Marginal):
    """Brownian motion with drift, run on a gamma clock (Madan, Carr and Chang, 1998).

    Parameters
    ----------
    sigma : float
        Annual volatility of the Brownian motion, at least 0.
    nu : float
        Variance of the clock per year, positive. It sets the kurtosis.
    theta : float
        Annual drift of the Brownian motion. It sets the skew. The price has a mean only if
        ``nu * (theta + sigma**2 / 2) < 1``.
    """

    sigma: float
    nu: float
    theta: float

    _domains: ClassVar[dict[str, Domain]] = {
        "sigma": VOLATILITY,
        "nu": POSITIVE,
        "theta": Domain(typical=0.2),
    }

    def __post_init__(self) -> None:
        super().__post_init__()
        limit = 1.0 / self.nu - 0.5 * self.sigma * self.sigma
        if not self.theta < limit:
            raise InputError(
                f"VarianceGamma theta = {self.theta!r} leaves no martingale correction: with "
                f"sigma = {self.sigma!r} and nu = {self.nu!r} it must be below "
                f"1/nu - sigma**2/2 = {limit:g}"
            )

    def _cgf(self, expiry: float) -> _core.cgf.Cgf:
        return _core.cgf.Cgf("variance_gamma", (self.sigma, self.nu, self.theta), expiry)

    def _draw(self, expiry: float, n: int, rng: np.random.Generator) -> Array:
        clock = rng.gamma(expiry / self.nu, self.nu, n)
        return self.theta * clock + self.sigma * np.sqrt(clock) * rng.standard_normal(n)
