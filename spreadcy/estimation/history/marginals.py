"""A marginal from a history of returns."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..._base.arrays import Array, brief
from ..._base.checks import POSITIVE
from ..._base.errors import InputError, quietly
from ..._input.advice import naming
from ..._input.dates import joined_by_date
from ...marginals import Heston, HestonNandi, Lognormal, Marginal, Normal, Shifted, VarianceGamma
from ...market.history import PriceHistory, rows_per_year
from ..results import Fit, noting, warn_of
from .brownian import fit_brownian, fit_shifted_lognormal
from .garch import fit_heston_nandi
from .heston import fit_heston
from .samples import checked_returns, price_doubts, stale_periods, unit_doubts
from .variance_gamma import fit_variance_gamma

M = TypeVar("M", bound=Marginal)

# From returns, or changes of price, and the periods in a year.
_FITTERS: dict[type[Marginal], Callable[[Array, float], Fit[Any]]] = {
    Lognormal: partial(fit_brownian, Lognormal),
    Normal: partial(fit_brownian, Normal),
    VarianceGamma: fit_variance_gamma,
    Heston: fit_heston,
    HestonNandi: fit_heston_nandi,
}
FITTABLE = (*_FITTERS, Shifted)


def fit_marginal(
    model: type[M], returns: ArrayLike | PriceHistory, *, periods_per_year: float | None = None
) -> Fit[M]:
    """Fit one leg's model to its history.

    Parameters
    ----------
    model : type
        `Lognormal`, `Normal` or `HestonNandi` (by maximum likelihood); `VarianceGamma` (by the EM
        algorithm); `Heston` (matched to the calls of a Heston-Nandi fit, whose likelihood it
        reports); or `Shifted`, a lognormal whose shift is fitted too.
    returns : array_like or PriceHistory
        Log-returns, oldest first, as fractions and not percentages; for `Normal`, the changes of
        price. A Series with dates as its index is put in order. `Shifted` needs a `PriceHistory`.
    periods_per_year : float, optional
        How many returns make a year. A history's dates say; otherwise it is 252.

    Warns
    -----
    FitWarning
        If the returns look like prices or percentages, are stale or too few, or the fit has not
        converged.

    Examples
    --------
    >>> returns = np.random.default_rng(0).normal(0.0, 0.02, 1000)
    >>> fit = sc.fit_marginal(sc.Lognormal, returns)
    >>> round(fit.model.sigma, 3), round(fit.stderr["sigma"], 3)
    (0.31, 0.007)
    """
    check_fittable("model", model)
    if isinstance(returns, PriceHistory):
        fit = fit_history(model, returns, periods_per_year)
    elif model is Shifted:
        raise InputError("a shift is fitted to prices, and not to returns: pass a PriceHistory")
    else:
        joined, moves = joined_by_date({"returns": returns})
        year = 252 if periods_per_year is None else periods_per_year
        fit = noting(_fit_moves(model, joined["returns"], year), moves)
    warn_of(fit.notes)
    return fit


def check_fittable(name: str, model: object) -> None:
    if not isinstance(model, type) or model not in FITTABLE:
        raise InputError(
            f"{name} = {brief(model)} must be one of the classes "
            f"{', '.join(cls.__name__ for cls in FITTABLE)}; fit any other to option quotes with "
            "calibrate_marginal"
        )


def moves_of(history: PriceHistory, linear: bool, shift: float = 0.0) -> Array:
    """The changes of price, or the log-returns of the shifted price."""
    if linear:
        return np.asarray(np.diff(history.prices))
    if shift and (lowest := history.prices.min()) + shift <= 0.0:
        raise InputError(f"{history.source}: shift = {shift:g} must be above {-lowest:g}")
    return replace(history, prices=history.prices + shift).returns()


def fit_history(
    model: type[Marginal], history: PriceHistory, year: float | None, shift: float = 0.0
) -> Fit[Any]:
    """Fit one marginal to a price history.

    With a `shift`, the model is fitted to the shifted prices, and wrapped in a `Shifted`.
    """
    if shift and model is Shifted:
        model = Lognormal
    moves = moves_of(history, model in (Normal, Shifted), shift)
    with naming(history.source):
        year = history.periods_per_year if year is None else year
        if model is Shifted:
            checked_returns("returns", moves)
            fit: Fit[Any] = fit_shifted_lognormal(history.prices, _checked_year(year))
        else:
            fit = _fit_moves(model, moves, year)
    if shift:
        stderr = {f"base.{name}": error for name, error in fit.stderr.items()}
        fit = replace(fit, model=Shifted(fit.model, shift), stderr=stderr)
    calendar = _weekend_doubts(history, year) or _count_doubts(history, year)
    return noting(fit, calendar + _reversion_doubts(moves))


def _checked_year(periods_per_year: float) -> float:
    return POSITIVE.scalar("periods_per_year", periods_per_year)


def _fit_moves(model: type[Marginal], moves: ArrayLike, periods_per_year: float) -> Fit[Any]:
    sample, year = checked_returns("returns", moves), _checked_year(periods_per_year)
    doubts = price_doubts("the changes", sample) if model is Normal else unit_doubts(sample, year)
    if (is_stale := stale_periods(sample)).any():
        sample, year = checked_returns("returns", sample[~is_stale]), year * (1 - is_stale.mean())
        doubts.append(
            f"{is_stale.mean():.0%} of the returns are zero, so the prices may be stale: the fit "
            f"leaves those out, and counts {year:.4g} periods a year"
        )
    try:
        with np.errstate(all="ignore"), quietly():  # a search may try wild points
            return noting(_FITTERS[model](sample, float(year)), doubts)
    except InputError as error:
        raise InputError("; ".join([f"the fitted model cannot price: {error}", *doubts])) from None


def _weekend_doubts(history: PriceHistory, year: float) -> list[str]:
    """Note weekend rows that move the volatility by a tenth, which is some three standard
    errors."""
    weekdays = history.prices[np.is_busday(history.dates)]
    if year < 200 or not 2 < weekdays.size < history.prices.size or history.prices.min() <= 0.0:
        return []
    with_them = history.returns().std() * math.sqrt(year)
    without = np.diff(np.log(weekdays)).std() * math.sqrt(252)
    if abs(with_them - without) < 0.1 * without:
        return []
    return [
        f"the volatility is {with_them:.3g} with the weekend rows, and {without:.3g} without them; "
        'if the market was shut, leave them out with weekends="drop"'
    ]


def _count_doubts(history: PriceHistory, year: float) -> list[str]:
    """Note a history whose prices a year are far from `periods_per_year`. A few weeks are too
    short to tell."""
    count = rows_per_year(history)
    if history.dates.size < 40 or abs(math.log(count / year)) < 0.15:
        return []
    return [
        f"the history has {count:.0f} prices a year, but the fit counts {year:g} periods, which "
        f"multiplies the volatility by {math.sqrt(year / count):.2f}; check periods_per_year="
    ]


def _reversion_doubts(moves: Array) -> list[str]:
    """Note prices that revert, by a variance ratio, as every model here is a martingale. For 200
    moves of one, that ratio is 1 with a standard error of 0.24 (Lo and MacKinlay, 1988)."""
    if moves.size < 200:
        return []
    ratio = np.convolve(moves, np.ones(10), "valid").var() / (10.0 * moves.var())
    if ratio > 0.4:
        return []
    return [
        f"the prices revert: ten periods have only {ratio:.0%} of the variance that one period "
        "implies. The model takes every move to last, so it overstates the variance at expiry"
    ]
