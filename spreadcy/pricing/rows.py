"""Resolve: a contract and a market give plain rows, which is all that a method of pricing sees."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array, Shape, Values, flat, flat_or_float, shaped
from .._checks import instance
from .._core import core
from .._errors import InputError, quietly
from .._record import shape_of
from .market import Market
from .option import SpreadOption, payment_of
from .payoffs import PAYOFFS

Rows: TypeAlias = core.Rows


class Columns(NamedTuple):
    """The numbers of some rows, each as a flat array. The core keeps them in this order."""

    strike: Array
    sign: Array  # 1 for a call, -1 for a put
    weight1: Array
    weight2: Array
    expiry: Array
    forward1: Array
    forward2: Array
    discount: Array

    @property
    def spread(self) -> Array:
        """The weighted spread of the forwards."""
        return self.weight1 * self.forward1 - self.weight2 * self.forward2

    @property
    def scale(self) -> Array:
        """What a tolerance is a share of."""
        legs = self.weight1 * np.abs(self.forward1) + self.weight2 * np.abs(self.forward2)
        return legs + np.abs(self.strike)


def check_contract(option: SpreadOption, market: Market) -> None:
    instance("option", option, SpreadOption, "a SpreadOption")
    instance("market", market, Market, "a Market")


def resolve(option: SpreadOption, market: Market, shape: Shape | None = None) -> Rows:
    """`shape` is that of everything which broadcasts, if that is more than these two."""
    check_contract(option, market)
    if option.fixings:
        raise InputError(
            "this takes no option with fixings: only a CopulaModel's price, evaluate, greeks and "
            "sensitivities do, by the Adaptive method"
        )
    shape = shape or shape_of(option, market)
    rows = core.resolve(option.terms, PAYOFFS[option.payoff], market.terms, shape)
    if option.payment is None and market.discount is None:
        return rows
    if market.discount is None:
        paid = core.table_of((*option.terms.values[:-1], payment_of(option)))
        discount = numbers_in(core.resolve(paid, None, market.terms, shape)).discount
    else:
        discount = flat_or_float(market.discount, shape)
    return core.rows_of((*rows.numbers()[:-1], discount), rows.payoff, shape)


def columns_of(rows: Rows) -> Columns:
    return Columns(*(flat(numbers, (rows.size,)) for numbers in rows.numbers()))


def numbers_in(rows: Rows) -> Any:
    """The same, but a column with one value for all is a float."""
    return Columns(*rows.numbers())  # type: ignore[arg-type]


@quietly()
def forwards_at(market: Market, expiry: Values) -> tuple[Values, Values]:
    """The two forwards, in the shape of the market and the expiry."""
    rows = resolve(SpreadOption(0.0, expiry), market)
    columns = columns_of(rows)
    return shaped(columns.forward1, rows.shape), shaped(columns.forward2, rows.shape)


def take(rows: Rows, index: NDArray[np.intp]) -> Rows:
    """Some of the rows."""
    numbers = (n[index] if isinstance(n, np.ndarray) else n for n in rows.numbers())
    return core.rows_of(tuple(numbers), rows.payoff, index.shape)


def changed(rows: Rows, **columns: Values) -> Rows:
    """The rows, flattened, with other values in some of their columns."""
    numbers = dict(zip(Columns._fields, rows.numbers(), strict=True)) | columns
    return core.rows_of(tuple(numbers.values()), rows.payoff, (rows.size,))
