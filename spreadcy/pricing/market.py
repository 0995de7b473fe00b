"""Today's prices and rates."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._arrays import Shape, Values
from .._checks import REAL
from .._errors import InputError
from .record import Record, per_leg

Pair = Sequence[ArrayLike] | NDArray[Any]
NO_DIVIDENDS = (0.0, 0.0)
MAX_GROWTH = 300.0


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Market(Record):
    """The two underlyings, as futures or as spot prices. Every number may be an array.

    Parameters
    ----------
    forward : pair of array_like, optional
        Futures prices. Give exactly one of `forward` and `spot`.
    rate : array_like
        The continuous annual interest rate.
    spot : pair of array_like, optional
        Spot prices, which grow at ``rate - dividend``.
    dividend : pair of array_like
        Continuous dividend or convenience yields; only with `spot`.
    """

    forward: tuple[Values, Values] | None
    rate: Values
    spot: tuple[Values, Values] | None
    dividend: tuple[Values, Values]

    def __init__(
        self,
        forward: Pair | None = None,
        rate: ArrayLike = 0.0,
        spot: Pair | None = None,
        dividend: Pair = NO_DIVIDENDS,
    ) -> None:
        if (forward is None) == (spot is None):
            raise InputError("a Market takes exactly one of forward=(f1, f2) and spot=(s1, s2)")
        quoted = "spot" if forward is None else "forward"
        prices = per_leg(quoted, spot if forward is None else forward, REAL)
        rate = REAL.values("rate", rate)
        yields = NO_DIVIDENDS if dividend is NO_DIVIDENDS else per_leg("dividend", dividend, REAL)
        if spot is None and yields is not NO_DIVIDENDS and (np.any(yields[0]) or np.any(yields[1])):
            raise InputError("dividend applies only to spot prices: a forward already includes it")
        self._prices: tuple[Values, Values]
        self._quoted: str
        self._shape: Shape
        vars(self).update(
            {"forward": None, "spot": None, quoted: prices},
            rate=rate,
            dividend=yields,
            _prices=prices,
            _quoted=quoted,
        )
        vars(self)["_shape"] = self._common_shape(*prices, rate, *yields)

    def _with(self, first: ArrayLike, second: ArrayLike, rate: ArrayLike) -> "Market":
        """The same kind of market at other prices."""
        if self.spot is None:
            return Market((first, second), rate)
        return Market(None, rate, (first, second), self.dividend)

    def _carry(self, expiry: Values) -> tuple[Values, Values]:
        """Each forward over the price that was given."""
        if self.spot is None:
            return 1.0, 1.0
        first, second = self.dividend
        return growth(self.rate - first, expiry), growth(self.rate - second, expiry)


def growth(rate: Values, expiry: Values) -> Values:
    """exp(rate * expiry), with the same bits for a number as for an element of an array."""
    if type(rate) is float and type(expiry) is float and -MAX_GROWTH < rate * expiry < MAX_GROWTH:
        return _core.vecmath.exponential(rate * expiry)
    with np.errstate(over="ignore", under="ignore"):
        factor = np.array(rate * expiry, order="C")
    if not (largest := np.abs(factor).max(initial=0.0)) <= MAX_GROWTH:
        raise InputError(
            f"rate (less any dividend) times expiry = {largest:g} in size; the limit is "
            f"{MAX_GROWTH:g}. Rates are annual fractions, such as 0.05"
        )
    _core.vecmath.apply("exp", factor, factor, factor)
    return factor if factor.ndim else float(factor)
