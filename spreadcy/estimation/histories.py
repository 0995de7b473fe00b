"""A whole model from two price histories."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Array
from .._base.checks import EXPIRY, REAL, one_of
from .._base.errors import InputError, quietly
from .._input.advice import naming
from ..contracts import SpreadOption
from ..copulas import Family
from ..marginals import Heston, HestonNandi, Marginal, Normal, Shifted
from ..market import Market
from ..market.history import PriceHistory, join_prices
from ..market.prices import ForEachLeg
from ..pricing import CopulaModel
from .history.copulas import compare_copulas, fit_copula
from .history.daily_spread import prices_at_expiry
from .history.garch import filtered_variances
from .history.marginals import check_fittable, fit_history, moves_of
from .history.matching import MATCHES, matched
from .history.samples import stale_periods
from .model_fit import ModelFit
from .results import Fit, noting, warn_of


class FittedLeg(NamedTuple):
    """One leg's fit, with the history that it was fitted to."""

    fit: Fit[Any]
    history: PriceHistory  # up to the last common date
    shared: PriceHistory  # on the common dates alone
    periods_per_year: float
    dynamics: Marginal  # what moves the shifted price from one period to the next
    shift: float


def fit_model(
    first: PriceHistory,
    second: PriceHistory,
    expiry: float = 0.25,
    *,
    marginal: type[Marginal] | Sequence[type[Marginal]] = HestonNandi,
    copula: type[Family] | None = None,
    rotation: int = 0,
    shift: float | Sequence[float] = 0.0,
    weights: ForEachLeg = (1.0, 1.0),
    periods_per_year: float | Sequence[float] | None = None,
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
        The degrees by which that family is `Rotated`.
    shift : float, or a pair of them
        Fit the marginal to the prices plus this amount, and make it a `Shifted` leg.
    weights : pair of float
        The legs' weights in the spread whose prices are matched.
    periods_per_year : float, or a pair of them, optional
        How many returns make a year. By default it is found from each history's dates.
    match : {"any", "family", "none"}
        With "any", the copula at expiry may be of any family, and with "family" it must be of the
        daily one. With "none", the copula of the daily returns is used at expiry as it is, as in
        Berton and Mercuri's paper.

    Warns
    -----
    FitWarning
        With each doubt about a fit or the match.

    Examples
    --------
    >>> a, b = (sc.read_prices(f"examples/simulated_{leg}.csv") for leg in "ab")
    >>> fit = sc.fit_model(a, b, expiry=0.25)
    >>> round(fit.model.price(sc.SpreadOption(-12, 0.25), fit.market), 1)
    1.7
    """
    expiry = replace(EXPIRY, ends="()").scalar("expiry", expiry)
    contract, match = SpreadOption(0.0, expiry, weights=weights), one_of("match", match, MATCHES)
    if contract.shape or (rotation and copula is None):
        raise InputError("give one number for each weight, and a copula with a rotation")
    common = join_prices(first, second)
    settings = {"marginal": marginal, "shift": shift, "periods_per_year": periods_per_year}
    by_leg = (_for_each_leg(name, value) for name, value in settings.items())
    legs = [*map(_fit_leg, (first, second), common, *by_leg)]

    # The paper fits its copula to the returns themselves.
    moves = [_moves(leg) if match == "none" else _innovations(leg) for leg in legs]
    dates = f"{common[0].dates.size} common dates"
    with naming(f"on the {dates}"), quietly():
        copulas: list[Fit[Any]] = (
            [fit_copula(copula, *moves, rotation=rotation)] if copula else compare_copulas(*moves)
        )

    daily = CopulaModel(legs[0].fit.model, legs[1].fit.model, copulas[0].model)
    forwards, dynamics = [history.prices[-1] for history in common], [x.dynamics for x in legs]
    prices = prices_at_expiry(
        (daily.leg1, daily.leg2), dynamics, daily.copula, forwards, expiry, _steps_per_year(legs)
    )
    market = Market(forwards)
    result = matched(daily, prices, contract, market, match)

    parts = {"leg1": legs[0].fit, "leg2": legs[1].fit, "copula": copulas[0]}
    doubts = [f"{name}: {note}" for name, fit in parts.items() for note in fit.notes]
    warn_of(doubts + result.doubts)
    on_files = [f"leg{i}: {note}" for i, own in enumerate(common, 1) for note in own.notes]
    return ModelFit(
        model=result.model,
        market=market,
        option=SpreadOption(result.round_strikes, expiry, weights=contract.weights),
        legs=(noting(legs[0].fit, common[0].notes), noting(legs[1].fit, common[1].notes)),
        daily_copulas=tuple(copulas),
        gaps=result.gaps,
        notes=(*on_files, *doubts, *result.doubts),
        _sources=(
            *(_heading(number, leg) for number, leg in enumerate(legs, 1)),
            f"copula of one period, not of prices at expiry: {dates}",
        ),
        _doubts=tuple(result.doubts),
    )


def _for_each_leg(name: str, value: Any) -> Sequence[Any]:
    pair = value if isinstance(value, list | tuple | np.ndarray) else (value, value)
    if len(pair) != 2:
        raise InputError(f"{name} must be one for both legs, or a pair; got {len(pair)} of them")
    return [*pair]


def _fit_leg(
    whole: PriceHistory, shared: PriceHistory, kind: Any, shift: Any, year: float | None
) -> FittedLeg:
    """Fit one leg to all its own dates, up to the last that the two legs share."""
    check_fittable("marginal", kind)
    kept, shift = whole.dates <= shared.dates[-1], REAL.scalar("shift", shift)
    history = replace(whole, dates=whole.dates[kept], prices=whole.prices[kept])
    fit = fit_history(kind, history, year, shift)
    # Heston is fitted through a GARCH, and so is moved by it.
    dynamics = fit_history(HestonNandi, history, year, shift).model if kind is Heston else fit.model
    if isinstance(dynamics, Shifted):
        shift, dynamics = dynamics.shift, dynamics.base
    return FittedLeg(fit, history, shared, year or history.periods_per_year, dynamics, shift)


def _heading(number: int, leg: FittedLeg) -> str:
    dates = leg.history.dates
    return (
        f"leg{number}: {leg.history.source}, {dates.size} prices from {dates[0]} to {dates[-1]}, "
        f"{leg.periods_per_year:g} periods a year"
    )


def _steps_per_year(legs: list[FittedLeg]) -> float:
    """The steps in a year of the daily simulation: a GARCH leg's own periods or, without one,
    those of the coarser leg, which the copula was fitted to."""
    own = [x.dynamics.periods_per_year for x in legs if isinstance(x.dynamics, HestonNandi)]
    return float(max(own, default=min(leg.periods_per_year for leg in legs)))


def _moves(leg: FittedLeg) -> Array:
    return moves_of(leg.shared, isinstance(leg.dynamics, Normal), leg.shift)


def _innovations(leg: FittedLeg) -> Array:
    """The leg's moves between the dates that both legs share, each divided by the standard
    deviation that its model expected.

    Only a GARCH leg is divided. Any other's deviation is constant, and so would not change the
    moves' ranks.
    """
    moves, garch, dates = _moves(leg), leg.dynamics, leg.history.dates
    if not isinstance(garch, HestonNandi):
        return moves
    returns = moves_of(leg.history, False, leg.shift)
    has_moved, variances = ~stale_periods(returns), np.zeros(dates.size)
    variances[1:][has_moved] = filtered_variances(garch, returns[has_moved])
    expected = np.diff(np.cumsum(variances)[np.isin(dates, leg.shared.dates)])
    with np.errstate(all="ignore"):  # a zero stays one, so that it can be told to be stale
        return np.where(moves == 0.0, 0.0, (moves - garch.lam * expected) / np.sqrt(expected))
