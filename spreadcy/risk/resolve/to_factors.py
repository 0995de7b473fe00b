"""From what a market says of each contract, and of each two, to the table of `Factors`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..._base.arrays import Array, Mask, Places, distinct_codes, distinct_part, picked, repeated
from ..._base.checks import VOLATILITY
from ..._input.vocabulary import listing
from ...marginals import Lognormal, Normal
from ..factors import HAVE_A_VOL, NONE, OWN_BITS, Entry, Factors, Underlyings, rows_of
from ..pairs import Pairs
from ..positions import Positions, Runs
from .quotes import Quoted, Quotes, numbered
from .to_links import to_links
from .trade_table import Trades

# The column of `Factors.own` that each column of a table of trades becomes.
OWN_FACTORS = {
    "forward1": "price1",
    "forward2": "price2",
    "vol1": "vol1",
    "vol2": "vol2",
    "correlation": "correlation12",
}


def to_factors(
    trades: Trades,
    pairs: Pairs,
    positions: Positions,
    quotes: Quotes,
    given: Mapping[str, Array],
    fx: Mapping[str, float],
) -> tuple[Positions, Factors]:
    """Build the market of every trade in a table, and leave out those that it cannot serve.
    `given` has the trades' own forwards, vols and correlations."""
    marginals, underlyings = _shared_rows(quotes.quoted)
    is_option = ~positions.is_linear
    own = {}
    for field, column in OWN_FACTORS.items():
        if not np.isnan(distinct_part(numbers := given[field])).all():
            is_needed = "forward" in field or is_option.all()  # a swap needs no vol or correlation
            own[column] = numbers if is_needed else np.where(is_option, numbers, np.nan)
    if own:
        positions, underlyings = _with_copies(positions, underlyings, own)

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
    linked = to_links(trades, pairs, positions, underlyings, quotes)
    unpriced = first_lacking(True, np.isnan(underlyings.price) & ~underlyings.has_own_price)
    no_forward = "there is no forward for {.name!r}"
    trades.leave_out(unpriced != NONE, lambda row: no_forward.format(quotes.sources[unpriced[row]]))
    for number, leg in enumerate(positions.legs[:2], 1):
        if f"vol{number}" in own:
            places = underlyings.marginal[positions.runs.underlying[leg.first_run]]
            _check_own_vols(trades, pairs, number, own[f"vol{number}"], marginals, places)
    return positions, Factors(
        sources=quotes.sources,
        curves=quotes.curves,
        underlyings=underlyings,
        links=linked.links,
        own=own,
        marginals=marginals,
        copulas=linked.copulas,
        decay_names=linked.decay_names,
        currencies=[*fx],
        fx=np.array([*fx.values()], float),
        rate=quotes.rate,
    )


def _shared_rows(quoted: list[Quoted]) -> tuple[list[Entry], Underlyings]:
    """The distinct marginals, and an underlying for each source."""
    (marginals, places), count = numbered([each.marginal for each in quoted]), len(quoted)
    vols = [x.model.sigma if isinstance(x.model, HAVE_A_VOL) else np.nan for x in marginals]
    return marginals, Underlyings(
        source=np.arange(count),
        variant=np.zeros(count, np.intp),
        price=np.array([each.price for each in quoted]),
        dividend=np.array([each.dividend for each in quoted]),
        marginal=np.array(places),
        vol=np.array(vols)[places],
        has_own_price=np.zeros(count, bool),
        has_own_vol=np.zeros(count, bool),
        option_expiry=np.array([each.option_expiry for each in quoted]),
    )


def _with_copies(
    positions: Positions, underlyings: Underlyings, own: Mapping[str, Array]
) -> tuple[Positions, Underlyings]:
    """Give the trades that have numbers of their own a copy of their runs and their underlyings.
    Those with the same runs and the same kinds of number share one."""
    variant = np.zeros(positions.size, np.uint8)
    for column, numbers in own.items():
        variant |= ~np.isnan(numbers) * np.uint8(OWN_BITS[column])
    if "price1" in own and "price2" in own:
        variant |= (own["price1"] == own["price2"]) * np.uint8(OWN_BITS["equal"])
    if (variant == variant[0]).all():
        variant = repeated(variant[0], variant.size)
    examples, case_of = distinct_codes([variant, *(leg.first_run for leg in positions.legs)])
    variants = variant[examples].astype(np.intp)
    tables, schedules, legs = [underlyings], [positions.runs.schedule], []
    for number, leg in enumerate(positions.legs, 1):
        first, counts = leg.first_run[examples], leg.run_count[examples] * (variants > 0)
        starts, bits = counts.cumsum() - counts, variants.repeat(counts)
        new_first = np.where(variants, sum(map(len, schedules)) + starts, first)
        legs.append(leg._replace(first_run=picked(new_first, case_of)))
        runs = rows_of(positions.runs, (first - starts).repeat(counts) + np.arange(bits.size))
        has_price, has_vol = (bits & OWN_BITS.get(f"{x}{number}", 0) > 0 for x in ("price", "vol"))
        copy = rows_of(underlyings, runs.underlying)._replace(variant=bits, has_own_price=has_price)
        tables.append(copy._replace(vol=np.where(has_vol, np.nan, copy.vol), has_own_vol=has_vol))
        schedules.append(runs.schedule)
    whole = Underlyings(*map(np.concatenate, zip(*tables, strict=True)))
    copies = np.arange(underlyings.source.size, whole.source.size)
    runs = Runs(np.concatenate([positions.runs.underlying, copies]), np.concatenate(schedules))
    return replace(positions, legs=legs, runs=runs, has_own=variant > 0), whole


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
