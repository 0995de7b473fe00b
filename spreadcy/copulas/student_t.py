"""The t copula."""

from dataclasses import dataclass
from typing import ClassVar, Self

from .._checks import CORRELATION, Domain
from .base import Family
from .gaussian import Gaussian
from .parts import Part


@dataclass(frozen=True)
class StudentT(Family):
    """The dependence of a bivariate t law: like the Gaussian, but the legs share their extremes.

    Parameters
    ----------
    rho : float
        The correlation parameter, from -1 to 1.
    df : float
        Degrees of freedom, any real number from 0.1. The Gaussian copula is the limit.
    """

    rho: float
    df: float

    _domains: ClassVar[dict[str, Domain]] = {"rho": CORRELATION, "df": Domain(0.1, ends="[)")}
    _tau_domain: ClassVar[Domain] = CORRELATION
    _search_bounds: ClassVar[dict[str, tuple[float, float]]] = {"df": (0.5, 200.0)}

    def _parts(self) -> list[Part]:
        df = min(self.df, 1e100)  # Gaussian to rounding, and its reciprocal still safe
        return [Part("student_t" if abs(self.rho) < 1.0 else "frechet", (self.rho, df))]

    @property
    def tau(self) -> float:
        """Kendall's tau, which does not depend on `df`."""
        return Gaussian(self.rho).tau

    @staticmethod
    def _parameter_at(tau: float) -> float:
        return Gaussian._parameter_at(tau)

    @classmethod
    def from_tau(cls, tau: float, df: float = 4.0) -> Self:
        """The t copula with this Kendall's tau and these degrees of freedom.

        Parameters
        ----------
        tau, df : float

        Returns
        -------
        StudentT
        """
        return cls(Gaussian.from_tau(tau).rho, df)
