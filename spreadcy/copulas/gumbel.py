"""The Gumbel copula."""

from dataclasses import dataclass
from typing import ClassVar

from .._checks import Domain
from .base import NO_NEGATIVE_DEPENDENCE, Family
from .parts import Part


@dataclass(frozen=True)
class Gumbel(Family):
    """Positive dependence that is strongest when both legs rise.

    Parameters
    ----------
    theta : float
        At least 1, which is independence.
    """

    theta: float

    _domains: ClassVar[dict[str, Domain]] = {
        "theta": Domain(1.0, ends="[)", hint=NO_NEGATIVE_DEPENDENCE)
    }
    _lopsided: ClassVar[bool] = True
    _tau_domain: ClassVar[Domain] = Domain(0.0, 1.0, "[)", NO_NEGATIVE_DEPENDENCE)

    def _parts(self) -> list[Part]:
        return [Part("gumbel", (self.theta,))]

    @property
    def tau(self) -> float:
        """Kendall's tau."""
        return 1.0 - 1.0 / self.theta

    @staticmethod
    def _parameter_at(tau: float) -> float:
        return 1.0 / (1.0 - tau)
