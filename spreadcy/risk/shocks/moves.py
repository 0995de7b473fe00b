"""What some scenarios add to the factors of a market."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._base.arrays import Array, Places, rows_alike, used_codes
from ..._base.checks import CORRELATION, NON_NEGATIVE, Domain
from ..._base.errors import AccuracyError, InputError
from ..._parameters import parameters_of, with_moves
from ...marginals import Surface
from ..factors import Factors
from ..positions import Pruned

PRICES = ("price", "fx")
# The parameters that are columns of `Factors`, with their ranges.
RANGES: dict[str, Domain] = {"vol": NON_NEGATIVE, "correlation": CORRELATION, "decay": NON_NEGATIVE}


class RefusedPart(Exception):
    """A shocked marginal or copula that cannot be built, with a pair that has it."""

    def __init__(self, pair: int, error: Exception) -> None:
        self.pair, self.error = pair, error


class PartMoves(NamedTuple):
    """Some parameters of one marginal or copula, each with its column in a table of shocks."""

    names: tuple[str, ...]
    columns: tuple[int, ...]
    pair: int  # one that has it


class Moves(NamedTuple):
    """The shocks to some `Factors`, in consecutive scenarios from number `first`."""

    table: Array  # a row for each scenario; its first column is of zeros
    by_row: Mapping[str, Places]  # for a column of the factors, each row's column in that table
    parts: Mapping[tuple[str, int], PartMoves]  # by "marginals" or "copulas", and a place there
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

    def of_part(self, part: Pruned) -> "Moves":
        """The moves of no more of the market than some positions use."""
        rows = dict.fromkeys(("price", "vol"), part.underlyings)
        rows |= dict.fromkeys(("correlation", "decay"), part.links)
        by_row = {name: own[rows.get(name, ...)] for name, own in self.by_row.items()}
        for column in part.factors.own:  # each moves as the number that it replaces does
            behind = part.positions.rows_behind(part.factors, column)
            by_row[column] = by_row[kind_of(column)][behind]
        marginals, copulas = part.factors.underlyings.marginal, part.factors.links.copula
        used = {"marginals": {*used_codes(marginals)}, "copulas": {*used_codes(copulas)}}
        return self._replace(
            by_row={name: columns for name, columns in by_row.items() if columns.any()},
            parts={key: moves for key, moves in self.parts.items() if key[1] in used[key[0]]},
        )

    def with_one_model(self) -> list[Places]:
        """Group the scenarios that differ only in prices, rates and the like, so that each group
        is priced in one call."""
        columns = sorted({column for moves in self.parts.values() for column in moves.columns})
        return rows_alike([self.days, *self.table.T[columns]])

    def applied(self, factors: Factors, rows: Places) -> Factors:
        """The market in some scenarios that share a model, before any time passes."""
        table, values = self.table[rows], dict[str, Any]()
        for name, columns in self.by_row.items():
            today, shocks, kind = factors.values_of(name), table[:, columns], kind_of(name)
            values[name] = today + (shocks * today if self.relative and kind in PRICES else shocks)
            if self.clips and kind in RANGES:
                values[name] = np.clip(values[name], RANGES[kind].low, RANGES[kind].high)
        if self.rate.any():
            values["rate_shift"] = self.rate[rows, np.newaxis]
        for (field, place), moves in self.parts.items():
            entries = values.setdefault(field, [*factors.values_of(field)])
            model, amounts = entries[place].model, table[0].take(moves.columns)
            amounts = _within_range(model, moves.names, amounts) if self.clips else amounts
            try:
                entries[place] = entries[place]._replace(model=_moved(model, moves.names, amounts))
            except (InputError, AccuracyError) as error:
                raise RefusedPart(moves.pair, error) from None
        return factors.with_values(**values)


def kind_of(column: str) -> str:
    """The market's column that one of `Factors.own` replaces. Any other column is its own kind."""
    return column.rstrip("12")


def _within_range(part: Any, names: tuple[str, ...], amounts: Array) -> Array:
    """Shorten the moves that would take a parameter out of its range. It stops 1% of the way short
    of an open end, such as 0 for a quoted vol."""
    known, held = parameters_of(part), amounts.copy()
    for i, name in enumerate(names):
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
