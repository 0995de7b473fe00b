"""The Gaussian copula."""

import math
from dataclasses import dataclass
from typing import ClassVar

from .._base.arrays import Number
from .._base.checks import CORRELATION, Domain
from .base import Family
from .kernels import Part


@dataclass(frozen=True, eq=False, repr=False)
class Gaussian(Family):
    r"""The dependence of a bivariate normal law.

    .. math:: C(u, v) = \Phi_\rho\left(\Phi^{-1}(u), \Phi^{-1}(v)\right)

    Parameters
    ----------
    rho : float or array_like
        The correlation, from -1 to 1; both ends are allowed.

    References
    ----------
    R. B. Nelsen (2006). An Introduction to Copulas, 2nd edition. Springer.

    Examples
    --------
    >>> copula = sc.Gaussian(0.8)
    >>> round(copula.tau, 3), round(copula.cdf(0.1, 0.1), 4)
    (0.59, 0.0562)
    """

    rho: Number

    domains: ClassVar[dict[str, Domain]] = {"rho": CORRELATION}
    tau_domain: ClassVar[Domain] = CORRELATION

    def parts(self) -> list[Part]:
        return [Part("gaussian", (self.rho,))]

    def kendall_tau(self) -> float:
        return 2.0 / math.pi * math.asin(self.rho)

    def spearman_rho(self) -> float:
        return math.asin(0.5 * self.rho) / math.asin(0.5)

    @staticmethod
    def parameter_at(tau: float) -> float:
        return math.sin(0.5 * math.pi * tau)
