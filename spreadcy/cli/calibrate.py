"""``spreadcy calibrate``: a model file from a starting model and option quotes."""

import argparse
import dataclasses
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._base.errors import InputError
from .._display.plots import FAINT, prepared
from .._input.advice import naming
from .._parameters import require_one
from ..contracts import SpreadOption
from ..estimation import Calibration, calibrate, calibrate_marginal, filter_quotes
from ..estimation.chains import is_out_of_the_money, parity_doubts, price_step
from ..estimation.quotes.filter import Filtered
from ..io import plain
from ..io.chains.prices import MIDDLE
from ..io.chains.quotes import Quotes, read_quotes
from ..io.pricing_file import read_sections, require_sections
from ..market import Market
from ..market.prices import quoted_prices
from ..pricing import CopulaModel
from ..pricing.resolve import columns_of, forwards_at, resolve
from . import _flags
from ._output import new_figure, print_notes, save_figure, save_model

HELP = "Calibrate a model, or one of its legs, to option quotes, and write it to a file."

_MOST_SHOWN = 20  # dropped quotes


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("model", metavar="MODEL", help="the starting model file, JSON or TOML")
    add("quotes", metavar="QUOTES.csv", help="columns strike, kind, and price or bid and ask")
    _flags.add_outputs(parser, "calibrated.json")
    add("--leg", type=int, choices=(1, 2), help="the quotes are on this leg alone")
    text = "the parameters to fit, such as copula.theta leg1.sigma (default: all)"
    add("--free", nargs="+", action="extend", metavar="NAME", help=text)
    text = "limits, such as copula.theta=1:20 or leg1.sigma=:0.8"
    add("--bounds", nargs="+", action="extend", type=_bound, metavar="NAME=LOW:HIGH", help=text)
    text = "with --leg, fit implied vols and not prices"
    add("--errors-in", choices=("price", "vol"), default="price", help=text)

    add = (group := parser.add_argument_group("the options and the market")).add_argument
    add("--expiry", type=_flags.years, metavar="YEARS", help="if the file has none: 0.25, 43/365")
    add("--today", metavar="YYYY-MM-DD", help="the date of the quotes, if expiries are dates")
    add("--kind", choices=("call", "put"), help="use only this kind, or say which the file holds")
    add("--forward", type=float, nargs="+", metavar="F", help="both forwards; with --leg, its own")
    add("--rate", type=float, help="the continuous interest rate")
    _flags.add_weights(group)

    add = parser.add_argument_group("the filter").add_argument
    add("--tick", type=float, help="forgive arbitrage up to this (default: the prices' step)")
    text = "the range of strike over today's spread, such as 0.75 1.25"
    add("--moneyness", type=float, nargs=2, metavar=("LOW", "HIGH"), help=text)
    add("--otm", action="store_true", help="use only options that are out of the money")
    add("--no-filter", action="store_true", help="keep quotes that allow arbitrage")

    add = parser.add_argument_group("reading the quotes").add_argument
    add("--strike-scale", type=float, metavar="X", help="0.01 for strikes in cents")
    for name, settings in _flags.READING.items():
        add(_flags.flag(name), **settings)


