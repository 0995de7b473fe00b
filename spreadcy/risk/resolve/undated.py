"""Trades whose times are in years, with a model and a market for each pair."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._base.checks import SAME_TIME, instance, one_of
from ..._base.errors import InputError
from ..._input.trade_columns import DATE_FIELDS, LEG_FIELDS
from ..._parameters import require_one
from ...market import Market
from ...market.prices import quoted_prices
from ...pricing import CopulaModel
from ...pricing.resolve import require_two_prices
from ..pairs import Pair, Pairs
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
    found = {name: _pair(name, models[name], markets[name]) for name in modelled}
    # A pair that has a model and no trade may still be named in a scenario.
    named = named if "pair" in trades.cells else modelled
    names = sorted({*named, *modelled})
    code_of = np.searchsorted(np.array(names, object), np.array(named, object))[code_of]
    pairs = Pairs(names, code_of, [found.get(name) for name in names])
    is_unknown = np.array([pair is None for pair in pairs.found], bool)[code_of]
    trades.leave_out(is_unknown, lambda row: one_of("pair", names[code_of[row]], modelled))
    for field in DATE_FIELDS.keys() & trades.cells.keys() - {"payment"}:
        dated = f"it has {field}, which needs Book.from_market_data"
        trades.leave_out(~np.isnat(trades.dates(field)), dated)
    expiry = payment = trades.times("expiry", today)
    if "payment" in trades.cells:
        given = trades.times("payment", today)
        trades.leave_out(given < expiry - SAME_TIME, "payment is before expiry")
        payment = np.fmax(given, expiry)
    return to_positions(trades, pairs, Timing(expiry, payment, []))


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


def _pair(name: str, model: CopulaModel, market: Market) -> Pair:
    require_two_prices(market)
    if market.shape:
        raise InputError(f"the market of {name!r} must hold numbers, not arrays")
    require_one(f"the model of {name!r}", model, "a Book")
    if market.discount is not None:
        raise InputError(f"the market of {name!r} must have a rate: a discount is by trade")
    numbers: Any = quoted_prices(market), market.rate, market.dividend if market.spot else None
    return Pair(model.leg1, model.leg2, model.copula, *numbers)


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
