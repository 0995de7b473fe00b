"""A whole model from two price histories."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._arrays import Array
from .._checks import EXPIRY, REAL, one_of
from .._errors import AccuracyError, InputError, naming, quietly
from .._history import PriceHistory, join_prices
from ..copulas import Copula, Family, Gaussian, Mixture, StudentT
from ..marginals import Heston, HestonNandi, Marginal, Normal, Shifted
from ..pricing import CopulaModel, Market, SpreadOption
from ..pricing.market import Pair
from .copulas import compare_copulas, fit_copula
from .daily_spread import prices_at_expiry
from .expiry_copula import out_of_the_money
from .garch import filtered_variances
from .least_squares import Search
from .marginals import check_fittable, fit_history, moves_of
from .model_fit import ModelFit
from .problems import Problem, spread_problem
from .results import Fit, noting, warn_of
from .samples import stale_periods

MATCHES = ("any", "family", "none")
DEVIATIONS = np.linspace(-1.5, 1.5, 7)  # of the spread, from its forward to each strike matched
# The gap in price that is worth a note: 1% at the money, and 3% one deviation away. A copula that
# is within half of that needs no more elaborate rival.
NOTABLE_GAPS = 0.01 + 0.02 * DEVIATIONS**2


def fit_model(
    first: PriceHistory,
    second: PriceHistory,
    expiry: float = 0.25,
    *,
    marginal: type[Marginal] | Sequence[type[Marginal]] = HestonNandi,
    copula: type[Family] | None = None,
    rotation: int = 0,
    shift: float | Sequence[float] = 0.0,
    weights: Pair = (1.0, 1.0),
    periods_per_year: float | None = None,
    match: str = "any",
) -> ModelFit:
    """Fit both legs and their dependence to two price histories, for options of one expiry.

    Each leg is fitted on its own dates. A copula is fitted to the legs' innovations, which are
    their moves over their own volatility, on the common dates. That *daily model* is simulated to
    the expiry, and the result is the `CopulaModel` that prices like it. The same inputs give the
    same result.

    Parameters
    ----------
    first, second : PriceHistory
        From `read_prices`. The spread is the first less the second.
    expiry : float
        In years.
    marginal : type, or a pair of them
        As for `fit_marginal`. Prices that can be negative need `Normal`, `Shifted` or a `shift`.
    copula : type, optional
        The family of the daily copula; by default the best by AIC.
    rotation : {0, 90, 180, 270}
        Turns that family.
    shift : float, or a pair of them
        Fit the marginal to the prices plus this amount, and make it a `Shifted` leg.
    weights : pair of float
        The legs' weights in the spread whose prices are matched.
    periods_per_year : float, optional
        By default each history's dates say.
    match : {"any", "family", "none"}
        The copula at expiry may be of any family, or must be of the daily one. "none" is the
        paper's own route: the copula of the daily returns is used at expiry as it is.

    Warns
    -----
    FitWarning
        With each of the result's notes.

    Examples
    --------
    >>> a, b = (sc.read_prices(f"examples/simulated_{leg}.csv") for leg in "ab")
    >>> fit = sc.fit_model(a, b, expiry=0.25)
    >>> round(fit.model.price(sc.SpreadOption(-12, 0.25), fit.market), 1)
    1.7
    """
    expiry = replace(EXPIRY, ends="()").scalar("expiry", expiry)
    kinds, shifts = _for_each_leg("marginal", marginal), _for_each_leg("shift", shift)
    for kind in kinds:
        check_fittable("marginal", kind)
    contract = SpreadOption(0.0, expiry, weights=weights)
    if contract.shape or (rotation and copula is None):
        raise InputError("give one number for each weight, and a copula with a rotation")
    is_matched = one_of("match", match, MATCHES) != "none"
    common = join_prices(first, second)
    # Each leg uses all its own dates, but stops on the day of the market.
    own = [_until(history, common[0].dates[-1]) for history in (first, second)]
    legs, dynamics, innovations = [], [], []
    for kind, amount, history, shared in zip(kinds, shifts, own, common, strict=True):
        amount = REAL.scalar("shift", amount)
        fit = fit_history(kind, history, periods_per_year, amount)
        legs.append(noting(fit, shared.notes))
        if kind is Heston:  # which is fitted through the GARCH that then moves it
            fit = fit_history(HestonNandi, history, periods_per_year, amount)
        dynamics.append(fit.model.base if isinstance(fit.model, Shifted) else fit.model)
        innovations.append(_innovations(fit.model, history, shared, standardise=is_matched))

    with naming(f"on the {common[0].dates.size} common dates"), quietly():
        year = periods_per_year or common[0].periods_per_year
        copulas: list[Fit[Any]] = (
            [fit_copula(copula, *innovations, rotation=rotation)]
            if copula
            else compare_copulas(*innovations)
        )
    daily = CopulaModel(legs[0].model, legs[1].model, copulas[0].model)
    forwards = [float(history.prices[-1]) for history in common]
    prices = prices_at_expiry(
        (daily.leg1, daily.leg2), dynamics, daily.copula, forwards, expiry, year
    )
    (weight1, weight2), market = contract.weights, Market(forwards)
    spreads = weight1 * prices[0] - weight2 * prices[1]
    forward, deviation = float(weight1 * forwards[0] - weight2 * forwards[1]), float(spreads.std())
    strikes = forward + DEVIATIONS * deviation
    options, payoffs = out_of_the_money(strikes, forward, spreads, expiry, contract.weights)
    # A very skewed spread has no paths beyond some strikes.
    simulated = np.maximum(payoffs.mean(axis=1), 1e-9 * deviation)
    allowed = NOTABLE_GAPS * np.maximum(simulated, 0.01 * simulated.max())
    problem = spread_problem(options, market, simulated, allowed**-2.0)
    model = _matched(daily, problem, match, allowed) if is_matched else daily

    own_prices = problem.pricer(model)
    gaps = {"deviations": DEVIATIONS.copy(), "strike": strikes, "daily model": simulated}
    gaps |= {"this model": own_prices, "gap": own_prices / simulated - 1.0}
    doubts = _gap_doubts(gaps["gap"], np.abs(own_prices - simulated) > allowed, match)
    notes = [f"leg{i}: {note}" for i, fit in enumerate(legs, 1) for note in fit.notes]
    notes += [*(f"copula: {note}" for note in copulas[0].notes), *doubts]
    warn_of(note for note in notes if not note.endswith(common[0].notes + common[1].notes))
    sources = (
        *(_heading(i, history, periods_per_year) for i, history in enumerate(own, 1)),
        f"copula of one period, not of prices at expiry: {common[0].dates.size} common dates",
    )
    chain = SpreadOption(_round_strikes(forward, deviation), expiry, weights=contract.weights)
    parts = (legs[0], legs[1]), tuple(copulas), gaps, tuple(notes), sources, tuple(doubts)
    return ModelFit(model, market, chain, *parts)


def _for_each_leg(name: str, value: Any) -> Sequence[Any]:
    pair = value if isinstance(value, list | tuple | np.ndarray) else (value, value)
    if len(pair) != 2:
        raise InputError(f"{name} must be one for both legs, or a pair; got {len(pair)} of them")
    return [*pair]


def _until(history: PriceHistory, day: np.datetime64) -> PriceHistory:
    kept = history.dates <= day
    return replace(history, dates=history.dates[kept], prices=history.prices[kept])


def _heading(leg: int, history: PriceHistory, year: float | None) -> str:
    dates, year = history.dates, year or history.periods_per_year
    return (
        f"leg{leg}: {history.source}, {dates.size} prices from {dates[0]} to {dates[-1]}, "
        f"{year:g} periods a year"
    )


def _innovations(
    leg: Marginal, history: PriceHistory, shared: PriceHistory, standardise: bool
) -> Array:
    """The leg's moves between the common dates, over the deviation that it expected of each.

    Only a GARCH's deviation changes, and a constant one would not change their ranks.
    """
    base, shift = (leg.base, leg.shift) if isinstance(leg, Shifted) else (leg, 0.0)
    moves = moves_of(shared, isinstance(base, Normal), shift)
    if not (standardise and isinstance(base, HestonNandi)):
        return moves
    returns = moves_of(history, False, shift)
    has_moved, variances = ~stale_periods(returns), np.zeros(history.dates.size)
    variances[1:][has_moved] = filtered_variances(base, returns[has_moved])
    expected = np.diff(np.cumsum(variances)[np.isin(history.dates, shared.dates)])
    with np.errstate(all="ignore"):  # a zero stays one, so that it can be told to be stale
        return np.where(moves == 0.0, 0.0, (moves - base.lam * expected) / np.sqrt(expected))


def _candidates(daily: Copula) -> Iterator[Copula]:
    """A sum of many innovations is near Gaussian, with a trace of their tails or their skew."""
    gaussian = Gaussian.from_tau(daily.tau)
    yield daily
    yield gaussian
    yield StudentT(gaussian.rho, 20.0)
    yield Mixture([gaussian, daily], [4.0, 1.0])


def _matched(daily: CopulaModel, problem: Problem, match: str, allowed: Array) -> CopulaModel:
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


def _gap_doubts(gaps: Array, is_notable: Any, match: str) -> list[str]:
    if not is_notable.any():
        return []
    middle, near = gaps[DEVIATIONS == 0.0][0], np.abs(gaps[np.abs(DEVIATIONS) <= 1.0]).max()
    advice = "" if match == "any" else '; match="any" finds a copula that prices like it'
    return [
        f"the model is off the daily model that was fitted by {middle:+.1%} at the money, and by "
        f"up to {near:.1%} within one deviation{advice}"
    ]


def _round_strikes(forward: float, deviation: float) -> list[float]:
    """Five around the forward, 1, 2 or 5 times a power of ten apart: about half a deviation."""
    rough = max(deviation / 2, 1e-4 * abs(forward), 1e-300)
    power = math.floor(math.log10(rough))
    step = max(size for size in (1, 2, 5) if size <= 1.001 * rough / 10.0**power) * 10.0**power
    return [round((round(forward / step) + k) * step, -power) for k in range(-2, 3)]
