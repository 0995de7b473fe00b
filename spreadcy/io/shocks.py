"""Tables of scenarios, from files as people save them."""

import re
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._base.errors import InputError, warn
from .._input.advice import naming
from .._input.shock_columns import (
    LABELS,
    ShockName,
    is_label,
    moved_by,
    shock_divisor,
    split_heading,
)
from .._input.units import NO_UNIT, Dimension, key_of, split_cell
from .._input.vocabulary import DAYS_PER_YEAR, listing
from .tables.numbers import CURRENCY, is_measure, is_missing
from .tables.table import Table, name_of, read_table


def read_shocks(
    path: Any,
    *,
    relative: bool = True,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> dict[str, Any]:
    """Read scenarios, one a row, from a text file, a workbook or a DataFrame of text.

    Parameters
    ----------
    path : str, path-like or DataFrame
        The file, or a table that is already loaded.
    relative : bool
        As for `Book.scenarios`. If true, a shock to a price may be in percent or basis points. If
        false, it may be in a currency.
    decimal, sheet, encoding : str, optional
        As for `read_prices`.

    Returns
    -------
    dict
        Each column of numbers by its name, and the labels as ``"scenario"``, for `Book.scenarios`.

    Warns
    -----
    InputWarning
        Naming the rows and the columns that were passed over.
    """
    table = read_table(path, LABELS.__contains__, decimal=decimal, sheet=sheet, encoding=encoding)
    with naming(name_of(path)):
        table.check_widths()
        header = table.header
        shocked = [at for at, x in enumerate(header) if (key_of(x) or "*" in x) and not is_label(x)]
        words = [at for at in shocked if not any(map(is_measure, table.sample(at)))]
        # A column with nothing but gaps is a shock that is missing, and not a remark.
        words = [at for at in words if not all(map(is_missing, table.sample(at)))]
        shocked = [at for at in shocked if at not in words]
        table.drop_totals(
            lambda i: 0 not in shocked and any(is_measure(table.cells(at)[i]) for at in shocked)
        )
        table.drop_remarks(shocked)
        columns = [_read_shock(table, at, relative) for at in shocked]
        names = [name for name, _ in columns]
        shocks: dict[str, Any] = {}
        for name, values in columns:
            key = getattr(name, "heading", name) if names.count(name) > 1 else name
            if key in shocks:
                raise InputError(f"has two columns named {key!r}")
            shocks[key] = values
        labels = (table.named(LABELS) or words or table.named([""]))[:1]
        labels = [at for at in labels if at not in shocked]
        last = table.rows.size - 1
        if labels and re.fullmatch(r"(?i)(grand |sub)?totals?:?", table.cells(labels[0])[last]):
            table.notes.append(
                f"took {table.where(last)} as a scenario, though it is called a total"
            )
        nameless = [at for at, x in enumerate(header) if at and not x and any(table.cells(at))]
        if unused := [header[at] or table.label(at) for at in words + nameless if at not in labels]:
            table.notes.append(listing("passed over {}", unused, "column"))
    for note in table.notes:
        warn(f"{name_of(path)}: {note}")
    return {"scenario": [*table.cells(labels[0])], **shocks} if labels else shocks


def _read_shock(table: Table, at: int, relative: bool) -> tuple[str, Array]:
    """Read one column of shocks, as its name and its values. A percentage or a time is applied
    here, and dropped from the name. Any other unit may be a part of the name, so it is left for
    the book to judge."""
    heading = table.header[at]
    name, unit = split_heading(heading)
    moved = moved_by(name)
    is_applied = bool(unit.ratio or (unit.time and moved == "days"))
    own = unit if is_applied or unit.money else NO_UNIT
    cells = table.cells(at)
    has_money = not cells.is_bare and (
        CURRENCY.search("\n".join({*cells}))
        or any(split_cell(cell)[1].money for cell in table.sample(at))
    )
    dimension: Dimension = "price" if has_money else "fraction"
    if moved == "days":
        dimension, own = "years", own._replace(time=own.time or DAYS_PER_YEAR)
    elif not is_applied and dimension == "fraction":
        own = NO_UNIT
    values, has_unit, units = table.measured(at, dimension, unit=own)
    try:
        for each in units:
            shock_divisor(each, moved, relative)
    except InputError as error:
        raise InputError(f"{table.label(at)} {error}") from None
    if np.isnan(values).any():
        fault = table.fault(int(np.isnan(values).argmax()), at, "a number")
        raise InputError(f"{fault}; write 0 for no shock")
    if dimension == "fraction" and has_unit.any() and (np.abs(values[~has_unit]) >= 1.0).any():
        table.notes.append(f"some cells of {table.label(at)} have no unit, so 1 there is 100%")
    if moved == "days":
        values = (values * DAYS_PER_YEAR).round(10)
    if is_applied and split_heading(name)[1].ratio:
        raise InputError(f"{table.label(at)} has two units")
    if is_applied or name == heading:
        return name, values
    if relative or unit.money != 1.0:
        return heading, values
    short = ShockName(name)
    short.heading = heading
    return short, values
