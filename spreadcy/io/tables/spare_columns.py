"""The columns of a vol sheet or an option chain that the reader has no use for.

Each is named in a note. But the table is refused if such a column shows that it mixes two products,
or two dates of quotation. That can show in the column's name, in its cells, or in its being all
that tells two quotes of one option apart.
"""

import contextlib
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..._base.arrays import Array
from ..._base.errors import InputError
from ..._input.units import key_of
from ..._input.vocabulary import DAYS_PER_YEAR, counted
from ..cells import Column
from .dates import from_count, is_date, parse_dates, readings
from .numbers import is_missing, is_number
from .table import Table

_PRODUCT_HEADING = re.compile(
    r"(product|commodity|underlying|underlier|asset|ticker|symbol|root)(name|code|symbol)?"
)
_PRODUCTS = re.compile(
    r"wti|cl|brent|bz|dubai|ng|natgas|natural gas|henry hub|ttf|nbp|jkm|rbob|rb|ho|ulsd|gasoil"
    r"|gasoline|heating oil|corn|wheat|soybeans?|gold|silver|copper"
)
_QUOTATION_HEADING = re.compile(
    r"date|day|dt|datum|fecha|.*(asof|asat|valuation|closeofbusiness).*|(cob|eod).*"
    r"|(trade|trading|quot|business|bus|val|pric|market|clos|curve|obs|report|snap|run|mark)"
    r"(e|ed|ing|ation|ervation|shot)?(date|day|dt|on)?"
)
_MONTH = re.compile(
    r"(\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|cal|sum|win)[a-z]*\W*\d?"
    r"|[fghjkmnquvxz]\d|\d)$"
)


class Quoted(NamedTuple):
    """The quotes that were read from a table, as arrays with an element for each."""

    rows: np.ndarray  # of the table
    expiry: Array
    option: Sequence[np.ndarray]  # with the expiry, these tell one option from another
    value: Array
    slack: float = 0.0  # how far apart, as a share, two sources may quote one option
    forward: Array | None = None


def pass_over(table: Table, used: Iterable[int | None], quoted: Quoted) -> None:
    """Name each column that holds something and is not `used`, or refuse the table for it."""
    spare = sorted({*range(len(table.header))} - {*used})
    spare = [at for at in spare if any(table.sample(at)) or any(table.cells(at))]
    for at in spare:
        check_one_market(table, at, quoted)
    if spare:
        labels = ", ".join(map(table.label, spare))
        table.notes.append(f"passed over {counted(len(spare), 'column')}: {labels}")


@np.errstate(over="ignore")
def check_one_market(table: Table, at: int, quoted: Quoted) -> None:
    """Refuse a column that shows two products or two dates of quotation."""
    sample = [cell for cell in table.sample(at)[:20] if not is_missing(cell)]
    key = key_of(table.header[at])
    are_numbers = any(map(is_number, sample))
    if any(map(is_date, sample)) or (are_numbers and re.search("date|asof|^cob", key)):
        what, found = "dates of quotation", _dates_of_quotation(table, at, key, quoted)
    elif not are_numbers:
        what, found = "products", _products(table.cells(at), key, quoted)
    else:
        return
    if found:
        raise InputError(
            f"{table.label(at)} holds {found[0]!r} and {found[1]!r}, so the rows seem to be of two "
            f"{what}; keep the rows of one or, if they do belong together, remove that column"
        )


def repeats(quoted: Quoted) -> tuple[np.ndarray, np.ndarray]:
    """The places of the earlier and the later of each pair of quotes of one option."""
    keys = [quoted.expiry, *quoted.option]
    order = np.lexsort(keys)
    is_same = np.all([key[order][1:] == key[order][:-1] for key in keys], axis=0)
    pairs = order[:-1][is_same], order[1:][is_same]
    return np.minimum(*pairs), np.maximum(*pairs)


