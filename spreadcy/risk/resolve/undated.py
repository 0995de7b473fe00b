"""Trades whose times are in years, with a model and a market for each pair."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._base.arrays import picked, repeated
from ..._base.checks import SAME_TIME, instance, one_of
from ..._base.errors import InputError
from ..._input.trade_columns import DATE_FIELDS, LEG_FIELDS
from ..._parameters import require_one
from ...contracts.schedules import AT_EXPIRY, NOTHING_TO_COME, Schedules
from ...market import Market
from ...market.prices import quoted_prices
from ...pricing import CopulaModel
from ...pricing.resolve import require_two_prices
from ..factors import NO_SOURCE, NONE, Entry, Source
from ..pairs import Pair, Pairs, named_in
from ..positions import Runs, TradeLegs
from .quotes import Joined, Quoted, Quotes
from .to_positions import Resolved, Timing, to_positions
from .trade_table import Trades

SOLE_PAIR = "first/second"


def resolve_undated(trades: Trades, models: Any, markets: Any, today: Any) -> Resolved:
    """Turn trades whose times are in years into positions, with a model and a market for each
    pair."""
    _pass_over_legs(trades, models if isinstance(models, Mapping) else markets)
    named, code_of = trades.words("pair", str, "")
    modelled = _pair_names(named if "pair" in trades.cells else None, models, markets)
    models = _by_pair("models", models, modelled, CopulaModel)
    markets = _by_pair("markets", markets, modelled, Market)
    for name in modelled:
        _check_pair(name, models[name], markets[name])
    # A pair that has a model and no trade may still be named in a scenario.
    named = named if "pair" in trades.cells else modelled
    names = sorted({*named, *modelled})
    code_of = np.searchsorted(np.array(names, object), np.array(named, object))[code_of]
    each = [Pair(named_in(x) or [f"{x}.leg1", f"{x}.leg2"], is_modelled=x in models) for x in names]
    pairs = Pairs(names, code_of, each)
    is_unknown = pairs.for_trades(not pair.is_modelled for pair in each)
    trades.leave_out(is_unknown, lambda row: one_of("pair", names[code_of[row]], modelled))
    for field in DATE_FIELDS.keys() & trades.cells.keys() - {"payment"}:
        dated = f"it has {field}, which needs Book.from_market_data"
        trades.leave_out(~np.isnat(trades.dates(field)), dated)
    expiry = payment = trades.times("expiry", today)
    if "payment" in trades.cells:
        given = trades.times("payment", today)
        trades.leave_out(given < expiry - SAME_TIME, "payment is before expiry")
        payment = np.fmax(given, expiry)
    # Each leg of each pair is one source and one run, in the same order.
    quotes, count = _quotes(pairs, models, markets), trades.size
    runs = Runs(np.arange(len(quotes.sources)), np.full(len(quotes.sources), AT_EXPIRY))
    runs.schedule[NONE] = NOTHING_TO_COME
    legs = [
        TradeLegs(
            first_run=picked(runs.underlying[1 + leg :: 2], code_of),
            run_count=repeated(1, count),
            weight=repeated(sign, count),
            known=repeated(0.0, count),
            past=repeated(NONE, count),
        )
        for leg, sign in enumerate((1.0, -1.0))
    ]
    timing = Timing(expiry, payment, legs, runs, Schedules.of([]), [{}])
    rates = np.array([markets[name].rate if name in markets else 0.0 for name in names])
    return to_positions(trades, pairs, timing, quotes, picked(rates, code_of))


def _quotes(
    pairs: Pairs, models: Mapping[str, CopulaModel], markets: Mapping[str, Market]
) -> Quotes:
    sources, quoted = [NO_SOURCE], [Quoted()]
    for code, (name, pair) in enumerate(zip(pairs.names, pairs.each, strict=True)):
        sources += [Source(code, leg, underlying) for leg, underlying in enumerate(pair.legs)]
        if not pair.is_modelled:
            quoted += [Quoted(), Quoted()]
            continue
        model, market = models[name], markets[name]
        prices: Any = quoted_prices(market)
        dividends: Any = market.dividend if market.spot else (np.nan, np.nan)
        for leg, marginal in enumerate((model.leg1, model.leg2)):
            entry = Entry(f"{name}.leg{leg + 1}", marginal)
            quoted.append(Quoted(prices[leg], entry, dividend=dividends[leg]))

    def join(first: Source, *_: object) -> Joined:
        name = pairs.names[first.pair]
        return Joined(Entry(f"{name}.copula", models[name].copula)) if name in models else Joined()

    return Quotes(sources, quoted, join)


def _pass_over_legs(trades: Trades, keyed: object) -> None:
    """Ignore the columns `leg1` and `leg2`, with a note, if the book has only one model and no
    trade's legs make that model's pair.

    Every trade then takes that one model. The columns are never ignored if the caller chose them
    with `columns`.
    """
    if "leg1" not in trades.names or {*LEG_FIELDS} & {*trades.units.settled}:
        return
    pairs = [*map(str, keyed)] if isinstance(keyed, Mapping) else [SOLE_PAIR]
    if len(pairs) == 1 and pairs[0] not in trades.cells["pair"]:
        del trades.cells["pair"]
        first, second = (trades.names[leg] for leg in LEG_FIELDS)
        trades.notes.append(
            f"passed over the columns {first!r} and {second!r}, which name no pair that has a "
            f"model, and took every trade to be on {pairs[0]!r}"
        )


def _check_pair(name: str, model: CopulaModel, market: Market) -> None:
    require_two_prices(market)
    if market.shape:
        raise InputError(f"the market of {name!r} must hold numbers, not arrays")
    require_one(f"the model of {name!r}", model, "a Book")
    if market.discount is not None:
        raise InputError(f"the market of {name!r} must have a rate: a discount is by trade")


def _pair_names(named: list[str] | None, models: object, markets: object) -> list[str]:
    """The names of the pairs that have a model. `named` are those of the trades, if they say."""
    keyed = models if isinstance(models, Mapping) else markets
    if isinstance(keyed, Mapping):
        pairs = sorted(map(str, keyed))
    else:
        pairs = [SOLE_PAIR] if named is None else [pair for pair in named if pair]
        if len(pairs) > 1:
            raise InputError(
                f"the trades are on {len(pairs)} pairs: give models or markets by pair"
            )
    if len(pairs) != 1 and named is None:
        raise InputError("trades needs a column 'pair' to say which model each trade has")
    return pairs


def _by_pair(name: str, given: Any, pairs: list[str], kind: type) -> dict[str, Any]:
    keyed = {str(k): v for k, v in given.items()} if isinstance(given, Mapping) else None
    found = {pair: given if keyed is None else keyed.get(pair) for pair in pairs}
    for pair, value in found.items():
        instance(f"{name}[{pair!r}]", value, kind, f"a {kind.__name__}")
    return found
