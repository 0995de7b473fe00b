"""A model from option quotes."""

import math
from collections.abc import Iterable
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..._base.arrays import Array, Shape
from ..._base.checks import NON_NEGATIVE, instance, one_of
from ..._base.errors import InputError
from ..._input.vocabulary import listing
from ..._parameters import require_one
from ...contracts import SpreadOption
from ...marginals import Marginal
from ...market import Market
from ...pricing import CopulaModel
from ...pricing.resolve import Rows, columns_of, resolve
from ..chains import arbitrage_bounds, checked_chain, price_step, vanilla_rows
from ..results import Calibration, noting, warn_of
from ..search.freedom import Bounds
from ..search.least_squares import Search
from ..search.problems import spread_problem, vanilla_problem, vol_problem

M = TypeVar("M", bound=Marginal)


def calibrate(
    start: CopulaModel,
    option: SpreadOption,
    market: Market,
    prices: ArrayLike,
    free: Iterable[str] | None = None,
    *,
    weights: ArrayLike | None = None,
    bounds: Bounds | None = None,
) -> Calibration[CopulaModel]:
    """Fit a model to quoted spread options, by least squares on prices.

    Parameters
    ----------
    start : CopulaModel
        The starting point, and the values of the parameters that are not free.
    option, market : SpreadOption, Market
        One element for each quote; calls and puts may be mixed.
    prices : array_like
        The quotes, in the shape that ``start.price(option, market)`` has.
    free : iterable of str, optional
        Names such as ``"leg1.alpha"`` and ``"copula.theta"``, or a whole part, as ``"copula"``.
        By default all, apart from those that prices cannot tell from another, such as ``lam``.
    weights : array_like, optional
        The weight of each quote's squared error. They broadcast to the shape of the prices.
    bounds : mapping, optional
        ``(low, high)`` by name; either end may be None.

    Warns
    -----
    FitWarning
        If the search has not converged, or the quotes do not identify the free parameters.

    Examples
    --------
    >>> start = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.25), sc.Gumbel(1.5))
    >>> option, market = sc.SpreadOption([2, 6, 10], 0.25), sc.Market(forward=(56, 50))
    >>> fit = sc.calibrate(start, option, market, [4.72, 2.22, 0.87], ["copula.theta"])
    >>> round(fit.model.copula.theta, 1)
    2.1
    """
    instance("start", start, CopulaModel, "a CopulaModel")
    require_one("start", start, "calibrate")
    rows = resolve(option, market)
    quotes = checked_chain("prices", prices, rows.shape)
    problem = spread_problem(option, market, quotes, _weights(weights, rows.shape))
    is_positive = all(leg.lowest_price >= 0.0 for leg in (start.leg1, start.leg2))
    doubts = _bound_doubts(rows, quotes, is_positive)
    result = noting(Search(start, problem, free, bounds).run(restart=True), doubts)
    warn_of(result.notes)
    return result


def calibrate_marginal(
    start: M,
    strike: ArrayLike,
    expiry: ArrayLike,
    forward: ArrayLike,
    prices: ArrayLike,
    free: Iterable[str] | None = None,
    *,
    kind: ArrayLike = "call",
    rate: ArrayLike = 0.0,
    weights: ArrayLike | None = None,
    bounds: Bounds | None = None,
    errors_in: str = "price",
) -> Calibration[M]:
    """Fit one leg to quoted European options on it.

    Parameters
    ----------
    start : Marginal
        The starting point.
    strike, expiry, forward, kind, rate : array_like
        The options and their market, as in `SpreadOption` and `Market`. They broadcast.
    prices, free, weights, bounds
        As for `calibrate`, with names such as ``"kappa"``.
    errors_in : {"price", "vol"}
        With "vol", the least squares are on the prices' implied volatilities, so that the wings
        and the short expiries count as much as the rest. The result's ``residuals`` and ``rmse``
        are then in vols too: Black's, or Bachelier's for a leg that can be negative.

    Examples
    --------
    >>> strikes = [80, 90, 100, 110, 120]
    >>> calls = sc.Lognormal(0.3).distribution(0.5, 100).call(strikes)
    >>> fit = sc.calibrate_marginal(sc.Lognormal(0.1), strikes, 0.5, 100, calls, errors_in="vol")
    >>> round(fit.model.sigma, 6)
    0.3
    """
    instance("start", start, Marginal, "a marginal, such as Lognormal(0.3)")
    require_one("start", start, "calibrate_marginal")
    rows = vanilla_rows(strike, expiry, forward, kind, rate)
    row, quotes = columns_of(rows), checked_chain("prices", prices, rows.shape)
    each, is_positive = _weights(weights, rows.shape), bool(start.lowest_price >= 0.0)
    if one_of("errors_in", errors_in, ("price", "vol")) == "vol":
        problem = vol_problem(row, quotes, each, linear=not is_positive)
    else:
        problem = vanilla_problem(row, quotes, each)
    doubts = _bound_doubts(rows, quotes, is_positive)
    result = noting(Search(start, problem, free, bounds).run(restart=True), doubts)
    warn_of(result.notes)
    return result


def _weights(weights: ArrayLike | None, shape: Shape) -> Array:
    """The quotes' weights, which either broadcast to the prices' shape or are a flat list with
    one for each quote."""
    given = np.asarray(NON_NEGATIVE.values("weights", 1.0 if weights is None else weights))
    if given.shape != (math.prod(shape),):
        try:
            given = np.broadcast_to(given, shape or (1,))
        except ValueError:
            raise InputError(
                f"weights has shape {given.shape}, which does not broadcast to the quotes' {shape}"
            ) from None
    if not given.any():
        raise InputError("weights must not all be zero")
    return given.ravel()


def _bound_doubts(rows: Rows, quotes: Array, positive: bool) -> list[str]:
    """Notes on the quotes that lie outside their no-arbitrage bounds, where no model can meet
    them."""
    if rows.payoff.is_digital:
        return []
    row = columns_of(rows)
    least, most = arbitrage_bounds(row, positive)
    if rows.payoff.is_american:  # the payoff may be taken now, with no discount
        least, most = (x / np.minimum(row.discount, 1.0) for x in (least, most))
    slack = price_step(quotes) + 1e-6 * row.scale  # a quote may be out by its own rounding
    broken = {
        "below intrinsic value": row.strike[quotes < least - slack],
        "above what the underlying or the strike is worth": row.strike[quotes > most + slack],
    }
    return [
        listing(f"{{}} {fault}, at the strikes", strikes, "quote")
        for fault, strikes in broken.items()
        if strikes.size
    ]
