"""The volatility at which Black's or Bachelier's formula gives a price."""

import numpy as np
from numpy.typing import ArrayLike

from .._base.arrays import Array, FloatOrArray, Values, as_array, flat, shaped
from .._base.checks import NON_NEGATIVE, Domain, one_of
from .._base.errors import InputError
from .._base.record import shape_of
from ..contracts.spread_option import SpreadOption, require_vanilla
from ..marginals.surface import QUOTES
from ..marginals.vanillas import implied_deviations
from ..market.prices import Market
from .american import european_twins
from .resolve import check_contract, columns_of, resolve

NOT_MONOTONE = "a digital is monotone in neither dependence nor volatility"
BLACK_PRICE = Domain(0.0, hint='for any sign, give quote="normal"')


def implied_vol(
    price: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    forward: ArrayLike,
    *,
    kind: ArrayLike = "call",
    rate: ArrayLike = 0.0,
    quote: str = "black",
    errors: str = "raise",
    exercise: str = "european",
) -> FloatOrArray:
    """The implied volatility of an option on one leg.

    Parameters
    ----------
    price, strike, expiry, forward, kind, rate : array_like
        They broadcast. The price is discounted at `rate`.
    quote : {"black", "normal"}
        A normal vol is in units of price, and allows a strike and a forward of any sign.
    errors : {"raise", "nan"}
        What to do with a price that has no volatility.
    exercise : {"european", "american"}
        An American price first loses its premium for early exercise.

    Returns
    -------
    float or ndarray
        Zero for a price with no time value.

    Examples
    --------
    >>> round(sc.implied_vol(4.75, strike=110, expiry=0.5, forward=100), 4)
    0.3002
    """
    linear = one_of("quote", quote, QUOTES) == "normal"
    if not linear:
        BLACK_PRICE.values("strike", strike)
        BLACK_PRICE.values("forward", forward)
    option = SpreadOption(strike, expiry, kind, exercise=exercise)
    return _implied(option, Market((forward, 0.0), rate), price, linear, errors)


def implied_normal_vol(
    option: SpreadOption, market: Market, price: ArrayLike, *, errors: str = "raise"
) -> FloatOrArray:
    """The volatility of the spread at which Bachelier's formula gives each price.

    Parameters
    ----------
    option : SpreadOption
        The contract, or an array of them.
    market : Market
        Today's prices and rate.
    price : array_like
        The quotes, which broadcast with the option and the market.
    errors : {"raise", "nan"}
        What to do with a price that has no volatility.

    Returns
    -------
    float or ndarray
        In units of price per square root of a year; zero for a price with no time value.
    """
    return _implied(option, market, price, True, errors)


def checked_quotes(option: SpreadOption, market: Market, price: ArrayLike, errors: str) -> Values:
    """The quoted prices, once they and their contract are checked.

    With errors="nan", a price that is missing or negative is let through, and has no answer.
    """
    check_contract(option, market)
    require_vanilla(option, NOT_MONOTONE)
    if one_of("errors", errors, ("raise", "nan")) == "raise":
        return NON_NEGATIVE.values("price", price)
    prices = as_array("price", price)
    return np.where((prices >= 0.0) & (prices < np.inf), prices, np.nan)


def _implied(
    option: SpreadOption, market: Market, price: ArrayLike, linear: bool, errors: str
) -> Values:
    """The Bachelier vol of each price if `linear`, and else its Black vol."""
    given = checked_quotes(option, market, price, errors)
    rows = resolve(option, market, shape_of(option, market, price=given))
    row, quotes = columns_of(rows), flat(given, rows.shape)
    intrinsic, scale = np.maximum(row.sign * (row.spread - row.strike), 0.0), row.scale
    european = european_twins(rows, quotes) if rows.payoff.is_american else quotes
    time_value = european / row.discount - intrinsic
    most = np.full(rows.size, np.inf) if linear else np.minimum(row.spread, row.strike)
    is_low = ~(time_value >= -1e-14 * scale)
    has_none = is_low | (time_value >= most) | (row.expiry == 0.0)
    if errors == "raise" and has_none.any():
        i = has_none.argmax()
        reason = f"it is not below its bound, {row.discount[i] * (intrinsic[i] + most[i]):.9g}"
        if is_low[i]:
            reason = f"it is below the intrinsic value, {row.discount[i] * intrinsic[i]:.9g}"
        if np.isnan(european[i]):
            reason = f"it is not above what exercise pays now, {intrinsic[i]:.9g}"
        raise InputError(
            f"price = {quotes[i]:.9g} at strike {row.strike[i]:g} has no volatility: "
            f"{reason if row.expiry[i] else 'the expiry is 0'}"
        )
    # In the money, a smaller time value is the rounding of the intrinsic one.
    live = (time_value > 4e-16 * scale * (intrinsic > 0.0)) & ~has_none
    forward, strike = row.spread[live], row.strike[live]
    vols: Array = np.where(has_none, np.nan, 0.0)
    with np.errstate(over="ignore", under="ignore"):
        deviations = implied_deviations(forward, strike, time_value[live], linear)
        vols[live] = deviations / np.sqrt(row.expiry[live])
    return shaped(vols, rows.shape)
