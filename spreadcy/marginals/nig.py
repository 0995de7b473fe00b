"""The normal inverse Gaussian marginal."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._base.arrays import Array, Number
from .._base.checks import POSITIVE, REAL, Domain
from .._core import core
from .._parameters import numbers_of, require_elementwise
from .base import Marginal


@dataclass(frozen=True, eq=False, repr=False)
class NIG(Marginal):
    r"""Brownian motion on an inverse Gaussian clock (Barndorff-Nielsen, 1997).

    With :math:`X = \log(S_T / F)`, and apart from the drift that makes the mean of the price F,

    .. math:: \log E[e^{z X}]
       = \delta T \left(\sqrt{\alpha^2 - \beta^2} - \sqrt{\alpha^2 - (\beta + z)^2}\right)

    Parameters
    ----------
    alpha : float or array_like
        How steeply the tails fall, above 1/2.
    beta : float or array_like
        The skew, between ``-alpha`` and ``alpha - 1``.
    delta : float or array_like
        The annual scale, positive. The variance is about ``delta / alpha`` a year.

    References
    ----------
    O. E. Barndorff-Nielsen (1997). Processes of normal inverse Gaussian type. Finance and
    Stochastics 2(1).

    Examples
    --------
    >>> leg = sc.NIG(alpha=15, beta=-5, delta=1.2)
    >>> round(leg.distribution(expiry=0.5, forward=100).call(110), 3)
    4.566
    """

    alpha: Number
    beta: Number
    delta: Number

    domains: ClassVar[dict[str, Domain]] = {"alpha": Domain(0.5), "beta": REAL, "delta": POSITIVE}

    def check(self) -> None:
        require_elementwise(
            (-self.alpha < self.beta) & (self.beta < self.alpha - 1.0),
            "NIG beta{at} = {beta!r} is outside its range ({low:g}, {high:g})",
            beta=self.beta,
            low=-self.alpha,
            high=self.alpha - 1.0,
        )

    def compile(self) -> core.Leg:
        return core.Leg("nig", numbers_of(self))

    def simulate(self, expiry: float, n: int, rng: np.random.Generator) -> Array:
        size = self.delta * expiry
        clock = rng.wald(size / math.sqrt(self.alpha**2 - self.beta**2), size * size, n)
        return np.asarray(self.beta * clock + np.sqrt(clock) * rng.standard_normal(n))
