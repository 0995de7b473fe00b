"""The work on one group: prices, Greeks or sensitivities, each with a status for every trade."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain, repeat
from typing import Any, NamedTuple

import numpy as np

from ..._base.arrays import Array
from ..._base.errors import AccuracyError, InputError, quietly
from ...pricing import CopulaModel
from ...pricing.american import LONG_WAIT, is_long_wait
from ...pricing.base import Faults, outputs_of
from ...pricing.derivatives import Derivatives
from ...pricing.greeks import GREEKS, THIRD_LEG, VEGAS, NodeGreeks, flat_greek
from ...pricing.observe import OUT_OF_RANGE, Observation, plain_rows
from ...pricing.resolve import Terms, rows_at_expiry
from ..positions import Positions
from .basket_trades import BasketGroup
from .groups import by_pair, model_and_terms, refused_inputs
from .linear import linear_greeks
from .roll_risk import Points, by_contract, by_factor

RESULTS = (*GREEKS, *VEGAS)
# For some of a group's trades: their places, their model, and the derivatives by its parameters.
# Nearby legs have no model, and their derivatives are under the market's own names.
Sensitivities = list[tuple[Any, CopulaModel | None, dict[str, Array]]]


class Outcome(NamedTuple):
    """Some results for each trade of a group, with NaN for a trade that has none."""

    values: Any  # a row for each result
    faults: dict[int, str]  # the reason, by the trade's row in its table
    out_of_range: list[tuple[str, int]]  # a warning, for each row that is beyond a rule's range
    # For trades on nearby legs: "delta" or "vega", a contract, the trades' rows, and their amounts.
    points: list[tuple[str, str, Any, Array]]

    def take_in(self, places: Any, part: "Outcome") -> None:
        """Copy one group's outcome into these places of a larger one."""
        # A trade on two legs has no Greeks by a third, unless it has no price.
        each = chain(part.values, repeat(0.0 * part.values[0]))
        for row, values in zip(self.values, each, strict=False):
            row[places] = values
        self.faults.update(part.faults)
        self.out_of_range.extend(part.out_of_range)
        self.points.extend(part.points)


def prices_of(tol: float, group: Positions) -> Outcome:
    """The price of one unit of each trade in a group."""
    if group.is_linear[0]:
        return _linear_outcome(group, RESULTS[:1])
    if group.roll and group.roll.signs:
        return _basket_outcome(tol, group, RESULTS[:1])
    return _outcome(_flat_prices, 1, tol, group)


def greeks_of(tol: float, group: Positions) -> Outcome:
    """Each trade's price and Greeks. A trade whose Greeks cannot be had keeps its price."""
    if group.is_linear[0]:
        return _linear_outcome(group, RESULTS + THIRD_LEG)
    if group.roll and group.roll.signs:
        return _basket_outcome(tol, group, RESULTS + THIRD_LEG)
    outcome = _outcome(_flat_greeks, len(RESULTS), tol, group)
    if outcome.faults:
        failed = np.isin(group["row"], [*outcome.faults])
        prices, faults, *_ = prices_of(tol, group.take(failed))
        outcome.values[0, failed] = prices[0]
        return outcome._replace(faults=faults)
    return outcome


@quietly()
def sensitivities_of(group: Positions) -> Sensitivities:
    """The derivatives by every parameter, for a group whose trades all have prices."""
    if group.is_linear[0]:
        return []
    if group.roll and group.roll.signs:
        return [(np.arange(group.size), None, BasketGroup(group).by_factor())]
    model, terms = model_and_terms(group)
    derivatives = Derivatives(model, terms, for_greeks=False)
    if group.roll:
        return [(np.arange(group.size), None, by_factor(group.roll, model, derivatives))]
    try:
        found = {name: derivatives.by(model, name) for name in derivatives.parameters}
    except AccuracyError:
        if len(pairs := by_pair(group)) > 1:
            return [(rows, *sensitivities_of(group.take(rows))[0][1:]) for rows in pairs]
        found = dict.fromkeys(derivatives.parameters, np.full(group.size, np.nan))
    return [(np.arange(group.size), model, found)]


def flat_prices(
    model: CopulaModel, terms: Terms, tol: float, faults: Faults
) -> tuple[Array, Observation | None]:
    if terms.fixings is None:
        return outputs_of(model, plain_rows(model, terms), tol, 1, faults), None
    observation = Observation(model, terms)
    return outputs_of(observation.model, observation.rows, tol, 1, faults), observation


def _linear_outcome(group: Positions, names: Sequence[str]) -> Outcome:
    with np.errstate(all="ignore"):
        greeks, points = linear_greeks(group)
    values = np.array([np.broadcast_to(greeks.get(name, 0.0), group.size) for name in names]) + 0.0
    is_sound = np.isfinite(values).all(axis=0)
    values[:, ~is_sound] = np.nan
    faults = dict.fromkeys(group["row"][~is_sound].tolist(), "its value overflows")
    return Outcome(values, faults, [], [(kind, name, group["row"], x) for kind, name, x in points])


@quietly()
def _basket_outcome(tol: float, group: Positions, names: Sequence[str]) -> Outcome:
    faults, rows = Faults(), group["row"]
    try:
        baskets = BasketGroup(group)
        price, strained = baskets.prices(tol, faults), baskets.observed().is_out_of_range
        greeks, points = baskets.greeks(price) if len(names) > 1 else ({"price": price}, [])
    except (InputError, AccuracyError) as error:
        reasons = dict.fromkeys(rows.tolist(), str(error))
        return Outcome(np.full((len(names), group.size), np.nan), reasons, [], [])
    lost = np.where(np.isnan(price), np.nan, 0.0)
    return Outcome(
        np.array([greeks.get(name, 0.0) + lost for name in names]),
        {int(rows[place]): str(error) for place, error in faults.items()},
        [(OUT_OF_RANGE, row) for row in rows[strained].tolist()],
        [(kind, name, rows, amounts + lost) for kind, name, amounts in points],
    )


def _flat_prices(_: Positions, *arguments: Any) -> tuple[Array, Observation | None, Points]:
    return *flat_prices(*arguments), []


def _flat_greeks(
    group: Positions, model: CopulaModel, terms: Terms, tol: float, faults: Faults
) -> tuple[Any, Observation | None, Points]:
    derivatives = Derivatives(model, terms)
    greeks = NodeGreeks(model, derivatives, tol, faults)
    rows = {} if faults else {name: flat_greek(greeks, name) for name in RESULTS}
    points = by_contract(group.roll, derivatives, rows) if group.roll and rows else []
    return [*rows.values()], derivatives.observation, points


@quietly()
def _outcome(
    compute: Callable[..., tuple[Array, Observation | None, Points]],
    count: int,
    tol: float,
    group: Positions,
) -> Outcome:
    """Run `compute` on a group. Trades that fail are recorded, and the rest are valued again."""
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
            doubts = {OUT_OF_RANGE: observation.is_out_of_range if observation else False}
            if terms.payoff.is_american:
                doubts[LONG_WAIT] = is_long_wait(rows_at_expiry(terms))
            doubted = [
                (x, row)
                for x, own in doubts.items()
                for row in group["row"][np.full(group.size, own)].tolist()
            ]
            by_row = [(kind, name, group["row"], amounts) for kind, name, amounts in points]
            return Outcome(found, reasons, doubted, by_row)
        reasons |= {int(group["row"][place]): str(error) for place, error in faults.items()}
        rest = np.delete(np.arange(group.size), [*faults])
        group, places = group.take(rest), places[rest]
    return Outcome(values(), reasons, [], [])
