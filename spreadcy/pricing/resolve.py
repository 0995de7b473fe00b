"""Resolve: a contract and a market give plain rows, which is all that a method of pricing sees."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Array, Shape, Values, everywhere, flat, flat_or_float, shaped
from .._base.checks import instance
from .._base.errors import InputError, quietly
from .._base.record import shape_of
from .._core import core
from ..contracts.payoffs import Payoff
from ..contracts.spread_option import SpreadOption, payoff_of
from ..market.prices import Market

Rows: TypeAlias = core.Rows
ON_FUTURES = "is supported only on futures"


class RowColumns(NamedTuple):
    """The numbers of some rows whose legs both fix at expiry, each as a flat array."""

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
        """The weighted forwards' sizes plus the strike's, of which a tolerance is a share."""
        legs = self.weight1 * np.abs(self.forward1) + self.weight2 * np.abs(self.forward2)
        return legs + np.abs(self.strike)


class Numbers(NamedTuple):
    """All the numbers of some rows, in the core's order: a flat array, or one float for all.

    A leg is observed as ``known + share * F + scale * (S - F)``, where S is its price at its own
    time, and F its forward.
    """

    strike: Any
    sign: Any
    weight1: Any
    weight2: Any
    time1: Any
    time2: Any
    forward1: Any
    forward2: Any
    discount: Any
    known1: Any
    known2: Any
    share1: Any
    share2: Any
    scale1: Any
    scale2: Any


class Terms(NamedTuple):
    """Contracts and their market, as plain numbers. An option and a book both come down to this."""

    payoff: Payoff
    shape: Shape  # to which all the numbers broadcast
    # The strike, the sign, each leg's weight and the expiry. A spread subtracts its second leg, and
    # any other contract's weights have their own signs.
    contract: core.NumberTable
    market: core.NumberTable  # each leg's price and the rate; for spots, each one's yield too
    payment: "Values | None" = None  # if it is not at expiry
    discount: "Values | None" = None  # if it is given in place of the rate
    short_rate: "Values | None" = None  # today's, where a curve makes it differ from the rate

    @property
    def expiry(self) -> Values:
        return self.contract.values[-1]

    @property
    def paid_at(self) -> Values:
        return self.expiry if self.payment is None else self.payment

    @property
    def leg_count(self) -> int:
        return len(self.contract.values) - 3

    @property
    def prices(self) -> tuple[Values, ...]:
        """The legs' forwards or their spots, whichever the market quotes."""
        return self.market.values[: self.leg_count]

    @property
    def rate(self) -> Values:
        return self.market.values[self.leg_count]

    @property
    def carries(self) -> list[Values]:
        """The rate at which each spot grows to its forward. A market of forwards has none."""
        rate, *yields = self.market.values[self.leg_count :]
        return [rate - own for own in yields] if yields else yields

    @property
    def growths(self) -> list[Values]:
        """The factor by which each spot grows to its forward at expiry."""
        return [_grown(carry * self.expiry) for carry in self.carries]

    @property
    def forwards(self) -> Sequence[Values]:
        if len(prices := self.prices) + 1 == len(self.market.values):
            return prices
        return [price * growth for price, growth in zip(prices, self.growths, strict=True)]

    @property
    def discount_factor(self) -> Values:
        return _grown(-self.rate * self.paid_at) if self.discount is None else self.discount

    @property
    def interest(self) -> Values:
        """The rate at which the discount factor grows as time passes."""
        if self.discount is not None:
            return np.asarray(-np.log(self.discount) / np.where(self.paid_at, self.paid_at, np.inf))
        return self.rate if self.short_rate is None else self.short_rate


def _grown(exponent: Values) -> Values:
    if not everywhere((exponent <= core.GROWTH_LIMIT) & (exponent >= -core.GROWTH_LIMIT)):
        raise InputError(
            f"rate (less any dividend) times expiry is over the limit of {core.GROWTH_LIMIT:g}. "
            "Rates are annual fractions, like 0.05"
        )
    grown = np.exp(exponent)
    return grown if isinstance(exponent, np.ndarray) else float(grown)


def check_contract(option: SpreadOption, market: Market) -> None:
    instance("option", option, SpreadOption, "a SpreadOption")
    instance("market", market, Market, "a Market")
    require_two_prices(market)


def require_two_prices(market: Market) -> None:
    if market.terms is None:
        name = "forward" if market.forward else "spot"
        raise InputError(f"the market's {name} must be a pair, one for each leg of a spread")


def terms_of(option: SpreadOption, market: Market, shape: Shape) -> Terms:
    payoff = payoff_of(option)
    if payoff.is_american and market.spot is not None:
        raise InputError(f"exercise = 'american' {ON_FUTURES}: give the market's forward, not spot")
    return Terms(payoff, shape, option.terms, market.terms, option.payment, market.discount)


def rows_at_expiry(terms: Terms) -> Rows:
    """The contracts' rows, as if each leg had one fixing, at expiry."""
    rows = core.resolve(terms.contract, terms.payoff, terms.market, terms.shape)
    if terms.discount is not None:
        discount = flat_or_float(terms.discount, terms.shape)
    elif terms.payment is not None:
        paid = core.table_of((*terms.contract.values[:-1], terms.payment))
        discount = numbers_in(core.resolve(paid, None, terms.market, terms.shape)).discount
    else:
        return rows
    return core.rows_of(
        tuple(numbers_in(rows)._replace(discount=discount)), rows.payoff, rows.shape
    )


def refuse_fixings(option: SpreadOption) -> None:
    if option.fixings:
        raise InputError(
            "this function or method takes no option with fixings: only a CopulaModel's price, "
            "evaluate, greeks and sensitivities do, by the Adaptive method"
        )


def refuse_early_exercise(option: SpreadOption) -> None:
    if payoff_of(option).is_american:
        raise InputError(
            "this function or method takes no option with exercise = 'american': a CopulaModel "
            "prices one, by the Adaptive method"
        )


def resolve(option: SpreadOption, market: Market, shape: Shape | None = None) -> Rows:
    """Turn an option with no fixings, and its market, into plain rows. `shape` is given if other
    arrays broadcast with them."""
    check_contract(option, market)
    refuse_fixings(option)
    return rows_at_expiry(terms_of(option, market, shape or shape_of(option, market)))


def numbers_in(rows: Rows) -> Numbers:
    return Numbers(*rows.numbers())


def columns_of(rows: Rows) -> RowColumns:
    numbers = rows.numbers()
    return RowColumns(*(flat(own, (rows.size,)) for own in (*numbers[:5], *numbers[6:9])))


@quietly()
def forwards_at(market: Market, expiry: Values) -> tuple[Values, Values]:
    """The two legs' forwards to an expiry, in the shape to which it and the market broadcast."""
    rows = resolve(SpreadOption(0.0, expiry), market)
    columns = columns_of(rows)
    return shaped(columns.forward1, rows.shape), shaped(columns.forward2, rows.shape)


def take(rows: Rows, index: NDArray[np.intp]) -> Rows:
    """The rows at these flat positions."""
    numbers = (n[index] if isinstance(n, np.ndarray) else n for n in rows.numbers())
    return core.rows_of(tuple(numbers), rows.payoff, index.shape)


def changed(rows: Rows, **numbers: Values) -> Rows:
    """The rows, flattened, with other values for some of their `Numbers`."""
    return core.rows_of(tuple(numbers_in(rows)._replace(**numbers)), rows.payoff, (rows.size,))
