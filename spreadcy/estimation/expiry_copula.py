"""From a copula on daily innovations to the copula at one expiry."""

import numpy as np

from .._checks import POSITIVE, generator, instance
from .._errors import InputError
from .._parameters import parameters_of, require_one
from ..copulas import Copula
from ..pricing import CopulaModel, DailyCopulaModel, Market, MonteCarlo, SpreadOption
from ..pricing.market import Pair
from ..pricing.rows import forwards_at, resolve
from .calibration import fit_spreads
from .results import Calibration, warn_of

QUANTILES = np.linspace(0.05, 0.95, 11)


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
        matches, Monte Carlo noise included.
    """
    instance("daily", daily, DailyCopulaModel, "a DailyCopulaModel")
    expiry = POSITIVE.scalar("expiry", expiry)
    option_at_money = SpreadOption(0.0, expiry, weights=weights)
    rows = resolve(option_at_money, market)
    if rows.shape:
        raise InputError(f"the market and weights must be scalars; they have shape {rows.shape}")
    model = CopulaModel(daily.leg1, daily.leg2, daily.copula if start is None else start)
    require_one("the model", model, "match_at_expiry")
    require_one("daily", daily, "match_at_expiry")
    w1, w2, f1, f2 = *option_at_money.weights, *forwards_at(market, expiry)
    daily.leg1.check_expiry(expiry)
    first, second = daily.simulate(expiry, 4000, generator(0))
    strikes = np.quantile(w1 * first(float(f1)) - w2 * second(float(f2)), QUANTILES)
    kinds = np.where(strikes < w1 * f1 - w2 * f2, "put", "call")
    option = SpreadOption(strikes, expiry, kinds, weights)
    prices = daily.price(option, market, method or MonteCarlo(200_000, seed=0))
    free = [name for name, p in parameters_of(model.copula, "copula.").items() if not p.held]
    result = fit_spreads(model, option, market, prices, free)
    warn_of(result.notes)
    return result
