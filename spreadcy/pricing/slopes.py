"""A price's derivatives by the model's parameters, by its legs' vols, and by their time.

Lognormal legs under a Gaussian copula have them in closed form. Any other model has them from one
pass over the price's nodes. What neither can give, as at a correlation of exactly 1, comes from
differences of whole prices; and what is infinite or undefined is NaN.

With fixings, a cause also moves the legs' times and scales and their overlap. The same pass gives
the derivatives by those five, and the chain rule adds their part.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from .._arrays import Array, has_nan
from .._core import core
from .._differences import extrapolated_slope, narrowest
from .._errors import InputError
from .._parameters import parameters_of, with_parameters
from ..marginals.ageing import aged, quoted_expiries
from . import cases
from .causes import (
    CARRY,
    LEGS,
    LOG_SCALES,
    OVERLAP,
    OWN_TIMES,
    SCALE,
    STRETCH,
    TIME,
    VOLS,
    Cause,
    cause_of,
    own_time_of,
    time_of,
    vol_of,
)
from .joint import JointModel, Times, for_each_model, outputs_of, some_of
from .lognormal_slopes import closed_forms, has_closed_forms
from .methods import DEFAULT_TOL, TIGHT
from .observe import Observation, plain_rows
from .rows import Rows, Terms, changed, columns_of, numbers_in, take

PARTS = (*LEGS, "copula")
FEW_PARAMETERS = 18  # those of two Bates legs, with a few of the copula
LEAST_TIME = 1e-290  # a shorter one has no step, and counts as the day of the fixing


class Slopes:
    """The derivatives of some contracts' prices. Each is computed when first needed, and then kept.

    It does not hold the model, so that the model can hold it. `source` is the option and the
    market of `terms`, by which the model knows it again.
    """

    def __init__(self, model: JointModel, terms: Terms, source: Any = None) -> None:
        self.terms, self.source, self.parameters = terms, source, parameters_of(model)
        self.observation = Observation(model, terms) if terms.fixings else None
        self.rows = self.observation.rows if self.observation else plain_rows(model, terms)
        self.dependence = next((name for name in self.parameters if name.startswith("copula")), "")
        # One pass serves the Greeks and the parameters alike, unless these are many, or are quotes,
        # each of which takes a refit.
        of_greeks = [TIME, *VOLS, *filter(None, [self.dependence])]
        if self.observation and terms.carries:
            of_greeks.append(CARRY)
        others = [name for name in self.parameters if name != self.dependence]
        has_quotes = quoted_expiries(model.leg1) or quoted_expiries(model.leg2)
        is_apart = has_quotes or len(others) > FEW_PARAMETERS
        self._groups = [of_greeks, others] if is_apart else [of_greeks + others]
        self.gammas: Array | None = None  # by the forwards; they spare a pass if they are at hand
        self._partials: dict[str, Array] = {}  # from the pass, with the observation held
        self._totals: dict[str, Array] = {}  # by the chain rule
        # For spots with fixings, the derivatives of each leg's log-growth by TIME and by CARRY.
        self.growth_slopes: dict[str, Array] = {}

    def priced(self, model: JointModel) -> JointModel:
        """The model that prices `rows`."""
        return self.observation.model if self.observation else model

    def by(self, model: JointModel, name: str) -> Array:
        """A flat row, which is not to be changed."""
        found = self._totals if self.observation else self._partials
        if name not in found:
            group = next(group for group in self._groups if name in group)
            if self.observation:
                found |= zip(group, self._chained(self.observation, group), strict=True)
            else:
                self._run_pass(model, group)
        return found[name] if self.observation else self._partial(model, name)

    def _chained(self, observation: Observation, names: list[str]) -> Array:
        """A row for each name: its effect with the observation held, and that through it."""
        model, sizes = observation.model, observation.cases.sizes
        direct = {i: own for i, name in enumerate(names) if (own := _in_observed(name, sizes))}
        self._run_pass(model, [*direct.values(), *_links(sizes)])
        rates = observation.cases.slopes(names, self.parameters)
        result = self.through_fixings(rates)
        for i, name in direct.items():
            result[i] += self._partial(model, name)
        for name in (TIME, CARRY) if CARRY in names else ():
            self.growth_slopes[name] = rates[names.index(name), cases.GROWTH : cases.GROWTH + 2]
        return result

    def through_fixings(self, rates: Array) -> Array:
        """A row for each of some causes that move the observation's findings at these rates."""
        observation = self.observation
        assert observation is not None
        model, links = observation.model, _links(observation.cases.sizes)
        self._run_pass(model, [*links])
        result = np.zeros((len(rates), self.rows.size))
        for link, finding in links.items():
            rate = observation.by_row(rates[:, finding])
            if not has_nan(self._partials[link]):
                result += rate * self._partials[link]
            elif rate.any():  # a link that does not move has no part, even if it has no derivative
                parts = np.where(rate == 0.0, 0.0, rate * self._partial(model, link))
                if link == OVERLAP and has_nan(parts):
                    parts = np.where(np.isnan(parts), _if_slight(model, self.rows, rate), parts)
                result += parts
        return result

    def _run_pass(self, model: JointModel, names: Sequence[str]) -> None:
        if names := [name for name in names if name not in self._partials]:
            self._partials |= zip(names, self._pass(model, names), strict=True)

    def _pass(self, model: JointModel, names: Sequence[str]) -> Iterable[Array]:
        if not has_closed_forms(model, self.rows):
            return node_slopes(model, self.rows, names)
        found, others = closed_forms(model, self.rows, names, self.gammas)
        if others.size:
            some = some_of(model, self.rows.shape, others), take(self.rows, others)
            for row, values in zip(found, node_slopes(*some, names), strict=True):
                row[others] = values
        return found

    def _partial(self, model: JointModel, name: str) -> Array:
        row = self._partials[name]
        if has_nan(row):
            row, index = row.copy(), np.flatnonzero(np.isnan(row))
            some = some_of(model, self.rows.shape, index), take(self.rows, index)
            row[index] = for_each_model(*some, 1, partial(_from_prices, name))[0]
        return row


