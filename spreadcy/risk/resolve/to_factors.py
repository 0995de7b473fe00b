"""From what a market says of each contract, and of each two, to the table of `Factors`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._base.arrays import Array, Mask, Places, distinct_codes, distinct_part, repeated
from ..._base.checks import VOLATILITY
from ..._base.errors import InputError
from ..._input.vocabulary import listing
from ...marginals import Lognormal, Normal
from ...market.discounting import DiscountCurve
from ..factors import (
    HAVE_A_CORRELATION,
    HAVE_A_VOL,
    NO_COPULA,
    NO_MARGINAL,
    NO_SOURCE,
    NONE,
    Entry,
    Factors,
    Links,
    Source,
    Underlyings,
)
from ..pairs import Pairs
from ..positions import Positions, Runs, TradeLegs
from .trade_table import Trades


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
    decay_key: str = ""
    decay: float = 0.0
    years: float = 0.0


class Quotes(NamedTuple):
    """A market, as a book reads it. The first source is NO_SOURCE."""

    sources: list[Source]
    quoted: list[Quoted]  # of each
    # It takes two sources, whether the trade has its own correlation, and whether its own forwards
    # part two legs of one name. It may raise InputError.
    join: Callable[[Source, Source, bool, bool], Joined]
    rate: float | DiscountCurve = 0.0


class Entries:
    """Numbers some marginals or copulas, each once."""

    def __init__(self, absent: Entry) -> None:
        self.listed, self._places = [absent], {(absent.key, id(absent.model), absent.order): NONE}

    def place_of(self, entry: Entry) -> int:
        key = entry.key, id(entry.model), entry.order
        if key not in self._places:
            self._places[key] = len(self.listed)
            self.listed.append(entry)
        return self._places[key]


def to_factors(
    trades: Trades,
    pairs: Pairs,
    positions: Positions,
    quotes: Quotes,
    own: Mapping[str, Array],
    fx: Mapping[str, float],
) -> tuple[Positions, Factors]:
    """Build the market of every trade in a table, and leave out those that it cannot serve.

    `own` has the trades' own forwards, vols and correlations. The positions that are returned refer
    to private rows for those.
    """
    marginals = Entries(NO_MARGINAL)
    underlyings = _shared_rows(quotes, marginals)
    is_option = ~positions.is_linear
    own = {x: own[x] if "forward" in x else _of_options(own[x], is_option) for x in own}
    positions, underlyings = _with_private_rows(positions, underlyings, own)
    live_runs, by_run = positions.is_live, positions.runs.underlying

    def leave_out(leg: TradeLegs, rows: Any, lacks: Mask, reason: Callable[[int], str]) -> None:
        """Leave out the trades that fix on an underlying which lacks something. `reason` takes the
        place of its source."""
        if (lacking := live_runs & lacks[by_run]).any():

            def first_reason(row: int) -> str:
                run = leg.first_run[row] + lacking[leg.first_run[row] :].argmax()
                return reason(underlyings.source[by_run[run]])

            trades.leave_out(rows & leg.has_any(lacking), first_reason)

    for leg in positions.legs:
        lacks = underlyings.marginal == NONE
        leave_out(leg, is_option, lacks, lambda source: quotes.quoted[source].no_marginal)
    copulas, decay_keys = Entries(NO_COPULA), {"": NONE}
    links = _links(trades, pairs, positions, underlyings, quotes, own, copulas, decay_keys)
    for leg in positions.legs:
        no_forward = "there is no forward for {!r}".format
        leave_out(
            leg, True, np.isnan(underlyings.price), lambda x: no_forward(quotes.sources[x].name)
        )  # noqa: B023
    for number, leg in enumerate(positions.legs[:2], 1):
        if f"vol{number}" in trades.cells:
            places = underlyings.marginal[by_run[leg.first_run]]
            _check_own_vols(trades, pairs, number, own[f"vol{number}"], marginals.listed, places)
    factors = Factors(
        sources=quotes.sources,
        curves=pairs.curves,
        underlyings=underlyings,
        links=links,
        marginals=marginals.listed,
        copulas=copulas.listed,
        decay_keys=[*decay_keys],
        currencies=[*fx],
        fx=np.array([*fx.values()], float),
        rate=quotes.rate,
    )
    return positions, factors


def _of_options(given: Array, is_option: Mask) -> Array:
    """A swap or a future needs no vol and no correlation."""
    return given if is_option.all() or not given.strides[0] else np.where(is_option, given, np.nan)


def _shared_rows(quotes: Quotes, marginals: Entries) -> Underlyings:
    assert quotes.sources[NONE] == NO_SOURCE
    quoted, count = quotes.quoted, len(quotes.quoted)
    places = np.array([marginals.place_of(each.marginal) for each in quoted])
    models = [entry.model for entry in marginals.listed]
    vols = np.array([x.sigma if isinstance(x, HAVE_A_VOL) else np.nan for x in models])
    return Underlyings(
        source=np.arange(count),
        owner=np.full(count, -1),
        price=np.array([each.price for each in quoted]),
        dividend=np.array([each.dividend for each in quoted]),
        marginal=places,
        vol=vols[places],
        has_own_vol=np.zeros(count, bool),
        option_expiry=np.array([each.option_expiry for each in quoted]),
    )


def _with_private_rows(
    positions: Positions, underlyings: Underlyings, own: Mapping[str, Array]
) -> tuple[Positions, Underlyings]:
    """Give each trade that has a number of its own a copy of its runs and their underlyings."""
    is_private = np.zeros(positions.size, bool)
    for given in own.values():
        is_private |= ~np.isnan(distinct_part(given))
    if not (rows := np.flatnonzero(is_private)).size:
        return positions, underlyings
    tables, schedules, legs = [underlyings], [positions.runs.schedule], []
    run_count = positions.runs.schedule.size
    for number, leg in enumerate(positions.legs, 1):
        counts = leg.run_count[rows]
        starts, owners = counts.cumsum() - counts, rows.repeat(counts)
        runs = (leg.first_run[rows] - starts).repeat(counts) + np.arange(owners.size)
        shared = positions.runs.underlying[runs]
        copy = Underlyings(*(column[shared] for column in underlyings))._replace(owner=owners)
        for field, column in ((f"forward{number}", copy.price), (f"vol{number}", copy.vol)):
            if field in own and own[field].strides[0]:
                given = own[field][owners]
                np.copyto(column, given, where=~np.isnan(given))
                if column is copy.vol:
                    copy = copy._replace(has_own_vol=~np.isnan(given))
        first_run = np.array(leg.first_run)
        first_run[rows] = run_count + starts
        run_count += owners.size
        legs.append(leg._replace(first_run=first_run))
        tables.append(copy)
        schedules.append(positions.runs.schedule[runs])
    whole = Underlyings(*map(np.concatenate, zip(*tables, strict=True)))
    private = np.arange(underlyings.source.size, whole.source.size)
    new_runs = Runs(np.concatenate([positions.runs.underlying, private]), np.concatenate(schedules))
    return replace(positions, legs=legs, runs=new_runs), whole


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


def _links(
    trades: Trades,
    pairs: Pairs,
    positions: Positions,
    underlyings: Underlyings,
    quotes: Quotes,
    own: Mapping[str, Array],
    copulas: Entries,
    decay_keys: dict[str, int],
) -> Links:
    """Link each two underlyings that are in one option, and the two legs of every plain pair. Leave
    out an option that lacks a link which it needs."""
    count, by_run = underlyings.source.size, positions.runs.underlying
    is_wanted = ~positions.is_linear
    is_wanted[[*trades.problems]] = False
    options = np.flatnonzero(is_wanted)
    examples, case_of = distinct_codes([leg.first_run[options] for leg in positions.legs])
    paired = [*_runs_in_pairs(positions, options[examples])]
    tables = [by_run[first] * count + by_run[second] for _, first, second in paired]
    plain = [
        (place - 1) * count + place
        for place, (pair, leg, _) in enumerate(quotes.sources)
        if leg == 1 and pairs.each[pair].is_plain
    ]
    keys = np.concatenate([[NONE, *plain], *(table.ravel() for table in tables)])
    first_of_key, link_of = distinct_codes([keys])
    first, second = np.divmod(keys[first_of_key], count)
    links, reasons, reason_of = _joined(
        first, second, underlyings, pairs, quotes, own, copulas, decay_keys
    )
    start, live_runs = 1 + len(plain), positions.is_live
    reason_by_example = np.zeros(trades.size, np.intp)
    for (rows, first_runs, second_runs), table in zip(paired, tables, strict=True):
        if len(reasons) > 1:
            codes = reason_of[link_of[start : start + table.size]].reshape(table.shape)
            reason_by_example[rows] = (codes * live_runs[first_runs] * live_runs[second_runs]).max(
                axis=0
            )
        start += table.size
    if len(reasons) > 1:
        codes = np.zeros(trades.size, np.intp)
        codes[options] = reason_by_example[options[examples]][case_of]
        trades.leave_out(codes > 0, lambda row: reasons[codes[row]])
    return links


def _joined(
    first: Places,
    second: Places,
    underlyings: Underlyings,
    pairs: Pairs,
    quotes: Quotes,
    own: Mapping[str, Array],
    copulas: Entries,
    decay_keys: dict[str, int],
) -> tuple[Links, list[str], Places]:
    """The links of these underlyings; the reasons why some lack a copula, of which the first is no
    reason; and which of those each link has."""
    one, two, owner = (
        underlyings.source[first],
        underlyings.source[second],
        underlyings.owner[first],
    )
    leg_of = np.array([source.leg for source in quotes.sources])

    def owners(field: str) -> Array:
        return (
            np.append(own[field], np.nan)[owner]
            if own[field].strides[0]
            else repeated(np.nan, owner.size)
        )

    has_own = ~np.isnan(correlation := owners("correlation")) & (leg_of[one] != leg_of[two])
    forward1, forward2 = owners("forward1"), owners("forward2")
    is_quoted = ~np.isnan(underlyings.price[one])
    is_one_price = (np.isnan(forward1) & np.isnan(forward2)) | ((forward1 == forward2) & is_quoted)
    examples, case_of = distinct_codes([one, two, has_own, is_one_price])
    cases, reasons, reason_of = [], [""], np.zeros(examples.size, np.intp)
    for case, link in enumerate(examples.tolist()):
        sources = quotes.sources[one[link]], quotes.sources[two[link]]
        cases.append(Joined())
        try:
            if NO_SOURCE not in sources:
                cases[case] = quotes.join(*sources, bool(has_own[link]), not is_one_price[link])
            if has_own[link] and not isinstance(cases[case].copula.model, HAVE_A_CORRELATION):
                raise InputError(
                    f"correlation is given, but the copula of {pairs.names[sources[0].pair]!r} is "
                    f"a {type(cases[case].copula.model).__name__}"
                )
        except InputError as error:
            reason_of[case] = len(reasons)
            reasons.append(str(error))
    models = [case.copula.model for case in cases]
    rhos = np.array([x.rho if isinstance(x, HAVE_A_CORRELATION) else np.nan for x in models])
    keys = [decay_keys.setdefault(case.decay_key, len(decay_keys)) for case in cases]
    links = Links(
        first=first,
        second=second,
        copula=np.array([copulas.place_of(case.copula) for case in cases])[case_of],
        correlation=np.where(has_own, correlation, rhos[case_of]),
        has_own_correlation=has_own,
        decay_key=np.array(keys)[case_of],
        decay=np.array([case.decay for case in cases])[case_of],
        # A trade's own correlation includes any decay.
        years=np.where(has_own, 0.0, np.array([case.years for case in cases])[case_of]),
    )
    return links, reasons, reason_of[case_of]


def _check_own_vols(
    trades: Trades, pairs: Pairs, leg: int, given: Array, marginals: Sequence[Entry], places: Places
) -> None:
    field, models = f"vol{leg}", [entry.model for entry in marginals]
    trades.leave_out(
        ~np.array([isinstance(model, HAVE_A_VOL) for model in models])[places] & ~np.isnan(given),
        lambda row: (
            f"{field} is given, but the leg{leg} of {pairs.names[pairs.code_of[row]]!r} is a "
            f"{type(models[places[row]]).__name__}"
        ),
    )
    most = Normal.domains["sigma"].most
    trades.leave_out(given > most, lambda row: f"{field} = {given[row]:g} is over {most:g}")
    is_lognormal = np.array([isinstance(model, Lognormal) for model in models])[places]
    if (odd := np.flatnonzero(is_lognormal & (given > VOLATILITY.usual))).size:
        template = f"{field} is {given[odd[0]]:g} or so in {{}}, but {VOLATILITY.units}"
        trades.notes.append(listing(template, odd))