def run(arguments: argparse.Namespace) -> int:
    """Calibrate, print a summary, write the files and return the exit status."""
    _flags.check_outputs(arguments, (arguments.model, arguments.quotes))
    sections, leg = _sections(arguments), arguments.leg
    with _flags.advising_sections(), naming(arguments.model):
        require_sections(sections, "market")
        start = plain.build_model(sections)
        require_one("the file", start, "calibrate")
        market = plain.build(Market, sections["market"], "market")
        terms = plain.build(SpreadOption, _terms(sections), "option")
        if market.shape or terms.shape or terms.payoff != "vanilla":
            raise InputError("to calibrate, give one market, one pair of weights and no digital")
    # Options on one leg are spreads over a second leg that is worth nothing.
    w1, w2 = (1.0, 1.0) if leg else terms.weights
    level = (
        quoted_prices(market)[leg - 1]
        if leg
        else np.array([w1, w2]) * np.array(quoted_prices(market))
    )
    reading = _flags.given(arguments, *_flags.READING, "kind", "today", "strike_scale")
    quotes = read_quotes(arguments.quotes, forward=level, **reading)
    expiry = _expiries(arguments, quotes)
    forwards = [np.broadcast_to(forward, expiry.shape) for forward in forwards_at(market, expiry)]
    f1, f2 = (forwards[leg - 1], 0.0 * expiry) if leg else forwards
    print(f"quotes: {arguments.quotes}, on {f'leg{leg}' if leg else 'the spread'}")
    print(f"  prices: {quotes.price_column}")
    print_notes(quotes.notes)
    print(f"market: {market}")
    weighted = Market((w1 * f1, w2 * f2), market.rate)
    row = columns_of(resolve(SpreadOption(quotes.strike, expiry, quotes.kind), weighted))
    print_notes(parity_doubts(row, quotes.price))
    quoted = [getattr(start, f"leg{n}") for n in ([leg] if leg else [1, 2])]
    keep = _sound(arguments, quotes, expiry, weighted, all(x.lowest_price >= 0 for x in quoted))
    if arguments.otm:
        keep &= is_out_of_the_money(row)
        print(f"  {keep.sum()} of them are out of the money")
    if not keep.any():
        raise InputError("no quote is left to fit; check the forwards, the expiry and the units")
    option = SpreadOption(quotes.strike[keep], expiry[keep], quotes.kind[keep], (w1, w2))
    model, result = _calibrate(arguments, start, option, market, f1[keep], quotes, keep)
    print(f"\n{result.summary()}\n")
    if arguments.plot:
        _draw(arguments, quotes, keep, result)
    if not leg:  # so that `spreadcy price` shows the quoted chain
        strikes, expiries = np.unique(option.strike).tolist(), np.unique(option.expiry).tolist()
        grid = {"strike": strikes, "expiry": _flags.axis(expiries, 1)}
        sections["option"] = _terms(sections) | grid | {"kind": arguments.kind or "call"}
    return save_model(arguments.output, sections | plain.to_plain(model), [result])


def _draw(arguments: argparse.Namespace, quotes: Quotes, keep: Any, fit: Calibration[Any]) -> None:
    figure = new_figure(9, 7)
    above, below = figure.subplots(2, 1, sharex=True, height_ratios=(5, 2))
    fit.plot(above).set_xlabel("")
    if arguments.errors_in == "price" and not keep.all():
        # Quotes that were left out must not stretch the axes.
        marks = above.scatter([], [], s=16, marker="x", color=FAINT, label="left out")
        marks.set_offsets(np.column_stack([quotes.strike[~keep], quotes.price[~keep]]))
        above.legend(fontsize="small")
    prepared(below, "", "strike", "model less quote").axhline(0.0, color="black", linewidth=0.7)
    below.plot(quotes.strike[keep], fit.residuals, "o", markersize=3)
    save_figure(figure, arguments.plot)


