"""The three estimators of a copula's parameters, each with its standard errors."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._base.arrays import Array
from ..._base.errors import InputError
from ..._parameters import parameters_of, with_parameters
from ..._parameters.coordinates import Coordinates
from ..._parameters.differences import central_differences
from ...copulas import Family, Plackett
from ..results import NONE_ON_A_BOUND, Verdict, judge
from ..search.information import inverse_or_nan, standard_errors, through_reciprocal
from ..search.optimiser import minimize_within
from .pairs import RankPairs

STRONGEST_TAU = 0.9999  # at 1, most families' parameter is infinite
TIED_BINS = 40  # finer ones would add under 1% to what the table says of the dependence


class Estimate(NamedTuple):
    """A fitted copula, with its standard errors and the status of its search."""

    copula: Family
    stderr: dict[str, float]
    verdict: Verdict


def by_likelihood(family: type[Family], pairs: RankPairs) -> Estimate:
    # Spearman's correlation gives Kendall's tau well enough to start from.
    correlation = 2.0 * math.sin(math.pi / 6.0 * float(np.corrcoef(pairs.u, pairs.v)[0, 1]))
    tau = 2.0 / math.pi * math.asin(0.999 * correlation)
    start = family.from_tau(max(tau, family.tau_domain.low + 0.02))
    return _most_likely(start, [*family.domains], pairs)


def by_tau(family: type[Family], pairs: RankPairs) -> Estimate:
    """Fit a copula by inverting Kendall's tau. The likelihood then sets a t copula's `df`."""
    reach = max(family.tau_domain.low, -STRONGEST_TAU), STRONGEST_TAU
    observed, influence = _tied_tau(family, pairs, reach) if pairs.has_ties else _tau(pairs)
    tau, (name, *others) = float(np.clip(observed, *reach)), family.domains
    copula = family.from_tau(tau)
    if not reach[0] < observed < reach[1]:
        status, notes = judge(True, "", True, [name])
        reason = f"Kendall's tau of the data, {_tau(pairs)[0]:.3f}, is beyond {family.__name__}'s"
        return Estimate(copula, {}, Verdict(status, (*notes, f"{reason} reach", NONE_ON_A_BOUND)))
    rest = _most_likely(copula, others, pairs) if others else Estimate(copula, {}, Verdict())
    if influence is None:  # Hoeffding's projection of the U-statistic
        influence = 4.0 * (2.0 * np.asarray(rest.copula.cdf(pairs.u, pairs.v)) - pairs.u - pairs.v)
    step = 1e-4 * (1.0 - abs(tau))
    slope = (family.parameter_at(tau + step) - getattr(copula, name)) / step
    notes = tuple(note for note in rest.verdict.notes if note != NONE_ON_A_BOUND)
    stderr = standard_errors([name], slope * influence) | rest.stderr
    return Estimate(rest.copula, stderr, rest.verdict._replace(notes=notes))


def by_cross_product(family: type[Family], pairs: RankPairs) -> Estimate:
    """Fit Plackett's copula by the odds ratio of the four quadrants. That ratio is the same
    wherever the square is cut, so ties do not bias it."""
    if family is not Plackett:
        raise InputError(f"method 'cross_product' fits Plackett only, not {family.__name__}")
    quadrants = 2 * (pairs.u > np.median(pairs.u)) + (pairs.v > np.median(pairs.v))
    shares = np.bincount(quadrants, minlength=4) / quadrants.size
    if not shares.all():
        raise InputError("a quadrant at the medians is empty, so there is no cross-product ratio")
    theta = float(shares[0] * shares[3] / (shares[1] * shares[2]))
    influence = theta * (np.array([1.0, -1.0, -1.0, 1.0]) / shares)[quadrants]
    return Estimate(Plackett(theta), standard_errors(["theta"], influence), Verdict())


def _tau(pairs: RankPairs) -> tuple[float, None]:
    from scipy.stats import kendalltau

    return float(kendalltau(pairs.u, pairs.v).statistic), None


def _tied_tau(
    family: type[Family], pairs: RankPairs, reach: tuple[float, float]
) -> tuple[float, Array]:
    """The copula's own tau, at which its table of tied ranks is as concordant as the data's; and
    each pair's influence on it. The usual correction for ties, tau-b, overstates it."""
    from scipy.optimize import brentq

    rows, columns = (
        np.unique(np.floor(TIED_BINS * ranks), return_inverse=True)[1]
        for ranks in (pairs.u, pairs.v)
    )
    table = np.zeros((rows.max() + 1, columns.max() + 1))
    np.add.at(table, (rows, columns), 1.0 / rows.size)
    u, v = (np.append(0.0, table.sum(axis).cumsum()).clip(0.0, 1.0) for axis in (1, 0))
    row_order, column_order = (np.sign(np.subtract.outer(*[np.arange(n)] * 2)) for n in table.shape)

    def agreement(cells: Array) -> Array:
        """For each cell, the mass that is concordant with it, less that which is discordant."""
        return np.asarray(row_order @ cells @ column_order.T)

    observed = np.sum(table * agreement(table)) * rows.size / (rows.size - 1)

    def excess(tau: float) -> float:
        cells = np.diff(np.diff(family.from_tau(tau).cdf(u[:, np.newaxis], v), axis=0), axis=1)
        return float(np.sum(cells * agreement(cells)) - observed)

    if excess(reach[0]) >= 0.0 or excess(reach[1]) <= 0.0:
        return reach[excess(reach[1]) <= 0.0], np.zeros(rows.size)
    tau = brentq(excess, *reach, xtol=1e-9)
    slope = excess(tau + 5e-5) / 5e-5
    return tau, 2.0 * agreement(table)[rows, columns] / slope


