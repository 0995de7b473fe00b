"""From what a market says of each contract, and of each two, to the table of `Factors`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..._base.arrays import Array, Mask, Places, distinct_part
from ..._base.checks import VOLATILITY
from ..._input.vocabulary import listing
from ...marginals import Lognormal, Normal
from ..factors import HAVE_A_VOL, NONE, Entry, Factors, Underlyings
from ..pairs import Pairs
from ..positions import Positions, Runs
from .quotes import Quoted, Quotes, numbered
from .to_links import to_links
from .trade_table import Trades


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
    marginals, underlyings = _shared_rows(quotes.quoted)
    is_option = ~positions.is_linear
    own = {x: own[x] if "forward" in x else _of_options(own[x], is_option) for x in own}
    positions, underlyings = _with_private_rows(positions, underlyings, own)

    def first_lacking(rows: Mask | bool, lacks: Mask) -> Places:
        """For these trades, the first source that they fix on and that lacks something, or NONE."""
        by_run = (underlyings.source * lacks)[positions.runs.underlying] * positions.is_live
        sources = np.zeros(trades.size if by_run.any() else 1, np.intp)
        for leg in positions.legs if by_run.any() else ():
            for _, runs in leg.each_run():
                sources = np.where(sources, sources, by_run[runs] * rows)
        return sources

    unmodelled = first_lacking(is_option, underlyings.marginal == NONE)
    trades.leave_out(unmodelled != NONE, lambda row: quotes.quoted[unmodelled[row]].no_marginal)
    linked = to_links(trades, pairs, positions, underlyings, quotes, own)
    unpriced = first_lacking(True, np.isnan(underlyings.price))
    no_forward = "there is no forward for {.name!r}"
    trades.leave_out(unpriced != NONE, lambda row: no_forward.format(quotes.sources[unpriced[row]]))
    for number, leg in enumerate(positions.legs[:2], 1):
        if f"vol{number}" in trades.cells:
            places = underlyings.marginal[positions.runs.underlying[leg.first_run]]
            _check_own_vols(trades, pairs, number, own[f"vol{number}"], marginals, places)
    return positions, Factors(
        sources=quotes.sources,
        curves=quotes.curves,
        underlyings=underlyings,
        links=linked.links,
        marginals=marginals,
        copulas=linked.copulas,
        decay_names=linked.decay_names,
        currencies=[*fx],
        fx=np.array([*fx.values()], float),
        rate=quotes.rate,
    )


def _of_options(given: Array, is_option: Mask) -> Array:
    """A swap or a future needs no vol and no correlation."""
    return given if is_option.all() or not given.strides[0] else np.where(is_option, given, np.nan)


def _shared_rows(quoted: list[Quoted]) -> tuple[list[Entry], Underlyings]:
    """The distinct marginals, and an underlying for each source."""
    (marginals, places), count = numbered([each.marginal for each in quoted]), len(quoted)
    vols = [x.model.sigma if isinstance(x.model, HAVE_A_VOL) else np.nan for x in marginals]
    return marginals, Underlyings(
        source=np.arange(count),
        owner=np.full(count, -1),
        price=np.array([each.price for each in quoted]),
        dividend=np.array([each.dividend for each in quoted]),
        marginal=np.array(places),
        vol=np.array(vols)[places],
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