def _links(sizes: Sequence[int]) -> dict[str, int]:
    """The causes through which fixings act on a price, each with its row among the findings."""
    links = {OVERLAP: cases.OVERLAP} if all(sizes) else {}
    for side in (side for side, size in enumerate(sizes) if size > 1):
        links |= {OWN_TIMES[side]: cases.TIME + side, LOG_SCALES[side]: cases.SCALE + side}
    return links


def _if_slight(model: JointModel, rows: Rows, rates: Array) -> Array:
    """The overlap's part in derivatives that move it at these rates, from one short secant; NaN
    unless that is within the tolerance. Near perfect dependence a derivative by the overlap may
    not settle, while the overlap itself hardly moves."""
    step, overlap = 1e-8, parameters_of(model)[OVERLAP].value
    here, weaker = (
        outputs_of(own, rows, TIGHT.tol, 1, faults={})
        for own in (model, with_parameters(model, {OVERLAP: overlap * (1.0 - step)}))
    )
    parts = rates * (here - weaker) / step
    is_slight = np.abs(parts) <= DEFAULT_TOL * rows.payoff.unit(columns_of(rows).scale)
    return np.where(is_slight, parts, np.nan)


def _in_observed(name: str, sizes: Sequence[int]) -> str | None:
    """What a cause is called in the model of some observed legs, which have so many fixings to
    come; None if it is not in that model."""
    part, _, own = name.partition(".")
    if part == "copula":
        return f"copula.base.{own}" if all(sizes) else None
    return name if name == TIME or (name != CARRY and sizes[part.endswith("2")]) else None


