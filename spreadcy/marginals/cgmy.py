"""The CGMY, or tempered stable, marginal."""

from dataclasses import dataclass
from typing import ClassVar

from .._base.arrays import Number
from .._base.checks import POSITIVE, Domain
from .._core import core
from .._parameters import numbers_of
from .base import Marginal


@dataclass(frozen=True, eq=False, repr=False)
class CGMY(Marginal):
    r"""Pure jumps with a tempered power law (Carr, Geman, Madan and Yor, 2002).

    With :math:`X = \log(S_T / F)`, and apart from the drift that makes the mean of the price F,

    .. math:: \log E[e^{z X}] = C T \, \Gamma(-Y) \left((M - z)^Y - M^Y + (G + z)^Y - G^Y\right)

    Parameters
    ----------
    C : float or array_like
        The annual level of activity, positive.
    G, M : float or array_like
        How fast the lower and the upper tail fall: `G` positive, and `M` above 1.
    Y : float or array_like
        The weight of small jumps, from -20 to under 2. At 0 this is Variance Gamma.

    References
    ----------
    P. Carr, H. Geman, D. B. Madan and M. Yor (2002). The fine structure of asset returns. Journal
    of Business 75(2).

    Examples
    --------
    >>> leg = sc.CGMY(C=0.5, G=8, M=12, Y=1.0)
    >>> round(leg.distribution(expiry=0.5, forward=100).call(110), 3)
    5.092
    """

    C: Number
    G: Number
    M: Number
    Y: Number

    domains: ClassVar[dict[str, Domain]] = {
        "C": POSITIVE,
        "G": POSITIVE,
        "M": Domain(1.0, hint="the price would have no mean"),
        "Y": Domain(-20.0, 2.0, "[)"),
    }

    def compile(self) -> core.Leg:
        return core.Leg("cgmy", numbers_of(self))
