"""A price's derivatives by the model's parameters, by its legs' vols, and by their time.

Lognormal legs under a Gaussian copula have them in closed form. Any other model has them from one
pass over the price's nodes. What neither can give, as at a correlation of exactly 1, comes from
differences of whole prices; and what is infinite or undefined is NaN.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array, each_or_nan, flat, flat_or_float, has_nan
from .._core import core
from .._differences import extrapolated_slope, narrowest
from .._errors import InputError
from .._parameters import array_parameters, parameters_of, with_parameters
from ..copulas import Gaussian
from ..marginals import Lognormal
from .causes import STRETCH, Cause, cause_of, time_of, vol_of
from .joint import JointModel, for_each_model
from .methods import DEFAULT_TOL, TIGHT
from .rows import Rows, changed, columns_of, numbers_in, take

# These can be asked for beside the parameters' names. The time is that left to the two laws, with
# the forwards and the discount held.
TIME, VOL1, VOL2 = "time", "vol1", "vol2"
PARTS = ("leg1", "leg2", "copula")
# Nearer to 1, the closed forms are small differences of large gammas.
MOST_CORRELATION = 0.9999
FEW_PARAMETERS = 18  # those of two Bates legs, with a few of the copula
LEAST_EXPIRY = 1e-290  # a shorter one has no step, and counts as expiry day


class Slopes:
    """The derivatives of some rows' prices. Each is computed when first needed, and then kept.

    It does not hold the model, so that the model can hold it.
    """

    def __init__(self, model: JointModel, rows: Rows) -> None:
        self.rows, self.parameters = rows, [*parameters_of(model)]
        self.dependence = next((name for name in self.parameters if name.startswith("copula")), "")
        # One pass serves the Greeks and the parameters alike, unless these are many, as quotes are.
        of_greeks = [TIME, VOL1, VOL2, *filter(None, [self.dependence])]
        others = [name for name in self.parameters if name != self.dependence]
        self._groups = (
            [of_greeks + others] if len(others) <= FEW_PARAMETERS else [of_greeks, others]
        )
        self.gammas: Array | None = None  # by the forwards; they spare a pass if they are at hand
        self._found: dict[str, Array] = {}

    def by(self, model: JointModel, name: str) -> Array:
        """A flat row, which is not to be changed."""
        if name not in self._found:
            group = next(group for group in self._groups if name in group)
            self._found |= zip(group, self._pass(model, group), strict=True)
        row = self._found[name]
        if has_nan(row):
            row, index = row.copy(), np.flatnonzero(np.isnan(row))
            some = _some(model, self.rows, index)
            row[index] = for_each_model(*some, 1, partial(_from_prices, name))[0]
        return row

    def _pass(self, model: JointModel, names: Sequence[str]) -> Iterable[Array]:
        kinds, rows = (type(model.leg1), type(model.leg2), type(model.copula)), self.rows
        if kinds != (Lognormal, Lognormal, Gaussian) or not rows.payoff.margin:
            return node_slopes(model, rows, names)
        if self.gammas is None:
            table = model.integrate(core.price_adaptively, rows, DEFAULT_TOL, 7)
            self.gammas = np.reshape(table, (7, -1))[4:]
        found, others = _closed_forms(model, rows, names, self.gammas)
        if others.size:
            rest = node_slopes(*_some(model, rows, others), names)
            for row, values in zip(found, rest, strict=True):
                row[others] = values
        return found


def node_slopes(model: JointModel, rows: Rows, names: Sequence[str]) -> Array:
    """A flat row for each name, from the nodes alone."""
    # Unless time is among them, one model's causes serve all its expiries.
    shared = None if model.shape or TIME in names else _causes(model, names, math.nan)
    return for_each_model(model, rows, len(names), partial(_at_one_expiry, names, shared))


def _some(model: JointModel, rows: Rows, index: NDArray[np.intp]) -> tuple[JointModel, Rows]:
    own = {name: flat(array, rows.shape)[index] for name, array in array_parameters(model).items()}
    return with_parameters(model, own), take(rows, index)


def _closed_forms(
    model: Any, rows: Rows, names: Sequence[str], gammas: Array
) -> tuple[list[Array], NDArray[np.intp]]:
    """A price solves the heat equation in each covariance of the log-prices: its derivative by
    one is half a gamma times the two forwards. Also the rows where this does not serve."""
    row = numbers_in(rows)
    vol1, vol2, rho = (
        flat_or_float(value, rows.shape)
        for value in (model.leg1.sigma, model.leg2.sigma, model.copula.rho)
    )
    with np.errstate(all="ignore"):
        cross = row.forward1 * gammas[1] * row.forward2
        first = vol1 * (row.forward1 * gammas[0] * row.forward1) + rho * vol2 * cross
        second = vol2 * (row.forward2 * gammas[2] * row.forward2) + rho * vol1 * cross
        forms: dict[str, Callable[[], Array]] = {
            TIME: lambda: 0.5 * (vol1 * first + vol2 * second),
            "leg1.sigma": lambda: row.expiry * first,
            "leg2.sigma": lambda: row.expiry * second,
            "copula.rho": lambda: row.expiry * vol1 * vol2 * cross,
        }
        forms |= {VOL1: forms["leg1.sigma"], VOL2: forms["leg2.sigma"]}
        serves = (np.abs(rho) <= MOST_CORRELATION) & (vol1 + vol2 > 0.0) & np.isfinite(cross)
        return [forms[name]() for name in names], np.flatnonzero(~serves)


def _causes(model: JointModel, names: Sequence[str], expiry: float) -> list[dict[int, Cause]]:
    """For each part of the model, its causes by their places in `names`."""
    causes: list[dict[int, Cause]] = []
    places = {name: at for at, name in enumerate(names)}
    for part, vol in zip(PARTS, (VOL1, VOL2, ""), strict=True):
        owner, own = getattr(model, part), {}
        known = parameters_of(owner)
        for name, parameter in known.items():
            if (at := places.get(f"{part}.{name}")) is not None:
                own[at] = cause_of(owner, name, parameter)
        if vol in places:
            own[places[vol]] = vol_of(owner, known)
        if vol and TIME in places:
            own[places[TIME]] = time_of(owner, expiry)
        causes.append(own)
    return causes


def _at_one_expiry(
    names: Sequence[str],
    shared: list[dict[int, Cause]] | None,
    model: JointModel,
    rows: Rows,
    expiry: float,
) -> Array:
    result = np.zeros((len(names), rows.size))
    waiting = [*map(dict, shared)] if shared else _causes(model, names, expiry)
    while any(waiting) and expiry > LEAST_EXPIRY:
        places = [[*own][:most] for own, most in zip(waiting, core.CAUSES_AT_ONCE, strict=True)]
        causes = [[*map(own.pop, some)] for own, some in zip(waiting, places, strict=True)]
        found = model.integrate(core.price_slopes, rows, expiry, *causes)
        np.add.at(result, [*chain(*places)], found)  # time has a share from each leg
    return result


def _from_prices(name: str, model: JointModel, rows: Rows, expiry: float) -> Array:
    by_part = zip(PARTS, _causes(model, [name], expiry), strict=True)
    causes = {part: own[0] for part, own in by_part if own}
    nothing = np.full((1, rows.size), np.nan)
    if STRETCH in causes.values():  # a stretched leg is no model, and has no price
        return nothing

    def prices(move: float) -> Array:
        values = {f"{p}.{n}": v + move for p, c in causes.items() for n, v in c.values.items()}
        later = changed(rows, expiry=expiry + move) if name == TIME else rows
        try:
            moved = with_parameters(model, values)
        except InputError:  # the step has left the model's range
            return nothing
        return each_or_nan(lambda i: TIGHT.prices(moved, take(later, i)), 1, np.arange(rows.size))

    room = narrowest(cause.room for cause in causes.values())
    return extrapolated_slope(prices, room, rows.payoff.unit(columns_of(rows).scale))
