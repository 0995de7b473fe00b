"""The order in which a book's groups meet its scenarios, so that each law is built once."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from .._arrays import Array
from ..marginals import Surface
from ..marginals.ageing import quoted_expiries
from ..marginals.variants import Variants
from .positions import Positions
from .shocks import Shocks

PRICES_PER_TASK = 1 << 15
LAW_COST = 64  # two laws cost about so many prices
# The shocked smiles that are held at one time, which take about 20 kB each.
SMILES_AT_ONCE = 4096
# More scenarios than this in a task would save little, and would share out worse among threads.
MOST_SHARED = 32


class Task(NamedTuple):
    group: Positions
    today: Array  # its prices
    shocks: Shocks


def in_chunks(wholes: Iterable[Task], count: int, chunk: int | None) -> Iterator[Task]:
    """Each of some tasks, cut into tasks of a few of its `count` scenarios.

    Most groups meet all their scenarios in turn, while their laws are at hand. But many groups
    share a shocked smile, so those all take the same few scenarios, and then the next few.
    """
    on_smiles = []
    for whole in wholes:
        if smiles := _shocked_smiles(whole):
            on_smiles.append((whole, smiles))
            continue
        size = whole.group.size + LAW_COST * bool(whole.shocks.parameters)
        step = chunk or max(PRICES_PER_TASK // size, 1)
        for start in range(0, count, step):
            yield whole._replace(shocks=whole.shocks.between(start, start + step))
    distinct = {key: own for _, smiles in on_smiles for key, own in smiles.values()}
    slices = sum(len(quoted_expiries(leg)) for leg, _ in distinct.values())
    step = chunk or min(max(SMILES_AT_ONCE // max(slices, 1), 1), MOST_SHARED)
    for start in range(0, count, step):
        variants = {
            key: Variants(leg, {name: x[start : start + step] for name, x in moves.items()})
            for key, (leg, moves) in distinct.items()
        }
        for whole, smiles in on_smiles:
            own = {part: variants[key] for part, (key, _) in smiles.items()}
            shocks = whole.shocks.between(start, start + step)._replace(variants=own)
            yield whole._replace(shocks=shocks)


def _shocked_smiles(task: Task) -> dict[str, tuple[Any, tuple[Surface, dict[str, Array]]]]:
    """By "leg1" or "leg2": a key that is the same for like shocks, the surface, and its moves."""
    found = {}
    for part in () if task.group.roll else ("leg1", "leg2"):
        leg, prefix, shocked = task.group.part(part), f"{part}.", task.shocks.parameters.items()
        moves = {name.removeprefix(prefix): x for name, x in shocked if name.startswith(prefix)}
        if moves and isinstance(leg, Surface) and not leg.compiled.source.is_flat:
            found[part] = (id(leg), *moves, *map(id, moves.values())), (leg, moves)
    return found
