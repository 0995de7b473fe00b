"""A price's derivatives by the model's parameters, by its legs' vols, and by their time.

Lognormal legs under a Gaussian copula have them in closed form. Any other model has them from one
pass over the price's nodes. What neither can give, as at a correlation of exactly 1, comes from
differences of whole prices; and what is infinite or undefined is NaN.

With fixings, a variable also moves the legs' times and scales and their overlap. The same pass
gives the derivatives by those five, and the chain rule adds their part.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._base.arrays import Array, distinct_rows, flat, has_nan
from .._base.errors import InputError
from .._core import core
from .._parameters import Parameter, array_parameters, element_of, parameters_of, with_parameters
from .._parameters.differences import extrapolated_derivative, narrowest
from ..marginals.ageing import aged
from ..marginals.stack import Stack, member_name
from . import observe_schedules as cases
from .american import EarlyExercise, as_european, early_exercise
from .base import JointModel, Times, for_each_model, outputs_of, some_of
from .bumps import (
    CARRY,
    LEGS,
    LOG_SCALES,
    OVERLAP,
    OWN_TIMES,
    SCALE,
    STRETCH,
    TIME,
    VOLS,
    Bump,
    has_quotes,
    law_time_bump,
    parameter_bump,
    time_bump,
    vol_bump,
)
from .lognormal_derivatives import closed_forms, has_closed_forms
from .methods import DEFAULT_TOL, TIGHT
from .observe import Observation, plain_rows
from .resolve import Rows, Terms, changed, columns_of, numbers_in, take

PARTS = (*LEGS, "copula")
FEW_PARAMETERS = 18  # those of two Bates legs, with a few of the copula

Bumps = list[tuple[Bump, list[int]]]  # each with the places of the derivatives that it adds to


class Derivatives:
    """The derivatives of some contracts' prices. Each is computed when first needed, and then kept.

    The model is passed to each method and is not kept, so that the model can cache this object
    without a cycle. `source` is the option and the market, which are the key of that cache. Unless
    `for_greeks` is true, only the derivatives by parameters can be asked for.
    """

    def __init__(
        self, model: JointModel, terms: Terms, source: Any = None, for_greeks: bool = True
    ) -> None:
        self.terms, self.source, self.parameters = terms, source, parameters_of(model)
        self.observation = Observation(model, terms) if terms.fixings else None
        rows = self.observation.rows if self.observation else plain_rows(model, terms)
        self.rows = as_european(rows)
        self.early: EarlyExercise | None = None  # of American options, once it is needed
        self.dependence = next((name for name in self.parameters if name.startswith("copula")), "")
        # One pass serves the Greeks and the parameters alike, unless these are many, or are quotes.
        of_greeks = [TIME, *VOLS, *filter(None, [self.dependence])]
        if self.observation and terms.carries:
            of_greeks.append(CARRY)
        others = [name for name in self.parameters if name != self.dependence]
        is_apart = has_quotes(model.leg1) or has_quotes(model.leg2) or len(others) > FEW_PARAMETERS
        self._groups = [of_greeks, others] if is_apart else [of_greeks + others]
        if not for_greeks:
            self._groups = [[*self.parameters]]
        self.gammas: Array | None = None  # by the forwards; they spare a pass if they are at hand
        self._partials: dict[str, Array] = {}  # from the pass, with the observation held
        self._totals: dict[str, Array] = {}  # by the chain rule
        # For spots with fixings, the derivatives of each leg's log-growth by TIME and by CARRY.
        self.growth_rates: dict[str, Array] = {}

    def priced(self, model: JointModel) -> JointModel:
        """The model that prices `rows`. It is the user's own unless the contracts have fixings,
        which replace it with a model of the legs at their observed times."""
        return self.observation.model if self.observation else model

    def by(self, model: JointModel, name: str) -> Array:
        """The price's derivative by one variable, as a flat row that must not be changed."""
        found = self._totals if self.observation else self._partials
        if name not in found:
            group = next(group for group in self._groups if name in group)
            if self.observation:
                found |= zip(group, self._chained(self.observation, group), strict=True)
            else:
                self._run_pass(model, group)
        row = found[name] if self.observation else self._partial(model, name)
        if self.terms.payoff.is_american:
            self.early = self.early or _early_exercise(self.priced(model), self.rows)
            return self.early.scaled(row)
        return row

    def _chained(self, observation: Observation, names: list[str]) -> Array:
        """Each variable's derivative by the chain rule: its direct effect on the price, plus its
        effect through the legs' times, their scales and their overlap."""
        model, sizes = observation.model, observation.cases.sizes
        direct = {i: own for i, name in enumerate(names) if (own := _in_observed(name, sizes))}
        self._run_pass(model, [*direct.values(), *_links(sizes)])
        rates = observation.cases.derivatives(names, self.parameters)
        result = self.through_fixings(rates)
        for i, name in direct.items():
            result[i] += self._partial(model, name)
        if CARRY in names:
            growth = slice(cases.FOUND_GROWTH, cases.FOUND_GROWTH + 2)
            self.growth_rates = {name: rates[names.index(name), growth] for name in (TIME, CARRY)}
        return result

    def through_fixings(self, rates: Array) -> Array:
        """The price's derivatives by variables that move the legs' times, their scales and their
        overlap at these `rates`, and move nothing else."""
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
            return node_derivatives(
                model, self.rows, names, None if self.observation else self.parameters
            )
        found, others = closed_forms(model, self.rows, names, self.gammas)
        if others.size:
            some = some_of(model, self.rows.shape, others), take(self.rows, others)
            for row, values in zip(found, node_derivatives(*some, names), strict=True):
                row[others] = values
        return found

    def _partial(self, model: JointModel, name: str) -> Array:
        row = self._partials[name]
        if has_nan(row):
            row, index = row.copy(), np.flatnonzero(np.isnan(row))
            some = some_of(model, self.rows.shape, index), take(self.rows, index)
            row[index] = for_each_model(*some, 1, partial(_from_prices, name))[0]
        return row


