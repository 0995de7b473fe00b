"""The legs of dated trades, as runs of fixings on one contract each."""

from typing import NamedTuple

import numpy as np

from ..._base.arrays import Mask, Places, distinct_codes, distinct_rows
from ..._base.errors import InputError
from ..._input.dates import Dates
from ...contracts.schedules import AT_EXPIRY, NOTHING_TO_COME, Schedule, Schedules
from ...market.market_data import years_to
from ..factors import NO_SOURCE, NONE, Source
from ..pairs import Pairs
from ..positions import Runs, TradeLegs
from .fixing_days import Calendars
from .trade_table import Trades

MAX_ROLLING_FIXINGS = 1_100  # three years of days. Where a clock falls, the work is their cube.


class LegCase(NamedTuple):
    """How the legs fix that have the same dates and the same calendar."""

    schedules: list[int]  # of its runs
    contracts: list[str]  # of its runs, if the leg is a nearby future
    known: float = 0.0
    past: int = NONE
    to_come: int = 1  # the number of its fixings


AT_EXPIRY_ALONE, UNUSED = LegCase([AT_EXPIRY], []), LegCase([NOTHING_TO_COME], [], to_come=0)


class DatedLegs:
    """Gathers the sources, the runs and the schedules of a table's legs, each once."""

    def __init__(self, trades: Trades, pairs: Pairs, calendars: Calendars) -> None:
        self.trades, self.pairs, self.calendars = trades, pairs, calendars
        self.pasts: list[dict[int, float]] = [{}]
        self._runs = [(NONE, NOTHING_TO_COME)]
        self._schedules: dict[tuple[bytes, int], tuple[int, Schedule]] = {}
        self._cases: dict[tuple[str, np.datetime64, np.datetime64, bool], LegCase] = {}
        # A named leg has its source even if no trade is left to fix on it.
        named = [
            Source(code, leg, name)
            for code, pair in enumerate(pairs.each)
            for leg, name in enumerate(pair.legs)
            if pair.is_plain
        ]
        self._sources = {source: place for place, source in enumerate([NO_SOURCE, *named])}

    @property
    def sources(self) -> list[Source]:
        return [*self._sources]

    def tables(self) -> tuple[Runs, Schedules]:
        schedules = Schedules.of([schedule for _, schedule in self._schedules.values()])
        return Runs(*np.array(self._runs, np.intp).T.copy()), schedules

    def add(self, leg: int, first: Dates, last: Dates, expiry: Dates) -> TradeLegs:
        """Resolve one leg of every trade, which is observed from the day `first` to `last`."""
        trades, pairs = self.trades, self.pairs
        names = [pair.legs[leg] if leg < len(pair.legs) else "" for pair in pairs.each]
        cases, case_of = self._leg_cases(names, first, last, expiry)
        is_long = np.array([case.to_come > MAX_ROLLING_FIXINGS for case in cases])[case_of]
        is_long &= ~trades.is_linear & ~pairs.for_trades(pair.is_plain for pair in pairs.each)
        too_long = f"a leg has over the limit of {MAX_ROLLING_FIXINGS:,} fixings to come"
        trades.leave_out(is_long, too_long)
        examples, leg_of = distinct_codes([pairs.code_of, case_of])
        each = zip(pairs.code_of[examples].tolist(), case_of[examples].tolist(), strict=True)
        spans = [self._add_runs(Source(code, leg, names[code]), cases[k]) for code, k in each]
        first_run, run_count = np.array(spans, np.intp).reshape(-1, 2).T
        signs = np.array([[*pair.signs, 0.0][min(leg, len(pair.signs))] for pair in pairs.each])
        return TradeLegs(
            first_run=first_run[leg_of],
            run_count=run_count[leg_of],
            weight=signs[pairs.code_of],
            known=np.array([case.known for case in cases])[case_of],
            past=np.array([case.past for case in cases])[case_of],
        )

    def _add_runs(self, leg: Source, case: LegCase) -> tuple[int, int]:
        """List the runs of one pair's leg. Return the place of the first, and their number."""
        if not case.to_come and leg not in self._sources:
            return NONE, 1
        start = len(self._runs)
        for name, schedule in zip(case.contracts or [leg.name], case.schedules, strict=True):
            source = self._sources.setdefault(leg._replace(name=name), len(self._sources))
            self._runs.append((source, schedule))
        return start, len(case.schedules)

    def _leg_cases(
        self, names: list[str], first: Dates, last: Dates, expiry: Dates
    ) -> tuple[list[LegCase], Places]:
        """The distinct ways in which one leg of the trades fixes, and which of them each has. A
        trade is left out if its calendar or its past fixings fail."""
        trades, pairs, calendars = self.trades, self.pairs, self.calendars
        data, today = calendars.data, np.datetime64(calendars.data.today)
        has_today = pairs.for_trades(data.today in data.fixings.get(name, ()) for name in names)
        has_past = (first < today) | ((first == today) & has_today)
        is_sound = pairs.for_trades(map(bool, names)) & trades.is_sound
        is_plain = ~has_past & (first == expiry) & self._still_trades(names, expiry)
        rows = np.flatnonzero(is_sound & ~is_plain)
        # Until a leg has begun to fix, its schedule depends on its name only through its calendar.
        name_of = np.unique(names, return_inverse=True)[1][pairs.code_of]
        keys = first, last, first == expiry, np.where(has_past | calendars.go_by_name, name_of, -1)
        examples, codes = distinct_rows([key[rows].astype(np.int64) for key in keys])
        cases, reasons = [UNUSED, AT_EXPIRY_ALONE], {}
        for row in rows[examples].tolist():
            key = names[pairs.code_of[row]], first[row], last[row], first[row] == expiry[row]
            try:
                if key not in self._cases:
                    self._cases[key] = self._leg_case(*key)
                cases.append(self._cases[key])
            except InputError as error:
                reasons[len(cases)] = str(error)
                cases.append(UNUSED)
        case_of = is_sound.astype(np.intp)
        case_of[rows] = 2 + codes
        trades.leave_out(np.isin(case_of, [*reasons]), lambda row: reasons[case_of[row]])
        return cases, case_of

    def _still_trades(self, names: list[str], day: Dates) -> Mask:
        """Whether each trade's leg is a named underlying that has not expired by a day."""
        listings, nearby = self.calendars.listings, self.calendars.nearby
        if not listings:
            return np.ones(day.size, bool)
        ends = [listings[name].last_trade if name in listings else "NaT" for name in names]
        has_expired = day > np.array(ends, "datetime64[D]")[self.pairs.code_of]
        return ~has_expired & self.pairs.for_trades(not nearby(name) for name in names)

    def _leg_case(
        self, name: str, first: np.datetime64, last: np.datetime64, is_at_expiry: bool
    ) -> LegCase:
        days, past = self.calendars.days(name, first, last), NONE
        if days.past:
            past = len(self.pasts)
            self.pasts.append(days.past)
        if not days.to_come.size:
            return UNUSED._replace(known=days.known, past=past)
        contracts, schedules = [*dict.fromkeys(days.names)], []
        for contract in contracts:
            start = days.names.index(contract)
            dates = days.to_come[start : start + days.names.count(contract)]
            schedules.append(AT_EXPIRY if is_at_expiry else self._schedule(dates, days.size))
        contracts = contracts if self.calendars.nearby(name) else []
        return LegCase(schedules, contracts, days.known, past, days.to_come.size)

    def _schedule(self, dates: Dates, count: int) -> int:
        """The place of the schedule of these dates, in an average of `count` days in all."""
        if (key := (dates.tobytes(), count)) not in self._schedules:
            times = years_to(self.calendars.data, dates)
            schedule = Schedule(times, np.full(times.size, 1.0 / count))
            self._schedules[key] = len(self._schedules) + 1, schedule
        return self._schedules[key][0]
