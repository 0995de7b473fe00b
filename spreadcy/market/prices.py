"""Today's prices and rates."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.arrays import Values
from .._base.checks import RATE, REAL, YIELD, Domain, per_leg, up_to_three
from .._base.errors import InputError
from .._base.record import Record, set_attribute, set_shape
from .._core import core

ForEachLeg = Sequence[ArrayLike] | NDArray[Any]
NO_DIVIDENDS = (0.0, 0.0)
DISCOUNT_FACTOR = Domain(0.0, 1e100, usual=2.0, units="a discount factor is near 1, like 0.98")


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Market(Record):
    """The underlyings, as futures or as spot prices. Every number may be an array.

    A spread option needs two prices, and a basket one for each of its legs.

    Parameters
    ----------
    forward : sequence of array_like, optional
        Futures prices. Give exactly one of `forward` and `spot`.
    rate : array_like
        The continuous annual interest rate.
    spot : sequence of array_like, optional
        Spot prices, which grow at ``rate - dividend``.
    dividend : sequence of array_like
        Continuous dividend or convenience yields; only with `spot`.
    discount : array_like, optional
        The discount factor to the option's payment, in place of `rate`; only with `forward`.

    Examples
    --------
    >>> sc.Market(forward=(55, 50), rate=0.04).forward
    (55.0, 50.0)
    """

    forward: tuple[Values, ...] | None
    rate: Values
    spot: tuple[Values, ...] | None
    dividend: tuple[Values, ...]
    discount: "Values | None" = None

    _prints_none: ClassVar[bool] = False

    def __init__(
        self,
        forward: ForEachLeg | None = None,
        rate: ArrayLike = 0.0,
        spot: ForEachLeg | None = None,
        dividend: ForEachLeg = NO_DIVIDENDS,
        *,
        discount: ArrayLike | None = None,
    ) -> None:
        if (forward is None) == (spot is None):
            raise InputError("a Market takes exactly one of forward=(f1, f2) and spot=(s1, s2)")
        quoted = "spot" if forward is None else "forward"
        given: Any = spot if forward is None else forward
        is_pair = type(given) is tuple and len(given) == 2
        prices = per_leg(quoted, given, REAL) if is_pair else up_to_three(quoted, given, REAL)
        rate = RATE.values("rate", rate)
        yields: tuple[Values, ...] = (0.0,) * len(prices)
        if dividend is not NO_DIVIDENDS:
            yields = up_to_three("dividend", dividend, YIELD)
            if len(yields) != len(prices):
                raise InputError(f"dividend must be as long as {quoted}: a pair, for two legs")
            if spot is None and any(map(np.any, yields)):
                raise InputError(
                    "dividend applies only to spot prices: a forward already includes it"
                )
        # The market's numbers, as the core resolves them; None unless it has two prices.
        self.terms: core.NumberTable
        terms = core.table_of((*prices, rate) if spot is None else (*prices, rate, *yields))
        fields: dict[str, object] = {"forward": None, "spot": None, quoted: prices, "rate": rate}
        fields.update(dividend=yields, discount=None, shape=terms.shape)
        fields["terms"] = terms if len(prices) == 2 else None
        set_attribute(self, "__dict__", fields)
        if discount is not None:
            if spot is not None or np.any(rate):
                raise InputError("discount takes the place of rate, and goes with forward")
            vars(self)["discount"] = DISCOUNT_FACTOR.values("discount", discount)
        if terms.shape is None or discount is not None:
            set_shape(self)


def quoted_prices(market: Market) -> tuple[Values, ...]:
    """The forwards or the spots, whichever the market was given."""
    prices = market.forward or market.spot
    assert prices is not None
    return prices
