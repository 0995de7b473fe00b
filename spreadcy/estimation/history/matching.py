"""The copula at expiry that prices a few options as a simulation of the daily model does."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._base.arrays import Array
from ..._base.errors import AccuracyError, InputError
from ...contracts import SpreadOption
from ...copulas import Copula, Gaussian, Mixture, StudentT
from ...market import Market
from ...market.prices import quoted_prices
from ...pricing import CopulaModel
from ..search.least_squares import Search
from ..search.problems import Problem, spread_problem
from .expiry_copula import out_of_the_money

MATCHES = ("any", "family", "none")
DEVIATIONS = np.linspace(-1.5, 1.5, 7)  # of the spread, from its forward to each strike matched
# The gap in price that is worth a note: 1% at the money, and 3% one deviation away. A copula that
# is within half of that needs no more elaborate rival.
NOTABLE_GAPS = 0.01 + 0.02 * DEVIATIONS**2


class Match(NamedTuple):
    model: CopulaModel
    gaps: dict[str, Array]
    doubts: list[str]
    round_strikes: list[float]


def matched(
    daily: CopulaModel, prices: list[Array], contract: SpreadOption, market: Market, match: str
) -> Match:
    """The model at expiry that prices like the daily model, with the gaps between the two.

    `daily` has the daily copula, and `prices` are each leg's at expiry on every path.
    """
    (weight1, weight2), (forward1, forward2) = contract.weights, quoted_prices(market)
    spreads, expiry = weight1 * prices[0] - weight2 * prices[1], float(contract.expiry)
    forward, deviation = float(weight1 * forward1 - weight2 * forward2), float(spreads.std())
    if not deviation > 1e-3 * np.std(weight1 * prices[0]):
        raise InputError("the two histories move as one, so their spread has no variance to price")
    strikes = forward + DEVIATIONS * deviation
    options, payoffs = out_of_the_money(strikes, forward, spreads, expiry, contract.weights)
    # A very skewed spread has no paths beyond some strikes.
    simulated = np.maximum(payoffs.mean(axis=1), 1e-9 * deviation)
    allowed = NOTABLE_GAPS * np.maximum(simulated, 0.01 * simulated.max())
    problem = spread_problem(options, market, simulated, allowed**-2.0)
    model = daily if match == "none" else _nearest(daily, problem, match, allowed)
    own = problem.pricer(model)
    gaps = {"deviations": DEVIATIONS.copy(), "strike": strikes, "daily model": simulated}
    gaps |= {"this model": own, "gap": own / simulated - 1.0}
    doubts = [_gap_doubt(gaps["gap"], match)] if np.any(np.abs(own - simulated) > allowed) else []
    return Match(model, gaps, doubts, _round_strikes(forward, deviation))


def _candidates(daily: Copula) -> Iterator[Copula]:
    """A sum of many innovations is near Gaussian, with a trace of their tails or their skew."""
    gaussian = Gaussian.from_tau(daily.tau)
    yield daily
    yield gaussian
    yield StudentT(gaussian.rho, 20.0)
    yield Mixture([gaussian, daily], [4.0, 1.0])


def _nearest(daily: CopulaModel, problem: Problem, match: str, allowed: Array) -> CopulaModel:
    """The first candidate that is well within the gaps allowed, or else the nearest."""
    best, least = daily, math.inf
    for copula in _candidates(daily.copula):
        ranges = getattr(copula, "search_bounds", {}).items()
        bounds = {f"copula.{name}": ends for name, ends in ranges}
        try:
            result = Search(replace(daily, copula=copula), problem, ["copula"], bounds).run()
        except AccuracyError:
            continue
        if (misfit := float(np.max(np.abs(result.residuals) / allowed))) < least:
            best, least = result.model, misfit
        if least < 0.5 or match == "family":
            break
    return best


def _gap_doubt(gaps: Array, match: str) -> str:
    middle, near = gaps[DEVIATIONS == 0.0][0], np.abs(gaps[np.abs(DEVIATIONS) <= 1.0]).max()
    advice = "" if match == "any" else '; match="any" finds a copula that prices like it'
    return (
        f"the model is off the daily model that was fitted by {middle:+.1%} at the money, and by "
        f"up to {near:.1%} within one deviation{advice}"
    )


def _round_strikes(forward: float, deviation: float) -> list[float]:
    """Five around the forward, 1, 2 or 5 times a power of ten apart: about half a deviation."""
    rough = max(deviation / 2, 1e-4 * abs(forward), 1e-300)
    power = math.floor(math.log10(rough))
    step = max(size for size in (1, 2, 5) if size <= 1.001 * rough / 10.0**power) * 10.0**power
    return [round((round(forward / step) + k) * step, -power) for k in range(-2, 3)]
