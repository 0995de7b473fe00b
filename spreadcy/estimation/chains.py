"""Options on one leg, and the quotes of a chain: what the filter and the calibrations share."""

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, Shape
from .._checks import NON_NEGATIVE
from .._core import core
from .._errors import InputError
from .._parameters import parameters_of
from ..marginals import Marginal
from ..marginals.distribution import UnitLaw
from ..marginals.interface import check_forward
from ..pricing import Market, SpreadOption
from ..pricing.causes import cause_of
from ..pricing.rows import Rows, resolve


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


def vanilla_slopes(
    leg: Marginal, names: list[str], strikes: Array, expiries: Array, forwards: Array
) -> Array:
    """Their derivatives by each named parameter; NaN for one that the law's table cannot give."""
    slopes, known = np.empty((len(names), strikes.size)), parameters_of(leg)
    causes, lanes = [cause_of(leg, name, known[name]) for name in names], core.CAUSES_AT_ONCE[0]
    for expiry in set(expiries.tolist()):
        rows = np.flatnonzero(expiries == expiry)
        relative, unit = UnitLaw(leg, expiry).relative(strikes[rows], forwards[rows])
        found = np.empty((len(names), rows.size))
        for some in (slice(first, first + lanes) for first in range(0, len(names), lanes)):
            core.vanilla_slopes(leg.compiled, expiry, causes[some], relative, found[some])
        slopes[:, rows] = found * unit
    return slopes


def checked_quotes(name: str, prices: object, shape: Shape) -> Array:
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
