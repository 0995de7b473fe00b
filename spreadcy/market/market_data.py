"""One day's market, by the names of its underlyings."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from functools import partial
from types import MappingProxyType
from typing import Any

import numpy as np

from .._base.arrays import Array, brief
from .._base.checks import POSITIVE, RATE, REAL, Domain, instance
from .._base.errors import InputError, warn
from .._input.advice import naming
from .._input.dates import Dates, to_day
from .._input.frames import library_of, named_columns
from .._input.trade_columns import is_blank
from .._input.vocabulary import DAYS_PER_YEAR
from .._parameters import require_one
from ..copulas import Copula, Vine
from ..marginals import Marginal
from ..marginals.ageing import on_day
from .checked import CheckedFixings
from .discounting import DiscountCurve
from .futures import checked_contracts, checked_decays, checked_holidays
from .history import PriceHistory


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
        By name, or by a pattern such as ``"CL*"``, in which ``*`` is any text and ``?`` any one
        character. A name beats a pattern, and two patterns that match one name are an error.
    copulas : mapping of str to Copula
        By pair, or by a pattern such as ``"BZ*/CL*"``. A trade with its legs the other way round
        finds the same copula. An underlying is perfectly tied to itself, and needs none. Three legs
        take the `Vine` under ``"A/B/C"``. Failing that, their pairs' copulas make one, if all are
        Gaussian or all are t copulas with one `df`.
    rate : float, or mapping of date to float
        The continuous rate, or discount factors, between which the forward rate is constant.
    fixings : mapping of str to dated prices, optional
        Each is a mapping of date to price, a dated Series or a `PriceHistory`. Today's fixing
        counts as still to come, unless it is given. Later dates are passed over.
    holidays : sequence of dates, or mapping of str to such a sequence
        The weekdays on which an average has no fixing: for all names, or by name or pattern.
    zero_rates : mapping of date to float, optional
        Continuous zero rates, in place of `rate`.
    contracts : DataFrame or dict of columns, optional
        Each future's ``name``, ``curve``, ``last_trade`` and, if it is earlier, ``option_expiry``.
        Under a shared `Surface` a contract then has the smile of its own option expiry, and a leg
        may be a curve's first or second nearby contract, as ``"CL"`` or ``"CL#2"``.
    every_day : sequence of str, optional
        The names, or patterns, that fix on weekends too.
    correlation_decay : mapping of str to float, optional
        For each curve, how fast the correlation of two contracts falls with the years between their
        last trading days. They start from their pattern's copula, or else from perfect dependence,
        and that correlation is multiplied by ``exp(-decay * years)``. A copula under their own
        names is used as it is. A key for two curves, such as ``"BZ/CL"`` in either order, weakens
        the correlation of a contract of one with a contract of the other in the same way.
    fx : mapping of str to float, optional
        The value of one unit of each currency in that of the book, such as ``{"EUR": 1.08, "USD":
        1}``. A trade's value and risk are multiplied by the rate of its ``currency``.
    """

    today: Any
    forwards: Mapping[str, float]
    marginals: Mapping[str, Marginal]
    copulas: Mapping[str, Any]
    rate: Any = 0.0
    fixings: Any = None
    holidays: Any = ()
    _: KW_ONLY
    zero_rates: Any = None
    contracts: Any = None
    every_day: Any = None
    correlation_decay: Any = None
    fx: Any = None

    def __post_init__(self) -> None:
        today: Any = to_day("today", self.today).item()
        forwards = {
            k: REAL.scalar(f"forwards[{k!r}]", v) for k, v in _named("forwards", self.forwards)
        }
        marginals, copulas = dict(_named("marginals", self.marginals)), {}
        for name, leg in marginals.items():
            instance(f"marginals[{name!r}]", leg, Marginal, "a marginal, such as Lognormal(0.3)")
            require_one(f"marginals[{name!r}]", leg, "MarketData")
            with naming(f"marginals[{name!r}]"):
                marginals[name] = on_day(leg, today)
        for name, copula in _named("copulas", self.copulas):
            if not (isinstance(copula, Vine) and name.count("/") == 2):
                example = 'a copula, such as Gaussian(0.8); or under "A/B/C", a Vine'
                instance(f"copulas[{name!r}]", copula, Copula, example)
            require_one(f"copulas[{name!r}]", copula, "MarketData")
            copulas["/".join(map(str.strip, name.split("/")))] = copula
        fixings = {k: _checked_fixings(k, prices) for k, prices in _histories(self.fixings)}
        rate, zero_rates = _checked_rates(self.rate, self.zero_rates, today)
        named = {
            "forwards": forwards,
            "marginals": marginals,
            "copulas": copulas,
            "fixings": fixings,
        }
        vars(self).update({key: MappingProxyType(values) for key, values in named.items()})
        vars(self).update(today=today, rate=rate, zero_rates=zero_rates)
        self._take_curves()
        if self.fx is not None:
            fx = {k: POSITIVE.scalar(f"fx[{k!r}]", x) for k, x in _named("fx", self.fx)}
            if both := sorted(fx.keys() & forwards.keys()):
                raise InputError(f"{both[0]!r} is both a currency in fx and one of the forwards")
            vars(self)["fx"] = MappingProxyType(fx) or None

    def _take_curves(self) -> None:
        """Check and keep the contracts, the calendars and the decays of correlation."""
        fields = vars(self)
        fields["contracts"] = checked_contracts(self.contracts)
        if isinstance(self.holidays, Mapping):
            given = _named("holidays", self.holidays)
            calendars = {name: checked_holidays(f"holidays[{name!r}]", x) for name, x in given}
            fields["holidays"] = MappingProxyType(calendars) if calendars else ()
        else:
            fields["holidays"] = checked_holidays("holidays", self.holidays)
        if (names := self.every_day) is not None:
            names = [*names] if np.iterable(names) and not isinstance(names, str) else [names]
            for name in names:
                instance("each of every_day", name, str, 'a name or a pattern, such as "PJM*"')
            fields["every_day"] = tuple(map(str.strip, names)) or None
        if self.correlation_decay is not None:
            given = _named("correlation_decay", self.correlation_decay)
            decays = checked_decays(given, self.contracts, self.fixings)
            fields["correlation_decay"] = MappingProxyType(decays) or None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, MarketData) and vars(self) == vars(other)

    def __reduce__(self) -> tuple[Any, tuple[object, ...]]:
        return partial(MarketData, **{name: _plain(x) for name, x in vars(self).items()}), ()

    def __repr__(self) -> str:
        return f"<MarketData of {self.today}, with {len(self.forwards)} forwards>"


