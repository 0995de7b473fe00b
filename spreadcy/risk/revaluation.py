"""The work on one group: prices, Greeks or sensitivities, each with a status for every trade."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array, as_slice
from .._errors import AccuracyError, InputError, quietly
from ..pricing import CopulaModel
from ..pricing.greeks import GREEKS, VEGAS, NodeGreeks, flat_greek
from ..pricing.joint import Faults, outputs_of
from ..pricing.observe import Observation, plain_rows
from ..pricing.rows import Terms
from ..pricing.slopes import Slopes
from .groups import by_pair, model_and_terms, refused_inputs
from .positions import Positions
from .roll_risk import Points, by_contract, by_factor

RESULTS = (*GREEKS, *VEGAS)
# For some of a group's trades: their places, their model, and the derivatives by its parameters.
# Nearby legs have no model, and their derivatives are under the market's own names.
Sensitivities = list[tuple[Any, CopulaModel | None, dict[str, Array]]]


class Outcome(NamedTuple):
    """Some results for each trade of a group, with NaN for a trade that has none."""

    values: Any  # a row for each result
    faults: dict[int, str]  # the reason, by the trade's row in its table
    out_of_range: list[int]  # the rows whose averages are beyond the measured range of their rule
    # For trades on nearby legs: "delta" or "vega", a contract, the trades' rows, and their amounts.
    points: list[tuple[str, str, Any, Array]]

    def take_in(self, places: Any, part: "Outcome") -> None:
        """The outcome of the trades at some of its places."""
        places = as_slice(places)
        for row, values in zip(self.values, part.values, strict=True):
            row[places] = values
        self.faults.update(part.faults)
        self.out_of_range.extend(part.out_of_range)
        self.points.extend(part.points)


def prices_of(tol: float, group: Positions) -> Outcome:
    return _outcome(_flat_prices, 1, tol, group)


def greeks_of(tol: float, group: Positions) -> Outcome:
    """The `RESULTS`. A trade whose Greeks cannot be had keeps its price."""
    outcome = _outcome(_flat_greeks, len(RESULTS), tol, group)
    if outcome.faults:
        failed = np.isin(group["row"], [*outcome.faults])
        prices, faults, *_ = prices_of(tol, group.take(failed))
        outcome.values[0, failed] = prices[0]
        return outcome._replace(faults=faults)
    return outcome


@quietly()
def sensitivities_of(group: Positions) -> Sensitivities:
    """The group's trades must all have prices."""
    model, terms = model_and_terms(group)
    slopes = Slopes(model, terms, for_greeks=False)
    if group.roll:
        return [(np.arange(group.size), None, by_factor(group.roll, model, slopes))]
    try:
        found = {name: slopes.by(model, name) for name in slopes.parameters}
    except AccuracyError:
        if len(pairs := by_pair(group)) > 1:
            each = ((rows, *sensitivities_of(group.take(rows))) for rows in pairs)
            return [(rows, model, found) for rows, (_, model, found) in each]
        found = dict.fromkeys(slopes.parameters, np.full(group.size, np.nan))
    return [(np.arange(group.size), model, found)]


def flat_prices(
    model: CopulaModel, terms: Terms, tol: float, faults: Faults
) -> tuple[Array, Observation | None]:
    if terms.fixings is None:
        return outputs_of(model, plain_rows(model, terms), tol, 1, faults), None
    observation = Observation(model, terms)
    return outputs_of(observation.model, observation.rows, tol, 1, faults), observation


def _flat_prices(_: Positions, *arguments: Any) -> tuple[Array, Observation | None, Points]:
    return *flat_prices(*arguments), []


def _flat_greeks(
    group: Positions, model: CopulaModel, terms: Terms, tol: float, faults: Faults
) -> tuple[Any, Observation | None, Points]:
    slopes = Slopes(model, terms)
    greeks = NodeGreeks(model, slopes, tol, faults)
    rows = {} if faults else {name: flat_greek(greeks, name) for name in RESULTS}
    points = by_contract(group.roll, slopes, rows) if group.roll and rows else []
    return [*rows.values()], slopes.observation, points


@quietly()
def _outcome(
    compute: Callable[..., tuple[Array, Observation | None, Points]],
    count: int,
    tol: float,
    group: Positions,
) -> Outcome:
    """Each trade that fails says so itself. The others are then valued without it."""
    size, reasons = group.size, dict[int, str]()
    places, values = np.arange(size), partial(np.full, (count, size), np.nan)
    while group.size:
        try:
            model, terms = model_and_terms(group)
            if not (faults := refused_inputs(model, terms)):
                found, observation, points = compute(group, model, terms, tol, faults)
        except (InputError, AccuracyError) as error:  # of a model or a date that some share
            if len(pairs := by_pair(group)) > 1:
                whole = Outcome(values(), reasons, [], [])
                for rows in pairs:
                    whole.take_in(places[rows], _outcome(compute, count, tol, group.take(rows)))
                return whole
            faults = dict.fromkeys(range(group.size), error)
        if not faults:
            if reasons:
                found, some = values(), found
                found[:, places] = some
            is_out_of_range = np.full(
                group.size, observation.is_out_of_range if observation else False
            )
            by_row = [(kind, name, group["row"], amounts) for kind, name, amounts in points]
            return Outcome(found, reasons, group["row"][is_out_of_range].tolist(), by_row)
        reasons |= {int(group["row"][place]): str(error) for place, error in faults.items()}
        rest = np.delete(np.arange(group.size), [*faults])
        group, places = group.take(rest), places[rest]
    return Outcome(values(), reasons, [], [])
