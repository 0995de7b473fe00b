"""Options on one leg, and the quotes of a chain: what the filter and the calibrations share."""

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, Shape
from .._checks import NON_NEGATIVE
from .._errors import InputError
from ..marginals import Marginal
from ..marginals.distribution import UnitLaw
from ..marginals.interface import check_forward
from ..pricing import Market, SpreadOption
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
