"""The Heston marginal."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from .. import _core
from .._arrays import Array
from .._checks import CORRELATION, NON_NEGATIVE, VARIANCE, VOLATILITY, Domain
from .base import Marginal


@dataclass(frozen=True)
class Heston(Marginal):
    """Square-root stochastic variance (Heston, 1993), with annual, risk-neutral parameters.

    Parameters
    ----------
    v0 : float
        Today's variance, at least 0.
    kappa : float
        Speed of mean reversion, at least 0.
    theta : float
        Long-run variance, at least 0.
    sigma : float
        Volatility of the variance, at least 0. Feller's condition need not hold.
    rho : float
        Correlation of the price with its variance, from -1 to 1.
    """

    v0: float
    kappa: float
    theta: float
    sigma: float
    rho: float

    _domains: ClassVar[dict[str, Domain]] = {
        "v0": VARIANCE,
        "kappa": NON_NEGATIVE,
        "theta": VARIANCE,
        "sigma": VOLATILITY,
        "rho": CORRELATION,
    }

    @staticmethod
    def from_physical(
        v0: float, kappa: float, theta: float, sigma: float, rho: float, lam: float
    ) -> "Heston":
        """The risk-neutral model of physical parameters.

        Parameters
        ----------
        v0, kappa, theta, sigma, rho : float
            As in `Heston`, under the physical measure.
        lam : float
            The price of variance risk, above ``-kappa``.

        Returns
        -------
        Heston
            With ``kappa + lam`` for `kappa`, and ``kappa * theta / (kappa + lam)`` for `theta`.
        """
        physical = Heston(v0, kappa, theta, sigma, rho)
        speed = physical.kappa + Domain(-physical.kappa).scalar("lam", lam)
        return replace(physical, kappa=speed, theta=physical.kappa * physical.theta / speed)

    def _cgf(self, expiry: float) -> _core.cgf.Cgf:
        parameters = (self.v0, self.kappa, self.theta, self.sigma, self.rho)
        return _core.cgf.Cgf("heston", parameters, expiry)

    def _draw(self, expiry: float, n: int, rng: np.random.Generator) -> Array:
        # Steps short beside the mean reversion, and beside the time the variance takes to reach 0.
        level = max(self.v0, self.theta) or math.inf
        pace = max(32.0, 8.0 * self.kappa, 4.0 * self.sigma**2 / level)
        steps = max(16, math.ceil(min(pace * expiry, 2000.0)))
        parameters = (self.kappa, self.theta, self.sigma, self.rho)
        state = np.stack([np.zeros(n), np.full(n, self.v0)])
        for _ in range(steps):
            _core.paths.heston_step(parameters, expiry / steps, state, rng.standard_normal((2, n)))
        return np.asarray(state[0])
