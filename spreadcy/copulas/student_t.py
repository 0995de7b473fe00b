"""The t copula."""

from dataclasses import dataclass
from typing import ClassVar, Self

from .._base.arrays import Number
from .._base.checks import CORRELATION, Domain
from .base import Family
from .gaussian import Gaussian
from .kernels import Part


@dataclass(frozen=True, eq=False, repr=False)
class StudentT(Family):
    r"""The dependence of a bivariate t law, under which the legs share their extremes.

    .. math:: C(u, v) = t_{\rho, \nu}\left(t_\nu^{-1}(u), t_\nu^{-1}(v)\right),
       \quad \nu = \text{df}

    Parameters
    ----------
    rho : float or array_like
        The correlation parameter, from -1 to 1.
    df : float or array_like
        Degrees of freedom, any real number from 0.1. The Gaussian copula is the limit.

    References
    ----------
    S. Demarta and A. J. McNeil (2005). The t copula and related copulas. International Statistical
    Review 73(1).

    Examples
    --------
    >>> copula = sc.StudentT(0.8, df=4)
    >>> round(copula.tau, 3), round(copula.cdf(0.1, 0.1), 4)
    (0.59, 0.0604)
    """

    rho: Number
    df: Number

    domains: ClassVar[dict[str, Domain]] = {"rho": CORRELATION, "df": Domain(0.1, ends="[)")}
    tau_domain: ClassVar[Domain] = CORRELATION
    search_bounds: ClassVar[dict[str, tuple[float, float]]] = {"df": (0.5, 200.0)}

    def parts(self) -> list[Part]:
        return [Part("student_t", (self.rho, self.df))]

    def kendall_tau(self) -> float:
        return Gaussian(self.rho).tau

    @staticmethod
    def parameter_at(tau: float) -> float:
        return Gaussian.parameter_at(tau)

    @classmethod
    def from_tau(cls, tau: float, df: float = 4.0) -> Self:
        """The t copula with this Kendall's tau and these degrees of freedom.

        Parameters
        ----------
        tau, df : float
            Kendall's tau, from -1 to 1, and the degrees of freedom.
        """
        return cls(Gaussian.from_tau(tau).rho, df)
