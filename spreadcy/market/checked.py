"""The long parts of a market, once they are checked.

Their classes say so. A market that is built from another's parts, as by `dataclasses.replace`, then
shares them as they are. A `MappingProxyType` could not say so, as a user's own may hold anything.
"""

import datetime
from typing import Any, NoReturn, TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")


class _FrozenDict(dict[Key, Value]):
    """A dict that cannot be changed. Its copies and its pickles are plain dicts."""

    __slots__ = ()

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("a MarketData cannot be changed: make another with dataclasses.replace")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, tuple[object, ...]]:
        return dict, (dict(self),)


class CheckedFixings(_FrozenDict[datetime.date, float]):
    """One name's finite prices, in order of date."""

    __slots__ = ()


class CheckedContracts(_FrozenDict[str, tuple[Any, ...]]):
    """The four columns of a table of futures, sorted by curve and then by last trading day."""

    __slots__ = ()


class CheckedHolidays(tuple[datetime.date, ...]):
    """Distinct dates, in order. Its pickle is a plain tuple."""

    __slots__ = ()

    def __reduce__(self) -> tuple[Any, tuple[object, ...]]:
        return tuple, (tuple(self),)
