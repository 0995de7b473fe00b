"""What some scenarios add to the prices and the parameters of some trades."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.arrays import Array, rows_alike
from ..._base.errors import AccuracyError, InputError
from ..._input.vocabulary import DAYS_PER_YEAR
from ..._parameters import parameters_of, with_moves
from ...marginals import Surface
from ..positions import LISTS, OWN_PARAMETERS, Positions
from ..rolls import OF, Roll
from ..time_passing import at_later_date


class RefusedPart(Exception):
    """A shocked marginal or copula that cannot be built, with the place of a trade that has it."""

    def __init__(self, trade: int, error: Exception) -> None:
        self.trade, self.error = trade, error


class PartMoves(NamedTuple):
    """Some parameters of one marginal or copula, each with its column in a table of shocks."""

    names: tuple[str, ...]
    columns: tuple[int, ...]


class Moves(NamedTuple):
    """The shocks to some `Positions`, in consecutive scenarios from number `first`."""

    table: Array  # a row for each scenario; its first column is of zeros
    # By a price or another column of the positions, each trade's column in that table.
    by_trade: Mapping[str, NDArray[np.intp]]
    # By the name of a list of the positions and a place in it. A roll has the column of each price
    # that moves, and the `PartMoves` of each marginal or copula.
    parts: Mapping[tuple[str, int], Any]
    of_parameters: NDArray[np.intp]  # the columns that any `PartMoves` has
    rate: Array
    days: Array
    relative: bool
    clips: bool  # whether a parameter is held within its range
    first: int = 0

    def between(self, start: int, stop: int) -> "Moves":
        some = slice(start, stop)
        return self._replace(
            table=self.table[some], rate=self.rate[some], days=self.days[some], first=start
        )

    def with_one_model(self) -> list[NDArray[np.intp]]:
        """Group the scenarios that differ only in prices, rates and the like, so that each group
        is priced in one call."""
        return rows_alike([self.days, *self.table.T[self.of_parameters]])

    def applied(self, positions: Positions, rows: NDArray[np.intp]) -> Positions:
        """The positions in some scenarios that share a model. Time passes first, so that today's
        fixings stay at today's prices."""
        table, known = self.table[rows], dict[Any, Any]()

        def by_price(price: Any, column: Any) -> Array:
            return np.asarray(table[:, column] * (price if self.relative else 1.0))

        def move_part(part: Any, moves: PartMoves) -> Any:
            if (id(part), moves) not in known:  # contracts that share a surface mostly share these
                amounts = table[0].take(moves.columns)
                amounts = _within_range(part, moves.names, amounts) if self.clips else amounts
                known[id(part), moves] = _moved(part, moves.names, amounts)
            return known[id(part), moves]

        def move_roll(roll: Roll, moves: dict[str, Any]) -> Roll:
            prices = {
                name: by_price(roll.prices[name.rpartition(OF)[0]], [column])
                for name, column in moves.items()
                if is_price(name)
            }
            return roll.shocked(moves | prices, move_part)

        later, parts = at_later_date(positions, self.days[rows[0]] / DAYS_PER_YEAR), {}
        for (field, place), moves in self.parts.items():
            move = move_roll if field == "rolls" else move_part
            try:
                parts[field, place] = move(getattr(later, field)[place], moves)
            except (InputError, AccuracyError) as error:
                is_user = np.any([positions[name] == place for name in LISTS[field]], axis=0)
                raise RefusedPart(int(is_user.argmax()), error) from None
        added = {
            name: by_price(positions[name], columns) if is_price(name) else table[:, columns]
            for name, columns in self.by_trade.items()
        }
        clipped = added.keys() & OWN_PARAMETERS.keys() if self.clips else set()
        for name in clipped:
            least, most = (-1.0, 1.0) if name == "correlation" else (0.0, np.inf)
            # The hair keeps the sum within the range, however it rounds.
            ends = ((end - positions[name]) * (1.0 - 1e-15) for end in (least, most))
            added[name] = np.clip(added[name], *ends)
        if self.rate.any():
            added["rate"] = self.rate[rows, np.newaxis]
        return later.shocked(added, parts)

    def deepest_fall(self, positions: Positions, row: int, trade: int) -> float:
        """The most negative shock to any of one trade's prices, in one scenario."""
        own = {name: columns[trade] for name, columns in self.by_trade.items()}
        own |= self.parts.get(("rolls", positions["roll"][trade]), {})
        return float(
            min((self.table[row, x] for name, x in own.items() if is_price(name)), default=0)
        )


def is_price(target: str) -> bool:
    return target in ("price1", "price2", "fx") or target.endswith(f"{OF}price")


def _within_range(part: Any, names: tuple[str, ...], amounts: Array) -> Array:
    """Shorten the moves that would take a parameter out of its range. It stops 1% of the way short
    of an open end, such as 0 for a quoted vol."""
    known, held = parameters_of(part), amounts.copy()
    for i, name in enumerate(names):
        if name in known:
            value, domain, _ = known[name]
            if value + held[i] < domain.least:
                held[i] = (domain.low - value) * (1.0 if domain.ends[0] == "[" else 0.99)
            elif value + held[i] > domain.most:
                held[i] = (domain.high - value) * (1.0 if domain.ends[1] == "]" else 0.99)
            while not domain.least <= value + held[i] <= domain.most:  # by rounding
                held[i] *= 1.0 - 1e-15
    return held


def _moved(part: Any, names: tuple[str, ...], amounts: Array) -> Any:
    if type(part) is Surface and len(names) == part.vol.size:  # they are all its quotes, in order
        return part.with_vols(part.vol.ravel() + amounts)
    return with_moves(part, dict(zip(names, amounts.tolist(), strict=True)))
