"""A copula from two histories of returns, through their ranks."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, brief
from .._checks import instance, one_of
from .._coordinates import Coordinates
from .._dates import joined_by_date
from .._differences import central_differences
from .._errors import InputError
from .._parameters import parameters_of, with_parameters
from ..copulas import FAMILIES, Family, Plackett, Rotated
from .information import inverse_or_nan, standard_errors
from .results import Fit, Verdict, judge, warn_of
from .samples import checked_returns, price_doubts, ranks

Estimate = tuple[Any, dict[str, float], Verdict]

STRONGEST_TAU = 0.9999


def fit_copula(
    family: type[Family],
    x: ArrayLike,
    y: ArrayLike,
    *,
    method: str = "likelihood",
    rotation: int = 0,
) -> Fit[Any]:
    """Fit a copula to the ranks of paired returns.

    Parameters
    ----------
    family : type
        Such as `Gumbel`.
    x, y : array_like
        The two legs' log-returns over the same dates. Two Series with dates as their index are
        joined by date.
    method : {"likelihood", "tau", "cross_product"}
        Maximum likelihood on the ranks; inversion of Kendall's tau; or, for `Plackett`, the
        cross-product ratio of the quadrants at the medians. The second leaves a t copula with
        4 degrees of freedom.
    rotation : {0, 90, 180, 270}
        Fit the family as `Rotated` by so many degrees.

    Returns
    -------
    Fit
        Its standard errors allow for the ranks being estimates themselves.

    Notes
    -----
    This is the copula of one period's returns, which is not the copula of prices at a distant
    expiry: see `match_at_expiry`.
    """
    u, v, doubts = _ranked(x, y)
    fit = _fit(family, u, v, one_of("method", method, _METHODS), rotation)
    warn_of([*doubts, *fit.notes])
    return replace(fit, notes=(*doubts, *fit.notes))


def compare_copulas(
    x: ArrayLike, y: ArrayLike, families: Iterable[type[Family]] | None = None
) -> list[Fit[Any]]:
    """Fit several families by maximum likelihood, and rank them by AIC.

    Parameters
    ----------
    x, y : array_like
        As for `fit_copula`.
    families : iterable of type, optional
        By default, every parametric family. A lopsided one is also tried in the rotations that
        suit the sign of the dependence.

    Returns
    -------
    list of Fit
        The best first. A family that does not suit the data says so in its notes.
    """
    u, v, doubts = _ranked(x, y)
    warn_of(doubts)
    if families is None:
        families = FAMILIES.values()
    instance("families", families, Iterable, "a list of classes, such as [Gumbel]")
    turns = (0, 180) if np.corrcoef(u, v)[0, 1] >= 0.0 else (0, 90, 270)
    fits = [
        _fit(family, u, v, "likelihood", rotation)
        for family in families
        for rotation in (turns if getattr(family, "lopsided", False) else (0,))
    ]
    return sorted((replace(f, notes=(*doubts, *f.notes)) for f in fits), key=lambda fit: fit.aic)


def _ranked(x: ArrayLike, y: ArrayLike) -> tuple[Array, Array, list[str]]:
    joined, moves = joined_by_date({"x": x, "y": y})
    first, second = checked_returns("x", joined["x"]), checked_returns("y", joined["y"])
    if first.size != second.size:
        raise InputError(
            f"x has {first.size} returns and y has {second.size}: join the histories by date, "
            "and take returns between the common dates"
        )
    doubts = price_doubts("the values of x", first) + price_doubts("the values of y", second)
    return ranks(first), ranks(second), moves + doubts


def _fit(family: type[Family], u: Array, v: Array, method: str, rotation: int) -> Fit[Any]:
    if not (isinstance(family, type) and issubclass(family, Family)):
        raise InputError(f"family = {brief(family)} must be a parametric class, such as Gumbel")
    turned = (1.0 - u if rotation in (90, 180) else u, 1.0 - v if rotation in (180, 270) else v)
    copula, stderr, verdict = _METHODS[method](family, *turned)
    if rotation != 0:
        copula, stderr = Rotated(copula, rotation), {f"base.{k}": e for k, e in stderr.items()}
    loglik = float(np.sum(copula.logpdf(u, v)))
    return Fit(copula, stderr, *verdict, loglik, 2.0 * (len(family.domains) - loglik), u.size)


def _by_tau(family: type[Family], u: Array, v: Array) -> Estimate:
    from scipy.stats import kendalltau

    observed = float(kendalltau(u, v).statistic)
    lowest = max(family.tau_domain.low, -STRONGEST_TAU)
    tau = min(max(observed, lowest), STRONGEST_TAU)
    copula, name = family.from_tau(tau), next(iter(family.domains))
    if tau != observed:
        status, notes = judge(True, "", True, [name])
        reason = f"Kendall's tau of the data, {observed:.3f}, is beyond {family.__name__}'s reach"
        return copula, {}, Verdict(status, (*notes, reason))
    # Hoeffding's projection of the U-statistic, then the delta method.
    error = 4.0 * float(np.std(2.0 * np.asarray(copula.cdf(u, v)) - u - v)) / math.sqrt(u.size)
    step = 1e-4 * (1.0 - abs(tau))
    slope = (family.parameter_at(tau + step) - getattr(copula, name)) / step
    return copula, {name: error * slope}, Verdict()


def _by_cross_product(family: type[Family], u: Array, v: Array) -> Estimate:
    if family is not Plackett:
        raise InputError(f"method 'cross_product' fits Plackett only, not {family.__name__}")
    counts = np.bincount(2 * (u > np.median(u)) + (v > np.median(v)), minlength=4).astype(float)
    if not counts.all():
        raise InputError("a quadrant at the medians is empty, so there is no cross-product ratio")
    theta = float(counts[0] * counts[3] / (counts[1] * counts[2]))
    return Plackett(theta), {"theta": theta * math.sqrt((1.0 / counts).sum())}, Verdict()


def _by_likelihood(family: type[Family], u: Array, v: Array) -> Estimate:
    from scipy.optimize import Bounds, minimize

    # Spearman's correlation gives Kendall's tau well enough to start from.
    correlation = 2.0 * math.sin(math.pi / 6.0 * float(np.corrcoef(u, v)[0, 1]))
    tau = 2.0 / math.pi * math.asin(0.999 * correlation)
    first = family.from_tau(max(tau, family.tau_domain.low + 0.02))
    axes = Coordinates(family.domains, family.search_bounds, avoid_ends=True)
    start = axes.point({name: p.value for name, p in parameters_of(first).items()})

    def log_density(point: Array, u: Array = u, v: Array = v) -> Array:
        return np.asarray(with_parameters(first, axes.values(point)).logpdf(u, v))

    best = minimize(
        lambda point: -float(log_density(point).mean()),
        start,
        method="SLSQP",
        jac="3-point",
        bounds=Bounds(axes.low, axes.high),
        options={"ftol": 1e-13, "maxiter": 200},
    )
    point, on_bounds = best.x, axes.on_bounds(best.x)
    verdict = judge(best.success, best.message, not np.array_equal(point, start), on_bounds)
    copula = with_parameters(first, axes.values(point))
    if on_bounds:
        return copula, {}, verdict

    def scores(point: Array, u: Array = u, v: Array = v) -> Array:
        return central_differences(lambda at: log_density(at, u, v), point, 1e-4)

    # Genest, Ghoudi and Rivest (1995): each return also moves the ranks of all that lie above it.
    step = 1e-2 * np.minimum(u, 1.0 - u), 1e-2 * np.minimum(v, 1.0 - v)
    by_u = (scores(point, u + step[0], v) - scores(point, u - step[0], v)) / (2.0 * step[0])
    by_v = (scores(point, u, v + step[1]) - scores(point, u, v - step[1])) / (2.0 * step[1])
    influence = scores(point) + _mean_above(by_u, u) + _mean_above(by_v, v)
    bread = inverse_or_nan(-central_differences(lambda at: scores(at).mean(axis=1), point, 1e-3))
    bread = axes.stretch(point)[:, np.newaxis] * bread
    covariance = bread @ np.atleast_2d(np.cov(influence)) @ bread.T / u.size
    return copula, standard_errors(list(family.domains), covariance), verdict


def _mean_above(values: Array, keys: Array) -> Array:
    """For each key, the sum of the columns whose key is no smaller, over their whole number."""
    order = np.argsort(-keys)
    sums = np.empty_like(values)
    sums[:, order] = np.cumsum(values[:, order], axis=1)
    return np.asarray(sums / keys.size)


_METHODS = {"likelihood": _by_likelihood, "tau": _by_tau, "cross_product": _by_cross_product}
