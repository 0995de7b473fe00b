"""How a book's trades and its scenarios are shared out, so that each law is built once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._base.arrays import Array
from ..positions import Positions
from ..value.groups import group_rows
from .moves import Moves
from .shock_table import ShockTable

PRICES_PER_TASK = 1 << 15  # enough to hide the cost of handing a task to a worker
LAW_COST = 64  # a shocked leg, with its fit and its laws, costs about so many prices


class Task(NamedTuple):
    """Some positions and some scenarios, which one worker prices."""

    positions: Positions
    today: Array  # their prices
    moves: Moves


def tasks_of(
    positions: Positions, today: Array, table: ShockTable, chunk: int | None
) -> Iterator[Task]:
    """Split a run into tasks. Each has some trades and `chunk` scenarios, or else about
    PRICES_PER_TASK prices.

    A group of trades usually goes through all its scenarios in turn, while its laws are in the
    cache. But a shocked smile is slow to fit and many groups share it. So the trades on shocked
    smiles go into one task together, and each scenario's smiles are fitted once.
    """
    is_shared = table.moves_a_smile()[positions["pair"]]
    others = np.flatnonzero(~is_shared)
    parts = [others[rows] for rows in group_rows(positions.take(others))]
    if is_shared.any():
        parts.append(np.flatnonzero(is_shared))
    for rows in parts:
        own, moves = table.applied_to(positions.take(rows))
        cost = own.size + LAW_COST * len(moves.parts)
        step = chunk or max(PRICES_PER_TASK // cost, 1)
        for start in range(0, table.count, step):
            yield Task(own, today[rows], moves.between(start, start + step))