def _early_exercise(model: JointModel, european: Rows) -> EarlyExercise:
    return early_exercise(european, outputs_of(model, european, DEFAULT_TOL, 1)[0])


def _links(sizes: Sequence[int]) -> dict[str, int]:
    """The variables through which fixings act on a price (times, scales and the overlap), each
    with its row in what the core observes."""
    links = {OVERLAP: cases.FOUND_OVERLAP} if all(sizes) else {}
    for side in (side for side, size in enumerate(sizes) if size > 1):
        links |= {
            OWN_TIMES[side]: cases.FOUND_TIME + side,
            LOG_SCALES[side]: cases.FOUND_SCALE + side,
        }
    return links


def _if_slight(model: JointModel, rows: Rows, rates: Array) -> Array:
    """Estimate the overlap's part in some derivatives from one short secant; NaN unless that
    part is within the tolerance. Near perfect dependence a derivative by the overlap may not
    settle, while the overlap itself hardly moves."""
    step, overlap = 1e-8, parameters_of(model)[OVERLAP].value
    here, weaker = (
        outputs_of(own, rows, TIGHT.tol, 1, faults={})
        for own in (model, with_parameters(model, {OVERLAP: overlap * (1.0 - step)}))
    )
    parts = rates * (here - weaker) / step
    is_slight = np.abs(parts) <= DEFAULT_TOL * rows.payoff.unit(columns_of(rows).scale)
    return np.where(is_slight, parts, np.nan)


def _in_observed(name: str, sizes: Sequence[int]) -> str | None:
    """A variable's name in the model that stands for some legs with fixings; None if that model
    does not have it. `sizes` counts each leg's fixings to come."""
    part, _, own = name.partition(".")
    if part == "copula":
        return f"copula.base.{own}" if all(sizes) else None
    return name if name == TIME or (name != CARRY and sizes[part.endswith("2")]) else None


