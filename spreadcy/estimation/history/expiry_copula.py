"""From a copula on daily innovations to the copula at one expiry."""

import numpy as np

from ..._base.arrays import Array
from ..._base.checks import POSITIVE, generator, instance
from ..._base.errors import InputError
from ..._parameters import require_one
from ...contracts import SpreadOption
from ...copulas import Copula
from ...market import Market
from ...market.prices import Pair
from ...pricing import CopulaModel, DailyCopulaModel, MonteCarlo
from ...pricing.resolve import columns_of, resolve
from ..results import Calibration, warn_of
from ..search.least_squares import Search
from ..search.problems import spread_problem

QUANTILES = np.linspace(0.05, 0.95, 11)
PILOT_PATHS = 4000  # to place the strikes, and to see how the prices' errors go together


def match_at_expiry(
    daily: DailyCopulaModel,
    expiry: float,
    market: Market,
    *,
    weights: Pair = (1.0, 1.0),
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
        matches, Monte Carlo noise included. Its ``stderr`` is the spread over seeds.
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
    option, payoffs = out_of_the_money(strikes, float(row.spread[0]), spreads, expiry, weights)
    simulated = daily.evaluate(option, market, method or MonteCarlo(200_000, seed=0))
    # The prices share their paths, so their errors are correlated as their payoffs are.
    covariance = np.corrcoef(payoffs) * np.outer(simulated.error, simulated.error)
    problem = spread_problem(option, market, np.ravel(simulated.price), np.ones(strikes.size))
    result = Search(model, problem._replace(covariance=covariance), ["copula"]).run()
    warn_of(result.notes)
    return result


def out_of_the_money(
    strikes: Array, forward: float, spreads: Array, expiry: float, weights: Pair
) -> tuple[SpreadOption, Array]:
    """Puts below the forward and calls above it, with a row of each one's payoffs on `spreads`."""
    signs = np.where(strikes < forward, -1.0, 1.0)
    option = SpreadOption(strikes, expiry, np.where(signs > 0.0, "call", "put"), weights)
    return option, np.maximum(signs[:, np.newaxis] * (spreads - strikes[:, np.newaxis]), 0.0)
