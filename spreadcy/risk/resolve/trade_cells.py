"""The cells of a DataFrame or a dict of trades, as plain lists, numbers and dates."""

import re
from typing import Any

import numpy as np

from ..._base.arrays import brief
from ..._base.checks import REAL
from ..._base.errors import InputError
from ..._input.dates import (
    EXCEL_DAYS,
    EXCEL_EPOCH,
    date_text,
    day_or_none,
    spans_days,
)
from ..._input.frames import library_of, named_columns
from ..._input.trade_columns import field_of, is_blank
from ..._input.units import Dimension, Unit, divisor_for, split_cell

MAX_TRADES = 5_000_000


def cells_by_column(table: Any) -> tuple[dict[Any, Any], list[Any], list[Any]]:
    """Read a DataFrame or a dict of trades. Return its cells by column, the names of the index's
    levels that are read as columns, and the names of those that are passed over."""
    library = library_of(table)
    if library and getattr(table, "ndim", 2) == 2:
        named = named_columns(table)
    elif hasattr(table, "keys"):
        named = [(name, table[name]) for name in table.keys()]  # noqa: SIM118
    else:
        raise InputError(f"trades must be a DataFrame or a dict of columns; got {brief(table)}")
    depth = len(named) - len(table.keys()) if library == "pandas" else 0
    own = [(name, x) for name, x in named[depth:] if name != "" or library != "pyarrow"]
    if len(cells := {name: _cells(column) for name, column in own}) < len(own):
        raise InputError(f"trades has two columns of one name: {brief([name for name, _ in own])}")
    fields, levels, passed = {field_of(name)[0] for name in cells} - {""}, [], []
    for name, level in named[:depth]:
        is_dated = len(level) > 0 and day_or_none(level.iloc[0]) is not None
        field = field_of(name)[0]
        if name == "" or (is_dated and not field and not re.search("(?i)averag|avg", str(name))):
            continue  # these only label the rows
        if name not in cells and field not in fields:
            cells[name] = _cells(level)
            levels.append(name)
        elif field != "id" and not (name in table and level.array.equals(table[name].array)):
            passed.append(name)
    return cells, levels, passed


def number_with_unit(text: str, dimension: Dimension, heading: Unit) -> float:
    """The number in a cell such as "35%", "3M" or "5 kbbl", with its unit applied; infinity if
    that cannot simply be done."""
    number, unit = split_cell(text.strip())
    is_other = heading.measure and unit.measure not in ("", heading.measure)
    if not any(unit[1:5]) or unit.money or unit.measure == "lots" or is_other:
        return np.inf
    try:
        return float(number) / divisor_for(dimension, heading, unit)
    except (InputError, ValueError):
        return np.inf


def day_in(text: str) -> np.datetime64 | None:
    count = text.removesuffix(".0")
    if count.isascii() and count.isdigit() and len(count) == 5:
        is_day = EXCEL_DAYS[0] < int(count) < EXCEL_DAYS[1]
        return EXCEL_EPOCH + np.timedelta64(int(count), "D") if is_day else None
    return day_or_none(text)


def number_in(cell: object) -> float:
    """A cell as a number. A blank is NaN, and what is no number is infinite."""
    if type(cell) is float or (type(cell) is int and abs(cell) < 2**53):
        return cell
    if is_blank(cell):
        return np.nan
    try:
        return REAL.scalar("", cell)
    except InputError:
        return np.inf


def _cells(column: Any) -> Any:
    """A copy of a column, as a plain array or a list; or a single value as it is."""
    is_sequence = isinstance(column, list | tuple | range)
    size = len(column[: MAX_TRADES + 1]) if is_sequence else getattr(column, "size", 1)
    if size > MAX_TRADES:
        raise InputError(f"trades has more than the limit of {MAX_TRADES:,} rows")
    if hasattr(column, "iloc") and isinstance(column.dtype, np.dtype):
        column = column.to_numpy()
    if isinstance(column, np.ndarray | np.generic) and spans_days(column.dtype):
        texts = [None if np.isnat(cell) else date_text(cell) for cell in np.ravel(column)]
        return np.array(texts, object).reshape(column.shape).tolist()
    if type(column) is np.ndarray and column.ndim == 1 and column.dtype.kind in "fiuM":
        return column.copy()
    if isinstance(column, np.ndarray | np.generic) and column.dtype.kind in "mM":
        column = column.astype(str)  # or a time in nanoseconds would become a bare number
    if is_sequence:
        return list(column)
    if library_of(column) in ("polars", "pyarrow"):
        return _cells(named_columns(column)[0][1])
    return column.tolist() if hasattr(column, "tolist") else column


def listed(cells: Any) -> list[Any]:
    if isinstance(cells, np.ndarray):
        return [*(cells.astype(str) if cells.dtype.kind == "M" else cells).tolist()]
    return cells if isinstance(cells, list) else [cells]