def _parts_repeats(groups: np.ndarray, quoted: Quoted, slack: float) -> bool:
    """Whether one option is quoted in two of these groups of rows, at values that differ by more
    than the share `slack`."""
    first, second = repeats(quoted)
    is_parted = groups[first] != groups[second]
    gaps = np.abs(quoted.value[first] / quoted.value[second] - 1.0)[is_parted]
    return bool(gaps.size and np.median(gaps) > slack)


def _products(cells: Column, key: str, quoted: Quoted) -> list[str]:
    """Two cells that show a column to hold several products; or none."""
    # A product is what comes before a contract's month, as in "CLH5" and "CL Mar25".
    starts = re.findall(r"(?m)^[^\d\n]*\d?", cells.text.lower())
    stems = {x: "" if is_missing(x) else _MONTH.sub("", x).strip(" -_.") for x in {*starts}}
    names = sorted({*stems.values()} - {""}, key=lambda name: (len(name), name))
    if len(names) < 2:
        return []
    groups = np.array([stems[start] for start in starts])
    known = [name for name in names if _PRODUCTS.fullmatch(name)]
    others = [name for name in names if not name.startswith(names[0])]  # SPXW is on SPX
    if len(known) > 1:
        names = known
    elif _PRODUCT_HEADING.fullmatch(key) and others:
        names = [names[0], others[0]]
    elif not (
        _parts_repeats(groups[quoted.rows], quoted, quoted.slack)
        or _parts_forwards(groups[quoted.rows], quoted)
    ):
        return []
    return [cells[int(np.argmax(groups == name))] for name in names[:2]]


def _parts_forwards(groups: np.ndarray, quoted: Quoted) -> bool:
    """Whether the forwards show two groups of rows to be different products: they differ by 2%
    at one expiry, or fivefold between neighbouring expiries."""
    if quoted.forward is None:
        return False
    order = np.argsort(quoted.expiry, kind="stable")
    sizes, groups = np.abs(quoted.forward[order]), groups[order]
    most = np.where(np.diff(quoted.expiry[order]) == 0.0, 1.02, 5.0)
    is_apart = np.maximum(sizes[1:], sizes[:-1]) > most * np.minimum(sizes[1:], sizes[:-1])
    return bool((is_apart & (groups[1:] != groups[:-1])).any())


def _dates_of_quotation(table: Table, at: int, key: str, quoted: Quoted) -> list[str]:
    """If a column holds several dates of quotation, return two of its cells as evidence; otherwise
    none.

    Dates count as dates of quotation if they tell two quotes of one option apart. They also count
    under a heading such as "As of", unless they change with the expiry.
    """
    cells = table.cells(at)
    is_headed = _QUOTATION_HEADING.fullmatch(key) is not None
    if not is_headed and not repeats(quoted)[0].size:
        return []
    if cells.is_bare:
        cells = Column(from_count(cell, table.sheet.epoch) for cell in cells)
    if len(distinct := [*{*cells}]) < 2:
        return []
    dated = [cell for cell, ways in zip(distinct, readings(distinct, None)[0], strict=True) if ways]
    choices = []
    if not dated:
        return []
    for order in [table.order] if table.order else ["ymd", "dmy", "mdy"]:
        with contextlib.suppress(InputError):
            day_of = dict(zip(dated, parse_dates(dated, str, order).astype(float), strict=True))
            choices.append(np.array([day_of.get(cell, np.nan) for cell in cells])[quoted.rows])
    found = []
    for days in choices:
        if not (is_dated := ~np.isnan(days)).any() or not (span := np.ptp(days[is_dated])):
            return []
        is_harmless = not _parts_repeats(np.nan_to_num(days), quoted, 0.0)
        if is_headed and is_harmless:
            lead = (days - DAYS_PER_YEAR * quoted.expiry)[is_dated]
            is_harmless = np.ptp(lead) < span and np.ptp(quoted.expiry) * DAYS_PER_YEAR < 4 * span
        if is_harmless:
            return []
        found = [cells[quoted.rows[i]] for i in (np.nanargmin(days), np.nanargmax(days))]
    return found
