"""A table of trades, checked column by column."""

import copy
import re
from collections.abc import Callable, Iterable, Mapping
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.arrays import Array, Mask, distinct_part, distinct_rows, picked, repeated
from ..._base.checks import CORRELATION, EXPIRY, POSITIVE, RATE, REAL, Domain
from ..._base.errors import InputError, quietly
from ..._core import core
from ..._input.dates import (
    Dates,
    date_text,
    day_of_month,
    to_day,
)
from ..._input.trade_columns import (
    LEG_FIELDS,
    derived_fields,
    identify,
    is_blank,
    texts_of,
)
from ..._input.trade_units import TradeUnits
from ..._input.trade_words import TERM_FIELDS, meaning_of, terms_in
from ..._input.units import divisor_for
from ..._input.vocabulary import DAYS_PER_YEAR, listing, words_in
from .trade_cells import cells_by_column, day_in, listed, number_in, number_with_unit

DOMAINS = {
    "strike": REAL,
    "trade_price": REAL,
    "quantity": REAL,
    "multiplier": POSITIVE,
    "rate": RATE,
    "discount": Domain(0.0, 2.0),
    "correlation": CORRELATION,
    **dict.fromkeys(("weight1", "weight2", "weight3"), POSITIVE),
    **dict.fromkeys(("forward1", "forward2"), REAL),
    **dict.fromkeys(("vol1", "vol2"), Domain(0.0, ends="[)")),
}
# A gap in one of these is a gap in the data, and no default could be trusted.
NEVER_BLANK = ("pair", "expiry", "quantity", "multiplier", "kind", "side")


