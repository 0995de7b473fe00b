"""Flags that several commands share."""

import argparse
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.extras import import_extra
from ..io.tables.dates import ORDERS
from ..io.tables.numbers import MARKS

PICTURES = (".png", ".pdf", ".svg")
READING: dict[str, dict[str, Any]] = {
    "column": {"metavar": "NAME", "help": "the prices, by name or by position from 1"},
    "date_order": {"choices": ORDERS, "help": "how to read a date such as 01/02/24"},
    "decimal": {"choices": MARKS, "metavar": "MARK", "help": "the decimal mark: . or ,"},
    "sheet": {"metavar": "NAME", "help": "the sheet of a workbook"},
    "encoding": {"metavar": "NAME", "help": "a code page, such as cp1251"},
}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def years(text: str) -> float:
    """Parse a time in years: a number, or a fraction such as 90/252."""
    numerator, slash, denominator = text.partition("/")
    try:
        return float(numerator) / float(denominator if slash else 1)
    except (ValueError, ZeroDivisionError):
        raise argparse.ArgumentTypeError(f"{text!r} is not years, as 0.25 or 90/365") from None


def given(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    """The values of those named flags that the user gave."""
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def axis(values: list[Any], depth: int) -> Any:
    """Put a flag's several values along an axis of their own, so that flags make a grid. One
    value stays as it is."""
    if len(values) == 1:
        return values[0]
    return np.reshape(values, (-1,) + (1,) * depth).tolist()


@contextmanager
def advising_sections() -> Iterator[None]:
    """Add the flags that would supply a section which a model file lacks."""
    try:
        yield
    except InputError as error:
        for section, flags in (("market", "--forward"), ("option", "--strike and --expiry")):
            if str(error).endswith(f"missing section {section!r}"):
                raise InputError(f"{error}; add it, or give {flags}") from None
        raise


def add_weights(group: Any) -> None:
    text = "the spread is W1*S1 - W2*S2"
    group.add_argument("--weights", type=float, nargs=2, metavar=("W1", "W2"), help=text)


def add_outputs(parser: argparse.ArgumentParser, default: str) -> None:
    text = f"the model file to write, .json or .toml (default: {default})"
    parser.add_argument("-o", "--output", metavar="FILE", default=default, help=text)
    parser.add_argument("--plot", metavar="FILE.png", help="draw the fit (.png, .pdf or .svg)")


def check_outputs(arguments: argparse.Namespace, inputs: Iterable[str]) -> None:
    """Refuse an output file that could not be written, or that is an input, before any work is
    done."""
    sources = [path for path in inputs if os.path.exists(path)]
    for path, suffixes in ((arguments.output, (".json", ".toml")), (arguments.plot, PICTURES)):
        if path is None:
            continue
        if os.path.exists(path) and any(os.path.samefile(path, source) for source in sources):
            raise InputError(f"{path}: is an input, and is never overwritten; name another output")
        if not path.lower().endswith(suffixes):
            raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}")
        if not os.path.isdir(os.path.dirname(path) or "."):
            raise InputError(f"{path}: cannot be written: its folder does not exist")
    if arguments.plot:
        import_extra("matplotlib", "plot")