def _bound(text: str) -> tuple[str, tuple[float | None, ...]]:
    name, _, limits = text.partition("=")
    try:
        low, high = (float(end) if end else None for end in limits.split(":"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=LOW:HIGH") from None
    return name, (low, high)


def _sections(arguments: argparse.Namespace) -> dict[str, Any]:
    """The sections of the model file, with the values that flags give in place of the file's
    own."""
    market, forward, leg = _flags.given(arguments, "rate"), arguments.forward, arguments.leg
    if forward and len(forward) not in ((1, 2) if leg else (2,)):
        raise InputError("--forward takes the two legs' forwards or, with --leg, that leg's")
    if forward and len(forward) == 2:
        market["forward"] = forward
    overrides = {"market": market, "option": _flags.given(arguments, "weights")}
    sections = read_sections(arguments.model, overrides)
    if forward and len(forward) == 1:
        try:
            sections["market"]["forward"][leg - 1] = forward[0]
        except (LookupError, TypeError):
            raise InputError(
                f"{arguments.model}: has no forwards, so give --forward both"
            ) from None
    return sections


def _terms(sections: dict[str, Any]) -> Any:
    """The model file's option, with stand-ins for the strike, the expiry and the kind, which
    each quote has of its own."""
    option = sections.get("option", {})
    return option | {"strike": 0, "expiry": 0, "kind": "call"} if type(option) is dict else option


def _expiries(arguments: argparse.Namespace, quotes: Quotes) -> Array:
    if quotes.expiry is None and arguments.expiry is None:
        raise InputError(f"{arguments.quotes}: has no column of expiries; give --expiry, in years")
    if quotes.expiry is not None and arguments.expiry is not None:
        raise InputError(f"{arguments.quotes}: has its own expiries; leave --expiry out")
    return np.full(quotes.price.size, arguments.expiry) if quotes.expiry is None else quotes.expiry


def _sound(
    arguments: argparse.Namespace, quotes: Quotes, expiry: Array, market: Market, positive: bool
) -> Any:
    """The mask of the quotes that pass the filter. `market` holds the weighted forwards."""
    keep, forward = np.ones(quotes.price.size, dtype=bool), quoted_prices(market)
    if arguments.no_filter and (arguments.moneyness or arguments.tick is not None):
        raise InputError("--moneyness and --tick belong to the filter, which --no-filter turns off")
    if not arguments.no_filter:
        # The middle of a bid and an ask moves by half of the market's tick.
        quoted = np.r_[quotes.bid, quotes.ask] if quotes.price_column == MIDDLE else quotes.price
        tick = price_step(quoted) if arguments.tick is None else arguments.tick
        filtered = filter_quotes(
            quotes.price,
            quotes.strike,
            expiry,
            np.array(forward),
            kind=quotes.kind,
            rate=market.rate,
            tick=tick,
            moneyness=tuple(arguments.moneyness) if arguments.moneyness else None,
            positive=positive,
        )
        title, *dropped = filtered.summary().splitlines()[: 1 + len(filtered.reasons)]
        print(f"filter: with a tick of {tick:g}, {title}", *dropped[:_MOST_SHOWN], sep="\n")
        if len(dropped) > _MOST_SHOWN:
            print(f"  and {len(dropped) - _MOST_SHOWN} more; filter_quotes, in Python, lists all")
        keep &= filtered.keep
        _refuse_if_most_are_unsound(filtered)
    return keep


def _refuse_if_most_are_unsound(filtered: Filtered) -> None:
    """Stop if the filter dropped most quotes, as a fit to the rest would look like a success."""
    reasons = [reason for reason in filtered.reasons.values() if "moneyness" not in reason]
    if len(reasons) > filtered.keep.sum():
        above, below = (sum(f"{word} its" in x for x in reasons) for word in ("above", "below"))
        if 2 * max(above, below) < len(reasons):
            cause = "allow arbitrage with others, so the kinds, the expiries or --tick"
        elif above > below:
            cause = "break their upper bounds, so the units of the prices or the forward"
        else:
            cause = "are below their bounds, so the forward, the kinds or the units"
        raise InputError(
            f"most quotes were dropped, {len(reasons)} of them, and no model was written: they "
            f"{cause} may be wrong. --no-filter keeps them"
        )


def _calibrate(
    arguments: argparse.Namespace,
    start: CopulaModel,
    option: SpreadOption,
    market: Market,
    forward: Array,
    quotes: Quotes,
    keep: Any,
) -> tuple[CopulaModel, Calibration[Any]]:
    part = f"leg{arguments.leg}"
    prefix = f"{part}." if arguments.leg else ""
    for name in arguments.free or ():
        if not name.startswith(prefix) and name.startswith(("leg1.", "leg2.", "copula.")):
            raise InputError(f"quotes on {part} alone say nothing of {name}")
    free = [name.removeprefix(prefix) for name in arguments.free] if arguments.free else None
    settings: dict[str, Any] = {
        "weights": None if quotes.weight is None else quotes.weight[keep],
        "bounds": {name.removeprefix(prefix): ends for name, ends in arguments.bounds or ()},
    }
    if not arguments.leg:
        if arguments.errors_in == "vol":
            raise InputError("--errors-in vol needs --leg: a spread is calibrated to its prices")
        whole = calibrate(start, option, market, quotes.price[keep], free, **settings)
        return whole.model, whole
    settings |= {"kind": option.kind, "rate": market.rate, "errors_in": arguments.errors_in}
    chain = option.strike, option.expiry, forward, quotes.price[keep]
    result = calibrate_marginal(getattr(start, part), *chain, free, **settings)
    return dataclasses.replace(start, **{part: result.model}), result
