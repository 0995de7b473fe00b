"""Implied volatilities, as a grid or as a list, from files as desks keep them."""

import datetime
import re
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base.arrays import Array, brief
from ..._base.checks import REAL, one_of
from ..._base.errors import InputError, warn
from ..._input.advice import naming
from ..._input.units import Dimension, Unit, divisor_for, heading_of, key_of, unit_in
from ..._input.vocabulary import listing
from ...marginals import Surface
from ...marginals.surface import QUOTES
from ..chains.prices import factor_to, money_of
from ..chains.quotes import as_fractions
from ..tables.expiries import sheet_expiries
from ..tables.numbers import CURRENCY
from ..tables.spare_columns import Quoted, pass_over, repeats
from ..tables.table import Measured, Table, name_of, read_table
from .labels import (
    CONVENTIONS,
    FIELD_OF,
    convention_in,
    label_of,
    vol_rank,
    without_convention,
)
from .layout import SheetLayout, is_heading, layout_of
from .places import axis_of, bare, call_deltas, places_of, signs_of_rows, strikes

AXES = ("strike", "delta", "put delta")
LOW_VOL = 0.01  # a Black vol below this has probably been divided by 100 twice


def read_surface(
    path: Any,
    *,
    by: str | None = None,
    forward: ArrayLike | None = None,
    today: str | datetime.date | np.datetime64 | None = None,
    quote: str = "black",
    decay: float = 0.0,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Surface:
    """Read implied volatilities from a text file, a workbook or a DataFrame.

    A list has a quote in each row. A grid has an expiry in each row, and a strike or a delta at the
    head of each column, or the other way round. Strikes may be in percent of the forward. Black
    vols with no unit may be fractions or percentages. A column that is not used is named in an
    `InputWarning`, and a sheet of two products or two dates of quotation is refused.

    Parameters
    ----------
    path : str, path-like or DataFrame
        The file, or a table that is already loaded.
    by : {"strike", "delta", "put delta"}, optional
        What a grid's bare numbers are. By default strikes, if there is a forward.
    forward : array_like, optional
        For strikes, if the table has no such column: one number, or one for each row of a list
        or each expiry of a grid.
    today : date or "YYYY-MM-DD", optional
        The date of the quotes, where expiries are dates or months.
    quote, decay
        As for `Surface`.
    date_order, decimal, sheet, encoding : str, optional
        As for `read_prices`.

    Returns
    -------
    Surface
        With the quotes row by row. One that is blank or zero is left out, with an `InputWarning`.

    Examples
    --------
    >>> sc.read_surface("examples/desk/wti_vols.csv", today="2025-01-15").vol[:3]
    array([0.355, 0.33 , 0.34 ])
    """
    by, quote = one_of("by", by, AXES) if by else None, one_of("quote", quote, QUOTES)
    options = {"date_order": date_order, "decimal": decimal, "sheet": sheet, "encoding": encoding}
    table = read_table(path, is_heading, True, **options)
    with naming(name_of(path)):
        table.check_widths()
        table.drop_totals(lambda _: False)
        table.drop_remarks([*range(len(table.header))][1:] or [0])
        if not table.rows.size:
            raise InputError("has no rows but totals and remarks")
        surface = _surface(layout_of(table, quote), by, forward, today, quote, decay)
    for note in dict.fromkeys(table.notes):
        warn(f"{name_of(path)}: {note}")
    return surface


@np.errstate(over="ignore")  # a number that large is refused by `Surface`
def _surface(
    layout: SheetLayout, by: str | None, forward: Any, today: object, quote: str, decay: float
) -> Surface:
    """Build the surface from a sheet's columns, leaving out its blank and expired quotes."""
    table, signs = layout.table, signs_of_rows(layout)
    has_forward = forward is not None or layout.forward is not None
    places = places_of(layout) if layout.labels or layout.place is not None else None
    axis = axis_of(layout, places, by, has_forward) if places else ""
    if "delta" in axis and quote == "normal":
        raise InputError("normal vols must be quoted by strike")
    is_headed = FIELD_OF.get(key_of(table.header[layout.expiry])) == "expiry"
    years, is_dated, _ = sheet_expiries(table, layout.expiry, today, is_headed)
    expiries, day = years[:, np.newaxis], today if is_dated else None
    if axis in ("strike", "moneyness") and not has_forward:
        what = f"strikes, under {layout.axis!r}," if layout.axis else "strikes"
        raise InputError(f"has {what} but no column of forwards; give forward=")
    forwards = _forwards(layout, None if "delta" in axis else forward)
    vols = _vols(layout, quote, forwards)
    if places is None:
        _check_term_structure(layout, expiries)
        where = np.array(1.0)
    elif "delta" in axis:
        where = call_deltas(layout, places, axis, signs)
    else:
        where = strikes(layout, places, axis, forwards, by)
        is_far = (where > 10.0 * forwards.values) | (10.0 * where < forwards.values)
        if quote == "black" and is_far.all():
            table.notes.append(
                "the strikes are far from the forward; if they are in percent of it, write them "
                "with %"
            )
    is_quoted = (vols != 0.0) & ~np.isnan(vols)
    if lines := [*map(table.where, np.nonzero(~is_quoted)[0].tolist())]:
        table.notes.append(listing("left out {} of zero or blank", lines, "vol"))
    is_quoted &= expiries > 0.0
    expiries, where, vols, levels, signs = (
        np.broadcast_to(x, is_quoted.shape)[is_quoted]
        for x in (expiries, where, vols, forwards.values, signs)
    )
    quoted = Quoted(np.nonzero(is_quoted)[0], expiries, [where, signs], vols, forward=levels)
    kind = layout.kind if "delta" in axis else None
    pass_over(table, [layout.expiry, layout.place, layout.forward, kind, *layout.vols], quoted)
    _check_one_block(table, quoted)
    if "delta" in axis:
        return Surface.from_deltas(expiries, where, vols, decay=decay, today=day)
    return Surface(expiries, where, vols, levels, quote=quote, decay=decay, today=day)


def _forwards(layout: SheetLayout, given: Any) -> Measured:
    """The sheet's forwards, with a row for each of the table's rows, or one for all."""
    table, at = layout.table, layout.forward
    if at is not None:
        is_rate = "%" in table.text(at).text or heading_of(table.header[at]).unit.ratio
        found = table.measured(at, "fraction" if is_rate else "price")
        return found._replace(values=found.values[:, np.newaxis])
    forwards = np.reshape(REAL.values("forward", 1.0 if given is None else given), (-1, 1))
    if forwards.size not in (1, table.rows.size):
        raise InputError(f"has {table.rows.size} rows, but forward has {forwards.size} values")
    return bare(forwards)


def _vols(layout: SheetLayout, quote: str, forwards: Measured) -> Array:
    """The sheet's vols in their final units, as a matrix with one row for each row of the table."""
    table, shared = layout.table, _unit_of_all(layout, quote)
    columns = []
    for at in layout.vols:
        unit = shared if layout.labels else heading_of(table.header[at]).unit
        if not layout.labels and convention_in(unit.unread):  # that word has been read
            table.header[at] = without_convention(table.header[at])
        is_price = bool(unit.money or CURRENCY.search(table.text(at).text))
        if is_price and quote == "black":
            raise InputError(f'{table.label(at)} is in units of price; give quote="normal"')
        dimension: Dimension = "price" if is_price else "fraction"
        own = table.measured(at, dimension)
        for stated_unit in own.units:
            divisor_for(dimension, shared, stated_unit._replace(unread=""))  # they must agree
        values = own.values / np.where(own.has_unit, 1.0, divisor_for(dimension, shared))
        if is_price:
            money = money_of([shared, *own.units], "the vols")
            target = money_of(forwards.units, "the forwards")
            values = values * factor_to(table, money, target, "the vols", "the forwards")
        elif quote == "normal" and (ratios := [x for x in [shared, *own.units] if x.ratio]):
            table.notes.append(
                f"read normal vols in {ratios[0].text!r} as 1/{ratios[0].ratio:g} of a price unit"
            )
        columns.append((values, own.has_unit | bool(shared.ratio)))
    vols, has_unit = map(np.column_stack, zip(*columns, strict=True))
    if quote == "black":
        as_fractions(vols, has_unit)
        if (stated := vols[has_unit & (vols > 0.0)]).size and np.median(stated) < LOW_VOL:
            table.notes.append(
                f"the vols, in their stated unit, are about {np.median(stated):.3%}; check that "
                'unit, or for normal vols give quote="normal"'
            )
    return vols


def _unit_of_all(layout: SheetLayout, quote: str) -> Unit:
    """The unit that a grid's headings or a title give to all the vols. Refuse vols that are said,
    anywhere, to be of the other convention."""
    table = layout.table
    titles = [x for row in table.titles for x in row if re.search(r"(?i)\bvol(s|atilit\w+)?\b", x)]
    said = [layout.about, *(table.header[at] for at in layout.vols)]
    if not any(map(convention_in, said)):
        pattern = rf"(?i)({'|'.join(CONVENTIONS)})\S*( implied)? vol|\((normal|bachelier)"
        said += [title for title in titles if re.search(pattern, title)]
        for at in range(len(table.header)):
            if len(cells := {*table.sample(at)}) < 3 and all(
                x.lower() in CONVENTIONS for x in cells
            ):
                said += sorted(cells)
    for text in said:
        if (other := convention_in(text)) not in ("", quote):
            raise InputError(f'{text!r} says that the vols are {other}; give quote="{other}"')
    about = without_convention(layout.about)
    unit = unit_in(about) if about.startswith("(") else heading_of(about).unit
    if about and (unit.unread or (vol_rank(about) is None and not about.startswith("("))):
        table.notes.append(f"did not read {layout.about!r} in the headings of the vols")
    # A title's "%" is left to the numbers, which show by their size whether they are percentages.
    in_title = (
        unit_in(x) for title in titles for x in re.findall(r"(?i)\bbps?\b|basis points", title)
    )
    return unit if unit.text else next(in_title, unit)


def _check_term_structure(layout: SheetLayout, expiries: Array) -> None:
    """Refuse a sheet with no column of strikes or deltas, if another column looks like one."""
    table, has_smile = layout.table, np.unique(expiries).size < expiries.size
    if unread := [
        name
        for at, name in enumerate(table.header)
        if at not in (layout.expiry, layout.forward)
        and vol_rank(name) is None
        and ((name and has_smile) or (name and any(map(label_of, table.sample(at)[:20]))))
    ]:
        raise InputError(
            f"has no column of strikes or deltas, unless it is among {brief(unread)}. "
            "For a term structure, keep only the expiries and the vols"
        )


def _check_one_block(table: Table, quoted: Quoted) -> None:
    """Refuse a second table under the first, which quotes the same options again after a title."""
    first, second = repeats(quoted)
    differ = quoted.value[first] != quoted.value[second]
    first, second = quoted.rows[first[differ]], quoted.rows[second[differ]]
    is_apart = table.rows[second] - table.rows[first] != second - first
    if is_apart.any():
        i = is_apart.argmax()
        raise InputError(
            f"{table.where(second[i])} starts again what {table.where(first[i])} quotes, so the "
            "sheet seems to hold two products or two dates of quotation; keep one"
        )
    if lines := [*map(table.where, np.unique(second).tolist())]:
        table.notes.append(listing("{} with another vol for an option already quoted", lines))
