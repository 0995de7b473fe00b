"""A marginal from a history of returns."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, brief
from .._checks import POSITIVE
from .._dates import joined_by_date
from .._errors import InputError, quietly
from ..marginals import Heston, HestonNandi, Lognormal, Marginal, VarianceGamma
from .garch import fit_heston_nandi
from .heston import fit_heston
from .lognormal import fit_lognormal
from .results import Fit, warn_of
from .samples import checked_returns, unit_doubts
from .variance_gamma import fit_variance_gamma

M = TypeVar("M", bound=Marginal)

FITTABLE: dict[type[Marginal], Callable[[Array, float], Fit[Any]]] = {
    Lognormal: fit_lognormal,
    VarianceGamma: fit_variance_gamma,
    Heston: fit_heston,
    HestonNandi: fit_heston_nandi,
}


def fit_marginal(model: type[M], returns: ArrayLike, *, periods_per_year: float = 252) -> Fit[M]:
    """Fit a marginal to log-returns.

    Parameters
    ----------
    model : type
        `Lognormal` or `HestonNandi` (maximum likelihood), `VarianceGamma` (the EM algorithm), or
        `Heston` (matched to the calls of a Heston-Nandi fit, whose likelihood it reports).
    returns : array_like
        Log-returns, oldest first, as fractions and not percentages. A Series with dates as its
        index is put in order.
    periods_per_year : float
        How many returns make a year.

    Returns
    -------
    Fit
        With ``model``, ``loglik``, ``stderr``, ``aic``, ``converged``, ``status``, ``notes``,
        ``density(x)`` and ``summary()``.

    Warns
    -----
    FitWarning
        If the returns look like prices or percentages, are too few, or the fit has not converged.
    """
    if not isinstance(model, type) or model not in FITTABLE:
        raise InputError(
            f"model = {brief(model)} must be one of the classes "
            f"{', '.join(cls.__name__ for cls in FITTABLE)}; fit any other to option quotes with "
            "calibrate_marginal"
        )
    joined, moves = joined_by_date({"returns": returns})
    sample = checked_returns("returns", joined["returns"])
    year = POSITIVE.scalar("periods_per_year", periods_per_year)
    doubts = moves + unit_doubts(sample, year)
    warn_of(doubts)
    try:
        with np.errstate(all="ignore"), quietly():  # a search may try wild points
            fit = FITTABLE[model](sample, year)
    except InputError as error:
        raise InputError("; ".join([f"the fitted model cannot price: {error}", *doubts])) from None
    warn_of(fit.notes)
    return replace(fit, notes=(*doubts, *fit.notes))
