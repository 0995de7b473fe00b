"""``spreadcy book``: prices, Greeks and totals for a table of trades."""

import argparse
import json
import math
import sys
from collections.abc import Mapping
from contextlib import redirect_stdout
from functools import partial
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._display.reports import MONEY, money
from .._input.advice import naming
from .._input.trade_columns import TRADE_HEADINGS
from ..io import plain
from ..io.market_file import read_market_data
from ..io.pricing_file import read_sections, require_sections
from ..io.shocks import read_shocks
from ..io.trades import read_trades
from ..market import Market
from ..pricing import CopulaModel
from ..risk import Book, Scenarios
from ..risk.explanation import WAYS_TO_EXPLAIN, Explanation
from ..risk.resolve.undated import SOLE_PAIR
from ..risk.value.book_value import BookValue, ladder_of, total_of
from ..risk.value.ladder import RUNGS
from . import _flags
from ._output import FORMATS, new_figure, print_columns, save_figure

HELP = "Value a table of trades, today or under scenarios."

_READING = ("decimal", "sheet", "encoding")
_LEVELS = (0.95, 0.975, 0.99)


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("trades", metavar="TRADES.csv", help=f"with the columns {', '.join(TRADE_HEADINGS)}")
    text = "a model file with a market, such as brent/wti=model.json; once for each pair"
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("--model", action="append", metavar="[PAIR=]FILE", help=text)
    text = "one day's forwards, vols and fixings by name, for dated trades"
    source.add_argument("--market", metavar="FILE", help=text)
    add("--explain", metavar="LATER", help="print the change in value to a later market file")
    text = "how to explain it; default: revaluation"
    add("--by", choices=WAYS_TO_EXPLAIN, default="revaluation", help=text)
    add("--ladder", action="store_true", help="print delta, gamma and vega by underlying")
    add("--no-greeks", action="store_true", help="print prices and values alone")
    add("--plot", metavar="FILE.png", help="also draw the ladder, the explanation or the scenarios")
    add("--today", metavar="YYYY-MM-DD", help="the date of the valuation, if expiries are dates")
    add("--format", choices=FORMATS, default="csv", help="default: csv")
    add("--workers", type=int, metavar="N", help="the number of threads")
    text = "print the P&L of each row of shocks, with VaR and expected shortfall"
    add("--scenarios", metavar="SHOCKS.csv", help=text)
    add("--absolute", action="store_true", help="price shocks are amounts, not fractions")
    text = "what to do with a shock that no trade uses; default: raise"
    add("--unused", choices=("raise", "ignore"), default="raise", help=text)
    add("--clip", action="store_true", help="hold each shocked parameter within its range")
    group = parser.add_argument_group("reading the tables")
    text = "what a column of trades holds, such as 'Volume bbl=quantity'"
    listed: dict[str, Any] = {"nargs": "+", "action": "extend"}
    group.add_argument("--columns", type=_meaning, metavar="NAME=FIELD", help=text, **listed)
    group.add_argument("--ignore", metavar="NAME", help="columns that are not needed", **listed)
    for name in ("date_order", *_READING):
        group.add_argument(_flags.flag(name), **_flags.READING[name])


def run(arguments: argparse.Namespace) -> int:
    """Print the result. The exit status is 1 if a trade was left out."""
    reading = _flags.given(arguments, *_READING)
    settling = {"columns": dict(arguments.columns or ()), "ignore": arguments.ignore}
    dates = _flags.given(arguments, "today", "date_order")
    _check_flags(arguments)
    trades = read_trades(arguments.trades, **settling, **dates, **reading)
    doubts = _flags.given(arguments, "date_order", "decimal")
    if arguments.market:
        data = read_market_data(arguments.market, **doubts)
        make = partial(Book.from_market_data, trades, data)
    else:
        make = partial(Book, trades, *_models(arguments.model, trades))
    with naming(arguments.trades):
        book = make()
    if arguments.explain:
        later = read_market_data(arguments.explain, **doubts)
        result: Any = book.explain(later, arguments.workers, by=arguments.by)
        _print_explanation(result, arguments.format)
    elif arguments.scenarios:
        reading.pop("sheet", None)
        result = _print_scenarios(arguments, book, trades["id"], reading)
    else:
        result = book.value(arguments.workers, greeks=not arguments.no_greeks)
        _print_value(result, arguments)
    if arguments.plot:
        figure = new_figure(8.0, 4.5)
        result.plot(figure.subplots())
        with redirect_stdout(sys.stderr):  # the table may be going to a file
            save_figure(figure, arguments.plot)
    if left_out := result.left_out:
        row, reason = next(iter(left_out.items()))
        print(
            f"spreadcy: error: {len(left_out)} of {len(trades['id'])} trades are left out of the "
            f"totals; the first is {trades['id'][row]!r}: {reason}",
            file=sys.stderr,
        )
    return 1 if left_out else 0


