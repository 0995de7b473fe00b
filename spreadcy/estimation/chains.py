"""Options on one leg, and the quotes of a chain: what the filter and the calibrations share."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.arrays import Array, Shape
from .._base.checks import NON_NEGATIVE
from .._base.errors import InputError
from .._core import core
from .._display.plots import Curve, draw_curves
from .._parameters import parameters_of
from ..contracts import SpreadOption
from ..marginals import Marginal
from ..marginals.distribution import UnitLaw
from ..marginals.interface import check_forward
from ..market import Market
from ..pricing.bumps import parameter_bump
from ..pricing.resolve import RowColumns, Rows, resolve


class Chain(NamedTuple):
    """Quotes, as flat arrays, with what it takes to show them."""

    strike: Array
    expiry: Array
    sign: Array
    quotes: Array
    unit: str = "price"

    @classmethod
    def of(cls, row: RowColumns, quotes: Array, unit: str = "price") -> Self:
        return cls(row.strike, row.expiry, row.sign, quotes, unit)

    def columns(self) -> dict[str, Any]:
        kind = np.where(self.sign > 0.0, "call", "put")
        return {"kind": kind, "strike": self.strike, "expiry": self.expiry, self.unit: self.quotes}

    def draw(self, ax: Any, title: str, residuals: Array) -> Any:
        """Draw the quotes and the model at each expiry. Prices have a line for calls and one for
        puts; implied vols share one."""
        curves, sides = [], self.sign * (self.unit == "price")
        for expiry, side in sorted({*zip(self.expiry, sides, strict=True)}):
            rows = np.flatnonzero((self.expiry == expiry) & (sides == side))
            rows = rows[np.argsort(self.strike[rows])]
            strikes, quotes = self.strike[rows], self.quotes[rows]
            label = f"model, {expiry:.3g} years"
            curves.append(Curve(label, strikes, quotes, strikes, quotes + residuals[rows]))
        return draw_curves(ax, title, "strike", self.unit, curves)


def vanilla_rows(
    strike: ArrayLike, expiry: ArrayLike, forward: ArrayLike, kind: ArrayLike, rate: ArrayLike
) -> Rows:
    """Options on one leg, as spreads over a second leg that is worth nothing."""
    return resolve(SpreadOption(strike, expiry, kind), Market((forward, 0.0), rate))


def vanilla_prices(
    leg: Marginal, strikes: Array, expiries: Array, forwards: Array, signs: Array
) -> Array:
    """Undiscounted calls (sign 1) and puts (sign -1)."""
    check_forward("forward", leg, forwards)
    prices = np.empty(strikes.size)
    for expiry in set(expiries.tolist()):
        rows = expiries == expiry
        prices[rows] = UnitLaw(leg, expiry).vanillas(strikes[rows], forwards[rows], signs[rows])
    return prices


def vanilla_derivatives(
    leg: Marginal, names: list[str], strikes: Array, expiries: Array, forwards: Array
) -> Array:
    """The derivatives of calls and puts by each named parameter; NaN for one that the law's
    table cannot give."""
    derivatives, known = np.empty((len(names), strikes.size)), parameters_of(leg)
    bumps, lanes = [parameter_bump(leg, name, known[name]) for name in names], core.BUMPS_AT_ONCE
    for expiry in set(expiries.tolist()):
        rows = np.flatnonzero(expiries == expiry)
        relative, unit = UnitLaw(leg, expiry).relative(strikes[rows], forwards[rows])
        found = np.empty((len(names), rows.size))
        for some in (slice(first, first + lanes) for first in range(0, len(names), lanes)):
            core.vanilla_derivatives(leg.compiled, expiry, bumps[some], relative, found[some])
        derivatives[:, rows] = found * unit
    return derivatives


def arbitrage_bounds(row: RowColumns, positive: bool) -> tuple[Array, Array]:
    """The least and the most that each call or put can be worth. There is a most only if the legs'
    prices are always `positive`."""
    least = row.discount * np.maximum(row.sign * (row.spread - row.strike), 0.0)
    received = np.where(row.sign > 0.0, row.weight1 * row.forward1, row.weight2 * row.forward2)
    most = row.discount * (received + np.maximum(-row.sign * row.strike, 0.0))
    most[(row.forward1 <= 0.0) | (row.forward2 < 0.0) | (not positive)] = np.inf
    return least, most


def parity_doubts(row: RowColumns, prices: Array) -> list[str]:
    """Note each expiry at which put-call parity implies another forward, as a stale or a wrong
    one does."""
    doubts, is_quoted = [], prices > 0.0
    for expiry in np.unique(row.expiry):
        calls, puts = (
            np.flatnonzero(is_quoted & (row.expiry == expiry) & (row.sign == sign))
            for sign in (1.0, -1.0)
        )
        strikes, i, j = np.intersect1d(row.strike[calls], row.strike[puts], return_indices=True)
        if not strikes.size:
            continue
        nearest = np.abs(strikes - row.spread[calls[i]]).argmin()
        call, put = calls[i[nearest]], puts[j[nearest]]
        implied = strikes[nearest] + (prices[call] - prices[put]) / row.discount[call]
        # Bid-ask spreads and early exercise account for some 2% of the straddle.
        slack = 0.02 * (prices[call] + prices[put]) + price_step(prices[is_quoted])
        if abs(implied - row.spread[call]) > slack:
            doubts.append(
                f"by put-call parity at {expiry:.3g} years, the quotes put the underlying at "
                f"{implied:.6g}, not {row.spread[call]:.6g}; check the forward"
            )
    return doubts


def is_out_of_the_money(row: RowColumns) -> NDArray[np.bool_]:
    """Whether each option is out of the money. At the money, a call is and a put is not."""
    return np.equal(row.strike >= row.spread, row.sign > 0.0)


def checked_chain(name: str, prices: object, shape: Shape) -> Array:
    quotes = np.asarray(NON_NEGATIVE.values(name, prices))
    if quotes.shape != shape and not (quotes.size == 1 == np.prod(shape)):
        raise InputError(f"{name} has shape {quotes.shape}, but the options have shape {shape}")
    if quotes.size == 0:
        raise InputError(f"{name} is empty: there are no quotes to fit")
    return quotes.ravel()


def price_step(prices: Array) -> float:
    """The largest step of which all prices are multiples, up to 1% of the highest."""
    millionths = np.rint(np.clip(prices, 0.0, 1e9) * 1e6).astype(np.int64)
    return float(min(np.gcd.reduce(millionths), 0.01 * millionths.max())) / 1e6
