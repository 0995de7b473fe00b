"""Resolve: a table of trades, and what a market says of their pairs, give `Positions`.

Both kinds of book come here. The work is by columns, with only a few look-ups for each pair.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._base.arrays import Array, distinct_part, picked, repeated, used_codes
from ..._base.checks import SAME_TIME, VOLATILITY
from ..._input.vocabulary import listing
from ...contracts.average import AT_EXPIRY, Schedule
from ...copulas import Comonotonic, Gaussian
from ...copulas.weakened import Decayed
from ...marginals import Lognormal, Normal
from ...market.discounting import DiscountCurve
from ...pricing.resolve import ON_FUTURES
from ..pairs import NO_PAIR, Pairs
from ..positions import CONTRACTS, NO_ROLL, OWN_PARAMETERS, Positions
from ..rolls import Roll
from .currencies import currencies_of
from .trade_table import Trades

# The columns in which a trade may have its own value.
OWN_COLUMNS = ("weight1", "weight2", "forward1", "forward2", "rate", *OWN_PARAMETERS)
LARGEST_POSITION = 1e150  # a total of such positions, or of their gammas, is still finite


class Timing(NamedTuple):
    """When each trade expires and pays, in years, and how its legs are observed."""

    expiry: Array
    payment: Array
    schedules: list[Schedule]
    places: Any = (AT_EXPIRY, AT_EXPIRY)  # for each leg, of each trade's schedule in that list
    known: Any = (0.0, 0.0)
    rolls: Sequence[Roll] = ()
    roll_of: Any = NO_ROLL  # each trade's place in those


class Resolved(NamedTuple):
    """A book's positions, with the pairs and the table of trades that they came from."""

    positions: Positions
    pairs: Pairs
    trades: Trades  # with the reason for each that is left out, and the notes


def to_positions(
    trades: Trades,
    pairs: Pairs,
    timing: Timing,
    curve: DiscountCurve | None = None,
    is_tied: Any = False,
    fx: Mapping[str, float] | None = None,
) -> Resolved:
    """Turn the sound trades into positions, and record in `trades` why each other is left out.

    `is_tied` marks the trades whose two legs are one underlying.
    """
    own = {"strike": trades.strikes()} | {field: trades.numbers(field) for field in OWN_COLUMNS}
    quantity, sign = trades.quantities(), trades.signs()
    contracts, contract_of = trades.contracts()
    blanks = {field: np.isnan(own[field]) for field in OWN_COLUMNS if field in trades.cells}
    marginals, copulas, columns = _by_trade(pairs)
    if np.any(is_tied):
        columns["copula"] = np.where(is_tied, len(copulas), columns["copula"])
        copulas.append(Comonotonic())
    _undo_decay(copulas, columns, ~np.isnan(own["correlation"]))
    if "discount" in trades.cells:
        blanks["discount"] = np.isnan(own["rate"]) & ~_take_discounts(trades, pairs, own, timing)
        blanks["rate"] = np.zeros(trades.size, bool)
    _check_weights(trades, pairs, own)
    in_spots = "a trade has its own forward, but the market of {!r} is in spots"
    has_forward = ~(np.isnan(own["forward1"]) & np.isnan(own["forward2"]))
    leave_out_on(trades, pairs, columns["is_spot"] & has_forward, in_spots)
    for field, (part, _, _) in OWN_PARAMETERS.items():
        parts = copulas if part == "copula" else marginals
        columns[field] = _own_parameter(trades, pairs, field, own[field], parts, columns[part])
    for leg in "12":
        columns[f"weight{leg}"] = _or_else(own[f"weight{leg}"], 1.0)
        columns[f"price{leg}"] = _or_else(own[f"forward{leg}"], columns[f"price{leg}"])
    columns["has_own_rate"] = ~np.isnan(own["rate"])
    columns["rate"] = columns["short_rate"] = _or_else(own["rate"], columns["rate"])
    columns |= {"strike": own["strike"], "sign": sign, "quantity": quantity}
    columns |= {"row": np.arange(trades.size), "pair": pairs.code_of}
    columns["contract"] = picked(np.array([*map(CONTRACTS.index, contracts)], np.intp), contract_of)
    currencies, rates = currencies_of(trades, fx)
    columns, pairs = columns | rates, pairs._replace(currencies=currencies)
    columns |= {"expiry": timing.expiry, "payment": timing.payment}
    columns["on_curve"] = np.isnan(columns["rate"])
    _take_third_legs(trades, pairs, timing, columns)
    for leg, place, known in zip("12", timing.places, timing.known[:2], strict=True):
        columns[f"schedule{leg}"] = np.broadcast_to(place, trades.size)
        columns[f"known{leg}"] = np.broadcast_to(known, trades.size)
    columns["roll"] = np.broadcast_to(timing.roll_of, trades.size)
    if timing.rolls:  # their mean prices serve only to size the trades
        by_roll = np.array([*(roll.mean_prices()[:2] for roll in timing.rolls), (0, 0)])
        means = by_roll[columns["roll"]]
        columns |= {f"price{leg + 1}": columns[f"price{leg + 1}"] + means[:, leg] for leg in (0, 1)}
    positions = Positions(columns, marginals, copulas, timing.schedules, [*timing.rolls])
    _check_sizes(trades, positions)
    if "american" in contracts:
        early = columns["contract"] == CONTRACTS.index("american")
        trades.leave_out(early & columns["is_spot"], f"American exercise {ON_FUTURES}")
        is_late = timing.payment > timing.expiry + SAME_TIME
        trades.leave_out(early & is_late, "American exercise is not supported with a later payment")
    is_sound = np.ones(trades.size, bool)
    is_sound[[*trades.problems]] = False
    for field, blank in blanks.items():
        is_needed = is_sound & _needs(trades, pairs, field)
        trades.note_blanks(
            field, blank & is_needed, "1" if "weight" in field else "that of its pair"
        )
    positions = positions if is_sound.all() else positions.take(is_sound)
    return Resolved(positions.on_curve(curve) if curve else positions, pairs, trades)


