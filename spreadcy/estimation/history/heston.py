"""Heston from a history of returns, as Berton and Mercuri fit it: fit Heston-Nandi, price calls
with it, and calibrate Heston to those calls."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..._base.arrays import Array
from ..._base.errors import AccuracyError, InputError
from ...marginals import Heston, HestonNandi
from ...pricing.resolve import columns_of
from ..chains import vanilla_prices, vanilla_rows
from ..results import FAILED, Fit
from ..search.least_squares import Search
from ..search.problems import vanilla_problem
from .garch import fit_heston_nandi

EXPIRIES = np.array([1.0, 3.0, 6.0, 12.0])[:, np.newaxis] / 12.0
DEVIATIONS = np.linspace(-2.0, 2.0, 9)


def _diffusion_limit(garch: HestonNandi) -> Heston:
    """The Heston model with the same mean and variance of the variance, period by period."""
    (_, alpha, _, gamma), (constant, persistence) = garch.recursion, garch.mean_reversion
    year, rest = garch.periods_per_year, max(1.0 - persistence, 1e-3)
    level = constant / rest
    spread = math.sqrt(4.0 * gamma * gamma + 2.0 / level)
    return Heston(
        v0=garch.first_variance * year,
        kappa=rest * year,
        theta=level * year,
        sigma=alpha * spread * year,
        rho=-2.0 * gamma / spread,
    )


def fit_heston(returns: Array, periods_per_year: float) -> Fit[Heston]:
    """Fit Heston to returns, through the option prices of a fitted Heston-Nandi model."""
    garch = fit_heston_nandi(returns, periods_per_year)
    # At a daily volatility above 10%, a year's calls are all worth the forward: shorten them.
    expiries = EXPIRIES / max(1.0, float(returns.var()) * periods_per_year / 2.5)
    strikes = np.exp(DEVIATIONS * returns.std() * np.sqrt(periods_per_year * expiries))
    row = columns_of(vanilla_rows(strikes, expiries, 1.0, "call", 0.0))
    try:
        calls = vanilla_prices(garch.model, row.strike, row.expiry, row.forward1, row.sign)
        problem = vanilla_problem(row, calls, np.ones(calls.size))
        match = Search(_diffusion_limit(garch.model), problem, None).run()
    except AccuracyError as error:
        raise InputError(f"the Heston-Nandi fit cannot price calls for Heston: {error}") from None
    notes = (
        *(f"Heston-Nandi stage: {note}" for note in garch.notes),
        *(f"Heston stage: {note}" for note in match.notes),
    )
    # The likelihood is the GARCH stage's, and prices made by a model give no standard errors.
    status = garch.status if match.converged or garch.status == FAILED else match.status
    fit: Fit[Any] = garch
    return replace(fit, model=match.model, stderr={}, status=status, notes=notes)
