"""A contract whose legs are averaged, or fix apart, as a plain one on a model that suits it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array, Shape, flat, rows_alike
from .._core import core
from .._errors import InputError, quietly
from .._parameters import array_parameters, element_of
from .._record import shape_of
from ..copulas import Copula, Independence
from ..marginals import Marginal, Normal
from ..marginals.interface import check_forward
from .average import Average, as_average, shares_of
from .average_law import Clocked, mean_overlap, time_and_scale
from .joint import JointModel
from .market import Market, discount_rate, quoted_prices
from .methods import Adaptive, Method
from .option import SIGNS, SpreadOption, payment_of
from .payoffs import PAYOFFS


class Schedule(NamedTuple):
    """What the rows of one run share."""

    model: JointModel
    observed: tuple[Average, Average]
    carries: tuple[float, float]  # the rate at which each quoted price grows to a fixing


class Terms(NamedTuple):
    """The rest, as flat arrays."""

    strike: Array
    sign: Array
    weights: tuple[Array, Array]
    prices: tuple[Array, Array]  # as the market quotes them
    discount: Array
    rate: Array
    payment: Array
    payoff: str


class Observation(NamedTuple):
    """A leg's observed price is `known` + `to_come` F + `scale` (S - F), with S the leg at `time`
    and F its forward, which is the quoted price times `growth`."""

    known: float
    to_come: float = 0.0
    scale: float = 1.0
    growth: float = 1.0
    time: float = 0.0
    fixings: Any = None  # the times to come and their shares, for the overlap


def runs_of(
    model: JointModel, option: SpreadOption, market: Market, method: Method
) -> tuple[Shape, Iterator[tuple[NDArray[np.intp], Schedule, Terms]]]:
    """The shape of the result, and the rows that share each schedule."""
    if not isinstance(method, Adaptive):
        raise InputError(f"{type(method).__name__} cannot take an option's fixings; use Adaptive")
    shape = shape_of(option, market, model)
    carries = [0.0 if market.forward else market.rate - q for q in market.dividend]
    shared = [option.expiry, *carries, *array_parameters(model).values()]
    keys = [flat(values, shape) for values in shared]
    payment = payment_of(option)
    rate, sign = discount_rate(market, payment), np.where(option.kind == "call", 1.0, SIGNS["put"])
    discount = np.exp(-rate * payment) if market.discount is None else market.discount
    given = option.strike, sign, *option.weights, *quoted_prices(market), discount, rate, payment
    columns = [flat(values, shape) for values in given]

    def runs() -> Iterator[tuple[NDArray[np.intp], Schedule, Terms]]:
        for index in rows_alike(keys):
            expiry, first, second = (float(key[index[0]]) for key in keys[:3])
            one, two = (as_average(fixing, expiry) for fixing in option.fixings or (None, None))
            schedule = Schedule(element_of(model, shape, index[0]), (one, two), (first, second))
            strike, sign, w1, w2, f1, f2, discount, rate, payment = (x[index] for x in columns)
            terms = Terms(strike, sign, (w1, w2), (f1, f2), discount, rate, payment, option.payoff)
            yield index, schedule, terms

    return shape, runs()


def prices_and_errors(
    model: JointModel, option: SpreadOption, market: Market, method: Method
) -> tuple[Shape, Array]:
    shape, runs = runs_of(model, option, market, method)
    result = np.empty((2, math.prod(shape)))
    for index, schedule, terms in runs:
        result[:, index] = value_of(*reduced(schedule), terms, method.prices_and_errors)
    return shape, result


@quietly()
def reduced(schedule: Schedule) -> tuple[JointModel, tuple[Observation, Observation]]:
    """The model that has the observed legs' joint law at the later of their two times."""
    model, legs = schedule.model, (schedule.model.leg1, schedule.model.leg2)
    first, second = map(_observation, legs, schedule.observed, schedule.carries)
    last = max(first.time, second.time)
    copula: Copula = Independence()  # which is all that a constant leg needs
    if first.time and second.time:
        own = (mean_overlap(x.fixings, x.fixings) for x in (first, second))
        overlap = mean_overlap(first.fixings, second.fixings) / math.sqrt(math.prod(own))
        copula = model.copula if overlap > 1.0 - 1e-13 else _weakened(model.copula, overlap)
    leg1, leg2 = (
        Clocked(leg, own.time / last if last else 1.0) if own.to_come else Normal(0.0)
        for leg, own in zip(legs, (first, second), strict=True)
    )
    return replace(model, leg1=leg1, leg2=leg2, copula=copula), (first, second)


@lru_cache(maxsize=64)  # a family with no closed form for its tau takes a while
def _weakened(copula: Copula, overlap: float) -> Copula:
    return copula.weakened(overlap)


def _observation(leg: Marginal, average: Average, carry: float) -> Observation:
    known, times, shares = shares_of(average)
    if not times.size:
        return Observation(known)
    to_come, grown = float(shares.sum()), shares * np.exp(carry * times)
    # A lognormal fixing moves in proportion to its own forward, and a normal one does not.
    risks = shares if leg.lowest_price == -np.inf else grown
    fixings = times, risks / risks.sum()
    time, scale = time_and_scale(leg, *fixings)
    return Observation(known, to_come, to_come * scale, grown.sum() / to_come, time, fixings)


def value_of(
    model: JointModel,
    observed: tuple[Observation, Observation],
    terms: Terms,
    compute: Callable[[JointModel, core.Rows], Any],
) -> Array:
    """Two rows, from a function that gives the prices and the errors of plain rows."""
    forwards, constants = [], []
    for index, (own, price) in enumerate(zip(observed, terms.prices, strict=True)):
        if own.to_come:
            check_forward(f"forward[{index}]", (model.leg1, model.leg2)[index], own.growth * price)
        forwards.append(own.growth * price if own.to_come else np.full(price.size, own.known))
        constants.append(own.to_come and own.known + (own.to_come - own.scale) * forwards[-1])
    (first, second), (w1, w2), payoff = observed, terms.weights, PAYOFFS[terms.payoff]
    expiry = max(first.time, second.time)
    for leg in (model.leg1, model.leg2):
        leg.check_expiry(expiry)
    strike = terms.strike - w1 * constants[0] + w2 * constants[1]
    weights = w1 * first.scale, w2 * second.scale
    numbers = strike, terms.sign, *weights, expiry, *forwards, terms.discount

    def value(name: str) -> Array:
        rows = core.rows_of(numbers, PAYOFFS[name], strike.shape)
        return np.array(compute(model, rows))

    if not (payoff.asset1 or payoff.asset2):
        return value(terms.payoff)
    # The digital pays the observed price: a constant, and a multiple of the leg.
    paid, constant = (first, constants[0]) if payoff.asset1 else (second, constants[1])
    in_cash = np.reshape([constant, np.abs(constant)], (2, -1))
    return np.asarray(in_cash * value("cash") + paid.scale * value(terms.payoff))
