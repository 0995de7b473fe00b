"""One day's market, by the names of its underlyings."""

import fnmatch
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any

import numpy as np

from .._arrays import Array, brief
from .._checks import RATE, REAL, Domain, instance
from .._dates import Dates, to_day, to_days
from .._errors import InputError
from .._parameters import require_one
from .._vocabulary import DAYS_PER_YEAR
from ..copulas import Copula
from ..marginals import Marginal
from .market import DISCOUNT_FACTOR


@dataclass(frozen=True, eq=False)
class MarketData:
    """Everything that is needed to value dated trades on one day. A year has 365 days.

    Parameters
    ----------
    today : date or "YYYY-MM-DD"
        The date of the valuation.
    forwards : mapping of str to float
        Each futures month is its own name, such as ``"CL Mar25"``.
    marginals : mapping of str to Marginal
        By name, or by a pattern such as ``"CL*"``. A name beats a pattern, and two patterns that
        match one name are an error.
    copulas : mapping of str to Copula
        The same by pair, such as ``"BZ*/CL*"``. A reversed pair finds it with the legs exchanged.
    rate : float, or mapping of date to float
        The continuous rate, or discount factors, between which the forward rate is constant.
    fixings : mapping of str to dated prices, optional
        Each is a mapping of date to price, a dated Series or a `PriceHistory`. Today's fixing
        counts as still to come, unless it is there.
    holidays : sequence of dates
        The weekdays on which an average has no fixing.
    """

    today: Any
    forwards: Mapping[str, float]
    marginals: Mapping[str, Marginal]
    copulas: Mapping[str, Copula]
    rate: Any = 0.0
    fixings: Any = None
    holidays: Any = ()

    def __post_init__(self) -> None:
        today = to_day("today", self.today).item()
        forwards = {
            k: REAL.scalar(f"forwards[{k!r}]", v) for k, v in _named("forwards", self.forwards)
        }
        marginals, copulas = dict(_named("marginals", self.marginals)), {}
        for name, leg in marginals.items():
            instance(f"marginals[{name!r}]", leg, Marginal, "a marginal, such as Lognormal(0.3)")
            require_one(f"marginals[{name!r}]", leg, "MarketData")
        for name, copula in _named("copulas", self.copulas):
            instance(f"copulas[{name!r}]", copula, Copula, "a copula, such as Gaussian(0.8)")
            require_one(f"copulas[{name!r}]", copula, "MarketData")
            copulas["/".join(map(str.strip, name.split("/")))] = copula
        histories = _named("fixings", {} if self.fixings is None else self.fixings)
        fixings = {k: _dated(f"fixings[{k!r}]", prices, REAL) for k, prices in histories}
        if hasattr(self.rate, "items"):
            rate: Any = _dated("rate", self.rate, DISCOUNT_FACTOR)
            if not rate or min(rate) < today or max(rate) == today or rate.get(today, 1.0) != 1.0:
                raise InputError(f"rate must have discount factors from {today}, to later dates")
        else:
            rate = RATE.scalar("rate", self.rate)
        named = {
            "forwards": forwards,
            "marginals": marginals,
            "copulas": copulas,
            "fixings": fixings,
        }
        vars(self).update({key: MappingProxyType(values) for key, values in named.items()})
        holidays = tuple(np.unique(to_days("holidays", self.holidays)).tolist())
        vars(self).update(today=today, rate=rate, holidays=holidays)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, MarketData) and vars(self) == vars(other)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return MarketData, tuple(map(_plain, vars(self).values()))

    def __repr__(self) -> str:
        return f"<MarketData of {self.today}, with {len(self.forwards)} forwards>"


def key_for(name: str, keys: Collection[str], what: str) -> str | None:
    """The name itself, or else the one pattern that matches it."""
    matches = [name] if name in keys else [key for key in keys if fnmatch.fnmatchcase(name, key)]
    if len(matches) > 1:
        raise InputError(f"{name!r} matches more than one pattern of {what}: {brief(matches)}")
    return matches[0] if matches else None


def years_to(data: MarketData, dates: Dates) -> Array:
    return np.asarray((dates - np.datetime64(data.today)) / np.timedelta64(DAYS_PER_YEAR, "D"))


def zero_rates(data: MarketData, years: Array) -> Array:
    """Beyond the last date, its zero rate goes on."""
    if isinstance(data.rate, float):
        return np.full(years.shape, data.rate)
    curve = {date: factor for date, factor in data.rate.items() if date > data.today}
    times, logs = years_to(data, np.array([*curve], "datetime64[D]")), -np.log([*curve.values()])
    within = np.clip(years, 1e-9, times[-1])
    return np.asarray(np.interp(within, [0.0, *times], [0.0, *logs]) / within)


def rolled(data: MarketData, later: MarketData) -> MarketData:
    """`data` on the later day, had nothing moved: the fixings between are at its forwards, and its
    curve's forward rates have come true."""
    days = np.arange(data.today, later.today, dtype="datetime64[D]").tolist()
    passed = {name: dict.fromkeys(days, price) for name, price in data.forwards.items()}
    fixings = passed | {k: passed.get(k, {}) | dict(known) for k, known in data.fixings.items()}
    rate = data.rate
    if not isinstance(rate, float):
        last = np.datetime64(max(later.today, *rate)) + np.timedelta64(1, "D")
        dates = np.array([later.today, *(x for x in rate if x > later.today), last], last.dtype)
        logs = zero_rates(data, years := years_to(data, dates)) * years
        rate = dict(zip(dates[1:].tolist(), np.exp(logs[0] - logs[1:]).tolist(), strict=True))
    return replace(data, today=later.today, rate=rate, fixings=fixings)


def _named(argument: str, given: Any) -> list[tuple[str, Any]]:
    if not hasattr(given, "items"):
        raise InputError(f"{argument} must be a mapping by name; got {brief(given)}")
    items = [(str(name).strip(), value) for name, value in given.items()]
    if len(dict(items)) < len(items):
        raise InputError(f"{argument} has one name twice")
    return items


def _dated(argument: str, given: Any, domain: Domain) -> Mapping[Any, float]:
    """By date, in order. A NaN, as a DataFrame pads its columns with, is no value."""
    items = zip(given.dates, given.prices, strict=True) if hasattr(given, "dates") else None
    dated = [
        (to_day(f"a date of {argument}", day).item(), domain.scalar(f"{argument} on {day}", value))
        for day, value in items or _named(argument, given)
        if not (isinstance(value, float) and np.isnan(value))
    ]
    if len(dict(dated)) < len(dated):
        raise InputError(f"{argument} has one date twice")
    return MappingProxyType(dict(sorted(dated)))


def _plain(value: object) -> object:
    return {k: _plain(item) for k, item in value.items()} if isinstance(value, Mapping) else value