def node_slopes(model: JointModel, rows: Rows, names: Sequence[str]) -> Array:
    """A flat row for each name, from the nodes alone."""
    # Unless a time is among them, one model's causes serve all its expiries.
    is_timed = model.shape or {TIME, *OWN_TIMES} & {*names}
    shared = None if is_timed else _causes(model, names, (math.nan, math.nan))
    return for_each_model(model, rows, len(names), partial(_at_one_time, names, shared))


def _causes(model: JointModel, names: Sequence[str], times: Times) -> list[list[Any]]:
    """For each part of the model, its causes, each with its places in `names`."""
    causes: list[list[tuple[Cause, list[int]]]] = []
    places = {name: at for at, name in enumerate(names)}
    for side, part in enumerate(PARTS):
        owner = getattr(model, part)
        known = parameters_of(owner)
        own = {
            name: cause_of(owner, short, parameter)
            for short, parameter in known.items()
            if (name := f"{part}.{short}") in places
        }
        if part in LEGS:
            if VOLS[side] in places:
                own[VOLS[side]] = vol_of(owner)
            if TIME in places:
                own[TIME] = time_of(owner, times[side])
            if OWN_TIMES[side] in places:
                own[OWN_TIMES[side]] = own_time_of(owner, times[side])
            if LOG_SCALES[side] in places:
                own[LOG_SCALES[side]] = SCALE
        shared = {name: [places[name]] for name in own}
        if part in LEGS and TIME in own and own[TIME] == own.get(OWN_TIMES[side]):
            shared[TIME] += shared.pop(OWN_TIMES[side])  # with no quotes, they are one variable
        causes.append([(own[name], at) for name, at in shared.items()])
    return causes


def _at_one_time(
    names: Sequence[str],
    shared: list[list[Any]] | None,
    model: JointModel,
    rows: Rows,
    times: Times,
) -> Array:
    result = np.zeros((len(names), rows.size))
    # A leg that fixes today has no law to move, and its copula then has no effect.
    waiting = [
        own if time > LEAST_TIME else []
        for own, time in zip(
            shared or _causes(model, names, times), (*times, min(times)), strict=True
        )
    ]
    while any(waiting):
        now = [own[:most] for own, most in zip(waiting, core.CAUSES_AT_ONCE, strict=True)]
        waiting = [own[len(taken) :] for own, taken in zip(waiting, now, strict=True)]
        found = model.integrate(core.price_slopes, rows, times, *([c for c, _ in x] for x in now))
        links = [(at, row) for row, (_, places) in enumerate(chain(*now)) for at in places]
        places, sources = map(list, zip(*links, strict=True))
        np.add.at(result, places, found[sources])  # time has a share from each leg
    return result


def _from_prices(name: str, model: JointModel, rows: Rows, times: Times) -> Array:
    by_part = zip(PARTS, _causes(model, [name], times), (*times, min(times)), strict=True)
    causes = {part: own[0][0] for part, own, time in by_part if own and time > LEAST_TIME}
    nothing, numbers = np.full((1, rows.size), np.nan), numbers_in(rows)
    if STRETCH in causes.values():  # a stretched leg is no model, and has no price
        return nothing

    def prices(move: float) -> Array:
        values = {f"{p}.{n}": v + move for p, c in causes.items() for n, v in c.values.items()}
        moved = {
            OWN_TIMES[side]: times[side] + move
            for side, leg in enumerate(LEGS)
            if leg in causes and causes[leg].moves_time
        }
        if name in LOG_SCALES:
            moved[name] = getattr(numbers, name) * (1.0 + move)
        try:
            other = with_parameters(model, values)
            if name == TIME:
                legs: Any = {leg: aged(getattr(other, leg), -move) for leg in causes}
                other = replace(other, **legs)
            return outputs_of(other, changed(rows, **moved), TIGHT.tol, 1, faults={})
        except InputError:  # the step has left the model's range
            return nothing

    room = narrowest(cause.room for cause in causes.values())
    return extrapolated_slope(prices, room, rows.payoff.unit(columns_of(rows).scale))
