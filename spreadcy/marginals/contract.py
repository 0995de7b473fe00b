"""One futures contract's marginal, from a surface that all the contracts of its curve share."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._arrays import Values, flat
from .._core import core
from .._parameters import Parameter, with_parameters
from .._record import set_attribute
from .base import Marginal
from .shifted import Shifted
from .slices import ContractSource
from .surface import BLACK_VOL, NORMAL_VOL, Surface, source_of
from .variants import Variant


@dataclass(frozen=True, eq=False, repr=False)
class ContractSmile(Marginal):
    """The surface's smile at the contract's own option `expiry`, with its `decay` before that.

    Its parameters are the quotes that make that smile, under their names in the surface.
    """

    surface: Surface
    expiry: float

    def __post_init__(self) -> None:
        set_attribute(self, "shape", ())
        set_attribute(self, "compiled", self.compile())

    @property
    def lowest_price(self) -> Values:
        return self.surface.lowest_price

    @property
    def compiles_as_it_is(self) -> bool:
        return False

    def compile(self) -> core.Leg:
        return core.Leg(ContractSource(source_of(self.surface), self.expiry), ())

    def compile_nearby(self, values: Mapping[str, float]) -> core.Leg:
        return core.Leg(ContractSource(self.surface.compile_nearby(values).source, self.expiry), ())

    def own_parameters(self) -> dict[str, Parameter]:
        source, surface = self.compiled.source, self.surface
        expiries = [source.shared.expiries[index] for index in source.shares]
        places = np.flatnonzero(np.isin(flat(surface.expiry, surface.vol.shape), expiries)).tolist()
        domain = NORMAL_VOL if source.linear else BLACK_VOL
        return {f"vol.{i}": Parameter(surface.vol.item(i), domain, False) for i in places}

    def with_own_parameters(self, values: Mapping[str, Values]) -> Self:
        return replace(self, surface=with_parameters(self.surface, values))

    def vol_names(self) -> list[str]:
        return [*self.own_parameters()]

    def smooth_span(self, expiry: float) -> tuple[float, float]:
        span: tuple[float, float] = self.compiled.source.span_of(expiry)
        return span


def of_contract(leg: Marginal, option_expiry: float) -> Marginal:
    """The leg of a contract whose options expire then; for NaN, the leg as it is."""
    if math.isnan(option_expiry):
        return leg
    if isinstance(leg, Shifted):
        return replace(leg, base=of_contract(leg.base, option_expiry))
    if isinstance(leg, Variant):
        return leg.then(of_contract, option_expiry)
    return ContractSmile(leg, option_expiry) if isinstance(leg, Surface) else leg
