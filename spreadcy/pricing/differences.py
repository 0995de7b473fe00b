"""A price's derivative by one variable, from differences of whole prices."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from .._base.arrays import Array, Places, Values, flat, rows_alike
from .._base.errors import AccuracyError, InputError, quietly
from .._core import core
from .._parameters import array_parameters, element_of, parameters_of, with_moves
from .._parameters.differences import extrapolated_derivative, narrowest, stencil_derivative
from ..marginals.ageing import aged
from ..marginals.stack import Blend, RunLaw
from .bumps import (
    SCALE,
    STRETCH,
    TIME,
    WEIGHT,
    Bump,
    Variable,
    bump_of,
    copula_parameter,
    has_quotes,
    parameter_bump,
)
from .methods import TIGHT
from .observe import Observed, ObservedLeg

Pricer = Callable[[Observed, float], Array]  # from options and a tolerance
# A basket has many quotes and laws, and its price is smooth in each. So such a derivative takes
# only two prices, at this share of the variable's size. Their errors cost about 1e-7 of the scale.
SHORT_STEP = 1e-4


@quietly()
def by_differences(
    pricer: Pricer, observed: Observed, variable: Variable, index: Places, can_stretch: bool
) -> Array:
    """The derivative of the options at the flat positions `index`; NaN where it does not settle.
    The options that share a model and its times are moved together."""
    models = [leg.marginal for leg in observed.legs] + [*filter(None, [observed.copula])]
    keys = [array for model in models for array in array_parameters(model).values()]
    keys += [leg.time for leg in observed.legs]
    result = np.empty(index.size)
    for rows in rows_alike([flat(key, observed.shape)[index] for key in keys]):
        result[rows] = _of_one_model(pricer, _alike(observed, index[rows]), variable, can_stretch)
    return result


def _alike(observed: Observed, index: Places) -> Observed:
    """Some options that have one model and one set of times, which then hold no arrays."""

    def some(numbers: Values) -> Values:
        return flat(numbers, observed.shape)[index] if isinstance(numbers, np.ndarray) else numbers

    def one(model: Any) -> Any:
        return element_of(model, observed.shape, index[0]) if model else None

    legs = [
        ObservedLeg(one(marginal), float(np.ravel(some(time))[0]), *map(some, numbers))
        for marginal, time, *numbers in observed.legs
    ]
    return observed._replace(
        shape=index.shape,
        strike=some(observed.strike),
        sign=some(observed.sign),
        discount=some(observed.discount),
        weights=[*map(some, observed.weights)],
        legs=legs,
        copula=one(observed.copula),
    )


def _of_one_model(
    pricer: Pricer, observed: Observed, variable: Variable, can_stretch: bool
) -> Array:
    laws = [_laws_of(leg) for leg in observed.legs]
    bumps: dict[tuple[int, int], Bump] = {}  # by leg and run
    for leg, run in [(leg, run) for leg, own in enumerate(laws) for run in range(len(own))]:
        marginal, time, weight, _ = laws[leg][run]
        if variable.reaches(leg, run) and weight and time > core.SHORTEST_TIME:
            parameters = [*parameters_of(marginal).items()]
            if variable.index < len(parameters) or variable.kind != "parameter":
                bumps[leg, run] = bump_of(variable, marginal, parameters, float(time))
    rooms, copula = [bump.room for bump in bumps.values()], observed.copula
    parameter = copula_parameter(variable, copula)
    random_legs = sum(leg.time > core.SHORTEST_TIME for leg in observed.legs)
    if copula and parameter and random_legs > 1:
        rooms.append(parameter_bump(copula, *parameter).room)
    if not rooms:
        return np.zeros(observed.shape)
    if STRETCH in bumps.values() and not can_stretch:
        return np.full(observed.shape, np.nan)

    @cache
    def prices(move: float) -> Array:
        try:
            legs = [
                _moved_leg(leg, laws[place], place, bumps, variable, move)
                for place, leg in enumerate(observed.legs)
            ]
            moved = with_moves(copula, {parameter[0]: move}) if parameter else copula
            return pricer(observed._replace(legs=legs, copula=moved), TIGHT.tol)[np.newaxis]
        except (InputError, AccuracyError):  # the step has left the model's range
            return np.full((1, *observed.shape), np.nan)

    is_quote = variable.kind == "parameter" and any(has_quotes(laws[x][y][0]) for x, y in bumps)
    room = narrowest(rooms)
    if can_stretch and (is_quote or variable.kind in ("time", "weight", "scale")):
        is_central = sum(core.stencil_of(room, SHORT_STEP)[0]) == 0.0  # it needs no third price
        here = 0.0 if is_central else prices(0.0)
        return np.asarray(stencil_derivative(room, prices, here, SHORT_STEP)[0])
    unit = observed.payoff.unit(observed.scale)
    return np.asarray(extrapolated_derivative(prices, room, unit)[0])


def _laws_of(leg: ObservedLeg) -> list[RunLaw]:
    if not isinstance(leg.marginal, Blend):
        return [RunLaw(leg.marginal, leg.time)]
    return leg.marginal.with_own_parameters({"place": leg.marginal.place}).laws


def _moved_leg(
    leg: ObservedLeg,
    laws: list[RunLaw],
    place: int,
    bumps: dict[tuple[int, int], Bump],
    variable: Variable,
    move: float,
) -> ObservedLeg:
    """The leg at `place`, with `move` added to the variable in each of its laws that has a bump."""
    moved = [*laws]
    for run, (marginal, time, weight, _) in enumerate(laws):
        if (bump := bumps.get((place, run))) is SCALE:
            return leg._replace(scale=leg.scale * (1.0 + move))
        if bump is not None:
            marginal = with_moves(marginal, dict.fromkeys(bump.values, move))
            moved[run] = RunLaw(
                aged(marginal, -move) if variable == TIME else marginal,
                time + move * bump.moves_time,
                weight * 1.0 + move * (bump is WEIGHT),
                move * (bump is STRETCH),
            )
    if len(moved) > 1 or STRETCH in [bumps.get((place, 0))]:
        return leg._replace(marginal=Blend(moved))
    return leg._replace(marginal=moved[0].marginal, time=moved[0].time)
