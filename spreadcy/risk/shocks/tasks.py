"""How a book's trades and its scenarios are shared out, so that each law is built once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._base.arrays import Array
from ...pricing.bumps import has_quotes
from ..factors import Factors
from ..positions import Positions, pruned
from ..value.groups import groups_of
from .moves import Moves

PRICES_PER_TASK = 1 << 15  # enough to hide the cost of handing a task to a worker
LAW_COST = 64  # a shocked leg, with its fit and its laws, costs about so many prices


class Task(NamedTuple):
    """Some positions and some scenarios, which one worker prices."""

    positions: Positions
    factors: Factors
    today: Array  # their prices
    moves: Moves


def tasks_of(
    positions: Positions, factors: Factors, today: Array, moves: Moves, chunk: int | None
) -> Iterator[Task]:
    """Split a run into tasks. Each has some trades and `chunk` scenarios, or else about
    PRICES_PER_TASK prices. `today` has a price for each row of the table of trades.

    A group of trades usually goes through all its scenarios in turn, while its laws are in the
    cache. But a shocked smile is slow to fit and many groups share it. So the trades on shocked
    smiles go into one task together, and each scenario's smiles are fitted once.
    """
    is_smile = np.zeros(len(factors.marginals), bool)
    for field, place in moves.parts:
        if field == "marginals":
            is_smile[place] = has_quotes(factors.marginals[place].model)
    by_run = is_smile[factors.underlyings.marginal[positions.runs.underlying]]
    is_shared = np.any([leg.has_any(by_run) for leg in positions.legs], axis=0)
    parts = [group.trades for group in groups_of(positions.take(~is_shared), factors)]
    if is_shared.any():
        parts.append(positions.take(is_shared))
    for trades in parts:
        part = pruned(trades, factors)
        own = moves.of_part(part)
        # A leg that rolls is observed again in each scenario, which needs room for each two runs.
        runs = sum(int(leg.run_count.max()) for leg in trades.legs)
        cost = trades.size * max(runs // 4, 1) ** 2 + LAW_COST * len(own.parts)
        step = chunk or max(PRICES_PER_TASK // cost, 1)
        for start in range(0, len(moves.table), step):
            some = own.between(start, start + step)
            yield Task(part.positions, part.factors, today[trades.row], some)
