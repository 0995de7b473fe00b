"""One futures contract's marginal, from a surface that all the contracts of its curve share."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from .._base.arrays import Values
from .._base.record import set_attribute
from .._core import core
from .._parameters import Parameter, with_parameters
from .base import Marginal
from .shifted import Shifted
from .surface import BLACK_VOL, NORMAL_VOL, Surface, source_of


@dataclass(frozen=True, eq=False, repr=False)
class ContractSmile(Marginal):
    """One futures contract's marginal, taken from a surface that its whole curve shares.

    It has the surface's smile at the contract's own option `expiry`, and the surface's `decay` sets
    its variance at earlier times. Its parameters are the quotes that make that smile, named as they
    are in the surface.
    """

    surface: Surface
    expiry: float

    def __post_init__(self) -> None:
        set_attribute(self, "shape", ())
        set_attribute(self, "compiled", self.compile())

    @property
    def lowest_price(self) -> Values:
        return self.surface.lowest_price

    def compile(self) -> core.Leg:
        return core.SurfaceLeg(source_of(self.surface).of_contract(self.expiry))

    def own_parameters(self) -> dict[str, Parameter]:
        source, vols = self.compiled.source, self.surface.vol
        domain = NORMAL_VOL if source.linear else BLACK_VOL
        return {f"vol.{i}": Parameter(vols.item(i), domain, False) for i in source.own_places}

    def with_own_parameters(self, values: Mapping[str, Values]) -> Self:
        return replace(self, surface=with_parameters(self.surface, values))

    def vol_names(self) -> list[str]:
        return [f"vol.{i}" for i in self.compiled.source.own_places]

    def smooth_span(self, expiry: float) -> tuple[float, float]:
        span: tuple[float, float] = self.compiled.source.span_of(expiry)
        return span


def of_contract(leg: Marginal, option_expiry: float) -> Marginal:
    """The marginal of a futures contract whose options expire at this time, from its curve's
    surface. For NaN, or any other kind of leg, it is the leg itself."""
    if math.isnan(option_expiry):
        return leg
    if isinstance(leg, Shifted):
        return replace(leg, base=of_contract(leg.base, option_expiry))
    return ContractSmile(leg, option_expiry) if isinstance(leg, Surface) else leg
