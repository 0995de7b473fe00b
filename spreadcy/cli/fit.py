"""``spreadcy fit``: a model file from two price histories."""

import argparse
from typing import Any

from .._base.checks import one_of
from .._base.errors import InputError
from .._input.advice import with_flags
from ..copulas import FAMILIES
from ..estimation import FITTABLE, fit_model
from ..estimation.history.matching import MATCHES
from ..io.plain import to_plain
from ..io.prices import DUPLICATES, WEEKENDS, read_prices
from ..market.prices import quoted_prices
from . import _flags
from ._output import new_figure, save_figure, save_model

HELP = "Fit a model to two price histories, and write it to a file."

_MARGINALS = {model.__name__: model for model in FITTABLE}
_READING: dict[str, dict[str, Any]] = _flags.READING | {
    "date_column": {"metavar": "NAME", "help": "the dates, by name or by position from 1"},
    "duplicates": {"choices": DUPLICATES, "help": "the price to keep where a date has several"},
    "weekends": {"choices": WEEKENDS, "help": "drop leaves out Saturdays and Sundays"},
}


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("first", metavar="A.csv", help="the history of leg 1: CSV, TSV or xlsx")
    add("second", metavar="B.csv", help="the history of leg 2, which the spread subtracts")
    _flags.add_outputs(parser, "model.json")
    text = f"{', '.join(_MARGINALS)} (default: HestonNandi); give it twice for unlike legs"
    add("--marginal", action="append", metavar="NAME", help=text)
    text = "fit the marginal to the prices plus this; once for both legs, or twice"
    add("--shift", action="append", type=float, metavar="AMOUNT", help=text)
    text = f"of the daily moves: {', '.join(FAMILIES)} (default: the best by AIC)"
    add("--copula", metavar="NAME", help=text)
    add("--rotation", type=int, choices=(0, 90, 180, 270), help="turn --copula by these degrees")
    text = "the expiry that the model is for, such as 0.5 or 90/365 (default: 0.25)"
    add("--expiry", type=_flags.years, metavar="YEARS", help=text)
    text = (
        "the copula at expiry: of any family (the default with --expiry); of the daily family (the "
        "default without); or none, the daily copula as it is, which is the paper's route (the "
        "default with --copula alone)"
    )
    add("--match", choices=MATCHES, help=text)
    add("--start", metavar="YYYY-MM-DD", help="the first date to use")
    add("--end", metavar="YYYY-MM-DD", help="the last date to use")
    add("--skip", nargs="+", action="extend", metavar="YYYY-MM-DD", help="dates to leave out")
    text = "once for both legs, or twice (default: by the dates)"
    add("--periods-per-year", action="append", type=float, metavar="N", help=text)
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
    family = _named("--copula", arguments.copula, FAMILIES) if arguments.copula else None
    if arguments.rotation is not None and not family:
        raise InputError("--rotation needs --copula, the family to turn")
    window = _flags.given(arguments, "start", "end", "skip")
    first, second = [
        read_prices(path, **window, **_reading(arguments, leg)) for leg, path in enumerate(paths)
    ]
    settings = _flags.given(arguments, "expiry", "rotation", "weights")
    settings["periods_per_year"] = _each(arguments, "periods_per_year")
    shifts = [shift or 0.0 for shift in _each(arguments, "shift")]
    match = arguments.match or _default_match(arguments)
    fit = fit_model(
        first, second, marginal=models, copula=family, shift=shifts, match=match, **settings
    )
    print(with_flags(fit.summary()), end="\n\n")
    fits = (*fit.legs, fit.daily_copulas[0])
    if arguments.plot:
        figure = new_figure(11, 9)
        top, (left, right) = figure.subplots(2, 2)
        for number, (leg, ax) in enumerate(zip(fit.legs, top, strict=True), 1):
            leg.plot(ax).set_title(f"Leg {number}: {leg.name}")
        fit.daily_copulas[0].plot(left)
        fit.plot(right)
        save_figure(figure, arguments.plot)
    market = {"forward": [*quoted_prices(fit.market)], "rate": 0.0}
    sections = to_plain(fit.model) | {"market": market, "option": to_plain(fit.option)}
    return save_model(arguments.output, sections, fits)


def _default_match(arguments: argparse.Namespace) -> str:
    """How the copula is matched if --match is not given. Without --expiry the file keeps the
    daily family, or the very copula that is named, as scripts rely on that."""
    if arguments.expiry is not None:
        return "any"
    return "none" if arguments.copula else "family"


def _each(arguments: argparse.Namespace, name: str) -> tuple[Any, Any]:
    """A flag's value for each leg."""
    values = getattr(arguments, name) or [None]
    if len(values) > 2:
        raise InputError(f"give {_flags.flag(name)} once for both legs, or twice for one each")
    return values[0], values[-1]


def _reading(arguments: argparse.Namespace, leg: int) -> dict[str, Any]:
    return {name: x for name in _READING if (x := _each(arguments, name)[leg]) is not None}


def _named(flag: str, name: str, classes: dict[str, Any]) -> Any:
    spelt = {known.lower(): known for known in classes}.get(name.lower().replace("-", ""), name)
    return classes[one_of(flag, spelt, classes)]
