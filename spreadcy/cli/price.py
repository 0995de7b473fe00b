"""``spreadcy price``: one row for each option that a model file describes."""

import argparse
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.record import shape_of
from .._display.reports import Columns
from .._parameters import array_parameters
from ..contracts.payoffs import PAYOFFS
from ..contracts.spread_option import EXERCISES, SIGNS
from ..io.plain import to_plain
from ..io.pricing_file import PricingRequest, read_pricing_file
from ..pricing import MonteCarlo
from . import _flags
from ._output import FORMATS, print_columns

HELP = "Price the options that a model file, or the flags, describe."

MAX_ROWS = 1_000_000

_ALWAYS_SHOWN = ("kind", "strike", "expiry")
_PAIRS = {"weights": "weight", "forward": "forward", "spot": "spot", "dividend": "dividend"}


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "file",
        metavar="FILE",
        help="JSON or TOML: leg1, leg2, copula and, optionally, market, option and method",
    )
    parser.add_argument("--format", choices=FORMATS, default="table", help="default: table")
    group = parser.add_argument_group("the option, over the file's; several values make a grid")
    group.add_argument("--strike", type=float, nargs="+", metavar="K")
    group.add_argument(
        "--expiry", type=_flags.years, nargs="+", metavar="YEARS", help="0.25, 90/365"
    )
    group.add_argument("--kind", choices=SIGNS, nargs="+")
    group.add_argument("--payoff", choices=PAYOFFS)
    group.add_argument("--exercise", choices=EXERCISES)
    _flags.add_weights(group)
    group = parser.add_argument_group("the market, over the file's")
    for name, letter in (("forward", "F"), ("spot", "S"), ("dividend", "Q")):
        group.add_argument(f"--{name}", type=float, nargs=2, metavar=(f"{letter}1", f"{letter}2"))
    group.add_argument("--rate", type=float, help="the continuous interest rate")


def run(arguments: argparse.Namespace) -> int:
    """Price the file, print the result and return the exit status."""
    option = _flags.given(arguments, "weights", "payoff", "exercise")
    for depth, name in enumerate(("strike", "expiry", "kind")):
        if values := getattr(arguments, name):
            option[name] = _flags.axis(values, depth)
    market = _flags.given(arguments, "forward", "spot", "dividend", "rate")
    with _flags.advising_sections():
        request = read_pricing_file(arguments.file, {"option": option, "market": market})
    columns = _evaluate(request)
    if arguments.format == "table":
        model = request.model
        for place, leg in enumerate(getattr(model, "legs", None) or (model.leg1, model.leg2), 1):
            print(f"leg{place}    {leg}")
        print(f"copula  {model.copula}")
        print(f"method  {request.method}\n")
    # Seven digits of the largest price, whether the legs are quoted in cents or in millions.
    largest = max(map(abs, columns["price"]), default=0.0) or 1.0
    money = f".{min(max(6 - math.floor(math.log10(largest)), 2), 12)}f"
    specs = {"price": money, "low": money, "high": money, "error": ".1e"}
    print_columns(columns, arguments.format, specs)
    return 0


def _evaluate(request: PricingRequest) -> Columns:
    shape = shape_of(request.option, request.market, request.model)
    if math.prod(shape) > MAX_ROWS:
        raise InputError(f"the grid has {math.prod(shape):,} options; the limit is {MAX_ROWS:,}")
    result = request.model.evaluate(request.option, request.market, request.method)
    inputs = dict(_inputs(request))
    columns = {name: inputs[name] for name in _ALWAYS_SHOWN}
    # Any other input that is a list is shown too, or its rows could not be told apart.
    columns |= {name: value for name, value in inputs.items() if np.ndim(value)}
    columns |= array_parameters(request.model)
    columns |= {"price": result.price, "error": result.error}
    if isinstance(request.method, MonteCarlo):
        columns["low"], columns["high"] = result.interval
    return {name: np.broadcast_to(value, shape).ravel().tolist() for name, value in columns.items()}


def _inputs(request: PricingRequest) -> Iterator[tuple[str, Any]]:
    for name, value in (to_plain(request.option) | to_plain(request.market)).items():
        if name in _PAIRS:
            yield from ((f"{_PAIRS[name]}{leg}", item) for leg, item in enumerate(value, 1))
        elif name != "fixings":
            yield name, value
