"""Tables of trades and of shocks, from files as people save them."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from .._arrays import Array
from .._errors import InputError
from .dates import parse_dates, split_date, to_day
from .numbers import is_number
from .quotes import DAYS_PER_YEAR, MAX_YEARS
from .rows import Row
from .table import Table, key_of, listing, read_table
from .text import Path, naming

_TEXT = ("id", "pair", "kind", "side", "payoff")
_LABELS = ("scenario", "name", "id", "date")


def read_trades(
    path: Path,
    meaning: Callable[[list[str]], Mapping[str, str | None]],
    *,
    today: str | None = None,
    date_order: str | None = None,
    **reading: Any,
) -> tuple[dict[str, list[Any]], list[str]]:
    """A file's columns, and notes on it. A cell that makes no sense holds its `InputError`.

    `meaning` gives the column that each of some names stands for, or None.
    """
    table = read_table(path, lambda key: bool(meaning([key])[key]), keeps_every_row=True, **reading)
    columns: dict[str, list[Any]] = {}
    keys = [key_of(name) for name in table.header]
    with naming(path):
        names = meaning(list(dict.fromkeys(keys)))
        for at, key in enumerate(keys):
            name, cells = names[key], [row.at(at) for row in table.rows]
            if name in columns:
                raise InputError(f"has two columns that mean {name!r}")
            if name is None:
                columns[key] = cells
            elif name in _TEXT:
                columns[name] = [f"{c:.15g}" if isinstance(c, float) else c for c in cells]
            elif name == "expiry" and any(map(split_date, cells)):
                columns[name] = _years(table, at, today, date_order)
            else:
                if name == "expiry" and any(
                    u in table.header[at].lower() for u in ("day", "month")
                ):
                    raise InputError(f"{table.label(at)} must be in years, or hold dates")
                columns[name] = _numbers(table, at, "%" * (name == "rate"))
        if "strike" not in columns or "expiry" not in columns:
            raise InputError(f"needs the columns strike and expiry; its header is {table.header}")
    for i, row in enumerate(table.rows):
        if row.line in table.ragged:
            columns["strike"][i] = InputError(
                f"line {row.line}: has {len(row.cells)} cells, which do not match the header"
            )
    if unused := [
        name for name, key in zip(table.header, keys, strict=True) if key and not names[key]
    ]:
        table.notes.append(listing("passed over {}", unused, "column"))
    if any(isinstance(years, float) and years > MAX_YEARS for years in columns["expiry"]):
        table.notes.append(f"some expiries are over {MAX_YEARS:g}, and were read as years")
    columns.setdefault("id", [f"line {row.line}" for row in table.rows])
    return columns, table.notes


def read_shocks(
    path: Path, known: Collection[str], relative: bool, **reading: Any
) -> tuple[dict[str, Array], list[Any]]:
    """Every column of numbers, by its header, and the scenarios' labels."""
    keys = set(map(key_of, known))
    table = read_table(path, keys.__contains__, **reading)
    columns = {}
    with naming(path):
        for at, name in enumerate(table.header):
            if name in columns:
                raise InputError(f"has two columns named {name!r}")
            is_label = key_of(name) in ("", *_LABELS)
            if name in known or (not is_label and any(is_number(r.at(at)) for r in table.rows)):
                columns[name] = table.numbers(at, "%" * relative)
    for at in table.named(_LABELS):
        return columns, [row.at(at) for row in table.rows]
    return columns, list(range(len(table.rows)))


def _fault(table: Table, row: Row, at: int, kind: str) -> InputError | None:
    if row.at(at) == "":
        return None
    return InputError(f"line {row.line}: {row.at(at)!r} in {table.label(at)} is not {kind}")


def _numbers(table: Table, at: int, suffixes: str) -> list[Any]:
    """The decimal mark comes from the sound cells, so that one bad cell spoils one trade."""
    sound = [row for row in table.rows if is_number(row.at(at), suffixes)]
    sound = [row for row in sound if row.line not in table.ragged]
    values = dict(
        zip((row.line for row in sound), table.of(sound).numbers(at, suffixes), strict=True)
    )
    return [
        float(values[row.line]) if row.line in values else _fault(table, row, at, "a number")
        for row in table.rows
    ]


def _years(table: Table, at: int, today: str | None, order: str | None) -> list[Any]:
    if today is None:
        raise InputError("the expiries are dates; give the date of the valuation with --today")
    dated = [row for row in table.rows if split_date(row.at(at))]
    lines = [row.line for row in dated]
    days = parse_dates([row.at(at) for row in dated], lines, order) - to_day("today", today)
    years = dict(zip(lines, (days.astype(np.float64) / DAYS_PER_YEAR).tolist(), strict=True))
    return [years.get(row.line, _fault(table, row, at, "a date")) for row in table.rows]
