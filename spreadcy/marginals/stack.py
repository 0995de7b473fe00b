"""Marginals that differ from row to row, so that one call to the core prices them all."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .._base.arrays import Array, Places, Values
from .._base.checks import NON_NEGATIVE, Domain
from .._base.record import set_attribute
from .._core import core
from .._parameters import element_of
from .base import Marginal


class ByPlace(Marginal):
    """A marginal that holds a table of others. Its only array is each row's `place` there, and it
    is not checked, as only the package builds it."""

    place: Any

    domains: ClassVar[Mapping[str, Domain]] = {"place": NON_NEGATIVE}
    settings: ClassVar[tuple[str, ...]] = ("place",)

    def __post_init__(self) -> None:
        set_attribute(self, "shape", np.shape(self.place))
        set_attribute(self, "compiled", self.compile())

    def by_row(self, values: Values) -> Values:
        """Spread a value for each place over the rows."""
        return values[np.asarray(self.place, np.intp)] if isinstance(values, np.ndarray) else values


@dataclass(frozen=True, eq=False, repr=False)
class Stack(ByPlace):
    """Many marginals as one: each row is priced on the member at its `place`. Either all the
    members allow any price, as a Normal leg does, or none does. `stacked` makes one."""

    members: list[Marginal]
    place: Any

    @property
    def lowest_price(self) -> Values:
        lowest = [member.lowest_price for member in self.members]
        return lowest[0] if len({*lowest}) == 1 else self.by_row(np.array(lowest))

    def compile(self) -> core.Leg:
        return core.StackLeg([member.compiled for member in self.members], self.place)

    def check_expiry(self, expiry: Values) -> None:
        places, expiries = np.broadcast_arrays(self.place, expiry)
        for place, member in enumerate(self.members):
            if member.compiled.safe_expiry < np.inf:
                member.check_expiry(expiries[places == place])

    def with_own_parameters(self, values: Mapping[str, Values]) -> Any:
        place = values["place"]
        return Stack(self.members, place) if np.ndim(place) else self.members[int(place)]


def stacked(members: Sequence[Marginal], place: Places) -> Marginal:
    return Stack([*members], place.astype(float)) if len(members) > 1 else members[0]


class RunLaw(NamedTuple):
    """The law of one of the contracts that a leg fixes on, as a part of that leg's law."""

    marginal: Marginal
    time: Values  # at which the marginal's law is taken
    weight: Values = 1.0
    lift: float = 0.0  # added to the at-the-money vol of a marginal that has no vols, for a vega


@dataclass(frozen=True, eq=False, repr=False)
class Blend(ByPlace):
    """A rolling leg, whose law mixes those of its contracts. The arrays of `laws` have a value for
    each case, and `place` is each row's case."""

    laws: list[RunLaw]
    place: Any = 0.0

    def __repr__(self) -> str:
        return " blended with ".join(repr(law.marginal) for law in self.laws)

    @property
    def lowest_price(self) -> Values:
        return self.by_row(self.laws[-1].marginal.lowest_price)

    def compile(self) -> core.Leg:
        numbers = chain(*((law.time, law.weight, law.lift) for law in self.laws))
        legs = [law.marginal.compiled for law in self.laws]
        return core.BlendLeg(legs, core.table_of(tuple(numbers)), self.place)

    def with_own_parameters(self, values: Mapping[str, Values]) -> "Blend":
        if np.ndim(place := values["place"]):
            return Blend(self.laws, place)
        case = int(place)

        def of_case(numbers: float | Array) -> float:
            return float(numbers[case] if isinstance(numbers, np.ndarray) else numbers)

        return Blend(
            [
                RunLaw(element_of(marginal, marginal.shape, case), of_case(time), of_case(weight))
                for marginal, time, weight, _ in self.laws
            ]
        )
