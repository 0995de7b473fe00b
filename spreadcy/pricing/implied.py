"""What a quoted price says about dependence."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from .._base.arrays import FloatOrArray, flat, shaped
from .._base.checks import instance
from .._base.errors import InputError
from .._parameters import element_of, parameters_of, with_parameters
from .._parameters.coordinates import Axis
from ..contracts.spread_option import SpreadOption, require_vanilla
from ..copulas import Comonotonic, Countermonotonic
from ..marginals import Marginal
from ..market.prices import Market
from .derivatives import node_derivatives
from .implied_vols import NOT_MONOTONE, checked_quotes
from .methods import TIGHT
from .model import CopulaModel
from .resolve import Rows, columns_of, refuse_fixings, take
from .valuation import rows_for

VAGUE = 0.01  # in Kendall's tau
REACH = 20.0  # along a parameter's logarithmic axis, where each family meets its limit


def price_bounds(
    leg1: Marginal, leg2: Marginal, option: SpreadOption, market: Market
) -> tuple[FloatOrArray, FloatOrArray]:
    """The lowest and highest price of a call or a put over all copulas.

    They are the prices under perfect positive and perfect negative dependence.

    Parameters
    ----------
    leg1, leg2 : Marginal
        The laws of the two legs.
    option : SpreadOption
        The contract, or an array of them, with no fixings.
    market : Market
        Today's prices and rate.

    Examples
    --------
    >>> option, market = sc.SpreadOption(5, 0.5), sc.Market(forward=(55, 50))
    >>> np.round(sc.price_bounds(sc.Lognormal(0.3), sc.Lognormal(0.25), option, market), 3)
    array([1.127, 8.13 ])
    """
    low, high = _extremes(leg1, leg2)
    instance("option", option, SpreadOption, "a SpreadOption")
    require_vanilla(option, NOT_MONOTONE)
    refuse_fixings(option)  # the rule for fixings does not keep the copulas in order
    return low.price(option, market), high.price(option, market)


def implied_dependence(
    model: CopulaModel,
    option: SpreadOption,
    market: Market,
    price: ArrayLike,
    *,
    errors: str = "raise",
) -> FloatOrArray:
    """The copula parameter at which a model gives each price.

    Parameters
    ----------
    model : CopulaModel
        Its legs and copula family are used. With `Gaussian`, the result is the implied correlation.
    option : SpreadOption
        The contract, or an array of them.
    market : Market
        Today's prices and rate.
    price : array_like
        It broadcasts with the option and the market.
    errors : {"raise", "nan"}
        What to do with a price that implies no parameter.

    Returns
    -------
    float or ndarray
        The copula's first parameter.

    Raises
    ------
    InputError
        If a price is beyond what any copula, or this family, can give; the message has the range.
        Or if it has too little time value to tell one parameter from another.

    Examples
    --------
    >>> model = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.25), sc.Gaussian(0.8))
    >>> option, market = sc.SpreadOption(5, 0.5), sc.Market(forward=(55, 50))
    >>> round(sc.implied_dependence(model, option, market, 2.5), 3)
    0.848
    """
    instance("model", model, CopulaModel, "a CopulaModel")
    parameters = parameters_of(model.copula, "copula.")
    if not parameters:
        raise InputError(f"{model.copula!r} has no parameter to imply")
    name, (_, domain, _) = next(iter(parameters.items()))
    axis = Axis(domain, domain.least, domain.most, avoid_ends=False)
    quotes = checked_quotes(option, market, price, errors)
    rows = rows_for(model, option, market, price=quotes)
    implied = np.full(rows.size, np.nan)
    for i, quote in enumerate(flat(quotes, rows.shape).tolist()):
        one, contract = element_of(model, rows.shape, i), take(rows, np.array([i]))
        with suppress(*[InputError] if errors == "nan" else []):
            implied[i] = _solve(one, name, axis, contract, quote)
    return shaped(implied, rows.shape)


def _extremes(leg1: Marginal, leg2: Marginal) -> tuple[CopulaModel, CopulaModel]:
    return CopulaModel(leg1, leg2, Comonotonic()), CopulaModel(leg1, leg2, Countermonotonic())


def _newton(
    excess: Callable[[float], float], slope: Callable[[float], float], short: float, over: float
) -> float:
    """Solve `excess` = 0 by Newton's method, between a point that falls short and one that is
    over. Where a step would leave that bracket, or gains too little, the bracket is halved
    instead."""
    point, last_step = sorted((short, 0.5, over))[1], math.inf
    while abs(last_step) > 1e-12 and (gap := excess(point)):
        short, over = (point, over) if gap < 0.0 else (short, point)
        step = -gap / (slope(point) or math.nan)
        is_inside = min(short, over) <= point + step <= max(short, over)
        if not (is_inside and abs(step) < 0.7 * abs(last_step)):
            step = 0.5 * (short + over) - point
        elif abs(step) < 1e-7:  # the next one would be lost in the prices' own rounding
            return point + step
        point, last_step = point + step, step
    return point


def _solve(model: CopulaModel, name: str, axis: Axis, contract: Rows, quote: float) -> float:
    """The copula parameter at which a model gives one quoted price."""

    def price_of(model: CopulaModel) -> float:
        return float(np.sum(TIGHT.prices(model, contract)))

    def price_at(coordinate: float) -> float:
        return price_of(with_parameters(model, {name: axis.value(coordinate)}))

    def slope_at(coordinate: float) -> float:
        moved = with_parameters(model, {name: axis.value(coordinate)})
        return float(np.sum(node_derivatives(moved, contract, [name]))) * axis.stretch(coordinate)

    ends = max(axis.forward(axis.low), -REACH), min(axis.forward(axis.high), REACH)
    (low, low_end), (high, high_end) = sorted((price_at(end), end) for end in ends)
    slack = 100.0 * TIGHT.tol * float(np.sum(columns_of(contract).scale))  # the default's own error
    where = f"price = {quote:.9g} at strike {np.sum(columns_of(contract).strike):g}"
    if not low - slack <= quote <= high + slack:
        least, most = sorted(map(price_of, _extremes(model.leg1, model.leg2)))
        if least <= quote <= most:
            raise InputError(
                f"{where} is outside [{low:.9g}, {high:.9g}], the range of "
                f"{type(model.copula).__name__}; other copulas reach [{least:.9g}, {most:.9g}]"
            )
        raise InputError(f"{where} is outside [{least:.9g}, {most:.9g}], the range of all copulas")
    if high - low < slack:
        raise InputError(f"{where} is the same for every {name}, so it implies none")

    def solved(price: float) -> float:
        if not low < price < high:
            return axis.value(low_end if price <= low else high_end)
        return axis.value(_newton(lambda z: price_at(z) - price, slope_at, low_end, high_end))

    # Far from the money, a whole range of dependence leaves no time value.
    if quote - low < 1000.0 * slack:
        first, last = sorted(solved(quote + side * slack) for side in (-1.0, 1.0))
        taus = [with_parameters(model, {name: value}).copula.tau for value in (first, last)]
        if abs(taus[0] - taus[1]) > VAGUE:
            raise InputError(
                f"{where} has too little time value to imply {name}: any from {first:.4g} to "
                f"{last:.4g} gives it"
            )
    return solved(quote)