class Trades:
    """A user's table of trades, read one field at a time. It keeps the reason why each unsound
    row is left out, and notes for the user."""

    def __init__(
        self, table: Any, columns: Mapping[Any, str] | None, ignore: Iterable[Any] | None
    ) -> None:
        cells, levels, passed = cells_by_column(table)
        layout = identify([*cells], lambda name: listed(cells[name]), columns, ignore, levels)
        self.names, self.notes = layout.names, layout.notes
        self.notes += [listing("passed over {} of the index", passed, "level")] if passed else []
        used = {*self.names.items(), *((name, name) for name in layout.descriptions)}
        given = {field: cells[name] for field, name in sorted(used, key=str)}
        lengths = {field: len(x) for field, x in given.items() if isinstance(x, list | np.ndarray)}
        if len({*lengths.values()}) > 1:
            raise InputError(f"the columns of trades differ in length: {lengths}")
        self.size = max(lengths.values(), default=1)
        # A single value serves every trade.
        whole = {name: given[f] if f in lengths else [given[f]] * self.size for f, name in used}
        self.cells = {
            field: whole[name] for field, name in self.names.items() if field not in LEG_FIELDS
        }
        self.cells |= derived_fields(layout, lambda name: listed(whole[name]))
        self.units = TradeUnits(self.names, layout.settled, self.notes)
        if isinstance(self.cells.get("id"), np.ndarray):
            self.cells["id"] = listed(self.cells["id"])
        self.problems: dict[int, str] = {}
        self.frame = table.copy() if hasattr(table, "iloc") and table.ndim == 2 else None

    @property
    def is_sound(self) -> Mask:
        """Whether each trade has not been left out, so far."""
        is_sound = np.ones(self.size, bool)
        is_sound[[*self.problems]] = False
        return is_sound

    def leave_out(self, rows: Mask, reason: str | Callable[[int], object]) -> None:
        """Leave some trades out of the book, keeping the first reason given for each.

        `reason` is the text; or a function that gives it for a row, or raises it.
        """
        for row in np.flatnonzero(rows).tolist():
            if row not in self.problems:
                try:
                    with quietly():
                        self.problems[row] = str(reason(row)) if callable(reason) else reason
                except InputError as error:
                    self.problems[row] = str(error)

    def note_blanks(self, field: str, blank: Mask, default: str) -> None:
        if field in NEVER_BLANK:
            self.leave_out(blank, f"{field} is missing")
        elif rows := np.flatnonzero(blank).tolist():
            self.notes.append(listing(f"{field} is blank in {{}}, which took {default}", rows))

    def numbers(self, field: str, domain: Domain | None = None) -> Array:
        """A column as numbers, with NaN where a cell is absent or its trade is left out for it."""
        cells = self.cells.get(field)
        if cells is None:
            return repeated(np.nan, self.size)
        dimension, unit = self.units.of_heading(field)
        if isinstance(cells, np.ndarray) and cells.dtype.kind in "fiu":
            with np.errstate(over="ignore"):
                values = cells.astype(float)
        else:
            values = np.array([number_in(cell) for cell in listed(cells)], float)
        with np.errstate(over="ignore"):
            values /= divisor_for(dimension, unit) * self.units.divisor(field, unit)
        measure = cache(lambda text: number_with_unit(text, dimension, unit))
        for row in np.flatnonzero(np.isinf(values)).tolist():
            values[row] = measure(cells[row]) if isinstance(cells[row], str) else values[row]
        return self.within(field, values, domain or DOMAINS[field])

    def within(self, field: str, values: Array, domain: Domain) -> Array:
        """Check a column against its range. A trade outside it is left out, and its value is
        NaN."""
        if core.all_within(values, domain.plain_least, domain.plain_most):
            return values
        cells = self.cells[field]
        bad = ~((domain.least <= values) & (values <= domain.most) | np.isnan(values))
        self.leave_out(
            bad,
            lambda row: (
                cells[row]
                if isinstance(cells[row], InputError)  # a reader could not make sense of it
                else domain.scalar(field, values[row] if np.isfinite(values[row]) else cells[row])
            ),
        )
        if field in NEVER_BLANK:
            self.note_blanks(field, np.isnan(values), "")
        values[bad] = np.nan
        if (odd := np.flatnonzero(np.abs(values) > domain.usual)).size:
            template = f"{field} is {values[odd[0]]:g} or so in {{}}, but {domain.units}"
            self.notes.append(listing(template, odd))
        return values

    def words(self, field: str, read: Callable[[Any], str], default: str) -> tuple[list[str], Any]:
        """The distinct meanings in a column of text, and which of them each row has.

        `read` gives a cell's meaning, or raises the reason why its trade is left out.
        """
        if field not in self.cells:
            return [default], repeated(0, self.size)
        codes, code_of = self._distinct(field)
        meanings, faults = [default] * len(codes), {}
        for text, code in codes.items():
            try:
                meanings[code] = read(text) if text.strip() else default
            except InputError as error:
                faults[code] = str(error)
        self.leave_out(np.isin(code_of, [*faults]), lambda row: faults[code_of[row]])
        blank = np.isin(code_of, [code for text, code in codes.items() if not text.strip()])
        self.note_blanks(field, blank, repr(default))
        places = {meaning: place for place, meaning in enumerate(sorted({*meanings}))}
        return [*places], np.array([places[meaning] for meaning in meanings], int)[code_of]

    def _distinct(self, field: str) -> tuple[dict[str, int], NDArray[np.int_]]:
        """A code for each text in a column, and each row's."""
        texts = texts_of(listed(self.cells[field]))
        codes = {text: code for code, text in enumerate(dict.fromkeys(texts))}
        return codes, np.fromiter(map(codes.__getitem__, texts), int, self.size)

    @cached_property
    def terms(self) -> tuple[list[dict[str, str]], NDArray[np.int_]]:
        """The distinct meanings (kind, side, payoff and style) of the trades' words, and which
        of them each row has."""
        columns = {field: self._distinct(field) for field in TERM_FIELDS if field in self.cells}
        if not columns or not self.size:
            return [{}], repeated(0, self.size)
        texts = {field: [*codes] for field, (codes, _) in columns.items()}
        doubtful = [x for field, own in texts.items() for x in own if terms_in(x, field).unread]
        pairs = self._distinct("pair")[0] if doubtful and "pair" in self.cells else ()
        names = {word for pair in pairs for word in words_in(pair)}
        examples, case_of = distinct_rows([code_of for _, code_of in columns.values()])
        meanings: list[dict[str, str]] = []
        for row in examples.tolist():
            try:
                cells = {field: texts[field][codes[row]] for field, (_, codes) in columns.items()}
                meanings.append(meaning_of(cells, names))
            except InputError as error:
                meanings.append({"fault": str(error)})
        if symbols := [x for x in doubtful if terms_in(x, "kind").is_symbol]:
            self.notes.append(listing("read only call or put from {}", symbols, "symbol"))
        return meanings, case_of

    def _said(self, topic: str) -> NDArray[np.str_]:
        """What each trade's words say of one topic, such as "side"; or ""."""
        meanings, case_of = self.terms
        return picked(np.array([own.get(topic, "") for own in meanings], str), case_of)

    def _leave_out_unread(self) -> None:
        meanings, case_of = self.terms
        faults = picked(np.array(["fault" in own for own in meanings]), case_of)
        self.leave_out(faults, lambda row: meanings[case_of[row]]["fault"])

    def _note_unsaid(self, field: str, default: str) -> None:
        """Note the trades whose cell in this field is blank, unless another of their cells says
        it."""
        if field in self.cells and (unsaid := self._said(field) == "").any():
            codes, code_of = self._distinct(field)
            blank = np.array([not text.strip() for text in codes])[code_of]
            unsaid = unsaid & ~(self.is_linear & (field != "side"))
            self.note_blanks(field, unsaid & (blank | (field in NEVER_BLANK)), repr(default))

    @property
    def is_linear(self) -> Mask:
        """Whether each trade is a swap or a future."""
        meanings, case_of = self.terms
        return picked(np.array(["linear" in own for own in meanings]), case_of)

    def says(self, topic: str, meaning: str) -> Mask:
        meanings, case_of = self.terms
        return picked(np.array([own.get(topic, "") == meaning for own in meanings]), case_of)

    def strikes(self) -> Array:
        """Each trade's strike. A swap or a future may give it as a trade price, beside a blank
        or a 0."""
        strikes = self.numbers("strike")
        if "trade_price" in self.cells:
            own = copy.copy(self)  # an option's premium is not used, so it cannot be at fault
            own.problems = {}
            prices = np.where(self.is_linear, own.numbers("trade_price"), np.nan)
            is_faulty = np.isin(np.arange(self.size), [*own.problems]) & self.is_linear
            self.leave_out(is_faulty, own.problems.__getitem__)
            differ = (np.abs(strikes - prices) > 0.0) & (strikes != 0.0)
            self.leave_out(differ, "its strike and its trade price differ")
            strikes = np.where(np.isnan(prices), strikes, prices)
        self.leave_out(np.isnan(strikes), "strike is missing")
        return strikes

    def signs(self) -> Array:
        """Each trade's sign: 1 for a call, and -1 for a put."""
        self._leave_out_unread()
        self._note_unsaid("exercise", "European")
        meanings, case_of = self.terms
        signs = np.array([-1.0 if own.get("kind") == "put" else 1.0 for own in meanings])
        if "kind" in self.cells or (signs < 0.0).any() or self.is_linear.any():
            self.note_blanks("kind", self.says("kind", "") & ~self.is_linear, "")
        is_asian = np.array(["average" in own for own in meanings])[case_of]
        if is_asian.any():
            for leg in ("", "1", "2", "3"):
                is_asian &= np.isnat(self.dates(f"average_start{leg}"))
        self.leave_out(
            is_asian, "it is 'Asian', but has no average_start and average_end, or month"
        )
        return picked(signs, case_of)

    def contracts(self) -> tuple[list[str], Any]:
        """The kinds of contract that the trades are, such as "vanilla" or "swap", and which of
        them each one is."""
        self._note_unsaid("payoff", "vanilla")
        meanings, case_of = self.terms
        self.leave_out(
            self.says("exercise", "american")
            & ~self.says("payoff", "")
            & ~self.says("payoff", "vanilla"),
            "American exercise is not supported with a digital payoff",
        )
        return [*map(_contract_of, meanings)], case_of

    def quantities(self) -> Array:
        """Each trade's quantity times its multiplier, which is negative for a sale."""
        quantity, multiplier = (
            self.numbers(field) if field in self.cells else repeated(1.0, self.size)
            for field in ("quantity", "multiplier")
        )
        if {"quantity", "multiplier"} <= self.cells.keys():
            quantity = self.units.once(quantity, multiplier)
        self._leave_out_unread()
        self._note_unsaid("side", "")
        sides = distinct_part(self._said("side"))
        sells, has_side = sides == "sell", sides != ""
        # Some blotters say it twice. Otherwise, a negative sale might mean a purchase.
        if np.any(np.where(sells, quantity > 0.0, has_side & (quantity < 0.0))):
            doubt = "quantity = {:g} must not be negative beside a side"
            self.leave_out(has_side & (quantity < 0.0), lambda row: doubt.format(quantity[row]))
        with np.errstate(over="ignore"):
            return np.where(sells, -np.abs(quantity), quantity) * multiplier

    def dates(self, field: str) -> Dates:
        """A column's dates, with NaT where a cell is absent or its trade is left out for it."""
        dates, month = self._days(field), re.sub("start|end", "month", field)
        if month == field or month not in self.cells:
            return dates
        months = self._days(month)
        is_month = months == months.astype("datetime64[M]")
        self.leave_out(
            ~is_month & ~np.isnat(months),
            lambda row: f"{month} = {months[row]} must be a month, such as 2025-02",
        )
        is_outside = dates.astype("datetime64[M]") != months
        self.leave_out(is_month & is_outside & ~np.isnat(dates), f"{field} is not in its {month}")
        distinct, place_of = np.unique(months.astype("datetime64[M]"), return_inverse=True)
        days = np.array([day_of_month(field, str(own)) for own in distinct], "datetime64[D]")
        return np.where(np.isnat(dates), days[place_of], dates)

    def _days(self, field: str) -> Dates:
        cells = self.cells.get(field)
        if cells is None or (isinstance(cells, np.ndarray) and cells.dtype.kind == "M"):
            return np.full(self.size, "NaT" if cells is None else cells, "datetime64[D]")
        cells = listed(cells)
        texts = [*map(date_text, cells)]
        # One end alone that is a month is no average.
        ends = {re.sub("start|end", end, field) for end in ("start", "end")}
        role = field if ends <= self.cells.keys() else ""
        days = {text: day_in(day_of_month(role, text)) for text in {*texts}}
        dates = np.array([days[text] for text in texts], "datetime64[D]")
        bad = np.isnat(dates)
        bad[bad] = [not is_blank(cells[row]) for row in np.flatnonzero(bad)]
        self.leave_out(
            bad,
            lambda row: (
                cells[row] if isinstance(cells[row], InputError) else to_day(field, cells[row])
            ),
        )
        return dates

    def times(self, field: str, today: object) -> Array:
        """The expiries or the payments in years, from dates, days or years."""
        cells = self.cells[field]
        plural = "expiries" if field == "expiry" else "payments"
        sample = [cell for cell in cells[:: self.size // 200 + 1] if not is_blank(cell)]
        if any(day_in(date_text(cell)) is not None for cell in sample):
            if today is None:
                raise InputError(
                    f"the {plural} are dates, or Excel's day numbers; give the date from which "
                    "they count with today="
                )
            days = self.dates(field) - to_day("today", today)
            return self.within(field, days / np.timedelta64(DAYS_PER_YEAR, "D"), EXPIRY)
        if self.units.of_heading(field)[1].time > 1.0:
            return self.numbers(field, Domain(0.0, ends="[)"))
        years = self.numbers(field, EXPIRY)
        whole = years[years == np.round(years)]
        longest = np.nanmax(years, initial=0.0)
        if longest <= EXPIRY.usual and (
            longest > 15.0 or (whole.size == self.size and longest > 5.0)
        ):
            self.notes.append(
                f"the {plural}, up to {longest:g}, were read as years, and not as days"
            )
        return years


def _contract_of(meaning: Mapping[str, str]) -> str:
    is_american = meaning.get("exercise") == "american"
    return meaning.get("linear", "american" if is_american else meaning.get("payoff", "vanilla"))
