"""What the heading of a column of shocks names, and which units suit what it moves."""

import re
from typing import Literal, TypeAlias

from .._base.errors import InputError
from .units import NO_UNIT, Unit, divisor_for, heading_of, key_of, unit_in
from .vocabulary import DAYS_PER_YEAR, words_in

LABELS = ("scenario", "name", "id", "date", "label")

Moved: TypeAlias = Literal["price", "parameter", "rate", "days"]

_LAST_BRACKETS = re.compile(r"(.*\S)\s*[(\[]([^()\[\]]*)[)\]]")
_MOVE = re.compile(r"(?i)\b(?:change|chg|shock|shift|move|return|bump)s?\b")


class ShockName(str):
    """A name that was read without its currency, which only a book can tell from a part of the
    name: "TTF [EUR]" may be an underlying, or a move of "TTF" in euros."""

    heading: str


def is_label(heading: object) -> bool:
    return key_of(heading) in LABELS and "*" not in str(heading)


def split_heading(heading: str) -> tuple[str, Unit]:
    """Split a heading into a name and the one unit at its end. Brackets that hold anything else
    stay in the name."""
    if brackets := _LAST_BRACKETS.fullmatch(heading.strip()):
        name, unit = brackets[1], unit_in(_MOVE.sub("", brackets[2]))
    elif re.search(r"\s\d+(\.\d+)?%$", heading):  # a grade, as in "Fuel Oil 3.5%"
        return heading, NO_UNIT
    elif heading.startswith("%"):
        name, unit = heading.lstrip("% "), unit_in("%")
    else:
        start = max(map(heading.rfind, ")]")) + 1
        stand_in = "x" if start else ""  # for the name up to its last bracket
        tail = heading_of(stand_in + heading[start:])
        name, unit = heading[:start] + tail.name[len(stand_in) :], tail.unit
    return (heading, NO_UNIT) if unit.unread or not any(unit[1:]) else (name, unit)


def moved_by(name: str) -> Moved:
    """What a column moves, as far as its name alone can tell."""
    words = words_in(name)
    if words in (["rate"], ["days"]):
        return "rate" if words == ["rate"] else "days"
    is_parameter = words[-1:] == ["vol"] or re.search(r"\.(copula\.|[a-z_]+\d?$)", name)
    return "parameter" if is_parameter else "price"


def shock_divisor(unit: Unit, moved: Moved, relative: bool) -> float:
    """What a shock in this unit is divided by. A unit that does not suit it is refused."""
    if moved == "days":
        return divisor_for("years", unit) / DAYS_PER_YEAR if any(unit[1:]) else 1.0
    if unit.is_vol_points and moved != "parameter":
        raise InputError(
            f"is in vol points, but moves a {moved}; a column that moves vols ends in '.vol'"
        )
    if moved == "price" and unit.ratio > 1.0 and not relative:
        what = "percent" if unit.ratio == 100.0 else "basis points"
        raise InputError(f"is in {what}, but these shocks are to be amounts")
    if moved == "rate" or not unit.money:
        return divisor_for("fraction", unit)
    if moved == "price" and relative:
        raise InputError(
            f"is in {unit.text!r}, but these shocks are to be fractions of the price; if they are "
            "amounts, say so with relative=False (--absolute in the command)"
        )
    if unit.money != 1.0:
        raise InputError(
            f"is in {unit.text!r}, and nothing says whether the forwards are; give it in the units "
            "of the forwards, as plain numbers"
        )
    return divisor_for("price", unit)  # of a price, or of a normal vol
