"""Where on its smile each vol of a sheet is: at a strike, or at a call's delta."""

from typing import NamedTuple

import numpy as np

from ..._base.arrays import Array, brief
from ..._base.errors import InputError
from ..._input.units import NO_UNIT, Unit, divisor_for, heading_of, key_of
from ..._input.vocabulary import kind_in
from ..chains.prices import factor_to, kinds_in, money_of
from ..tables.numbers import is_missing, to_number
from ..tables.table import Measured, Table
from .labels import FIELD_OF, PLACES, Label, label_of
from .layout import SheetLayout

RATES = 0.2  # strikes and forwards that are all below this, in percent, are those of a rate


class Places(NamedTuple):
    """The strike or the delta of each vol, as it is written. The arrays broadcast with the vols."""

    numbers: Array  # with any percent sign applied; NaN at the money
    is_ratio: np.ndarray
    is_atm: np.ndarray
    sign: Array  # 1 for a call, -1 for a put, and else 0
    is_delta: np.ndarray
    units: list[Unit]


def places_of(layout: SheetLayout) -> Places:
    table, at, heading = layout.table, layout.place, heading_of(layout.axis).unit
    if heading.unread:
        table.notes.append(f"did not read {heading.unread!r} in the heading {layout.axis!r}")
    if at is None:
        return _labelled(table, layout.labels, heading, (1, -1))
    cells = table.text(at)
    labels = {} if cells.is_bare else {x: label_of(x) for x in {*cells} if not is_missing(x)}
    is_strike = FIELD_OF[key_of(layout.axis)] == "strike"
    if any(x and (not x.number or (x.is_delta and not is_strike)) for x in labels.values()):
        table.refuse_any(np.array([not labels.get(x) for x in cells]), at, "a strike or a delta")
        return _labelled(table, [own for x in cells if (own := labels[x])], heading, (-1, 1))
    is_ratio = not is_strike or heading.ratio or any(x and x.unit.ratio for x in labels.values())
    values, has_unit, units = table.measured(at, "fraction" if is_ratio else "price")
    no = np.zeros((1, 1), bool)
    return Places(values[:, None], has_unit[:, None] & bool(is_ratio), no, no * 0.0, no, units)


def _labelled(table: Table, labels: list[Label], heading: Unit, shape: tuple[int, int]) -> Places:
    rows = []
    for label in labels:
        is_ratio = bool(heading.ratio or label.unit.ratio)
        divisor = divisor_for("fraction" if is_ratio else "price", heading, label.unit)
        if label.kind and not is_ratio and label.number.isdigit():  # "1P" is a delta of 0.01
            divisor, is_ratio = 100.0, True
        number = _number(table, label.number) / divisor if label.number else np.nan
        rows.append((number, is_ratio, not label.number, _sign(label.kind), label.is_delta))
    numbers, ratios, atm, signs, deltas = (np.reshape(x, shape) for x in zip(*rows, strict=True))
    return Places(numbers, ratios, atm, signs, deltas, [heading, *(x.unit for x in labels)])


def _sign(kind: str | None) -> float:
    return {"call": 1.0, "put": -1.0}.get(kind or "", 0.0)


def _number(table: Table, text: str) -> float:
    marks = table.decimal or ("." if table.sheet.bare_commas else ".,")
    values = {to_number(text, mark) for mark in marks} - {None}
    if len(values) != 1:
        raise InputError(f"{text!r} reads two ways; give the decimal mark with decimal=")
    return float(values.pop() or 0.0)


def axis_of(layout: SheetLayout, places: Places, by: str | None, has_forward: bool) -> str:
    """Whether the vols are by strike, delta or moneyness, as the sheet or else the caller says."""
    said = FIELD_OF.get(key_of(layout.axis), "")
    said = "put delta" if said == "delta" and kind_in(layout.axis) == "put" else said
    if layout.axis and said not in PLACES:
        layout.table.notes.append(f"did not read the heading {layout.axis!r}")
        said = ""
    if places.is_delta.any() or (places.is_atm.all() and "delta" not in said):
        if not (places.is_delta | places.is_atm).all() and "delta" not in said:
            header = brief(layout.table.header)
            raise InputError(f"mixes labels of deltas with bare numbers in {header}")
        if places.is_delta.any() and said == "strike" and has_forward and "delta" not in (by or ""):
            raise InputError(  # "80P" may be the put with a strike of 80
                f"the labels of {layout.axis!r} look like deltas; for deltas give "
                'by="delta", and for strikes write the numbers alone'
            )
        return "put delta" if "put delta" in (said, by) else "delta"
    if said:
        if layout.labels and by and ("delta" in by) != ("delta" in said):
            raise InputError(f"is by {layout.axis!r}, and not by={by!r}")
        return by if by and "delta" in by and said == "delta" else said
    if not (by or has_forward):
        raise InputError(
            "the numbers in its header may be strikes or deltas: for strikes give forward=, and "
            'for deltas by="delta" or by="put delta"'
        )
    return by or "strike"


