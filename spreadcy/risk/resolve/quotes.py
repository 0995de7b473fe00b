"""A market as a book reads it: what it says of each contract, and of each two."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ...market.discounting import DiscountCurve
from ..factors import NO_COPULA, NO_MARGINAL, Entry, Source


class Quoted(NamedTuple):
    """What a market says of one source."""

    price: float = np.nan
    marginal: Entry = NO_MARGINAL
    option_expiry: float = np.nan
    dividend: float = np.nan
    no_marginal: str = ""  # the reason, if it has none


class Joined(NamedTuple):
    """What a market says of two sources."""

    copula: Entry = NO_COPULA
    decay_name: str = ""
    decay: float = 0.0
    years: float = 0.0


class Quotes(NamedTuple):
    """The first source is NO_SOURCE."""

    sources: list[Source]
    quoted: list[Quoted]  # of each
    # It takes two sources, whether the trade has its own correlation, and whether its own forwards
    # part two legs of one name. It may raise InputError.
    join: Callable[[Source, Source, bool, bool], Joined]
    rate: float | DiscountCurve = 0.0
    curves: Mapping[str, str] = {}  # that of each of the market's contracts


def numbered(entries: list[Entry]) -> tuple[list[Entry], list[int]]:
    """The distinct ones among some marginals or copulas, and which of those each is."""
    keys = [(entry.key, id(entry.model), entry.order) for entry in entries]
    distinct = dict(zip(keys, entries, strict=True))
    places = {key: place for place, key in enumerate(distinct)}
    return [*distinct.values()], [places[key] for key in keys]
