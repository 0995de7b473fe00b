"""What a calibration matches: spread prices, one leg's prices, or one leg's implied vols."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._base.arrays import Array
from ..._base.errors import InputError
from ..._input.vocabulary import listing
from ...contracts import SpreadOption
from ...marginals import Marginal
from ...marginals.vanillas import implied_deviations
from ...market import Market
from ...pricing import Adaptive, CopulaModel, implied_vol
from ...pricing.derivatives import node_derivatives
from ...pricing.resolve import RowColumns, columns_of, resolve
from ..chains import Chain, vanilla_derivatives, vanilla_prices

METHOD = Adaptive(1e-10)  # tight enough that differences of prices are smooth
LEAST_TIME_VALUE = 1e-12  # of the scale: a smaller one is mostly the rounding of the law's table


class Problem(NamedTuple):
    """The quotes that a calibration matches, and how a model prices them. All arrays are flat,
    with an element for each quote."""

    pricer: Callable[[Any], Array]  # a model's own values of the quotes
    gradient: Callable[[Any, list[str]], Array]  # a row for each parameter; NaN where it has none
    chain: Chain
    weights: Array
    scale: float  # the size of which a tick is about 1e-5
    # Of the quotes' errors, if it is known. If not, they are independent, and the residuals say
    # how large.
    covariance: Array | None = None


def spread_problem(option: SpreadOption, market: Market, quotes: Array, weights: Array) -> Problem:
    rows = resolve(option, market)

    def pricer(model: CopulaModel) -> Array:
        return np.ravel(model.price(option, market, METHOD))

    def gradient(model: CopulaModel, names: list[str]) -> Array:
        return node_derivatives(model, rows, names)

    scale = float(np.mean(rows.payoff.unit(columns_of(rows).scale)))
    return Problem(pricer, gradient, Chain.of(columns_of(rows), quotes), weights, scale)


def vanilla_problem(row: RowColumns, quotes: Array, weights: Array) -> Problem:
    options = row.strike, row.expiry, row.forward1

    def pricer(leg: Marginal) -> Array:
        return row.discount * vanilla_prices(leg, *options, row.sign)

    def gradient(leg: Marginal, names: list[str]) -> Array:
        return row.discount * vanilla_derivatives(leg, names, *options)

    return Problem(pricer, gradient, Chain.of(row, quotes), weights, float(np.mean(row.scale)))


def vol_problem(row: RowColumns, prices: Array, weights: Array, linear: bool) -> Problem:
    """A fit to one leg's implied vols: Bachelier's if `linear`, and else Black's."""
    options = strike, expiry, forward = row.strike, row.expiry, row.forward1
    kind, quote = np.where(row.sign > 0.0, "call", "put"), "normal" if linear else "black"
    given = implied_vol(prices / row.discount, *options, kind=kind, quote=quote, errors="nan")
    quoted = np.nan_to_num(given)
    if len(bare := strike[((quoted == 0.0) & (weights > 0.0)) | (expiry == 0.0)]):
        raise InputError(
            listing("there is no implied vol for {}, at the strikes", bare, "quote")
            + ". Each must have time value, and be below its bound; filter_quotes finds the rest"
        )
    out_of_the_money = np.where(strike < forward, -1.0, 1.0)
    least = LEAST_TIME_VALUE * np.maximum(row.scale, linear * quoted)
    most = math.inf if linear else np.minimum(strike, forward) * (1.0 - LEAST_TIME_VALUE)

    def deviations(leg: Marginal) -> tuple[Array, Any]:
        """The model's implied deviation at each quote, and whether its time value was in the
        range that can be inverted."""
        time_values = vanilla_prices(leg, *options, out_of_the_money)
        held = np.clip(time_values, least, most)
        return implied_deviations(forward, strike, held, linear), held == time_values

    def pricer(leg: Marginal) -> Array:
        return np.asarray(deviations(leg)[0] / np.sqrt(expiry))

    def gradient(leg: Marginal, names: list[str]) -> Array:
        width, is_live = deviations(leg)
        d1 = (forward - strike) / width if linear else np.log(forward / strike) / width + width / 2
        vega = np.exp(-0.5 * d1 * d1) * np.sqrt(expiry / (2.0 * np.pi)) * (1 if linear else forward)
        return np.asarray(vanilla_derivatives(leg, names, *options) * (is_live / vega))

    chain = Chain.of(row, quoted, "implied vol")
    return Problem(pricer, gradient, chain, weights, 10.0 * float(np.mean(quoted)))