def signs_of_rows(layout: SheetLayout) -> Array:
    """1 for each row that says call, -1 for each that says put, and else 0."""
    if layout.kind is None:
        return np.zeros((1, 1))
    kinds = kinds_in(layout.table, layout.kind)
    return np.array([[_sign(kinds[cell])] for cell in layout.table.text(layout.kind)])


def call_deltas(layout: SheetLayout, places: Places, axis: str, of_rows: Array) -> Array:
    """Each quote's call delta. A delta is a put's if its label, row, heading or sign says so."""
    table, sizes = layout.table, np.abs(places.numbers)
    if unit := next((unit for unit in places.units if unit.money or unit.measure), None):
        raise InputError(f"{unit.text!r} is not a unit of delta")
    is_percent = np.any(sizes[~places.is_ratio] > 1.0)
    sizes = np.where(places.is_atm, 0.5, sizes / np.where(places.is_ratio, 1, 100**is_percent))
    signs = np.where(places.sign, places.sign, of_rows)
    clashes = (places.sign * of_rows < 0.0) | ((signs > 0.0) & (places.numbers < 0.0))
    if clashes.any():
        where = table.where(np.nonzero(clashes)[0][0])
        raise InputError(f"{where}: has a delta that is both a call's and a put's")
    if layout.kind is not None:
        is_open = (signs == 0.0) & (sizes != 0.5) & (places.numbers > 0.0)
        table.refuse_any(is_open, layout.kind, "call or put")
    is_put = np.where(signs, signs < 0.0, (places.numbers < 0.0) | (axis == "put delta"))
    return np.where(is_put, 1.0 - sizes, sizes)


def strikes(layout: SheetLayout, places: Places, axis: str, forward: Measured, by: object) -> Array:
    """The quotes' strikes, in the units of the forwards. A percentage, or a moneyness, is strike
    over forward."""
    table, numbers, levels = layout.table, places.numbers, forward.values
    is_given = ~np.isnan(numbers)
    name = repr(layout.axis) if layout.axis else "the header"
    if not is_given.any() or np.isnan(levels).all():
        raise InputError(f"the {'forwards' if is_given.any() else 'strikes'} are all blank")
    if axis == "strike" and not places.is_ratio.any():
        own, target = money_of(places.units, name), money_of(forward.units, "the forwards")
        numbers = numbers * factor_to(table, own, target, name, "the forwards")
        is_near = (numbers > 0.2 * levels) & (numbers < 5.0 * levels)
        if places.is_atm.any() and not (is_near | ~is_given).all():
            raise InputError(f"the numbers beside ATM in {name} are not strikes near the forward")
        return np.where(places.is_atm, levels, numbers)
    if axis == "strike" and not (places.is_ratio | ~is_given).all():
        raise InputError(f"{name} mixes percentages with bare numbers; write all the strikes alike")
    is_percent = np.any(numbers[~places.is_ratio] > 10.0)
    numbers = numbers / np.where(places.is_ratio, 1, 100**is_percent)
    if axis == "strike" and max(np.nanmax(np.abs(numbers)), np.nanmax(np.abs(levels))) < RATES:
        table.notes.append(f"read the percentages in {name} as rates, not as shares of the forward")
        return np.where(places.is_atm, levels, numbers)
    if np.nanmin(numbers) <= 0.0 or np.nanmax(numbers) < 0.5:
        raise InputError(
            f"{name} does not seem to hold strike over forward, which is 1 or 100% at the money; "
            "write it so, or give the strikes"
        )
    if not (layout.axis or by) and np.nanmin(numbers) <= 0.25 and np.nanmax(numbers) < 1.0:
        raise InputError("the percentages in its header may be strikes or deltas; say with by=")
    return np.where(places.is_atm, 1.0, numbers) * levels


def bare(values: Array) -> Measured:
    """Wrap numbers that came with no unit, as if they had been read from a table."""
    return Measured(values, np.zeros(values.shape, bool), [NO_UNIT])
