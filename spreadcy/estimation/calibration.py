"""A model from option quotes."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, Shape, Values
from .._checks import NON_NEGATIVE, instance
from .._core.core import Rows
from .._errors import InputError
from .._parameters import require_one
from .._vocabulary import listing
from ..marginals import Marginal
from ..pricing import Adaptive, CopulaModel, Market, SpreadOption
from ..pricing.rows import columns_of, resolve
from ..pricing.slopes import node_slopes
from .chains import checked_quotes, price_step, vanilla_prices, vanilla_rows, vanilla_slopes
from .least_squares import Bounds, Search
from .results import Calibration, warn_of

T = TypeVar("T")
M = TypeVar("M", bound=Marginal)

# Tight enough that differences of prices are smooth.
METHOD = Adaptive(1e-10)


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

    Returns
    -------
    Calibration
        With ``model``, ``rmse``, ``residuals``, ``stderr``, ``converged``, ``status``, ``notes``
        and ``summary()``.

    Warns
    -----
    FitWarning
        If the search has not converged, or the quotes do not identify the free parameters.
    """
    instance("start", start, CopulaModel, "a CopulaModel")
    require_one("start", start, "calibrate")
    result = fit_spreads(start, option, market, prices, free, weights, bounds)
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

    Returns
    -------
    Calibration
    """
    instance("start", start, Marginal, "a marginal, such as Lognormal(0.3)")
    require_one("start", start, "calibrate_marginal")
    rows = vanilla_rows(strike, expiry, forward, kind, rate)
    row, quotes = columns_of(rows), checked_quotes("prices", prices, rows.shape)
    options = row.strike, row.expiry, row.forward1, row.sign, row.discount
    result = fit_vanillas(start, *options, quotes, free, _weights(weights, rows.shape), bounds)
    result = _with_doubts(result, rows, quotes)
    warn_of(result.notes)
    return result


def fit_spreads(
    start: CopulaModel,
    option: SpreadOption,
    market: Market,
    prices: ArrayLike,
    free: Iterable[str] | None = None,
    weights: ArrayLike | None = None,
    bounds: Bounds | None = None,
) -> Calibration[CopulaModel]:
    rows = resolve(option, market)
    quotes = checked_quotes("prices", prices, rows.shape)
    scale = float(np.mean(rows.payoff.unit(columns_of(rows).scale)))

    def pricer(model: CopulaModel) -> Array:
        return np.ravel(model.price(option, market, METHOD))

    def gradient(model: CopulaModel, names: list[str]) -> Array:
        return node_slopes(model, rows, names)

    weights = _weights(weights, rows.shape)
    result = Search(start, pricer, gradient, quotes, scale, free, weights, bounds).run()
    return _with_doubts(result, rows, quotes)


def _weights(weights: ArrayLike | None, shape: Shape) -> Array:
    """They broadcast to the prices' shape; or they are flat, with one for each quote."""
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


def _with_doubts(result: Calibration[T], rows: Rows, quotes: Array) -> Calibration[T]:
    """No model can meet a call or a put that is quoted below its intrinsic value."""
    row = columns_of(rows)
    intrinsic = row.discount * row.sign * (row.spread - row.strike) * rows.payoff.margin
    # A quote may be short by its own rounding.
    below = row.strike[quotes < intrinsic - price_step(quotes) - 1e-6 * row.scale]
    if not below.size:
        return result
    doubt = listing("{} below intrinsic value, at the strikes", below, "quote")
    return replace(result, notes=(doubt, *result.notes))


def fit_vanillas(
    start: M,
    strikes: Array,
    expiries: Array,
    forwards: Array,
    signs: Array,
    discount: Values,
    quotes: Array,
    free: Iterable[str] | None = None,
    weights: ArrayLike | None = None,
    bounds: Bounds | None = None,
) -> Calibration[M]:
    def pricer(leg: M) -> Array:
        return discount * vanilla_prices(leg, strikes, expiries, forwards, signs)

    def gradient(leg: M, names: list[str]) -> Array:
        return discount * vanilla_slopes(leg, names, strikes, expiries, forwards)

    scale = float(np.mean(np.abs(forwards) + np.abs(strikes)))
    weights = _weights(weights, quotes.shape)
    return Search(start, pricer, gradient, quotes, scale, free, weights, bounds).run()