def _most_likely(start: Family, names: Sequence[str], pairs: RankPairs) -> Estimate:
    """Maximise the likelihood over the named parameters."""
    domains = {name: start.domains[name] for name in names}
    axes = Coordinates(domains, start.search_bounds, avoid_ends=True)
    first = axes.point({name: p.value for name, p in parameters_of(start).items()})

    def log_densities(point: Array, pairs: RankPairs = pairs) -> Array:
        return pairs.log_densities(with_parameters(start, axes.values(point)))

    bounds = list(zip(axes.low, axes.high, strict=True))
    best = minimize_within(
        lambda point: -log_densities(point).mean(),
        first,
        bounds,
        "3-point",
        ftol=1e-13,
        maxiter=200,
    )
    point, on_bounds = best.x, axes.on_bounds(best.x)
    status, notes = judge(best.success, best.message, not np.array_equal(point, first), on_bounds)
    copula = with_parameters(start, axes.values(point))
    if on_bounds:
        return Estimate(copula, {}, Verdict(status, (*notes, NONE_ON_A_BOUND)))

    def scores(point: Array, pairs: RankPairs = pairs) -> Array:
        return central_differences(lambda at: log_densities(at, pairs), point, 1e-4)

    # Genest, Ghoudi and Rivest (1995): each return also moves the ranks of all that lie above it.
    influence = scores(point)
    for name, ranks in (("u", pairs.u), ("v", pairs.v)):
        step = 1e-2 * np.minimum(ranks, 1.0 - ranks)
        up, down = (scores(point, replace(pairs, **{name: ranks + x})) for x in (step, -step))
        influence += _mean_above((up - down) / (2.0 * step), ranks)
    bread = inverse_or_nan(-central_differences(lambda at: scores(at).mean(axis=1), point, 1e-3))
    stderr = standard_errors(names, axes.stretch(point)[:, np.newaxis] * bread @ influence)
    # The likelihood is near quadratic in 1 / df, where the Gaussian copula is an ordinary point.
    if "df" in stderr:
        if widened := through_reciprocal(vars(copula)["df"], stderr.pop("df")):
            stderr["df"] = widened
        else:
            notes += ("df has no standard error: the data cannot tell it from infinity",)
    return Estimate(copula, stderr, Verdict(status, notes))


def _mean_above(values: Array, keys: Array) -> Array:
    """For each observation, sum the `values` of the observations that have a larger key,
    counting a tie as a half, and divide by the size of the sample."""
    _, which = np.unique(-keys, return_inverse=True)
    sums = np.array([np.bincount(which, row) for row in values])
    return np.asarray((np.cumsum(sums, axis=1) - 0.5 * sums)[:, which] / keys.size)