def _take_third_legs(trades: Trades, pairs: Pairs, timing: Timing, columns: dict[str, Any]) -> None:
    weights = trades.numbers("weight3")
    if "weight3" not in trades.cells and len(timing.known) < 3:
        return
    counts = [len(pairs.underlyings(code)) for code in range(len(pairs.names))]
    has_third, is_blank = np.array(counts, int)[pairs.code_of] == 3, np.isnan(weights)
    unfit = "weight3 is given, but {!r} has no third leg"
    leave_out_on(trades, pairs, ~has_third & ~is_blank & (weights != 1.0), unfit)
    # Three legs seldom have one unit. So beside any other weight, a missing one is a gap.
    is_weighted = (columns["weight1"] != 1.0) | (columns["weight2"] != 1.0)
    leave_out_on(trades, pairs, has_third & is_blank & is_weighted, "weight3 is missing for {!r}")
    if len(timing.known) == 3:
        columns |= {"weight3": _or_else(weights, 1.0), "known3": timing.known[2]}


def _needs(trades: Trades, pairs: Pairs, field: str) -> Any:
    """Whether each trade uses a field, so that a blank in it is worth a note."""
    needs = ~trades.is_linear if field in OWN_PARAMETERS else True
    if pairs.legs and (field.endswith("2") or field == "correlation"):
        needs = needs & pairs.for_trades(len(own) > 1 for own in pairs.legs)
    return needs


def leave_out_on(trades: Trades, pairs: Pairs, rows: Any, reason: str) -> None:
    """Leave some trades out of the book. The ``{}`` in `reason` is filled with each one's pair."""
    trades.leave_out(rows, lambda row: reason.format(pairs.names[pairs.code_of[row]]))


def _or_else(own: Array, default: Any) -> Array:
    is_blank = np.isnan(distinct_part(own))
    if is_blank.all():
        return default if np.ndim(default) else repeated(default, own.size)
    return np.where(is_blank, default, own) if is_blank.any() else own


def _by_trade(pairs: Pairs) -> tuple[list[Any], list[Any], dict[str, Any]]:
    """The distinct marginals and copulas, and the columns that the trades take from their pairs."""
    found = [pair or NO_PAIR for pair in pairs.found]
    marginals = {id(leg): leg for pair in found for leg in (pair.leg1, pair.leg2)}
    copulas = {id(pair.copula): pair.copula for pair in found}
    places = {key: place for parts in (marginals, copulas) for place, key in enumerate(parts)}
    names = "leg1", "leg2", "copula"
    columns = {x: np.array([places[id(getattr(pair, x))] for pair in found], int) for x in names}
    rows = [(*p.prices, p.rate, *(p.yields or (0.0, 0.0)), *p.option_expiries) for p in found]
    numbers = np.array(rows, float)
    fields = "price1", "price2", "rate", "yield1", "yield2", "option_expiry1", "option_expiry2"
    columns |= zip(fields, numbers.reshape(-1, len(fields)).T, strict=True)
    columns["is_spot"] = np.array([pair.yields is not None for pair in found], bool)
    by_trade = {name: picked(values, pairs.code_of) for name, values in columns.items()}
    return [*marginals.values()], [*copulas.values()], by_trade


