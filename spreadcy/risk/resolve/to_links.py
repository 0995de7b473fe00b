"""The links of a book's market: what joins each two underlyings that are in one trade."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._base.arrays import Places, distinct_codes
from ..._base.errors import InputError
from ..factors import HAVE_A_CORRELATION, NO_SOURCE, NONE, OWN_BITS, Entry, Links, Underlyings
from ..pairs import Pairs
from ..positions import Positions
from .quotes import Joined, Quotes, numbered
from .trade_table import Trades


class Linked(NamedTuple):
    """Some links, with the lists that they refer to."""

    links: Links
    copulas: list[Entry]
    decay_names: list[str]
    reasons: list[str]  # why links lack a copula; the first is "", for those that have one
    reason_of: Places


def to_links(
    trades: Trades, pairs: Pairs, positions: Positions, underlyings: Underlyings, quotes: Quotes
) -> Linked:
    """Link each two underlyings that are in one option, and the two legs of every plain pair. Leave
    out an option that lacks a link which it needs."""
    count, by_run = underlyings.source.size, positions.runs.underlying
    options = np.flatnonzero(~positions.is_linear & trades.is_sound)
    examples, case_of = distinct_codes([leg.first_run[options] for leg in positions.legs])
    paired = [*_runs_in_pairs(positions, options[examples])]
    tables = [by_run[first] * count + by_run[second] for _, first, second in paired]
    plain = []
    for place, (pair, leg, name) in enumerate(quotes.sources):
        if leg == 1 and pairs.each[pair].is_plain:
            plain.append((place - 1) * count + place)
            # Two legs of one name are tied. The link backwards holds the copula that they have once
            # they are parted, so that its parameters are the book's even if no trade parts them.
            if name == quotes.sources[place - 1].name:
                plain.append(place * count + place - 1)
    keys = np.concatenate([[NONE, *plain], *(table.ravel() for table in tables)])
    keys = keys[distinct_codes([keys])[0]]
    linked = _linked(*np.divmod(keys, count), underlyings, pairs, quotes)
    if len(linked.reasons) > 1:
        is_live, codes = positions.is_live, np.zeros(trades.size, np.intp)
        for (rows, first, second), table in zip(paired, tables, strict=True):
            is_needed = is_live[first] & is_live[second]
            codes[rows] = np.max(linked.reason_of[keys.searchsorted(table)] * is_needed, axis=0)
        codes[options] = codes[options[examples]][case_of]
        trades.leave_out(codes > 0, lambda row: linked.reasons[codes[row]])
    return linked


def _runs_in_pairs(positions: Positions, rows: Places) -> Iterator[tuple[Places, Places, Places]]:
    """Each two runs of some trades. For the trades that have so many runs, it yields their rows,
    and two tables of runs that have a column for each trade."""
    counts = [leg.run_count[rows] for leg in positions.legs]
    examples, shape_of = distinct_codes(counts)
    for shape, example in enumerate(examples.tolist()):
        some = rows[shape_of == shape] if examples.size > 1 else rows
        legs = zip(positions.legs, counts, strict=True)
        runs = np.array([leg.first_run[some] + k for leg, n in legs for k in range(n[example])])
        second, first = np.tril_indices(len(runs), -1)
        yield some, runs[first], runs[second]


def _linked(
    first: Places, second: Places, underlyings: Underlyings, pairs: Pairs, quotes: Quotes
) -> Linked:
    """The links of these underlyings. The market is asked once for each distinct case."""
    one, two = underlyings.source[first], underlyings.source[second]
    bits, leg_of = underlyings.variant[first], np.array([source.leg for source in quotes.sources])
    has_own = (bits & OWN_BITS["correlation12"] > 0) & (leg_of[one] != leg_of[two])
    is_one_price = (bits & OWN_BITS["equal"] > 0) & ~np.isnan(underlyings.price[one])
    is_parted = (bits & (OWN_BITS["price1"] | OWN_BITS["price2"]) > 0) & ~is_one_price
    is_parted |= (leg_of[one] > leg_of[two]) & (two != NONE)
    examples, case_of = distinct_codes([one, two, has_own, is_parted])
    cases, reasons, reason_of = [Joined()] * examples.size, [""], np.zeros(examples.size, np.intp)
    for case, link in enumerate(examples.tolist()):
        sources = quotes.sources[one[link]], quotes.sources[two[link]]
        try:
            if NO_SOURCE not in sources:
                cases[case] = quotes.join(*sources, bool(has_own[link]), bool(is_parted[link]))
            if has_own[link] and not isinstance(cases[case].copula.model, HAVE_A_CORRELATION):
                pair, kind = pairs.names[sources[0].pair], type(cases[case].copula.model).__name__
                raise InputError(f"correlation is given, but the copula of {pair!r} is a {kind}")
        except InputError as error:
            reason_of[case] = len(reasons)
            reasons.append(str(error))
    entries, keys, decays, years = zip(*cases, strict=True)
    rhos = [x.model.rho if isinstance(x.model, HAVE_A_CORRELATION) else np.nan for x in entries]
    (copulas, places), decay_names = numbered([*entries]), [*dict.fromkeys(keys)]
    links = Links(
        first=first,
        second=second,
        copula=np.array(places)[case_of],
        correlation=np.where(has_own, np.nan, np.array(rhos)[case_of]),
        has_own_correlation=has_own,
        decay_name=np.array([*map(decay_names.index, keys)])[case_of],
        decay=np.array(decays)[case_of],
        years=np.array(years)[case_of] * ~has_own,  # a trade's own correlation includes any decay
    )
    return Linked(links, copulas, decay_names, reasons, reason_of[case_of])
