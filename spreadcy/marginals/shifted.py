"""Any marginal, moved down so that its price can be negative."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.arrays import Array, Number, Values
from .._base.checks import REAL, Domain, instance
from .._core import core
from .._parameters import check_nesting, require_one
from .base import Marginal


@dataclass(frozen=True, eq=False, repr=False)
class Shifted(Marginal):
    """A leg whose price plus `shift` follows `base`.

    The price stays above ``-shift``. The volatility in `base` is that of the shifted price, and
    `cf` is that of ``log((S_T + shift) / (F + shift))``.

    Parameters
    ----------
    base : Marginal
        The model of the price plus the shift.
    shift : float or array_like
        In units of price.

    References
    ----------
    M. Rubinstein (1983). Displaced diffusion option pricing. Journal of Finance 38(1).

    Examples
    --------
    >>> leg = sc.Shifted(sc.Lognormal(0.3), shift=100)
    >>> round(leg.distribution(expiry=0.5, forward=-5).call(5), 3)
    4.366
    """

    base: Marginal
    shift: Number

    domains: ClassVar[dict[str, Domain]] = {"shift": REAL}
    held: ClassVar[tuple[str, ...]] = ("shift",)
    has_parts: ClassVar[bool] = True

    def __post_init__(self) -> None:
        instance("Shifted base", self.base, Marginal, "a marginal, such as Lognormal(0.3)")
        check_nesting(self)
        super().__post_init__()

    @property
    def lowest_price(self) -> Values:
        shift: Values = self.shift
        return self.base.lowest_price - shift

    def compile(self) -> core.Leg:
        leg: core.Leg = self.base.compiled
        return leg.shifted(self.shift)

    def check_expiry(self, expiry: Values) -> None:
        self.base.check_expiry(expiry)

    def simulate(self, expiry: float, n: int, rng: np.random.Generator) -> Array | None:
        return self.base.simulate(expiry, n, rng)

    def vol_names(self) -> list[str]:
        return [f"base.{name}" for name in self.base.vol_names()]

    def smooth_span(self, expiry: float) -> tuple[float, float]:
        return self.base.smooth_span(expiry)

    def cf(self, u: ArrayLike, expiry: float) -> complex | NDArray[np.complex128]:
        """The characteristic function of `base`.

        Parameters
        ----------
        u : array_like
            Real or complex arguments.
        expiry : float
            In years.
        """
        require_one("this Shifted", self, "cf")
        return self.base.cf(u, expiry)