def node_derivatives(
    model: JointModel,
    rows: Rows,
    names: Sequence[str],
    known: Mapping[str, Parameter] | None = None,
) -> Array:
    """The derivative by each named variable, summed at the price's own quadrature nodes. `known`
    are the model's parameters, if they are at hand."""
    if rows.payoff.is_american:
        rows = as_european(rows)
        return _early_exercise(model, rows).scaled(node_derivatives(model, rows, names, known))
    places, parts = {name: at for at, name in enumerate(names)}, [getattr(model, x) for x in PARTS]
    timeless: dict[int, Bumps] = {}  # of the parts that have the same bumps in every row

    def bumps_at(side: int, row: int, time: float) -> tuple[Any, Bumps]:
        part = parts[side]
        is_quoted = side < 2 and has_quotes(part)
        if part.shape and not isinstance(part, Stack):
            part = element_of(part, rows.shape, row)
            return part.compiled, _with_times(_bumps(part, side, places), part, side, places, time)
        if side not in timeless:
            own = _bumps(part, side, places, known)
            # The core sizes a surface's steps in time for itself.
            timeless[side] = _with_times(own, part, side, places, time) if is_quoted else own
        if is_quoted:
            return None, timeless[side]
        return part.compiled, _with_times(timeless[side], part, side, places, time)

    codes = core.table_of(tuple(_codes(part, rows) for part in parts))
    return model.integrate(core.price_derivatives, rows, len(names), codes, bumps_at)


def _codes(part: Any, rows: Rows) -> Any:
    """A code for each row, which is equal in the rows that have the same marginal or copula."""
    if not part.shape:
        return 0.0
    arrays = [flat(array, rows.shape) for array in array_parameters(part).values()]
    return distinct_rows(arrays)[1].astype(float)


def _bumps(
    part: Any, side: int, places: Mapping[str, int], known: Mapping[str, Parameter] | None = None
) -> Bumps:
    """A bump for each wanted variable of one leg or of the copula, apart from its times."""
    prefix = f"{PARTS[side]}."
    bumps = [
        (parameter_bump(part, name.removeprefix(prefix), parameter), [places[name]])
        for name, parameter in (known or parameters_of(part, prefix)).items()
        if name in places and name.startswith(prefix)
    ]
    if side < 2 and VOLS[side] in places:
        bumps.append((vol_bump(part), [places[VOLS[side]]]))
    if side < 2 and LOG_SCALES[side] in places:
        bumps.append((SCALE, [places[LOG_SCALES[side]]]))
    return bumps


def _with_times(
    bumps: Bumps, part: Any, side: int, places: Mapping[str, int], time: float
) -> Bumps:
    """Add the bumps of a leg's times to the bumps of its other variables. The derivative by TIME
    is the sum of the two legs' results."""
    if side == 2:
        return bumps
    times = {TIME: time_bump, OWN_TIMES[side]: law_time_bump}
    wanted = [name for name in times if name in places]
    if wanted and not has_quotes(part):  # they are then one variable
        return [*bumps, (law_time_bump(part, time), [places[name] for name in wanted])]
    return [*bumps, *((times[name](part, time), [places[name]]) for name in wanted)]


def _from_prices(name: str, model: JointModel, rows: Rows, times: Times) -> Array:
    """One derivative by extrapolated differences of whole prices; NaN where it does not settle."""
    owner, _, short = name.partition(".")
    if owner in LEGS:
        name = f"{owner}.{member_name(getattr(model, owner), short)}"
    bumps = {}
    for side, (owner, time) in enumerate(zip(PARTS, (*times, min(times)), strict=True)):
        if time > core.SHORTEST_TIME:
            part, places = getattr(model, owner), {name: 0}
            for bump, _ in _with_times(_bumps(part, side, places), part, side, places, time):
                bumps[owner] = bump
    if not bumps:
        return np.zeros((1, rows.size))
    nothing, numbers = np.full((1, rows.size), np.nan), numbers_in(rows)
    if STRETCH in bumps.values():  # a stretched leg is no model, and has no price
        return nothing

    def prices(move: float) -> Array:
        values = {f"{p}.{n}": v + move for p, c in bumps.items() for n, v in c.values.items()}
        moved = {
            OWN_TIMES[side]: times[side] + move
            for side, leg in enumerate(LEGS)
            if leg in bumps and bumps[leg].moves_time
        }
        if name in LOG_SCALES:
            moved[name] = getattr(numbers, name) * (1.0 + move)
        try:
            other = with_parameters(model, values)
            if name == TIME:
                legs: Any = {leg: aged(getattr(other, leg), -move) for leg in bumps}
                other = replace(other, **legs)
            return outputs_of(other, changed(rows, **moved), TIGHT.tol, 1, faults={})
        except InputError:  # the step has left the model's range
            return nothing

    room = narrowest(bump.room for bump in bumps.values())
    return extrapolated_derivative(prices, room, rows.payoff.unit(columns_of(rows).scale))
