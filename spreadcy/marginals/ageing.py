"""A marginal as time passes.

A model's parameters describe the time that is left, so they stay as they are. A quote belongs to a
date, so its expiry draws nearer, and it keeps its strike and its vol.
"""

import datetime
import math
from dataclasses import replace

from .._base.checks import SAME_TIME
from .._base.errors import InputError, quietly
from .._input.vocabulary import DAYS_PER_YEAR
from .base import Marginal
from .contract import ContractSmile, of_contract
from .shifted import Shifted
from .smile import Smile
from .surface import Surface


def quoted_expiries(leg: Marginal) -> list[float]:
    """The expiries of a surface, shifted or not, in order. Any other leg has none."""
    if isinstance(leg, Shifted):
        return quoted_expiries(leg.base)
    return leg.quoted_expiries if isinstance(leg, Surface) else []


@quietly()
def aged(leg: Marginal, years: float) -> Marginal:
    """The leg after `years`, in a market that has not changed."""
    if isinstance(leg, Shifted):
        return replace(leg, base=aged(leg.base, years))
    if isinstance(leg, ContractSmile):
        return of_contract(aged(leg.surface, years), leg.expiry - years)
    if isinstance(leg, Smile) and years < leg.expiry:  # the same law, about its nearer expiry
        left = leg.expiry - years
        return replace(leg, expiry=left, stretch=leg.stretch * math.sqrt(left / leg.expiry))
    return leg.older(years) if isinstance(leg, Surface) else leg


def on_day(leg: Marginal, today: datetime.date) -> Marginal:
    """Age a surface that knows its own date to another day. Any other leg is returned as it is."""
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
