"""The Greeks and sensitivities of a contract with fixings.

The model that prices it depends on the forwards, the times and the parameters, so each derivative
is an extrapolated difference of whole prices.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array, each_or_nan
from .._differences import Room, extrapolated_slope
from .._errors import quietly
from .._parameters import parameters_of, with_parameters
from .average import Average, shares_of
from .causes import STRETCH, cause_of, vol_of
from .fixings import Schedule, Terms, reduced, runs_of, value_of
from .joint import JointModel
from .market import Market
from .methods import TIGHT
from .option import SpreadOption
from .payoffs import PAYOFFS
from .rows import Rows
from .slopes import VOL1, VOL2, node_slopes

# A second difference is divided by its step once more, which is some hundredths of its size.
CURVATURE_NOISE = 300.0


class FixingSlopes:
    """Flat rows by the name of a Greek or of a parameter, with NaN where one is undefined."""

    def __init__(self, model: JointModel, option: SpreadOption, market: Market) -> None:
        self.shape, runs = runs_of(model, option, market, TIGHT)
        self._runs = [(index, _Run(own, terms, bool(market.spot))) for index, own, terms in runs]
        self.parameters = [*parameters_of(model)]

    def by(self, name: str) -> Array:
        row = np.empty(math.prod(self.shape))
        for index, run in self._runs:
            row[index] = run.by(name)
        return row


class _Run:
    def __init__(self, schedule: Schedule, terms: Terms, is_spot: bool) -> None:
        self.schedule, self.terms, self.is_spot = schedule, terms, is_spot
        self.reduced = reduced(schedule)
        legs = sum(w * np.abs(f) for w, f in zip(terms.weights, terms.prices, strict=True))
        self.scale = np.maximum(legs + np.abs(terms.strike), 1e-9)
        self.unit = PAYOFFS[terms.payoff].unit(self.scale)
        self.here = self._prices(lambda: self.reduced, terms)

    def by(self, name: str) -> Array:
        terms, model = self.terms, self.schedule.model
        if name == "dependence":
            name = next(iter(parameters_of(model.copula, "copula.")), "")
        if name.startswith(("delta", "gamma")):
            return self._by_prices([int(leg) - 1 for leg in name[5:]])
        if name == "theta":
            return np.asarray(terms.rate * self.here[0] - self._by_time())
        if name == "rho":
            carry = self._slope(self._carried, Room(0.1)) if self.is_spot else 0.0
            return np.asarray(carry - terms.payment * self.here[0])
        return self._by_model(name) if name else np.zeros(terms.strike.size)

    def _prices(self, reduce: Callable[[], Any], terms: Terms) -> Array:
        """One row, with NaN where a step has left the model's range."""

        @quietly()
        def prices(rows: NDArray[np.intp]) -> Array:
            model, observed = reduce()
            return value_of(model, observed, _some_of(terms, rows), TIGHT.prices_and_errors)[:1]

        return each_or_nan(prices, 1, np.arange(terms.strike.size))

    def _slope(self, moved: Callable[[float], Schedule], room: Room) -> Array:
        def prices(move: float) -> Array:
            reduce = cache(lambda: reduced(moved(move)))
            return self._prices(reduce, self.terms) if move else self.here

        return np.asarray(extrapolated_slope(prices, room, self.unit)[0])

    def _by_prices(self, legs: list[int]) -> Array:
        model, observed = self.reduced
        reach = min(max(observed[0].time, observed[1].time, 1e-4), 1.0) ** 0.5
        rooms = zip(self.terms.prices, self.terms.weights, (model.leg1, model.leg2), strict=True)
        sizes = [reach * np.minimum(f - leg.lowest_price, self.scale / w) for f, w, leg in rooms]

        @cache
        def at(*moves: float) -> Array:
            prices = [*self.terms.prices]
            for leg, move in zip(legs, moves, strict=True):
                prices[leg] = prices[leg] + move * sizes[leg]
            terms = self.terms._replace(prices=(prices[0], prices[1]))
            return self._prices(lambda: self.reduced, terms) if any(moves) else self.here

        def bend(h: float) -> Array:
            """An odd function, whose slope at 0 is the second derivative."""
            half = 0.5 * abs(h)
            total = at(half, half) + at(-half, -half)
            total -= 2.0 * self.here if legs[0] == legs[1] else at(half, -half) + at(-half, half)
            return np.asarray(total / (h or math.inf))

        if len(legs) == 1:
            return np.asarray(extrapolated_slope(at, Room(1.0), self.unit)[0] / sizes[legs[0]])
        curvature = extrapolated_slope(bend, Room(1.0), CURVATURE_NOISE * self.unit)[0]
        return np.asarray(curvature / (sizes[legs[0]] * sizes[legs[1]]))

    def _by_time(self) -> Array | float:
        """All the fixings to come move together. Today's stays, as it is about to be known."""
        ahead = [t for own in self.schedule.observed for t in shares_of(own)[1].tolist() if t]

        def moved(move: float) -> Schedule:
            first, second = (
                Average([t and t + move for t in own.times], own.fixed, own.weights)
                for own in self.schedule.observed
            )
            return self.schedule._replace(observed=(first, second))

        return self._slope(moved, Room(min(ahead), min(ahead), 0.0)) if ahead else 0.0

    def _carried(self, move: float) -> Schedule:
        first, second = self.schedule.carries
        return self.schedule._replace(carries=(first + move, second + move))

    def _by_model(self, name: str) -> Array:
        model = self.schedule.model
        part, _, own = {"vega1": "leg1", "vega2": "leg2"}.get(name, name).partition(".")
        owner = getattr(model, part)
        known = parameters_of(owner)
        cause = cause_of(owner, own, known[own]) if own else vol_of(owner, known)
        if cause is STRETCH:
            return self._by_stretch(part == "leg2")

        def moved(move: float) -> Schedule:
            values = {f"{part}.{key}": value + move for key, value in cause.values.items()}
            return self.schedule._replace(model=with_parameters(model, values))

        return self._slope(moved, cause.room)

    def _by_stretch(self, leg: int) -> Array:
        """That of the leg's law at the time that stands for its fixings."""
        model, observed = self.reduced
        if not observed[leg].time:
            return np.zeros(self.terms.strike.size)

        def vegas(model: JointModel, rows: Rows) -> Array:
            return np.tile(node_slopes(model, rows, [(VOL1, VOL2)[leg]]), (2, 1))

        return np.asarray(value_of(model, observed, self.terms, vegas)[0])


def _some_of(terms: Terms, rows: NDArray[np.intp]) -> Terms:
    def some(values: Any) -> Any:
        if isinstance(values, tuple):
            return tuple(map(some, values))
        return values[rows] if isinstance(values, np.ndarray) else values

    return Terms(*map(some, terms))
