"""Early exercise. An American price is a function of the European one, so its Greeks follow by the
chain rule. The rule itself is in `_core/contracts/american.pyx`."""

from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Array, flat
from .._base.errors import warn
from .._core import core
from ..contracts.payoffs import PAYOFFS
from .resolve import Rows, numbers_in

LONG_WAIT = (
    "early exercise is outside the measured range of its rule, as the rate times the expiry is "
    f"over {core.MOST_INTEREST}; so the price may be off by several percent"
)


class EarlyExercise(NamedTuple):
    """Flat rows of an American price, and of its derivatives. With P the European price and x the
    signed intrinsic value, a first derivative is ``gain * P' + by_intrinsic * x'``."""

    price: Array
    gain: Array
    by_intrinsic: Array
    curvature: Array
    bend_by_intrinsic: Array
    bend_by_price: Array
    by_interest: Array  # the rate times the expiry, with the undiscounted European price held

    def outputs(self, rows: Rows, european: Array) -> Array:
        """The American price, its error, two deltas and three gammas, from the European ones."""
        row = numbers_in(rows)
        intrinsics = row.sign * row.weight1 * row.share1, -row.sign * row.weight2 * row.share2
        both = [*zip(intrinsics, european[2:4], strict=True)]
        deltas = [self.scaled(delta) + self.by_intrinsic * x for x, delta in both]
        one, two = (self.bend_by_intrinsic * x + self.bend_by_price * delta for x, delta in both)
        is_curved = self.curvature != 0.0
        with np.errstate(over="ignore", invalid="ignore"):
            bends = np.where(is_curved, self.curvature * [one * one, one * two, two * two], 0.0)
        gammas = self.scaled(european[4:]) + bends
        return np.array([self.price, self.gain * european[1], *deltas, *gammas])

    def scaled(self, derivatives: Array) -> Array:
        """Turn derivatives of the European price into those of the American one. They are zero for
        an option that is exercised now, even where the European ones are undefined."""
        return np.where(self.gain == 0.0, 0.0, self.gain * derivatives)


def as_european(rows: Rows) -> Rows:
    if not rows.payoff.is_american:
        return rows
    return core.rows_of(rows.numbers(), PAYOFFS["vanilla"], rows.shape)


def early_exercise(rows: Rows, european_prices: Array) -> EarlyExercise:
    return EarlyExercise(*core.early_exercise(european_prices, *_intrinsics_and_discounts(rows)))


def european_twins(rows: Rows, prices: Array) -> Array:
    """The European prices that give these American ones; NaN where an American price is no more
    than its payoff."""
    return core.european_twins(prices, *_intrinsics_and_discounts(rows))


def is_long_wait(rows: Rows) -> Any:
    """Whether each flat row, or all of them, is beyond the measured range of the rule."""
    return rows.payoff.is_american and -np.log(numbers_in(rows).discount) > core.MOST_INTEREST


def warn_of_long_wait(rows: Rows) -> None:
    if rows.payoff.is_american and np.any(is_long_wait(rows)):
        warn(LONG_WAIT)


def _intrinsics_and_discounts(rows: Rows) -> tuple[Array, Array]:
    row = numbers_in(rows)
    first, second = row.known1 + row.share1 * row.forward1, row.known2 + row.share2 * row.forward2
    intrinsic = row.sign * (row.weight1 * first - row.weight2 * second - row.strike)
    return flat(intrinsic, (rows.size,)), flat(row.discount, (rows.size,))
