"""The Clayton copula."""

from dataclasses import dataclass
from typing import ClassVar

from .._checks import Domain
from .base import NO_NEGATIVE_DEPENDENCE, Family
from .parts import Part


@dataclass(frozen=True)
class Clayton(Family):
    """Positive dependence that is strongest when both legs fall.

    Parameters
    ----------
    theta : float
        At least 0, which is independence.
    """

    theta: float

    _domains: ClassVar[dict[str, Domain]] = {
        "theta": Domain(0.0, ends="[)", hint=NO_NEGATIVE_DEPENDENCE)
    }
    _lopsided: ClassVar[bool] = True
    _tau_domain: ClassVar[Domain] = Domain(0.0, 1.0, "[)", NO_NEGATIVE_DEPENDENCE)

    def _parts(self) -> list[Part]:
        return [Part("clayton", (self.theta,))]

    @property
    def tau(self) -> float:
        """Kendall's tau."""
        return self.theta / (self.theta + 2.0)

    @staticmethod
    def _parameter_at(tau: float) -> float:
        return 2.0 * tau / (1.0 - tau)
