"""Which column of a vol sheet holds what. A sheet with expiries across the top is turned round."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._base.arrays import brief
from ..._base.errors import InputError
from ..._input.units import NO_UNIT, heading_of, key_of, unit_in
from ..._input.vocabulary import kind_in
from ..tables.numbers import is_number
from ..tables.spare_columns import Quoted, pass_over
from ..tables.table import Table
from .labels import (
    FIELD_OF,
    PLACES,
    SHEET_HEADINGS,
    Label,
    convention_in,
    corner_of,
    is_expiry,
    label_of,
    levels_of,
    plain_heading,
    vol_rank,
)


class SheetLayout(NamedTuple):
    """Which columns of a vol sheet hold its expiries, its vols, its strikes or deltas and its
    forwards."""

    table: Table
    expiry: int
    vols: list[int]
    labels: list[Label]  # a grid's, one for each column of vols; a list has none
    place: int | None  # a list's column of strikes or deltas
    axis: str  # the heading of that column, or what a grid's corner says is across the top
    forward: int | None
    kind: int | None
    about: str  # what the headings of a grid have in common, such as "Normal vol (bp)"


def is_heading(key: str) -> bool:
    """Whether a name belongs in a header, and not down the side of a grid."""
    fields = {FIELD_OF.get(key[:cut]) for cut in range(4, len(key) + 1)} | {FIELD_OF.get(key)}
    return bool(fields - {None, "forward"})


def layout_of(table: Table, quote: str) -> SheetLayout:
    """Find what each column of a vol sheet holds, whether it is a list or a grid."""
    table.header[:] = [x if is_number(x) else plain_heading(x) for x in table.header]
    axis = about = ""
    is_turned = False
    for at, heading in enumerate(table.header):
        if corner := corner_of(heading):
            smile, time = sorted(corner, key=lambda half: FIELD_OF[key_of(half)] == "expiry")
            is_turned = not any(map(is_expiry, table.sample(at)[:5])) and (
                corner[0] == smile or any(map(is_expiry, table.header[at + 1 :]))
            )
            table.header[at], axis = (smile, time) if is_turned else (time, smile)
    if _column(table, "expiry") is None and (turned := _turned(table, axis * is_turned)):
        table, axis, about = turned
    grid, common = _heads(table, lambda text: label_of(text) is not None)
    forward, expiry = _column(table, "forward"), _column(table, "expiry")
    others = [at for at in range(len(table.header)) if at not in grid]
    if expiry is None:
        expiry = next((at for at in others if any(map(is_expiry, table.sample(at)[:5]))), 0)
    grid.pop(expiry, None)
    kind = next((at for at in others if at != expiry and _tells_kinds(table, at)), None)
    place = next((at for at in (_column(table, x) for x in PLACES) if at is not None), None)
    rivals = others if len(grid) > 1 else [*range(len(table.header))]
    vol = _vol_column(table, [at for at in rivals if at != expiry], quote)
    if vol is not None and (len(grid) < 2 or place is not None):
        axis = "" if place is None else table.header[place]
        kind = None if kind == place else kind
        return SheetLayout(table, expiry, [vol], [], place, axis, forward, kind, about)
    if not grid:
        raise InputError(f"has no column of vols, nor strikes or deltas, in {brief(table.header)}")
    if vol_rank(table.header[expiry]) is not None:  # the corner names what the grid holds
        common, table.header[expiry] = table.header[expiry], ""
    labels = [label for text in grid.values() if (label := label_of(text))]
    if all(label.kind or not label.number for label in labels):
        kind = None
    for at, text in grid.items():  # a unit in a label is the label's, and not that of its vols
        table.header[at] = text if is_number(text) or heading_of(text).unit == NO_UNIT else ""
    return SheetLayout(table, expiry, [*grid], labels, None, axis, forward, kind, common or about)


def _column(table: Table, field: str) -> int | None:
    found = table.named(SHEET_HEADINGS[field].split())
    if len(found) > 1:
        raise InputError(f"has two columns named {table.header[found[0]]!r}")
    return found[0] if found else None


def _tells_kinds(table: Table, at: int) -> bool:
    """Whether a column says call or put. Rows at the money, which say neither, do not count."""
    sample = table.sample(at)
    cells = [cell for cell in sample if cell.casefold() not in ("", "atm", "straddle")]
    kinds = [cell for cell in cells if kind_in(cell)]
    is_remark = 2 * len(cells) < len(sample) and any(len(cell.split()) > 1 for cell in kinds)
    return 2 * len(kinds) > len(cells) and not is_remark


def _vol_column(table: Table, columns: list[int], quote: str) -> int | None:
    """The column of vols in a list. One that is headed with the convention asked for is
    preferred."""
    ranks = sorted(
        ({quote: 0, "": 1}.get(convention_in(table.header[at]), 2), rank, at)
        for at in columns
        if (rank := vol_rank(table.header[at])) is not None
    )
    ranks = [own for own in ranks if table.cells(own[2]).text.strip("\n")] or ranks
    if len(ranks) > 1 and ranks[0][:2] == ranks[1][:2]:
        raise InputError(f"has two columns named {table.header[ranks[0][2]]!r}")
    return ranks[0][2] if ranks else None


def _heads(table: Table, is_label: Callable[[str], bool]) -> tuple[dict[int, str], str]:
    """Find the columns of a grid of vols. Return the label of each, such as "25P", and the rest
    of their headings, such as "Vol (%)"."""
    groups: dict[str, dict[int, str]] = {}
    for at, heading in enumerate(table.header):
        levels = levels_of(heading)
        if (label := next(filter(is_label, levels), None)) is None:
            continue
        rest = [level for level in levels if level is not label]
        if len(rest) == 1 and kind_in(rest[0]) and is_label(f"{label} {rest[0]}"):
            label = f"{label} {rest.pop()}"
        rest.sort(key=lambda level: not unit_in(level).unread)
        said = " ".join(x if unit_in(x).unread else f"({x})" for x in rest)
        groups.setdefault(said, {})[at] = label
    of_vols = [said for said in groups if vol_rank(said) is not None]
    chosen = of_vols if of_vols and "" not in groups else [*groups]
    if len(groups.get("", ())) > 1:  # the others are passed over
        chosen = [""]
    if len(chosen) > 1 and any(len(groups[said]) > 1 for said in chosen):
        first, second = (table.label(min(groups[said])) for said in chosen[:2])
        raise InputError(f"has two grids, from {first} and from {second}; keep the columns of one")
    return (groups[chosen[0]], chosen[0]) if chosen else ({}, "")


def _turned(table: Table, across: str) -> tuple[Table, str, str] | None:
    """Turn round a sheet whose expiries are across the top. Return the new table, the heading of
    its strikes or deltas, and what its headings said of the vols; or None if it needs no
    turning."""
    heads, about = _heads(table, lambda x: is_expiry(x) or bool(across and is_number(x, "")))
    others = [at for at in range(len(table.header)) if at not in heads]
    sides = [at for at in others if FIELD_OF.get(key_of(table.header[at])) in PLACES]
    sides = sides or [at for at in others if any(map(label_of, table.sample(at)[:5]))]
    is_upright = others and any(map(is_expiry, table.sample(others[0])[:5]))
    if not heads or not sides or (is_upright and all(map(label_of, heads.values()))):
        return None
    side, labels = sides[0], [*table.text(sides[0])]
    used = [side, *heads]
    for at in (at for at in others if at != side and _tells_kinds(table, at)):
        used.append(at)
        if FIELD_OF.get(key_of(table.header[side])) not in ("strike", "moneyness"):
            kinds = zip(labels, table.text(at), strict=True)
            labels = [f"{x} {kind}" if is_number(x) and kind_in(kind) else x for x, kind in kinds]
    for i, label in enumerate(labels):
        if not label_of(label) and (re.search(r"^\W*\d", label) or not label):
            raise table.fault(i, side, "a strike or a delta")
    rows = [[across or "Expiry", *labels]]
    rows += [[head, *table.text(at)] for at, head in heads.items()]
    if (forward := _column(table, "forward")) is not None and forward != side:
        if len(levels := {*table.text(forward)} - {""}) != 1:
            raise InputError(f"{table.label(forward)} varies by strike; give a row of forwards")
        used.append(forward)
        for row in rows:
            row.extend([table.header[forward]] if row is rows[0] else levels)
    places = np.arange(len(labels))
    distinct = np.arange(1, places.size + 1, dtype=float)  # as each row is a quote of its own
    option = np.unique(labels, return_inverse=True)[1]
    pass_over(table, used, Quoted(places, np.zeros(places.size), [option], distinct))
    blanks = [[""]] * min(heads)
    sheet = table.sheet._replace(rows=[rows[0], *blanks[1:], *rows[1:]], is_text=False, noun="row")
    turned = Table(sheet, is_heading, table.decimal, table.order, True)
    turned.sheet, turned.titles = sheet._replace(noun="column", first_line=1), table.titles
    if vol_rank(table.header[side]) is not None:
        return turned, "", table.header[side]
    return turned, table.header[side], about
