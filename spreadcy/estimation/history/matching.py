"""From a copula on daily innovations to the copula at one expiry.

The daily model is simulated, and the copula at expiry is fitted to the prices of some options that
are out of the money.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._base.arrays import Array
from ..._base.checks import POSITIVE, generator, instance
from ..._base.errors import AccuracyError, InputError
from ..._parameters import require_one
from ...contracts import SpreadOption
from ...copulas import Copula, Gaussian, Mixture, StudentT
from ...market import Market
from ...market.prices import ForEachLeg, quoted_prices
from ...pricing import CopulaModel, DailyCopulaModel, MonteCarlo
from ...pricing.resolve import columns_of, resolve
from ..results import Calibration, warn_of
from ..search.least_squares import Search
from ..search.problems import Problem, spread_problem

MATCHES = ("any", "family", "none")
DEVIATIONS = np.linspace(-1.5, 1.5, 7)  # of the spread, from its forward to each strike matched
# The gap in price that is worth a note: 1% at the money, and 3% one deviation away. A copula that
# is within half of that needs no more elaborate rival.
NOTABLE_GAPS = 0.01 + 0.02 * DEVIATIONS**2
# `match_at_expiry` matches the strikes at these quantiles of the spread.
QUANTILES = np.linspace(0.05, 0.95, 11)
PILOT_PATHS = 4000  # to place the strikes, and to see how the prices' errors go together


class Match(NamedTuple):
    """A model at expiry, with its gaps from the daily model that it stands for."""

    model: CopulaModel
    gaps: dict[str, Array]
    doubts: list[str]
    round_strikes: list[float]


def match_at_expiry(
    daily: DailyCopulaModel,
    expiry: float,
    market: Market,
    *,
    weights: ForEachLeg = (1.0, 1.0),
    start: Copula | None = None,
    method: MonteCarlo | None = None,
) -> Calibration[CopulaModel]:
    """Find the copula at expiry whose prices best match those of a daily model.

    The legs stay as they are. The prices matched are out-of-the-money options at eleven strikes,
    from the 5% to the 95% quantile of the spread.

    Parameters
    ----------
    daily : DailyCopulaModel
        The model whose prices are to be matched.
    expiry : float
        In years.
    market : Market
        With one value for each field.
    weights : pair of float
        The legs' weights in the spread.
    start : Copula, optional
        The family to use, at a starting point; by default the daily copula. Summing innovations
        brings dependence nearer to Gaussian, so ``Gaussian(0.5)`` often matches best.
    method : MonteCarlo, optional
        By default ``MonteCarlo(200_000, seed=0)``.

    Returns
    -------
    Calibration
        Its ``model`` is a `CopulaModel` for this expiry, and its ``rmse`` shows how well the family
        matches, Monte Carlo noise included. Its ``stderr`` is the standard deviation over seeds.
    """
    instance("daily", daily, DailyCopulaModel, "a DailyCopulaModel")
    expiry = POSITIVE.scalar("expiry", expiry)
    rows = resolve(SpreadOption(0.0, expiry, weights=weights), market)
    if rows.shape:
        raise InputError(f"the market and weights must be scalars; they have shape {rows.shape}")
    model = CopulaModel(daily.leg1, daily.leg2, daily.copula if start is None else start)
    require_one("the model", model, "match_at_expiry")
    require_one("daily", daily, "match_at_expiry")
    daily.leg1.check_expiry(expiry)
    row, (first, second) = columns_of(rows), daily.simulate(expiry, PILOT_PATHS, generator(0))
    spreads = row.weight1 * first(row.forward1[0]) - row.weight2 * second(row.forward2[0])
    strikes = np.quantile(spreads, QUANTILES)
    option, payoffs = _out_of_the_money(strikes, float(row.spread[0]), spreads, expiry, weights)
    simulated = daily.evaluate(option, market, method or MonteCarlo(200_000, seed=0))
    # The prices share their paths, so their errors are correlated as their payoffs are.
    covariance = np.corrcoef(payoffs) * np.outer(simulated.error, simulated.error)
    problem = spread_problem(option, market, np.ravel(simulated.price), np.ones(strikes.size))
    result = Search(model, problem._replace(covariance=covariance), ["copula"]).run()
    warn_of(result.notes)
    return result


def matched(
    daily: CopulaModel, prices: list[Array], contract: SpreadOption, market: Market, match: str
) -> Match:
    """Find the model at expiry that prices like the daily model, and the gaps between their prices.

    `daily` is a model with the fitted legs and the daily copula. `prices` has each leg's simulated
    price at expiry on every path.
    """
    (weight1, weight2), (forward1, forward2) = contract.weights, quoted_prices(market)
    spreads, expiry = weight1 * prices[0] - weight2 * prices[1], float(contract.expiry)
    forward, deviation = float(weight1 * forward1 - weight2 * forward2), float(spreads.std())
    if not deviation > 1e-3 * np.std(weight1 * prices[0]):
        raise InputError("the two histories move as one, so their spread has no variance to price")
    strikes = forward + DEVIATIONS * deviation
    options, payoffs = _out_of_the_money(strikes, forward, spreads, expiry, contract.weights)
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


def _out_of_the_money(
    strikes: Array, forward: float, spreads: Array, expiry: float, weights: ForEachLeg
) -> tuple[SpreadOption, Array]:
    """Puts below the forward and calls above it, with a row of each one's payoffs on `spreads`."""
    signs = np.where(strikes < forward, -1.0, 1.0)
    option = SpreadOption(strikes, expiry, np.where(signs > 0.0, "call", "put"), weights)
    return option, np.maximum(signs[:, np.newaxis] * (spreads - strikes[:, np.newaxis]), 0.0)


def _candidates(daily: Copula) -> Iterator[Copula]:
    """The copulas to try. A sum of many innovations is near Gaussian, with a trace of their tails
    or their skew."""
    gaussian = Gaussian.from_tau(daily.tau)
    yield daily
    yield gaussian
    yield StudentT(gaussian.rho, 20.0)
    yield Mixture([gaussian, daily], [4.0, 1.0])


def _nearest(daily: CopulaModel, problem: Problem, match: str, allowed: Array) -> CopulaModel:
    """Calibrate each candidate copula to the daily model's prices in turn. Return the first
    model that is within half the `allowed` gaps, or else the nearest."""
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
    """Five round strikes about the forward, roughly half a deviation apart."""
    rough = max(deviation / 2, 1e-4 * abs(forward), 1e-300)
    power = math.floor(math.log10(rough))
    step = max(size for size in (1, 2, 5) if size <= 1.001 * rough / 10.0**power) * 10.0**power
    return [round((round(forward / step) + k) * step, -power) for k in range(-2, 3)]
