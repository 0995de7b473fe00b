"""Sound trades, gathered into groups that one call can price."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array, rows_alike
from .._checks import VOLATILITY
from .._errors import quietly
from .._parameters import array_parameters, with_parameters
from .._vocabulary import listing
from ..copulas import Gaussian, StudentT
from ..marginals import Lognormal, Normal
from ..pricing import CopulaModel, Market, SpreadOption
from ..pricing.market import quoted_prices, with_prices
from .trades import Trades

GROUP_SIZE = 4096  # fixed, so that sums over a book are always taken in the same order
# A trade's own number replaces this parameter, in a part of one of these classes.
OWN_PARAMETERS = {
    "vol1": ("leg1", "sigma", (Lognormal, Normal)),
    "vol2": ("leg2", "sigma", (Lognormal, Normal)),
    "correlation": ("copula", "rho", (Gaussian, StudentT)),
}


class Timing(NamedTuple):
    """When each trade expires and pays, in years; and, for dated trades, the rest."""

    expiry: Array
    payment: Array
    rate: Array | None = None
    schedule_of: Any = None  # which of `fixings` each trade has
    fixings: Sequence[Any] = ()


class Group(NamedTuple):
    """Trades on one pair with one payoff and, if their laws take time to build, one expiry."""

    pair: str
    model: CopulaModel
    option: SpreadOption
    market: Market
    quantity: Array
    rows: NDArray[np.intp]

    @quietly()
    def take(self, index: Any) -> "Group":
        def some(column: Any) -> Any:
            return column[index] if isinstance(column, np.ndarray) else column

        option, own = self.option, array_parameters(self.model)
        terms = {x: some(getattr(option, x)) for x in ("strike", "expiry", "kind", "payment")}
        return Group(
            self.pair,
            with_parameters(self.model, {name: some(values) for name, values in own.items()}),
            replace(option, **terms, weights=tuple(map(some, option.weights))),
            with_prices(self.market, *map(some, (*quoted_prices(self.market), self.market.rate))),
            self.quantity[index],
            self.rows[index],
        )


def gather(
    trades: Trades,
    pairs: list[str],
    pair_of: NDArray[np.intp],
    models: Mapping[str, CopulaModel],
    markets: Mapping[str, Market],
    timing: Timing,
) -> list[Group]:
    """`pair_of` says which of `pairs` each trade is on. Unsound trades are left out of `trades`."""
    fields = ["strike", "weight1", "weight2", "forward1", "forward2", "rate", *OWN_PARAMETERS]
    columns: dict[str, Any] = {field: trades.numbers(field) for field in fields}
    columns |= {"expiry": timing.expiry, "payment": timing.payment, "quantity": trades.quantities()}
    columns["kind"], (payoffs, payoff_of) = trades.kinds(), trades.payoffs()
    blanks = {field: np.isnan(columns[field]) for field in fields[1:] if field in trades.cells}
    discounted = _take_discounts(trades, columns, timing)
    if "discount" in trades.cells:
        blanks["discount"] = ~discounted & np.isnan(trades.numbers("rate"))
        blanks["rate"] = np.zeros(trades.size, bool)
    for code, pair in enumerate(pairs):
        if pair in models and markets[pair].spot:
            in_spots = f"a trade has a discount factor, but the market of {pair!r} is in spots"
            trades.leave_out(discounted & (pair_of == code), in_spots)
        if pair in models:
            _complete(trades, columns, pair_of == code, pair, models[pair], markets[pair])
    sound = np.ones(trades.size, bool)
    sound[[*trades.problems]] = False
    for field, blank in blanks.items():
        trades.note_blanks(field, blank & sound, "1" if "weight" in field else "that of its pair")
    rows = np.flatnonzero(sound)
    groups, has_fixings, apart = [], np.zeros(trades.size, bool), timing.expiry
    if timing.fixings:
        has_fixings = np.array([own is not None for own in timing.fixings])[timing.schedule_of]
        apart = timing.schedule_of
    for alike in _runs(rows, pair_of * len(payoffs) + payoff_of):
        pair, payoff = pairs[pair_of[alike[0]]], payoffs[payoff_of[alike[0]]]
        model = models[pair]
        needs_laws = not (isinstance(model.leg1, Lognormal) and isinstance(model.leg2, Lognormal))
        for run in _runs(alike, np.where(needs_laws | has_fixings, apart, -1.0)):
            fixings = timing.fixings[timing.schedule_of[run[0]]] if has_fixings[run[0]] else None
            for start in range(0, run.size, GROUP_SIZE):
                some, terms = run[start : start + GROUP_SIZE], (payoff, fixings)
                groups.append(_group(trades, columns, some, pair, model, markets[pair], *terms))
    return groups


def _take_discounts(trades: Trades, columns: dict[str, Any], timing: Timing) -> NDArray[np.bool_]:
    """Turn each trade's own discount factor, or else the curve's, into its rate. Says which trades
    have their own."""
    factors, rates = trades.numbers("discount"), columns["rate"]
    given = ~np.isnan(factors)
    if given.any():
        trades.leave_out(given & ~np.isnan(rates), "it has both a rate and a discount")
        is_due = given & (timing.payment == 0.0)
        trades.leave_out(is_due & (factors != 1.0), "it pays today, but discount is not 1")
        rates[given] = -np.log(factors[given]) / np.where(is_due, 1.0, timing.payment)[given]
    if timing.rate is not None:
        columns["rate"] = np.where(np.isnan(rates), timing.rate, rates)
    return given


def _runs(rows: NDArray[np.intp], keys: NDArray[Any]) -> list[NDArray[np.intp]]:
    return [rows[run] for run in rows_alike([keys[rows]])]


def _complete(
    trades: Trades, columns: dict[str, Any], own: Any, pair: str, model: CopulaModel, market: Market
) -> None:
    """Fill the blanks of one pair's trades from its model and its market."""

    def given(field: str) -> Any:
        return own & ~np.isnan(columns[field])

    for leg in (1, 2):
        # A weight converts the unit of a forward. If others need one on the same forward, then a
        # blank is a gap, and not a 1.
        weighted, has_forward = given(f"weight{leg}"), given(f"forward{leg}")
        for alike in (has_forward, own & ~has_forward) if weighted.any() else ():
            gap = f"weight{leg} is blank, but other trades on {pair!r} have one"
            trades.leave_out(alike & ~weighted & (alike & weighted).any(), gap)
    if market.spot is not None:
        in_spots = f"a trade has its own forward, but the market of {pair!r} is in spots"
        trades.leave_out(given("forward1") | given("forward2"), in_spots)
    first, second = quoted_prices(market)
    defaults = {"weight1": 1.0, "weight2": 1.0, "forward1": first, "forward2": second}
    defaults["rate"] = market.rate
    for field, (part, name, kinds) in OWN_PARAMETERS.items():
        owner = getattr(model, part)
        if not isinstance(owner, kinds):
            unfit = f"{field} is given, but the {part} of {pair!r} is a {type(owner).__name__}"
            trades.leave_out(given(field), unfit)
            continue
        defaults[field] = getattr(owner, name)
        odd = np.flatnonzero(own & (columns[field] > VOLATILITY.usual))
        if odd.size and isinstance(owner, Lognormal):
            template = f"{field} is {columns[field][odd[0]]:g} or so in {{}}, but "
            trades.notes.append(listing(template + VOLATILITY.units, odd))
    for field, default in defaults.items():
        columns[field][own & np.isnan(columns[field])] = default
    with np.errstate(over="ignore", invalid="ignore"):
        legs = (columns[f"weight{leg}"] * np.abs(columns[f"forward{leg}"]) for leg in (1, 2))
        size = np.abs(columns["quantity"]) * (1.0 + sum(legs) + np.abs(columns["strike"]))
    too_large = "quantity = {:g} times the trade's size could overflow a total"
    trades.leave_out(own & (size >= 1e150), lambda row: too_large.format(columns["quantity"][row]))


@quietly()
def _group(
    trades: Trades,
    columns: Mapping[str, Any],
    rows: NDArray[np.intp],
    pair: str,
    model: CopulaModel,
    market: Market,
    payoff: str,
    fixings: Any,
) -> Group:
    column = {field: values[rows] for field, values in columns.items()}
    own = {
        f"{part}.{name}": column[field]
        for field, (part, name, kinds) in OWN_PARAMETERS.items()
        if field in trades.cells and isinstance(getattr(model, part), kinds)
    }
    weights = column["weight1"], column["weight2"]
    terms = column["strike"], column["expiry"], column["kind"], weights, payoff
    payment = None if np.array_equal(column["payment"], column["expiry"]) else column["payment"]
    return Group(
        pair,
        with_parameters(model, own),
        SpreadOption(*terms, fixings=fixings, payment=payment),
        with_prices(market, column["forward1"], column["forward2"], column["rate"]),
        column["quantity"],
        rows,
    )