def years_to(data: MarketData, dates: Dates) -> Array:
    return np.asarray((dates - np.datetime64(data.today)) / np.timedelta64(DAYS_PER_YEAR, "D"))


def discount_curve(data: MarketData) -> DiscountCurve | None:
    """The market's curve of discount factors, or None if it has one flat rate."""
    if isinstance(data.rate, float) and not data.zero_rates:
        return None
    points = {day: x for day, x in (data.zero_rates or data.rate).items() if day > data.today}
    times, values = years_to(data, np.array([*points], "datetime64[D]")), [*points.values()]
    growths = times * values if data.zero_rates else -np.log(values)
    return DiscountCurve(np.append(0.0, times), np.append(0.0, growths))


def _checked_rates(rate: Any, zero_rates: Any, today: Any) -> tuple[Any, Any]:
    """Check a market's one rate, its discount factors or its zero rates."""
    if zero_rates is not None:
        if hasattr(rate, "items") or RATE.scalar("rate", rate):
            raise InputError("zero_rates takes the place of rate: give one of them")
        zero_rates = _dated("zero_rates", zero_rates, RATE)
        if not zero_rates or min(zero_rates) < today or max(zero_rates) == today:
            raise InputError(f"zero_rates must have rates from {today}, to later dates")
    if not hasattr(rate, "items"):
        return RATE.scalar("rate", rate), zero_rates
    factors = _dated("rate", rate, Domain())
    for place, (day, factor) in enumerate(factors.items()):
        # No curve grows by over 100% a year, or starts from a factor the size of a usual rate.
        growth = abs(math.log(factor)) if factor > 0.0 else math.inf
        years = (day - today).days / DAYS_PER_YEAR
        if growth > abs(years) + 0.1 or (not place and factor < 0.12 and growth > 0.15 * years):
            raise InputError(
                f"rate on {day} = {factor:g} is not a discount factor, such as 0.98; for rates by "
                "date, give zero_rates"
            )
    if not factors or min(factors) < today or max(factors) == today or factors.get(today, 1) != 1:
        raise InputError(f"rate must have discount factors from {today}, to later dates")
    return factors, None


def _histories(fixings: Any) -> list[tuple[str, Any]]:
    """Each name with its history of fixings. A Polars or an Arrow table has its dates in its
    first column."""
    if library_of(fixings) in ("polars", "pyarrow"):
        (_, dates), *columns = sorted(
            named_columns(fixings), key=lambda x: isinstance(x[1], np.ndarray)
        )
        if len({*dates}) < len(dates):
            raise InputError("fixings has one date twice")
        fixings = {name: dict(zip(dates, prices, strict=True)) for name, prices in columns}
    histories = _named("fixings", {} if fixings is None else fixings)
    for name, history in histories:
        if isinstance(history, PriceHistory):
            for note in history.notes:
                warn(f"the fixings of {name!r}, from {history.source}: {note}")
    return histories


def _checked_fixings(name: str, prices: Any) -> CheckedFixings:
    if isinstance(prices, CheckedFixings):
        return prices
    return CheckedFixings(_dated(f"fixings[{name!r}]", prices, REAL))


def _named(argument: str, given: Any) -> list[tuple[str, Any]]:
    """A mapping's items; or those of a table of two columns, of names and of values. A name with
    several levels, as a product and a month, is joined by spaces."""
    if library_of(given) in ("polars", "pyarrow") and len(columns := named_columns(given)) == 2:
        pairs: Any = zip(columns[0][1], columns[1][1], strict=True)
    elif hasattr(given, "items"):
        pairs = given.items()
    else:
        raise InputError(f"{argument} must be a mapping by name; got {brief(given)}")
    items = [
        (" ".join(map(str, name)) if isinstance(name, tuple) else str(name).strip(), value)
        for name, value in pairs
    ]
    if len(dict(items)) < len(items):
        raise InputError(f"{argument} has one name twice")
    return items


def _dated(argument: str, given: Any, domain: Domain) -> Mapping[Any, float]:
    """A table's values by date, in order. A blank, such as the NaN that pads a DataFrame's
    columns, is no value."""
    items = zip(given.dates, given.prices, strict=True) if hasattr(given, "dates") else None
    dated = [
        (to_day(f"a date of {argument}", day).item(), domain.scalar(f"{argument} on {day}", value))
        for day, value in items or _named(argument, given)
        if not (is_blank(value) or (isinstance(value, np.floating) and np.isnan(value)))
    ]
    if len(dict(dated)) < len(dated):
        raise InputError(f"{argument} has one date twice")
    return MappingProxyType(dict(sorted(dated)))


def _plain(value: object) -> Any:
    return {k: _plain(item) for k, item in value.items()} if isinstance(value, Mapping) else value