def _check_flags(arguments: argparse.Namespace) -> None:
    """Refuse flags that do not go together."""
    is_other_work = arguments.explain or arguments.scenarios
    faults = {
        "--today goes with --model: a market file has its own date": (
            arguments.market and arguments.today
        ),
        "--explain needs --market, and no --scenarios": (
            arguments.explain and (arguments.scenarios or not arguments.market)
        ),
        "--by goes with --explain": arguments.by != "revaluation" and not arguments.explain,
        "--unused and --clip go with --scenarios": (
            (arguments.clip or arguments.unused != "raise") and not arguments.scenarios
        ),
        "--ladder and --no-greeks go with neither --explain nor --scenarios": (
            (arguments.ladder or arguments.no_greeks) and is_other_work
        ),
        "--ladder and --plot need the Greeks": (
            arguments.no_greeks and (arguments.ladder or arguments.plot)
        ),
    }
    if found := [text for text, is_found in faults.items() if is_found]:
        raise InputError(found[0])


def _meaning(text: str) -> tuple[str, str]:
    name, _, field = text.rpartition("=")
    if not name:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=FIELD")
    return name, field


def _models(
    flags: list[str], trades: Mapping[str, list[Any]]
) -> tuple[dict[str, CopulaModel], dict[str, Market]]:
    """Read each --model file, for its pair's model and market."""
    models, markets = {}, {}
    for flag in flags:
        pair, _, path = flag.partition("=") if "=" in flag else ("", "", flag)
        if not pair:
            named = set(trades.get("pair", [])) - {""}
            if len(named) > 1 or len(flags) > 1:
                raise InputError("with several pairs, give each as --model PAIR=FILE")
            pair = named.pop() if named else SOLE_PAIR
        if pair in models:
            raise InputError(f"--model names the pair {pair!r} twice")
        sections = read_sections(path, {})
        with naming(path):
            if "market" not in sections:
                raise InputError("needs a section 'market', with the forwards or the spots")
            require_sections(sections)
            models[pair] = plain.build_model(sections)
            markets[pair] = plain.build(Market, sections["market"], "market")
    return models, markets


def _cells(trades: Mapping[str, Any]) -> dict[str, list[Any]]:
    return {
        name: [
            None if isinstance(x, float) and math.isnan(x) else x
            for x in np.asarray(values).tolist()
        ]
        for name, values in trades.items()
    }


def _records(columns: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _print_explanation(explanation: Explanation, form: str) -> None:
    columns, sums = _cells(explanation.trades), {**explanation.by_cause, "total": explanation.total}
    if form == "json":
        print(json.dumps({"trades": _records(columns)} | sums, indent=2))
        return
    for name, cells in columns.items():
        cells.append({"id": "TOTAL", **sums}.get(name))
    print_columns(columns, form, dict.fromkeys(columns, MONEY))
    if form == "table":
        print(f"\nThe change in value is {money(explanation.total)}")


def _print_value(value: BookValue, arguments: argparse.Namespace) -> None:
    columns, form = _cells(value.trades), arguments.format
    formats = dict.fromkeys((*columns, *RUNGS), MONEY) | {"quantity": ",.12g"}
    if arguments.ladder:
        print_columns(_cells(ladder_of(value).columns), form, formats)
        return
    if form == "json":
        sums = {"totals": value.totals, "deltas": value.deltas, "vegas": value.vegas}
        print(json.dumps({"trades": _records(columns), **sums, "total": total_of(value)}, indent=2))
        return
    # A dated book has a pair for nearly every month, so a reader is given other totals.
    is_by_underlying = form == "table" and arguments.market
    totals = value.totals
    if is_by_underlying:
        summable = ("value", "theta", "rho", "left_out", "missing")
        totals = {"": {x: total_of(value, x) for x in summable if x in (*columns, *summable[-2:])}}
    for pair, total in totals.items():
        counts = {"left out": total["left_out"], "Greeks missing": total["missing"]}
        problem = ", ".join(f"{count:.0f} {what}" for what, count in counts.items() if count)
        row = {**total, "id": "TOTAL", "pair": pair, "problem": problem}
        for name, cells in columns.items():
            cells.append(row.get(name))
    print_columns(columns, form, formats)
    if is_by_underlying and not arguments.no_greeks:
        print()
        print_columns(_cells(ladder_of(value).columns), form, formats)


def _print_scenarios(
    arguments: argparse.Namespace,
    book: Book,
    ids: list[Any],
    reading: Mapping[str, Any],
) -> Scenarios:
    relative = not arguments.absolute
    shocks = read_shocks(arguments.scenarios, relative=relative, **reading)
    with naming(arguments.scenarios):
        settings = _flags.given(arguments, "workers", "unused", "clip")
        result = book.scenarios(shocks, relative=relative, **settings)
    labels = shocks.get("scenario", [*range(result.pnl.size)])
    risk = {f"VaR {level:.1%}": result.var(level) for level in _LEVELS}
    risk |= {f"ES {level:.1%}": result.expected_shortfall(level) for level in _LEVELS}
    if arguments.format == "json":
        left_out = [{"id": ids[row], "problem": reason} for row, reason in result.left_out.items()]
        rows = {"scenario": labels, "pnl": result.pnl.tolist()}
        print(json.dumps({**rows, **risk, "left_out": left_out}, indent=2))
    else:
        columns = {"scenario": [*labels, *risk], "pnl": [*result.pnl.tolist(), *risk.values()]}
        print_columns(columns, arguments.format, {"pnl": MONEY})
    return result
