"""The days on which one leg of a dated trade fixes: those that are past, and those to come."""

import math
import re
from typing import Any, NamedTuple

import numpy as np

from ..._base.errors import InputError
from ..._input.dates import Dates
from ..._input.vocabulary import listing
from ...market.market_data import MarketData
from ...market.patterns import Keys

_NEARBY = re.compile(r"(.*?)\s*(?:#\s*([1-9]\d{0,3}))?")
# Two months' last trading days are up to 35 days apart, or a little more about a holiday.
MONTH = np.timedelta64(38, "D")


class Listing(NamedTuple):
    """One row of the market's contracts."""

    curve: str
    last_trade: Any
    option_expiry: Any


class Days(NamedTuple):
    """One leg's fixing days, split into the known part and those to come."""

    known: float  # what the past adds to the leg
    to_come: Dates
    names: list[str]  # of the underlying on each of those days
    size: int  # the number of all its days
    past: dict[int, float]  # the price on each past day, by the days from today


class Calendars:
    """Finds the days on which a leg fixes, from a market's holidays and its list of futures
    contracts. `notes` gathers warnings for the user, as of a contract that seems to be missing."""

    def __init__(self, data: MarketData) -> None:
        self.data, self.notes = data, dict[str, None]()
        rows = zip(*data.contracts.values(), strict=True) if data.contracts else ()
        self.listings = {name: Listing(*rest) for name, *rest in rows}
        self._curves: dict[str, list[str]] = {}
        for name, own in self.listings.items():
            self._curves.setdefault(own.curve, []).append(name)
        self._last_trades = {
            curve: np.array([self.listings[name].last_trade for name in names], "datetime64[D]")
            for curve, names in self._curves.items()
        }
        is_named = hasattr(data.holidays, "items")
        self._holidays = Keys(data.holidays, "holidays") if is_named else None
        self._every_day = Keys(data.every_day or (), "every_day")
        self.go_by_name = is_named or bool(data.every_day or data.contracts)

    def nearby(self, name: str) -> tuple[str, int] | None:
        """The curve and the rank of a nearby leg, such as "CL" or "CL#2"; None for any other
        name."""
        parts = _NEARBY.fullmatch(name)
        is_plain = name in self.data.forwards or name in self.listings
        if is_plain or not parts or parts[1] not in self._curves:
            return None
        return parts[1], int(parts[2] or 1)

    def curves(self) -> dict[str, str]:
        """The curve that each contract belongs to, unless the curve's name is also a forward's."""
        return {name: own.curve for name, own in self.listings.items() if self.nearby(own.curve)}

    def idle_keys(self, legs: list[str]) -> list[str]:
        """Notes on the calendars that match no name at all, as a misspelt one does not."""
        data, notes = self.data, []
        for keys in (x for x in (self._holidays, self._every_day) if x and x.names):
            names = {*legs, *data.forwards, *data.fixings, *self.listings, *self._curves}
            used = names.union(*map(keys.patterns_for, names))
            if idle := [key for key in keys.names if key not in used]:
                notes.append(listing(f"{keys.what} has {{}} that no name matches", idle, "key"))
        return notes

    def days(self, name: str, first: Any, last: Any) -> Days:
        """Split a leg's fixing days, from `first` to `last`, into the known part and those to come.

        A fixing in the market that is dated after today is never used.
        """
        data, today = self.data, np.datetime64(self.data.today)
        days = every = np.arange(first, last + np.timedelta64(1, "D"))
        if first < last:
            days = every[np.is_busday(every, *self._calendar(name))]
        if not days.size:
            raise InputError(f"the average from {first} to {last} has no business day")
        begun = every[every <= today]
        prices = dict(zip(begun.tolist(), self._past_prices(name, begun), strict=True))
        is_past = (days < today) | ((days == today) & (prices.get(data.today) is not None))
        past = days[is_past].tolist()
        if missing := [day for day in past if prices[day] is None]:
            others = f", nor on {len(missing) - 1} later days" if len(missing) > 1 else ""
            raise InputError(f"there is no fixing of {name!r} on {missing[0]}{others}")
        if unused := sorted({day for day, x in prices.items() if x is not None} - {*past}):
            text = f"the calendar of {name!r} skips {{}} for which it has a fixing"
            self.notes[listing(f"{text}; see holidays and every_day", unused, "day")] = None
        to_come, names = days[~is_past], self._names_on(name, days[~is_past])
        if "" in names:
            raise InputError(
                f"the curve of {name!r} has no contract for {to_come[names.index('')]}"
            )
        if nearby := self.nearby(name):
            own = {day for x in _spellings(name, nearby) for day in data.fixings.get(x, ())}
            self._note_gaps(nearby, days[[day not in own for day in days.tolist()] | ~is_past])
        if name in self.listings and to_come.size and days[-1] > self.listings[name].last_trade:
            self.notes[f"{name!r} is taken to fix after its last trading day, on {days[-1]}"] = None
        known = math.fsum(prices[day] * (1.0 / days.size) for day in past)
        by_offset = {(day - data.today).days: prices[day] for day in past}
        return Days(known, to_come, names, days.size, by_offset)

    def _note_gaps(self, nearby: tuple[str, int], days: Dates) -> None:
        """Note a monthly curve that seems to lack a contract which would be nearby on these
        days."""
        names, ends, rank = self._curves[nearby[0]], self._last_trades[nearby[0]], nearby[1]
        gaps = np.sort(np.diff(ends))
        if not (days.size and gaps.size) or gaps[(gaps.size - 1) // 2] > MONTH:  # the median
            return
        # The earliest day on each contract is the furthest from its end, and so stands for all.
        firsts, earliest = np.unique(np.searchsorted(ends, days), return_index=True)
        for day, first in zip(days[earliest], firsts.tolist(), strict=True):
            for place in np.flatnonzero(np.diff([day, *ends[first : first + rank]]) > MONTH):
                self.notes[
                    f"the contracts of {nearby[0]!r} seem to lack a month before "
                    f"{names[first + place]!r}, which a nearby leg then takes in its place"
                ] = None

    def _names_on(self, name: str, days: Dates) -> list[str]:
        """The contract that a leg is on each day, or "" where its curve has run out."""
        if not (nearby := self.nearby(name)):
            return [name] * days.size
        names, ends = self._curves[nearby[0]], self._last_trades[nearby[0]]
        places = (np.searchsorted(ends, days) + nearby[1] - 1).tolist()
        return [names[place] if place < len(names) else "" for place in places]

    def _past_prices(self, name: str, days: Dates) -> list[Any]:
        """A leg's price on each past day: the fixing under its own name, or else that of the
        day's contract; None for neither."""
        fixings, nearby = self.data.fixings, self.nearby(name)
        same = _spellings(name, nearby) if nearby else [name]
        return [
            next((fixings[x][day] for x in (*same, own) if day in fixings.get(x, ())), None)
            for day, own in zip(days.tolist(), self._names_on(name, days), strict=True)
        ]

    def _calendar(self, name: str) -> tuple[str, Any]:
        """The days of the week that a leg fixes on, and its holidays. With none under its name,
        a contract has those of its curve, and a nearby leg those of its curve or its contracts."""
        names = [name]
        if nearby := self.nearby(name):
            names += [nearby[0], self._curves[nearby[0]][0]]
        elif name in self.listings:
            names.append(self.listings[name].curve)
        every_day = self._every_day
        is_daily = any(own in every_day.names or every_day.patterns_for(own) for own in names)
        holidays = self.data.holidays
        if self._holidays is not None:
            key = next(filter(None, map(self._holidays.key_for, names)), None)
            holidays = holidays.get(key, ())
        return "1111111" if is_daily else "1111100", holidays


def _spellings(name: str, nearby: tuple[str, int]) -> list[str]:
    """The names that a nearby leg's own fixings may have, as "CL" and "CL#1" are one leg."""
    curve, rank = nearby
    return [name, f"{curve}#1", curve] if rank == 1 else [name, f"{curve}#{rank}"]
