"""The Gumbel copula."""

from dataclasses import dataclass
from typing import ClassVar

from .._base.arrays import Number
from .._base.checks import Domain
from .base import NO_NEGATIVE_DEPENDENCE, Family
from .kernels import Part


@dataclass(frozen=True, eq=False, repr=False)
class Gumbel(Family):
    r"""Positive dependence that is strongest when both legs rise.

    .. math:: C(u, v) = \exp
       \left(-\left[(-\log u)^\theta + (-\log v)^\theta\right]^{1/\theta}\right)

    Parameters
    ----------
    theta : float or array_like
        The strength of dependence, at least 1. At 1 the legs are independent.

    References
    ----------
    R. B. Nelsen (2006). An Introduction to Copulas, 2nd edition. Springer.

    Examples
    --------
    >>> copula = sc.Gumbel(2.5)
    >>> round(copula.tau, 3), round(copula.cdf(0.1, 0.1), 4)
    (0.6, 0.0479)
    """

    theta: Number

    domains: ClassVar[dict[str, Domain]] = {
        "theta": Domain(1.0, ends="[)", hint=NO_NEGATIVE_DEPENDENCE)
    }
    lopsided: ClassVar[bool] = True
    tau_domain: ClassVar[Domain] = Domain(0.0, 1.0, "[)", NO_NEGATIVE_DEPENDENCE)

    def parts(self) -> list[Part]:
        return [Part("gumbel", (self.theta,))]

    def kendall_tau(self) -> float:
        return float(1.0 - 1.0 / self.theta)

    @staticmethod
    def parameter_at(tau: float) -> float:
        return 1.0 / (1.0 - tau)
