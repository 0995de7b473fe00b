"""Full revaluation under shocks to prices and parameters."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array, brief, check_size, common_shape, finite, flat
from .._checks import REAL, Domain, one_of
from .._dates import joined_by_date
from .._errors import AccuracyError, InputError, warn
from .._parameters import parameters_of, with_parameters
from .._vocabulary import words_in
from ..pricing import Adaptive, CopulaModel
from ..pricing.market import quoted_prices, with_prices
from .groups import Group
from .valuation import underlyings

LEVEL = Domain(0.0, 1.0)


@dataclass(frozen=True, eq=False)
class Scenarios:
    """A book's profit and loss in each scenario.

    Attributes
    ----------
    pnl : ndarray
        The shocked value less today's; a loss is negative.
    by_pair : mapping of str to ndarray
    left_out : mapping of int to str
        The reason for each trade that has no price today, and so is in no scenario.
    """

    pnl: Array
    by_pair: Mapping[str, Array]
    left_out: Mapping[int, str]

    def var(self, level: float = 0.99) -> float:
        """The value at risk: the least loss that a share `level` of the scenarios do not exceed.

        Parameters
        ----------
        level : float
            Between 0 and 1.

        Returns
        -------
        float
        """
        losses, tail = self._tail(level)
        return float(losses[min(int(tail), losses.size - 1)])

    def expected_shortfall(self, level: float = 0.975) -> float:
        """The mean loss over the worst ``1 - level`` of the scenarios.

        Parameters
        ----------
        level : float
            Between 0 and 1.

        Returns
        -------
        float
        """
        losses, tail = self._tail(level)
        shares = np.clip(tail - np.arange(losses.size), 0.0, 1.0)
        return float((shares * losses).sum() / tail)

    def _tail(self, level: float) -> tuple[Array, float]:
        """The losses, worst first, and how many lie in the tail."""
        tail = (1.0 - LEVEL.scalar("level", level)) * self.pnl.size
        return 0.0 - np.sort(self.pnl), round(tail, 9) or tail  # 1 - 0.9 is just under 0.1


class Shocks(NamedTuple):
    """What moves one pair, in consecutive scenarios from number `first`."""

    prices: tuple[Array, Array]
    parameters: Mapping[str, Array]
    relative: bool
    first: int = 0

    def between(self, start: int, stop: int) -> "Shocks":
        prices = self.prices[0][start:stop], self.prices[1][start:stop]
        parameters = {name: values[start:stop] for name, values in self.parameters.items()}
        return Shocks(prices, parameters, self.relative, self.first + start)


def checked_shocks(
    table: Any, models: Mapping[str, CopulaModel], relative: bool
) -> tuple[dict[str, Shocks], int]:
    """Each pair's shocks, and the number of scenarios."""
    if not hasattr(table, "keys") or not len(table.keys()):
        raise InputError(f"shocks must be a DataFrame or a dict of columns; got {brief(table)}")
    targets = {pair: parameters_of(model, f"{pair}.") for pair, model in models.items()}
    known = dict.fromkeys(n for pair in models for n in (*underlyings(pair), *targets[pair]))
    given = {_target(key, known): table[key] for key in table.keys() if key != "scenario"}  # noqa: SIM118
    if not given or len(given) + ("scenario" in table) < len(table.keys()):
        raise InputError(
            f"shocks must name each thing that moves once; got {brief([*table.keys()])}"
        )
    if not hasattr(table, "iloc") and len(given) > 1:  # a DataFrame's rows are already joined
        given, notes = joined_by_date(given)
        for note in notes:
            warn(f"shocks: {note}")
    columns = {name: REAL.values(f"shocks[{name!r}]", values) for name, values in given.items()}
    shape = common_shape(**columns) or (1,)
    if len(shape) != 1 or shape == (0,):
        raise InputError(f"each column of shocks must have one value a scenario; got shape {shape}")
    check_size("the P&L by pair", shape[0] * len(models))
    none, shocks = np.broadcast_to(0.0, shape), {}
    for pair in models:
        first, second = (
            flat(columns[n], shape) if n in columns else none for n in underlyings(pair)
        )
        moved = {n[len(pair) + 1 :]: flat(columns[n], shape) for n in targets[pair] if n in columns}
        shocks[pair] = Shocks((first, second), moved, relative)
    return shocks, shape[0]


def _target(name: object, known: Collection[str]) -> str:
    """What a column moves. Case and spaces do not matter, unless they tell two names apart."""
    alike = [other for other in known if words_in(other) == words_in(name)]
    return one_of("a column of shocks", alike[0] if len(alike) == 1 else name, known)


def revalue(method: Adaptive, group: Group, today: Array, shocks: Shocks) -> Array:
    """The group's P&L in each scenario. A failure names its scenario."""
    count = shocks.prices[0].size
    try:
        return _pnl(method, group, today, shocks)
    except (InputError, AccuracyError) as error:
        if count == 1:
            is_percent = shocks.relative and min(shocks.prices)[0] < -1.0
            hint = "price shocks are fractions, so -0.1 is -10%: " if is_percent else ""
            where = f"scenario {shocks.first}, on {group.pair!r}"
            raise type(error)(f"{where}: {hint}{error}") from None
        halves = shocks.between(0, count // 2), shocks.between(count // 2, count)
        return np.hstack([revalue(method, group, today, half) for half in halves])


@finite
def _pnl(method: Adaptive, group: Group, today: Array, shocks: Shocks) -> Array:
    changes = (_prices(method, group, shocks) - today) * group.quantity
    # A running sum, whose order cannot depend on how many scenarios there are.
    return np.asarray(np.cumsum(changes, axis=1)[:, -1].copy())


def _prices(method: Adaptive, group: Group, shocks: Shocks) -> Array:
    """A row of prices for each scenario."""
    first, second = (
        price + shock[:, np.newaxis] * (price if shocks.relative else 1.0)
        for price, shock in zip(quoted_prices(group.market), shocks.prices, strict=True)
    )
    rows_of: defaultdict[tuple[float, ...], list[int]] = defaultdict(list)
    for row in range(len(first)):
        rows_of[tuple(moves[row] for moves in shocks.parameters.values())].append(row)
    known, prices = parameters_of(group.model), np.empty(first.shape)
    for moves, rows in rows_of.items():
        moved = {n: known[n].value + move for n, move in zip(shocks.parameters, moves, strict=True)}
        market = with_prices(group.market, first[rows], second[rows], group.market.rate)
        prices[rows] = with_parameters(group.model, moved).price(group.option, market, method)
    return prices
