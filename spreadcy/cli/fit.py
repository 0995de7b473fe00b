"""``spreadcy fit``: a model file from two price histories."""

import argparse
import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._checks import one_of
from .._errors import InputError
from ..copulas import FAMILIES
from ..estimation import FITTABLE, Fit, compare_copulas, fit_copula, fit_marginal
from ..io.history import PriceHistory, join_prices
from ..io.plain import to_plain
from ..io.prices import DUPLICATES, WEEKENDS, read_prices
from ..io.text import naming
from ..pricing import CopulaModel, SpreadOption
from . import _flags, _plots
from ._output import print_notes, save_model

HELP = "Fit a model to two price histories, and write it to a file."

_MARGINALS = {model.__name__: model for model in FITTABLE}
_READING: dict[str, dict[str, Any]] = _flags.READING | {
    "date_column": {"metavar": "NAME", "help": "the dates, by name or by position from 1"},
    "duplicates": {"choices": DUPLICATES, "help": "the price to keep where a date has several"},
    "weekends": {"choices": WEEKENDS, "help": "drop leaves out Saturdays and Sundays"},
}
_EXPIRY = 0.25
_REMINDER = (
    "This is the copula of one period's returns, not of prices at expiry, so its spread prices\n"
    "are a first guess. Refine it with 'spreadcy calibrate', or in Python with match_at_expiry."
)


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("first", metavar="A.csv", help="the history of leg 1: CSV, TSV or xlsx")
    add("second", metavar="B.csv", help="the history of leg 2, which the spread subtracts")
    _flags.add_outputs(parser, "model.json")
    text = f"{', '.join(_MARGINALS)} (default: HestonNandi); give it twice for unlike legs"
    add("--marginal", action="append", metavar="NAME", help=text)
    add("--copula", metavar="NAME", help=f"{', '.join(FAMILIES)} (default: the best by AIC)")
    add("--rotation", type=int, choices=(0, 90, 180, 270), help="turn --copula by these degrees")
    add("--start", metavar="YYYY-MM-DD", help="the first date to use")
    add("--end", metavar="YYYY-MM-DD", help="the last date to use")
    add("--skip", nargs="+", action="extend", metavar="YYYY-MM-DD", help="dates to leave out")
    add("--periods-per-year", type=float, metavar="N", help="default: 252, 365, 52 or 12, by dates")
    _flags.add_weights(parser)
    group = parser.add_argument_group("reading (once for both files, or twice for one each)")
    for name, settings in _READING.items():
        group.add_argument(_flags.flag(name), action="append", **settings)


def run(arguments: argparse.Namespace) -> int:
    """Fit, print a summary, write the files and return the exit status."""
    paths = arguments.first, arguments.second
    _flags.check_outputs(arguments, paths)
    names = _each(arguments, "marginal")
    models = [_named("--marginal", name or "HestonNandi", _MARGINALS) for name in names]
    weights = SpreadOption(0.0, 0.0, weights=arguments.weights or (1.0, 1.0)).weights
    family = arguments.copula and _named("--copula", arguments.copula, FAMILIES)
    if arguments.rotation is not None and not family:
        raise InputError("--rotation needs --copula, the family to turn")
    window = _flags.given(arguments, "start", "end", "skip")
    histories = [
        read_prices(path, **window, **_reading(arguments, leg)) for leg, path in enumerate(paths)
    ]
    common = join_prices(*histories)
    today = common[0].dates[-1]
    # Each leg uses all its own dates, but stops on the day of the market that is written.
    returns = [_until(history, today).returns() for history in histories]
    x, y = (history.returns() for history in common)
    legs = []
    for leg, history in enumerate(histories):
        dates, year = history.dates, arguments.periods_per_year
        with naming(history.source):
            year = _periods_per_year(history) if year is None else year
            legs.append(fit_marginal(models[leg], returns[leg], periods_per_year=year))
        print(f"leg{leg + 1}: {history.source}")
        print(f"  {dates.size} prices from {dates[0]} to {dates[-1]}, {year:g} periods a year")
        print_notes([*common[leg].notes, *_weekend_doubts(_until(history, today), year)])
        print(legs[-1].summary(), end="\n\n")
    with naming(f"on the {x.size + 1} common dates"):
        rotation = _flags.given(arguments, "rotation")
        copulas = [fit_copula(family, x, y, **rotation)] if family else compare_copulas(x, y)
    print(f"copula: {x.size + 1} common dates", copulas[0].summary(), sep="\n")
    if len(copulas) > 1:
        print("  AIC of the others:", ", ".join(map(_aic, copulas[1:])))
    print(f"\n{_REMINDER}\n")
    forward = float(common[0].prices[-1]), float(common[1].prices[-1])
    print(f"market: the prices of {today}, {forward[0]:g} and {forward[1]:g}, as forwards; rate 0")
    if arguments.plot:
        _plots.draw_fit(arguments.plot, common, returns, legs, copulas[0])
    sections = to_plain(CopulaModel(legs[0].model, legs[1].model, copulas[0].model))
    sections["market"] = {"forward": list(forward), "rate": 0.0}
    sections["option"] = to_plain(_chain(*common, weights))
    return save_model(arguments.output, sections, [*legs, copulas[0]])