def _undo_decay(copulas: list[Any], columns: dict[str, Any], has_own: Any) -> None:
    """Take the decay off the copula of a trade with its own correlation, which includes it."""
    places = used_codes(columns["copula"][has_own]) if Decayed in map(type, copulas) else ()
    for place in places:
        if isinstance(decayed := copulas[place], Decayed):
            is_undone = has_own & (columns["copula"] == place)
            columns["copula"] = np.where(is_undone, len(copulas), columns["copula"])
            copulas.append(Gaussian(1.0) if isinstance(decayed.base, Comonotonic) else decayed.base)


def _take_discounts(trades: Trades, pairs: Pairs, own: dict[str, Array], timing: Timing) -> Any:
    """Turn each trade's own discount factor into its rate, and say which trades have one."""
    factors, rates = trades.numbers("discount"), own["rate"].copy()
    given, is_due = ~np.isnan(factors), timing.payment == 0.0
    trades.leave_out(given & ~np.isnan(rates), "it has both a rate and a discount")
    trades.leave_out(given & is_due & (factors != 1.0), "it pays today, but discount is not 1")
    is_spot = pairs.for_trades(bool(pair and pair.yields) for pair in pairs.found)
    in_spots = "a trade has a discount factor, but the market of {!r} is in spots"
    leave_out_on(trades, pairs, given & is_spot, in_spots)
    rates[given] = -np.log(factors[given]) / np.where(is_due, 1.0, timing.payment)[given]
    own["rate"] = rates
    return given


def _check_weights(trades: Trades, pairs: Pairs, own: Mapping[str, Array]) -> None:
    """Leave out a trade whose weight is blank, if other trades on the same forward have one.

    A weight converts the forward's unit, as 42 does from gallons to barrels. So such a blank is
    probably missing data, and the default of 1 would be wrong.
    """
    for leg in "12":
        if f"weight{leg}" in trades.cells:
            is_weighted = ~np.isnan(own[f"weight{leg}"])
            forward = 2 * pairs.code_of + np.isnan(own[f"forward{leg}"])
            needs_one = np.bincount(forward, is_weighted)[forward] > 0
            gap = f"weight{leg} is blank, but other trades on {{!r}} have one"
            leave_out_on(trades, pairs, needs_one & ~is_weighted, gap)


def _own_parameter(
    trades: Trades, pairs: Pairs, field: str, given: Array, parts: list[Any], places: Any
) -> Array:
    """Each trade's vol or correlation: its own, or else its model's; NaN if its model has no
    such parameter."""
    part, name, kinds = OWN_PARAMETERS[field]
    usual = np.array([getattr(x, name) if isinstance(x, kinds) else np.nan for x in parts])[places]
    if field not in trades.cells:
        return np.asarray(usual)
    given = np.where(trades.is_linear, np.nan, given) if trades.is_linear.any() else given
    trades.leave_out(
        np.isnan(usual) & ~np.isnan(given),
        lambda row: (
            f"{field} is given, but the {part} of {pairs.names[pairs.code_of[row]]!r} is a "
            f"{type(parts[places[row]]).__name__}"
        ),
    )
    most = Normal.domains["sigma"].most
    trades.leave_out(given > most, lambda row: f"{field} = {given[row]:g} is over {most:g}")
    is_lognormal = np.array([isinstance(x, Lognormal) for x in parts], bool)[places]
    if (odd := np.flatnonzero(is_lognormal & (given > VOLATILITY.usual))).size:
        template = f"{field} is {given[odd[0]]:g} or so in {{}}, but {VOLATILITY.units}"
        trades.notes.append(listing(template, odd))
    return _or_else(given, usual)


def _check_sizes(trades: Trades, positions: Positions) -> None:
    quantity = positions["quantity"]
    with np.errstate(over="ignore", invalid="ignore"):
        size = np.abs(quantity) * (1.0 + positions.scales())
    too_large = "quantity = {:g} times the trade's size could overflow a total"
    trades.leave_out(size >= LARGEST_POSITION, lambda row: too_large.format(quantity[row]))
