"""What a book's Greeks predict of the change from one market to another.

Each term is a derivative of the price along the day's own moves. So it is the sum of the Greeks
times those moves, whatever the trade is, and cross gammas are in it.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.arrays import Array, distinct_rows, flat
from .._base.errors import AccuracyError, quietly
from .._parameters import parameters_of, with_moves
from ..marginals import Marginal, Shifted, Surface
from ..marginals.ageing import aged
from ..marginals.distribution import UnitLaw
from ..marginals.vanillas import implied_deviations
from .positions import LISTS, NO_ROLL, Positions
from .value.linear import expected_legs

# As shares of the day's moves. The first gives a derivative to about 1e-7. A second derivative
# needs a longer step, to stay clear of the prices' own errors.
STEP, LONG_STEP = 1e-3, 0.05
# What each Greek follows: columns of `Positions`, and lists of models.
FOLLOWS = {
    "vega": (("vol1", "vol2"), "marginals"),
    "dependence": (("correlation",), "copulas"),
    "rho": (("rate",), ""),
}


class DaysMoves:
    """The day's move in each price and parameter: from the `rolled` positions, which only time
    has changed, to the `later` ones."""

    def __init__(self, rolled: Positions, later: Positions) -> None:
        self.later, self.years = later, rolled.age
        names = ["price1", "price2", "fx", *(x for own, _ in FOLLOWS.values() for x in own)]
        names = [name for name in names if name in rolled.columns and name in later.columns]
        self.columns = {name: np.nan_to_num(later[name] - rolled[name]) for name in names}
        # A fixing that has passed may differ from the later price, at which `rolled` takes it.
        at_later_prices = rolled.taking(later, ("price1", "price2", "prices"))
        legs = zip(expected_legs(later), expected_legs(at_later_prices), strict=True)
        self.columns |= {f"known{i}": real - taken for i, (real, taken) in enumerate(legs, 1)}
        self._known: dict[tuple[int, int], dict[str, float]] = {}

    def terms(self, start: Positions, value: Callable[[Positions], Array]) -> dict[str, Array]:
        """The change that each Greek of `start` predicts. `value` gives each trade's value in
        any market."""
        here = value(start)

        def change(greek: str, share: float) -> Array:
            return value(self._nudged(start, greek, share)) - here

        terms = {"delta": (change("delta", STEP) - change("delta", -STEP)) / (2.0 * STEP)}
        curvature = change("delta", LONG_STEP) + change("delta", -LONG_STEP)
        terms["gamma"] = curvature / (2.0 * LONG_STEP**2)
        for greek in FOLLOWS:  # one-sided, as a parameter may start at the end of its range
            terms[greek] = (2.0 * change(greek, STEP) - 0.5 * change(greek, 2.0 * STEP)) / STEP
        return terms

    def _nudged(self, start: Positions, greek: str, share: float) -> Positions:
        """Move the positions by `share` of the day's change, in only those variables that
        `greek` is a derivative by."""
        others = {name for own, _ in FOLLOWS.values() for name in own}
        names, field = FOLLOWS.get(greek, (self.columns.keys() - others, ""))
        columns = dict(start.columns) | {x: start[x] + share * self.columns[x] for x in names}
        done: dict[tuple[int, int], Any] = {}

        def moved(part: Any, later: Any) -> Any:
            if (key := (id(part), id(later))) not in done:
                if key not in self._known:
                    self._known[key] = parameter_moves(part, later, self.years)
                done[key] = with_moves(part, {k: share * x for k, x in self._known[key].items()})
            return done[key]

        def moved_roll(roll: Any, later: Any) -> Any:
            if greek == "delta":
                ends = {**roll.prices, **later.prices}
                prices = {name: x + share * (ends[name] - x) for name, x in roll.prices.items()}
                return replace(roll, prices=prices)
            if not field:
                return roll
            own, others = getattr(roll, field), getattr(later, field)
            parts = {key: moved(part, others.get(key, part)) for key, part in own.items()}
            return replace(roll, **{field: parts})

        lists: dict[str, Any] = {}
        for name, move in {field: moved, "rolls": moved_roll}.items():
            for column in LISTS.get(name, ()):
                columns[column] = self._each(start, name, column, move, lists.setdefault(name, []))
        return replace(start, columns=columns, **lists)

    def _each(
        self, start: Positions, field: str, column: str, move: Callable[..., Any], found: list[Any]
    ) -> Any:
        """Move each distinct model in a column, add it to `found`, and return each trade's place
        there."""
        rows, places = np.flatnonzero(start[column] != NO_ROLL), np.full(start.size, NO_ROLL)
        own, later = start[column][rows], self.later[column][rows]
        first, case_of = distinct_rows([own, later])
        places[rows] = len(found) + case_of
        ends = zip(own[first].tolist(), later[first].tolist(), strict=True)
        found += [move(getattr(start, field)[i], getattr(self.later, field)[j]) for i, j in ends]
        return places


@quietly()
def parameter_moves(part: Any, later: Any, years: float) -> dict[str, float]:
    """How far each parameter of a marginal or a copula has moved. If the later one is of another
    kind, none has, and the whole change is left unexplained."""
    if isinstance(part, Shifted) and isinstance(later, Shifted):
        moves = parameter_moves(part.base, later.base, years)
        return {f"base.{k}": x for k, x in moves.items()} | {"shift": later.shift - part.shift}
    if isinstance(part, Surface):
        return _vol_moves(part, later, years) if later.lowest_price == part.lowest_price else {}
    own, ends = parameters_of(part), parameters_of(later)
    if type(part) is not type(later) or own.keys() != ends.keys():
        return {}
    return {k: ends[k].value - x.value for k, x in own.items() if ends[k].value != x.value}


def _vol_moves(surface: Surface, later: Marginal, years: float) -> dict[str, float]:
    """The change of the implied vol at each quote's own date and moneyness. The later quotes may be
    at other strikes, as those by delta are."""
    linear, older = surface.quote == "normal", aged(surface, years)
    times, strike, forward = (
        flat(x, surface.vol.shape)
        for x in (surface.expiry - years, surface.strike, surface.forward)
    )
    at, strikes = (0.0, strike - forward) if linear else (1.0, strike / forward)
    moves: dict[str, float] = {}
    if older == later:
        return moves
    for time in np.unique(times[times > 1e-9]).tolist():
        places = np.flatnonzero(times == time)
        own = strikes[places] if places.size > 1 else np.full(1, at)  # a sole quote is every vol
        sides = np.where(own < at, -1.0, 1.0)
        try:
            values = [UnitLaw(leg, time).vanillas(own, at, sides) for leg in (older, later)]
        except AccuracyError:
            continue
        before, after = (implied_deviations(at, own, x, linear) / time**0.5 for x in values)
        is_known = np.minimum(*values) > 1e-12 * before  # a smaller value is a table's rounding
        change = np.where(is_known, after - before, 0.0)
        moves |= {f"vol.{i}": x for i, x in zip(places.tolist(), change.tolist(), strict=True)}
    return moves
