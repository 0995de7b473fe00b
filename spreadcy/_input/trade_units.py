"""The units of a table of trades, which a file and a table in Python share."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._base.errors import InputError
from .advice import naming
from .units import NO_UNIT, Dimension, Unit, divisor_for, heading_of, period_of, taken_as_it_stands

DIMENSIONS: Mapping[str, Dimension] = {
    **dict.fromkeys(("strike", "trade_price", "forward1", "forward2"), "price"),
    **dict.fromkeys(("expiry", "payment"), "years"),
    **dict.fromkeys(("quantity", "multiplier"), "quantity"),
    **dict.fromkeys(("rate", "discount", "correlation", "vol1", "vol2"), "fraction"),
    **dict.fromkeys(("weight1", "weight2", "weight3"), "number"),
}


class TradeUnits:
    """The units in the headings of a table of trades. `notes` gains each unit that is not
    applied."""

    def __init__(
        self, names: Mapping[str, Any], settled: Collection[str], notes: list[str]
    ) -> None:
        self.names, self.settled, self.notes = names, settled, notes
        self.written = {field: heading_of(str(name)).unit for field, name in names.items()}
        for field in names:
            if DIMENSIONS.get(field, "years") != "years":  # which may prove to be dates
                self.divisor(field, self.of_heading(field)[1])

    def of_heading(self, field: str) -> tuple[Dimension, Unit]:
        """What a field's column measures, and the unit to apply to it. A unit that cannot be
        applied is refused."""
        unit, dimension, name = self.written[field], DIMENSIONS[field], self.names[field]
        if dimension == "years":
            unit = unit._replace(time=period_of(name))
        elif dimension == "number" and unit.ratio:
            dimension = "fraction"
        elif field == "multiplier" and unit.time:  # the days of a daily quantity
            unit = NO_UNIT
        elif field in ("vol1", "vol2") and unit.money:  # a normal vol
            self._note(field, unit)
            unit = NO_UNIT
        elif field == "quantity" and period_of(unit.per):
            if "multiplier" not in self.names:
                raise InputError(
                    f"{name!r} is an amount for each {unit.per}: give the whole amount, or the "
                    f"number of {unit.per}s in a column 'multiplier'"
                )
            self._say(f"took the multiplier to count the {unit.per}s of {name!r}")
            unit = unit._replace(per="", text=re.split(r"/|\bper\b", unit.text)[0])
        with naming(repr(name)):
            divisor_for(dimension, unit)
        return dimension, unit

    def divisor(self, field: str, unit: Unit) -> float:
        """The further divisor of a field that is given in cents or in lots; 1 for any other."""
        if not taken_as_it_stands(DIMENSIONS[field], unit):
            return 1.0
        forwards = {self.written.get(f"forward{leg}", NO_UNIT) for leg in "12"}
        if field in ("strike", "trade_price") and unit.money:
            if len(money := {own.money for own in forwards}) == 1 and 0.0 not in money:
                return unit.money / money.pop()
            if field not in self.settled:
                raise InputError(
                    f"the strike is in {unit.text!r}, and nothing says whether the forwards are. "
                    "Give it in their units; or if they are too, say so with "
                    f"columns={{{self.names[field]!r}: {field!r}}}"
                )
        prices = (*forwards, self.written.get("strike", NO_UNIT))
        is_one_unit = unit.money and {x.money for x in prices} == {100}
        if not is_one_unit and (unit.money or "multiplier" not in self.names):
            self._note(field, unit)
        return 1.0

    def once(self, quantity: Array, multiplier: Array) -> Array:
        """Keep a unit from being applied twice. If quantities in thousands have a multiplier of
        1,000 beside them, return them as they were written."""
        multiple = self.written["quantity"].multiple
        return np.where(np.isclose(multiplier * multiple, 1.0), quantity * multiple, quantity)

    def _note(self, field: str, unit: Unit) -> None:
        note = f"{self.names[field]!r} was taken as it stands, in the units of the forwards"
        self._say(f"{note}, though it is in {unit.text!r}")

    def _say(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)
