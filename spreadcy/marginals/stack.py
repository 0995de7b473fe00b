"""Many surfaces as one leg, so that one call to the core prices the trades on all of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Values
from .._base.checks import NON_NEGATIVE, POSITIVE, Domain
from .._base.record import set_attribute
from .._core import core
from .._parameters import Parameter
from .base import Marginal

# The parameters of a stack are "quote.0", "quote.1" and so on. For each row, they are those in the
# `vol_names` of its own member, which may have fewer.
QUOTE = "quote."


@dataclass(frozen=True, eq=False, repr=False)
class Stack(Marginal):
    """Many surfaces as one leg: each row is priced on the member at its `place`. `stacked` makes
    one.

    The members are surfaces, or contracts' smiles. All are Black or all normal, and all have a
    smile or none has.
    """

    members: list[Marginal]
    place: Any

    domains: ClassVar[Mapping[str, Domain]] = {"place": NON_NEGATIVE}
    settings: ClassVar[tuple[str, ...]] = ("place",)

    def __post_init__(self) -> None:
        """Skip the checks, as only the package builds this class."""
        set_attribute(self, "shape", self.place.shape)
        set_attribute(self, "compiled", self.compile())

    @property
    def lowest_price(self) -> Values:
        return self.members[0].lowest_price

    def compile(self) -> core.Leg:
        return core.SurfaceLeg([own.compiled.source for own in self.members], (self.place,))

    def own_parameters(self) -> dict[str, Parameter]:
        quotes = dict.fromkeys(self.vol_names(), Parameter(1.0, POSITIVE, False))
        return quotes | {"place": Parameter(self.place, NON_NEGATIVE, True)}

    def with_own_parameters(self, values: Mapping[str, Values]) -> Any:
        place = values["place"]
        return Stack(self.members, place) if np.ndim(place) else self.members[int(place)]

    def vol_names(self) -> list[str]:
        return [f"{QUOTE}{k}" for k in range(self.compiled.most_quotes())]


def stacked(members: Sequence[Marginal], place: NDArray[np.intp]) -> Marginal:
    return Stack([*members], place.astype(float)) if len(members) > 1 else members[0]


def member_name(member: Marginal, name: str) -> str | None:
    """What one member calls a parameter of its stack; None if it has fewer quotes."""
    if not name.startswith(QUOTE):
        return name
    names, place = member.vol_names(), int(name.removeprefix(QUOTE))
    return names[place] if place < len(names) else None
