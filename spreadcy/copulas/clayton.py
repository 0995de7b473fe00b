"""The Clayton copula."""

from dataclasses import dataclass
from typing import ClassVar

from .._base.arrays import Number
from .._base.checks import Domain
from .base import NO_NEGATIVE_DEPENDENCE, Family
from .kernels import Part


@dataclass(frozen=True, eq=False, repr=False)
class Clayton(Family):
    r"""Positive dependence that is strongest when both legs fall.

    .. math:: C(u, v) = \left(u^{-\theta} + v^{-\theta} - 1\right)^{-1/\theta}

    Parameters
    ----------
    theta : float or array_like
        The strength of dependence, at least 0. At 0 the legs are independent.

    References
    ----------
    R. B. Nelsen (2006). An Introduction to Copulas, 2nd edition. Springer.

    Examples
    --------
    >>> copula = sc.Clayton(3)
    >>> round(copula.tau, 3), round(copula.cdf(0.1, 0.1), 4)
    (0.6, 0.0794)
    """

    theta: Number

    domains: ClassVar[dict[str, Domain]] = {
        "theta": Domain(0.0, ends="[)", hint=NO_NEGATIVE_DEPENDENCE)
    }
    lopsided: ClassVar[bool] = True
    tau_domain: ClassVar[Domain] = Domain(0.0, 1.0, "[)", NO_NEGATIVE_DEPENDENCE)

    def parts(self) -> list[Part]:
        return [Part("clayton", (self.theta,))]

    def kendall_tau(self) -> float:
        return float(self.theta / (self.theta + 2.0))

    @staticmethod
    def parameter_at(tau: float) -> float:
        return 2.0 * tau / (1.0 - tau)
