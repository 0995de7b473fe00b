"""A marginal as time passes.

A model's parameters describe the time that is left, so they stay as they are. A quote belongs to a
date, so its expiry draws nearer, and it keeps its strike and its vol.
"""

import datetime
import math
from dataclasses import replace

import numpy as np

from .._arrays import flat
from .._checks import SAME_TIME
from .._core import core
from .._errors import InputError, quietly
from .._vocabulary import DAYS_PER_YEAR
from .base import Marginal
from .contract import ContractSmile, of_contract
from .shifted import Shifted
from .slices import LEAST_EXPIRY, ContractSource, SurfaceSource
from .smile import Smile
from .surface import Surface, source_of
from .variants import Variant


def quoted_expiries(leg: Marginal) -> list[float]:
    """The expiries of a surface, shifted or not, in order. Any other leg has none."""
    if isinstance(leg, Shifted):
        return quoted_expiries(leg.base)
    if isinstance(leg, ContractSmile):
        return sorted([*quoted_expiries(leg.surface), *[leg.expiry] * (leg.expiry > LEAST_EXPIRY)])
    return source_of(leg).expiries if isinstance(leg, Surface) else []


@quietly()
def aged(leg: Marginal, years: float) -> Marginal:
    """The leg after `years`, in a market that has not changed."""
    if isinstance(leg, Shifted):
        return replace(leg, base=aged(leg.base, years))
    if isinstance(leg, ContractSmile):
        return of_contract(aged(leg.surface, years), leg.expiry - years)
    if isinstance(leg, Variant):
        return leg.then(aged, years)
    if isinstance(leg, Smile) and years < leg.expiry:  # the same law, about its nearer expiry
        left = leg.expiry - years
        return replace(leg, expiry=left, stretch=leg.stretch * math.sqrt(left / leg.expiry))
    if not isinstance(leg, Surface):
        return leg
    expiry, strike, vol, forward = (
        flat(values, leg.vol.shape) for values in (leg.expiry, leg.strike, leg.vol, leg.forward)
    )
    live = expiry - years > SAME_TIME
    if not live.any():  # the last at-the-money vol goes on, as it does beyond any last expiry
        return Surface(1.0, 1.0, source_of(leg).vols_at(float(np.max(expiry))), quote=leg.quote)
    quotes = expiry[live] - years, strike[live], vol[live], forward[live]
    return Surface(*quotes, quote=leg.quote, decay=leg.decay)


def on_day(leg: Marginal, today: datetime.date) -> Marginal:
    """A surface that knows its own date, as it stands on another day. Any other leg as it is."""
    if isinstance(leg, Shifted):
        base = on_day(leg.base, today)
        return leg if base is leg.base else replace(leg, base=base)
    if not isinstance(leg, Surface) or leg.today in (None, today):
        return leg
    years = (today - leg.today).days / DAYS_PER_YEAR
    if quoted_expiries(leg)[-1] - years <= SAME_TIME:
        raise InputError(f"all the quotes of the Surface of {leg.today} have expired by {today}")
    with quietly():
        return replace(aged(leg, years), today=today)


def compile_aged(leg: Marginal, years: float) -> core.Leg:
    """What `aged` would compile to, for a moment of either sign in which no quote expires. It fits
    only the slices that are then used."""
    if isinstance(leg, Shifted):
        return compile_aged(leg.base, years).shifted(leg.shift)
    if isinstance(leg, ContractSmile):
        shared = compile_aged(leg.surface, years).source
        # Once its options have expired, no moment brings them back.
        expiry = leg.expiry - years if leg.expiry > LEAST_EXPIRY else leg.expiry
        return core.Leg(ContractSource(shared, expiry), ())
    if not isinstance(leg, Surface):
        compiled: core.Leg = leg.compiled
        return compiled
    source = source_of(leg)
    quotes = [own._replace(expiry=own.expiry - years) for own in source.quotes]
    return core.Leg(SurfaceSource(quotes, source.linear, source.decay), ())
