"""The Plackett copula."""

import math
from dataclasses import dataclass
from typing import ClassVar

from .._base.arrays import Number
from .._base.checks import POSITIVE, Domain
from .base import Family
from .concordance import solve_tau
from .kernels import Part


@dataclass(frozen=True, eq=False, repr=False)
class Plackett(Family):
    r"""Symmetric dependence of either sign, with the same odds ratio at every point.

    .. math:: \frac{C \, (1 - u - v + C)}{(u - C)(v - C)} = \theta, \quad C = C(u, v)

    Parameters
    ----------
    theta : float or array_like
        The cross-product ratio, positive; 1 is independence, and less is negative dependence.

    References
    ----------
    R. L. Plackett (1965). A class of bivariate distributions. Journal of the American Statistical
    Association 60.

    Examples
    --------
    >>> copula = sc.Plackett(20)
    >>> round(copula.tau, 3), round(copula.cdf(0.1, 0.1), 4)
    (0.592, 0.0526)
    """

    theta: Number

    domains: ClassVar[dict[str, Domain]] = {"theta": POSITIVE}

    def parts(self) -> list[Part]:
        return [Part("plackett", (self.theta,))]

    def spearman_rho(self) -> float:
        # Mardia's formula in x = log(theta) is (sinh x - x) / (cosh x - 1).
        x = min(max(math.log(self.theta), -100.0), 100.0)
        if abs(x) < 0.02:
            return x / 3.0 - x**3 / 90.0 + x**5 / 2520.0
        return (math.sinh(x) - x) / (2.0 * math.sinh(0.5 * x) ** 2)

    @staticmethod
    def parameter_at(tau: float) -> float:
        # From log(theta) = 100 on, tau is 1 to rounding.
        return math.exp(solve_tau(lambda x: Plackett(math.exp(x)).tau if x < 100 else 1.0, tau))
