"""One surface under the vol shocks of several scenarios, as one leg for the core to price."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from .._arrays import Array, Values
from .._checks import NON_NEGATIVE, Domain
from .._core import core
from .._parameters import with_moves
from .base import Marginal
from .slices import SurfaceSource

UNBOUNDED = 1 << 40  # the scenarios in one `Variants` are what bounds its memory
Step = tuple[Callable[[Marginal, float], Marginal], float]


class Variants:
    """A leg with each scenario's `moves` added to its quotes, and then put through `steps`.

    All the trades on the leg share it. So each variant is built, fitted and tabulated once, when it
    is first needed, and goes when those scenarios are done.
    """

    is_flat = False

    def __init__(
        self, leg: Marginal, moves: Mapping[str, Array], steps: tuple[Step, ...] = ()
    ) -> None:
        self.leg, self.moves, self.steps = leg, moves, steps
        self.linear, self.quoted_laws = leg.compiled.source.linear, core.Cache(UNBOUNDED)
        self.legs: dict[tuple[Any, ...], Marginal] = {}  # by the place, and the steps so far

    def __reduce__(self) -> tuple[Any, ...]:
        return Variants, (self.leg, self.moves, self.steps)

    def then(self, *step: Any) -> "Variants":
        """With one more step, which is a function of a leg and a number, and that number."""
        later = Variants(self.leg, self.moves, (*self.steps, step))
        later.legs, later.quoted_laws = self.legs, self.quoted_laws
        return later

    def source_at(self, place: int) -> SurfaceSource:
        source: SurfaceSource = self._leg_at(place, self.steps).compiled.source
        return source

    def _leg_at(self, place: int, steps: tuple[Step, ...]) -> Marginal:
        if (place, steps) not in self.legs:
            if steps:
                change, amount = steps[-1]
                leg = change(self._leg_at(place, steps[:-1]), amount)
            else:
                leg = with_moves(self.leg, {name: x.item(place) for name, x in self.moves.items()})
            self.legs[place, steps] = leg
        return self.legs[place, steps]


@dataclass(frozen=True, eq=False, repr=False)
class Variant(Marginal):
    """The variant at a `place`, which may be an array as any parameter may."""

    variants: Variants
    place: Any

    domains: ClassVar[Mapping[str, Domain]] = {"place": NON_NEGATIVE}

    @property
    def lowest_price(self) -> Values:
        return -math.inf if self.variants.linear else 0.0

    def compile(self) -> core.Leg:
        return core.Leg(self.variants, (self.place,))

    def then(self, *step: Any) -> "Variant":
        return Variant(self.variants.then(*step), self.place)
