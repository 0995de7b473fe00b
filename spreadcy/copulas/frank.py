"""The Frank copula."""

import math
from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import numpy as np

from .._base.arrays import Array, Number
from .._base.checks import REAL, Domain
from .base import Family
from .concordance import solve_tau
from .kernels import Part


@dataclass(frozen=True, eq=False, repr=False)
class Frank(Family):
    r"""Symmetric dependence of either sign, which fades in both tails.

    .. math:: C(u, v) = -\frac{1}{\theta}
       \log\left(1 + \frac{(e^{-\theta u} - 1)(e^{-\theta v} - 1)}{e^{-\theta} - 1}\right)

    Parameters
    ----------
    theta : float or array_like
        Any real number; 0 is independence.

    References
    ----------
    R. B. Nelsen (2006). An Introduction to Copulas, 2nd edition. Springer.

    Examples
    --------
    >>> copula = sc.Frank(8)
    >>> round(copula.tau, 3), round(copula.cdf(0.1, 0.1), 4)
    (0.603, 0.0452)
    """

    theta: Number

    domains: ClassVar[dict[str, Domain]] = {"theta": REAL}

    def parts(self) -> list[Part]:
        return [Part("frank", (self.theta,))]

    def kendall_tau(self) -> float:
        return _concordance(self.theta)[0]

    def spearman_rho(self) -> float:
        return _concordance(self.theta)[1]

    @staticmethod
    def parameter_at(tau: float) -> float:
        return solve_tau(lambda theta: _concordance(theta)[0], tau)


@cache
def _series() -> tuple[Array, Array]:
    """The even n from 2, and the coefficients of t^n in t / expm1(t)."""
    from scipy.special import zeta

    n = np.arange(2.0, 42.0, 2.0)
    return n, -2.0 * (-1.0) ** (n / 2) * zeta(n) / (2.0 * np.pi) ** n


def _concordance(theta: float) -> tuple[float, float]:
    """Kendall's 1 - 4 (1 - D1) / theta and Spearman's 1 - 12 (D1 - D2) / theta (Genest, 1987).

    The Debye functions D come from their power series near 0, where these forms would cancel, and
    from their series in exp(-theta) elsewhere.
    """
    x = abs(theta)
    with np.errstate(under="ignore"):
        if x < 2.0:
            n, coefficients = _series()
            terms = coefficients * x ** (n - 1.0) / (n + 1.0)
            tau, rho = 4.0 * terms.sum(), 12.0 * (terms * n / (n + 2.0)).sum()
        else:
            k, r = np.arange(1.0, 21.0), 1.0 / x
            decay = np.exp(-k * min(x, 1e3)) / k
            d1 = np.pi**2 / 6.0 * r - (decay * (1.0 + r / k)).sum()
            twice_zeta3 = 2.4041138063191885
            d2 = 2.0 * (twice_zeta3 * r * r - (decay * (1.0 + 2.0 * r / k * (1.0 + r / k))).sum())
            tau, rho = 1.0 - 4.0 * r * (1.0 - d1), 1.0 - 12.0 * r * (d1 - d2)
    return math.copysign(tau, theta), math.copysign(rho, theta)
