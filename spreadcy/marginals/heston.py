"""The Heston marginal."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from .._base.arrays import Array, Number
from .._base.checks import CORRELATION, NON_NEGATIVE, REAL, VARIANCE, VOLATILITY, Domain
from .._base.record import shape_of
from .._core import core
from .._parameters import numbers_of, require_elementwise
from .base import Marginal


@dataclass(frozen=True, eq=False, repr=False)
class Heston(Marginal):
    r"""Square-root stochastic variance (Heston, 1993), with annual, risk-neutral parameters.

    .. math:: dF = \sqrt{v} F \, dW, \quad dv = \kappa (\theta - v) \, dt + \sigma \sqrt{v} \, dZ,
       \quad dW dZ = \rho \, dt

    Parameters
    ----------
    v0 : float or array_like
        Today's variance, at least 0.
    kappa : float or array_like
        Speed of mean reversion, at least 0.
    theta : float or array_like
        Long-run variance, at least 0.
    sigma : float or array_like
        Volatility of the variance, at least 0. Feller's condition need not hold.
    rho : float or array_like
        Correlation of the price with its variance, from -1 to 1.

    References
    ----------
    S. Heston (1993). A closed-form solution for options with stochastic volatility with
    applications to bond and currency options. Review of Financial Studies 6.

    Examples
    --------
    >>> leg = sc.Heston(v0=0.09, kappa=2, theta=0.08, sigma=0.5, rho=-0.4)
    >>> round(leg.distribution(expiry=0.5, forward=100).call(110), 3)
    4.001
    """

    v0: Number
    kappa: Number
    theta: Number
    sigma: Number
    rho: Number

    domains: ClassVar[dict[str, Domain]] = {
        "v0": VARIANCE,
        "kappa": NON_NEGATIVE,
        "theta": VARIANCE,
        "sigma": replace(VOLATILITY, usual=20.0),
        "rho": CORRELATION,
    }

    @staticmethod
    def from_physical(
        v0: Number, kappa: Number, theta: Number, sigma: Number, rho: Number, lam: Number
    ) -> "Heston":
        """Build the risk-neutral model from parameters under the physical measure.

        Parameters
        ----------
        v0, kappa, theta, sigma, rho : float or array_like
            As in `Heston`, under the physical measure.
        lam : float or array_like
            The price of variance risk, above ``-kappa``.

        Returns
        -------
        Heston
            With ``kappa + lam`` for `kappa`, and ``kappa * theta / (kappa + lam)`` for `theta`.
        """
        physical = Heston(v0, kappa, theta, sigma, rho)
        premium = REAL.values("lam", lam)
        shape_of(physical, lam=premium)
        speed = physical.kappa + premium
        outside = "lam{at} = {lam!r} is outside its range ({low:g}, inf)"
        require_elementwise(speed > 0.0, outside, lam=premium, low=-physical.kappa)
        return replace(physical, kappa=speed, theta=physical.kappa * physical.theta / speed)

    def compile(self) -> core.Leg:
        return core.Leg("heston", numbers_of(self))

    def simulate(self, expiry: float, n: int, rng: np.random.Generator) -> Array:
        # Steps short beside the mean reversion, and beside the time the variance takes to reach 0.
        level = max(self.v0, self.theta) or math.inf
        pace = max(32.0, 8.0 * self.kappa, 4.0 * self.sigma**2 / level)
        steps = max(16, math.ceil(min(pace * expiry, 2000.0)))
        parameters = (self.kappa, self.theta, self.sigma, self.rho)
        state = np.stack([np.zeros(n), np.full(n, self.v0)])
        for _ in range(steps):
            core.heston_step(parameters, expiry / steps, state, rng.standard_normal((2, n)))
        return np.asarray(state[0])
