"""A book's derivative by each parameter of its market, summed over its trades."""

from contextlib import closing
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.arrays import Array, distinct_rows
from ..._parameters import parameters_of
from ...marginals.stack import Stack
from ...pricing.derivatives import PARTS
from ..pairs import NO_PAIR, Pair, Pairs
from ..positions import Positions
from ..workers import in_order
from .groups import group_rows
from .point_risk import PointRisk
from .revaluation import sensitivities_of


def summed_sensitivities(
    positions: Positions, pairs: Pairs, threads: int | None
) -> dict[str, float]:
    """The book's derivative by each parameter, under the name that a scenario gives it. Every trade
    must have a price."""
    factors = _Factors(pairs)
    for code in np.unique(positions["pair"]).tolist():
        factors.declare_pair(code)
    tasks = ((group, (group,)) for group in map(positions.take, group_rows(positions)))
    with closing(in_order(sensitivities_of, tasks, threads)) as results:
        for group, each in results:
            for rows, model, found in each:
                factors.add(
                    group["pair"][rows], group.converted(group["quantity"])[rows], model, found
                )
    return factors.risk.totals()


class _Factors:
    """Sums the derivatives by models' parameters, under the names that their pairs give them."""

    def __init__(self, pairs: Pairs) -> None:
        self.pairs, self.risk = pairs, PointRisk()
        self._known: dict[Any, NDArray[np.intp]] = {}
        self._declared: set[Any] = set()

    def declare_pair(self, code: int) -> None:
        name, pair = self._pair(code)
        if pair.roll:
            self.risk.declare([pair.factor(name, own) for own in pair.parameters()])
            return
        for part in pair.parts():
            if (key := (id(getattr(pair, part)), self._owner(code, part))) not in self._declared:
                self._declared.add(key)
                self._codes(code, part, tuple(parameters_of(getattr(pair, part))))

    def add(self, pair_of: Any, quantity: Array, model: Any, found: dict[str, Array]) -> None:
        """Add one group's derivatives, times its trades' quantities, to the book's factors."""
        if model is None:
            for name, row in found.items():
                self.risk.add(self.risk.declare([name]).repeat(row.size), quantity * row)
            return
        first, case_of = distinct_rows([pair_of])
        for part in PARTS:
            owner = getattr(model, part)
            names = tuple(parameters_of(owner))
            each = [names] * first.size
            if isinstance(owner, Stack):
                members = [tuple(member.vol_names()) for member in owner.members]
                each = [members[int(place)] for place in owner.place[first].tolist()]
            codes = np.full((len(names), first.size), -1)  # where a pair has no such parameter
            for case, (code, own) in enumerate(zip(pair_of[first].tolist(), each, strict=True)):
                if part not in self._pair(code)[1].absent:
                    codes[: len(own), case] = self._codes(code, part, own)
            for name, own in zip(names, codes[:, case_of], strict=True):
                self.risk.add(own[own >= 0], (quantity * found[f"{part}.{name}"])[own >= 0])

    def _pair(self, code: int) -> tuple[str, Pair]:
        return self.pairs.names[code], self.pairs.found[code] or NO_PAIR

    def _owner(self, code: int, part: str) -> Any:
        """A key that is shared by the parts whose parameters have the same names in the book."""
        name, pair = self._pair(code)
        return pair.aliases.get(f"{part}.") or (name, part)

    def _codes(self, code: int, part: str, names: tuple[str, ...]) -> NDArray[np.intp]:
        if (key := (self._owner(code, part), names)) not in self._known:
            name, pair = self._pair(code)
            self._known[key] = self.risk.declare([pair.factor(name, f"{part}.{x}") for x in names])
        return self._known[key]
