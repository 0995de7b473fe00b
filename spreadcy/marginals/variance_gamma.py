"""The Variance Gamma marginal."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._base.arrays import Array, Number
from .._base.checks import POSITIVE, VOLATILITY, Domain
from .._core import core
from .._parameters import numbers_of, require_elementwise
from .base import Marginal


@dataclass(frozen=True, eq=False, repr=False)
class VarianceGamma(Marginal):
    r"""Brownian motion with drift, run on a gamma clock (Madan, Carr and Chang, 1998).

    With :math:`X = \log(S_T / F)`, and apart from the drift that makes the mean of the price F,

    .. math:: E[e^{z X}] = (1 - \nu \theta z - \nu \sigma^2 z^2 / 2)^{-T / \nu}

    Parameters
    ----------
    sigma : float or array_like
        Annual volatility of the Brownian motion, at least 0.
    nu : float or array_like
        Variance of the clock per year, positive. It sets the kurtosis.
    theta : float or array_like
        Annual drift of the Brownian motion. It sets the skew. The price has a mean only if
        ``nu * (theta + sigma**2 / 2) < 1``.

    References
    ----------
    D. B. Madan, P. P. Carr and E. C. Chang (1998). The variance gamma process and option pricing.
    European Finance Review 2(1).

    Examples
    --------
    >>> leg = sc.VarianceGamma(sigma=0.3, nu=0.1, theta=-0.2)
    >>> round(leg.distribution(expiry=0.5, forward=100).call(110), 3)
    4.532
    """

    sigma: Number
    nu: Number
    theta: Number

    domains: ClassVar[dict[str, Domain]] = {
        "sigma": VOLATILITY,
        "nu": POSITIVE,
        "theta": Domain(typical=0.2),
    }

    def check(self) -> None:
        limit = 1.0 / self.nu - 0.5 * self.sigma * self.sigma
        require_elementwise(
            self.theta < limit,
            "VarianceGamma theta{at} = {theta!r} leaves no martingale correction: with sigma = "
            "{sigma!r} and nu = {nu!r} it must be below 1/nu - sigma**2/2 = {limit:g}",
            theta=self.theta,
            sigma=self.sigma,
            nu=self.nu,
            limit=limit,
        )

    def compile(self) -> core.Leg:
        return core.Leg("variance_gamma", numbers_of(self))

    def simulate(self, expiry: float, n: int, rng: np.random.Generator) -> Array:
        clock = rng.gamma(expiry / self.nu, self.nu, n)
        return np.asarray(self.theta * clock + self.sigma * np.sqrt(clock) * rng.standard_normal(n))