def _each(arguments: argparse.Namespace, name: str) -> tuple[Any, Any]:
    """A flag's value for each leg."""
    values = getattr(arguments, name) or [None]
    if len(values) > 2:
        raise InputError(f"give {_flags.flag(name)} once for both legs, or twice for one each")
    return values[0], values[-1]


def _reading(arguments: argparse.Namespace, leg: int) -> dict[str, Any]:
    return {name: x for name in _READING if (x := _each(arguments, name)[leg]) is not None}


def _weekend_doubts(history: PriceHistory, year: float) -> list[str]:
    """Weekend rows matter if they move the volatility by a tenth, some three standard errors."""
    weekdays = history.prices[np.is_busday(history.dates)]
    if year < 200 or not 2 < weekdays.size < history.prices.size:
        return []
    with_them = history.returns().std() * math.sqrt(year)
    without = np.diff(np.log(weekdays)).std() * math.sqrt(252)
    if abs(with_them - without) < 0.1 * without:
        return []
    return [
        f"the volatility is {with_them:.3g} with the weekend rows, and {without:.3g} without them; "
        'if the market was shut, leave them out with weekends="drop"'
    ]


def _until(history: PriceHistory, day: np.datetime64) -> PriceHistory:
    kept = history.dates <= day
    return replace(history, dates=history.dates[kept], prices=history.prices[kept])


def _named(flag: str, name: str, classes: dict[str, Any]) -> Any:
    spelt = {known.lower(): known for known in classes}.get(name.lower().replace("-", ""), name)
    return classes[one_of(flag, spelt, classes)]


def _aic(fit: Fit[Any]) -> str:
    return f"{fit.name} {fit.aic:.1f}"


def _periods_per_year(history: PriceHistory) -> float:
    gaps = np.diff(history.dates).astype(int)
    usual = np.median(gaps) if gaps.size else 1
    if usual <= 1:
        return 252 if np.is_busday(history.dates).mean() > 0.8 else 365
    if usual == 7 or 28 <= usual <= 31:
        return 52 if usual == 7 else 12
    raise InputError(f"the prices are about {usual:g} days apart; give --periods-per-year")


def _chain(first: PriceHistory, second: PriceHistory, weights: Any) -> SpreadOption:
    """Five calls at round strikes around today's spread, about half a deviation apart."""
    a, b = weights[0] * first.prices[-1], weights[1] * second.prices[-1]
    periods = _EXPIRY * 365 / np.diff(first.dates).astype(int).mean()
    deviation = np.std(a * first.returns() - b * second.returns()) * math.sqrt(periods)
    rough = max(deviation / 2, 1e-4 * abs(a), 1e-300)
    power = math.floor(math.log10(rough))
    step = max(size for size in (1, 2, 5) if size <= 1.001 * rough / 10.0**power) * 10.0**power
    strikes = [round((round((a - b) / step) + k) * step, -power) for k in range(-2, 3)]
    return SpreadOption(strikes, _EXPIRY, weights=weights)
