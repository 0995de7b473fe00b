"""Today's prices and rates."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import Values
from .._checks import RATE, REAL, YIELD, per_leg
from .._core import core
from .._errors import InputError, quietly
from .._record import Record, set_shape

Pair = Sequence[ArrayLike] | NDArray[Any]
NO_DIVIDENDS = (0.0, 0.0)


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

    _prints_none: ClassVar[bool] = False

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
        rate = RATE.values("rate", rate)
        yields = NO_DIVIDENDS if dividend is NO_DIVIDENDS else per_leg("dividend", dividend, YIELD)
        if spot is None and yields is not NO_DIVIDENDS and (np.any(yields[0]) or np.any(yields[1])):
            raise InputError("dividend applies only to spot prices: a forward already includes it")
        vars(self).update(
            {"forward": None, "spot": None, quoted: prices}, rate=rate, dividend=yields
        )
        self.terms: core.Table  # its numbers, as the core resolves them
        terms = core.table_of((*prices, rate) if spot is None else (*prices, rate, *yields))
        vars(self).update(terms=terms, shape=terms.shape)
        if terms.shape is None:
            set_shape(self)


def quoted_prices(market: Market) -> tuple[Values, Values]:
    """The forwards or the spots, whichever the market was given."""
    prices = market.forward or market.spot
    assert prices is not None
    return prices


@quietly()
def with_prices(market: Market, first: ArrayLike, second: ArrayLike, rate: ArrayLike) -> Market:
    """The same kind of market at other prices."""
    if market.spot is None:
        return Market((first, second), rate)
    return Market(None, rate, (first, second), market.dividend)
