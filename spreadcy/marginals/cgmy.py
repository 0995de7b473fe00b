"""The CGMY, or tempered stable, marginal."""

from dataclasses import dataclass
from typing import ClassVar

from .. import _core
from .._checks import POSITIVE, Domain
from .base import Marginal


@dataclass(frozen=True)
class CGMY(Marginal):
    """Pure jumps with a tempered power law (Carr, Geman, Madan and Yor, 2002).

    Parameters
    ----------
    C : float
        The annual level of activity, positive.
    G, M : float
        How fast the lower and the upper tail fall: `G` positive, and `M` above 1.
    Y : float
        The weight of small jumps, from -20 to under 2. At 0 this is Variance Gamma.
    """

    C: float
    G: float
    M: float
    Y: float

    _domains: ClassVar[dict[str, Domain]] = {
        "C": POSITIVE,
        "G": POSITIVE,
        "M": Domain(1.0, hint="the price would have no mean"),
        "Y": Domain(-20.0, 2.0, "[)"),
    }

    def _cgf(self, expiry: float) -> _core.cgf.Cgf:
        return _core.cgf.Cgf("cgmy", (self.C, self.G, self.M, self.Y), expiry)
