"""A table of trades, checked row by row and gathered into groups that share their laws."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array, brief
from .._checks import REAL, one_of
from .._errors import InputError
from ..pricing import CopulaModel, Market, SpreadOption

REQUIRED = ("strike", "expiry")
DEFAULTS = {"kind": "call", "payoff": "vanilla", "quantity": 1.0, "weight1": 1.0, "weight2": 1.0}
OVERRIDES = ("forward1", "forward2", "rate")
COLUMNS = ("id", "pair", *REQUIRED, *DEFAULTS, *OVERRIDES)
MAX_TRADES = 5_000_000
GROUP_SIZE = 2048  # fixed, so that sums over a book are always taken in the same order


class Group(NamedTuple):
    """Trades on one pair, with one expiry and one payoff."""

    pair: str
    model: CopulaModel
    option: SpreadOption
    market: Market
    quantity: Array
    rows: NDArray[np.intp]

    def take(self, index: Any) -> "Group":
        option, (w1, w2) = self.option, self.option.weights
        strike, kind, w1, w2, first, second, rate = (
            np.asarray(column)[index]
            for column in (
                option.strike,
                option.kind,
                w1,
                w2,
                *self.market._prices,
                self.market.rate,
            )
        )
        return self._replace(
            option=SpreadOption(strike, option.expiry, kind, (w1, w2), option.payoff),
            market=self.market._with(first, second, rate),
            quantity=self.quantity[index],
            rows=self.rows[index],
        )


def is_blank(cell: object) -> bool:
    if isinstance(cell, float | str):
        return cell != cell or cell == ""
    return cell is None or type(cell).__name__ in ("NAType", "NaTType")


def read_columns(trades: Any) -> dict[str, list[Any]]:
    """The known columns, as lists of one length. A single value serves every trade."""
    if not hasattr(trades, "keys"):
        raise InputError(f"trades must be a DataFrame or a dict of columns; got {brief(trades)}")
    columns, single = {}, {}
    for key in trades.keys():  # noqa: SIM118
        name = _column_name(key)
        if name in columns or name in single:
            raise InputError(f"trades has two columns named {name!r}")
        values = _cells(trades[key]) if name else None
        if name and isinstance(values, list):
            columns[name] = values
        elif name:
            single[name] = values
    for name in REQUIRED:
        if name not in columns and name not in single:
            raise InputError(f"trades has no column {name!r}")
    lengths = {name: len(values) for name, values in columns.items()}
    if len(set(lengths.values())) > 1:
        raise InputError(f"the columns of trades differ in length: {lengths}")
    size = max(lengths.values(), default=1)
    return columns | {name: [value] * size for name, value in single.items()}


def _cells(column: Any) -> Any:
    """A column as a list, or a single value as Python's own type."""
    is_sequence = isinstance(column, list | tuple | range)
    size = len(column[: MAX_TRADES + 1]) if is_sequence else getattr(column, "size", 1)
    if size > MAX_TRADES:
        raise InputError(f"trades has more than the limit of {MAX_TRADES:,} rows")
    if isinstance(column, np.ndarray | np.generic) and column.dtype.kind in "mM":
        column = column.astype(str)  # or a time in nanoseconds would become a bare number
    if is_sequence:
        return list(column)
    return column.tolist() if hasattr(column, "tolist") else column


def _column_name(key: object) -> str | None:
    """Other columns are passed over, unless one is so like a known name that it is a slip."""
    import difflib

    name = "".join(filter(str.isalnum, str(key).lower()))
    if name in COLUMNS:
        return name
    synonyms = {"qty": "quantity", "position": "quantity", "type": "kind", "callput": "kind"}
    close = difflib.get_close_matches(name, COLUMNS, 1, 0.8)
    if meant := synonyms.get(name) or (close and close[0]):
        raise InputError(f"trades has an unknown column {brief(key)}; did you mean {meant!r}?")
    return None


def gather(
    columns: Mapping[str, list[Any]],
    models: Mapping[str, CopulaModel],
    markets: Mapping[str, Market],
) -> tuple[list[Group], dict[int, str]]:
    """The sound trades in groups, and the reason why each other row is not."""
    members: defaultdict[tuple[str, float, str], list[tuple[Any, ...]]] = defaultdict(list)
    problems = {}
    for row, cells in enumerate(zip(*columns.values(), strict=True)):
        try:
            key, terms = _check(dict(zip(columns, cells, strict=True)), models, markets)
            members[key].append((row, *terms))
        except InputError as error:
            problems[row] = str(error)
    groups = []
    for (pair, expiry, payoff), trades in sorted(members.items()):
        for start in range(0, len(trades), GROUP_SIZE):
            rows, quantity, strike, kind, w1, w2, first, second, rate = map(
                np.array, zip(*trades[start : start + GROUP_SIZE], strict=True)
            )
            option = SpreadOption(strike, expiry, kind, (w1, w2), payoff)
            market = markets[pair]._with(first, second, rate)
            groups.append(Group(pair, models[pair], option, market, quantity, rows))
    return groups, problems


def _check(
    trade: Mapping[str, Any], models: Mapping[str, CopulaModel], markets: Mapping[str, Market]
) -> tuple[tuple[str, float, str], tuple[Any, ...]]:
    for name, cell in trade.items():
        if isinstance(cell, InputError):  # a reader could not make sense of it
            raise cell
        # An empty quantity or kind is a gap in the data, and no default could be trusted.
        if name in ("pair", "quantity", "kind", *REQUIRED) and is_blank(cell):
            raise InputError(f"{name} is missing")
    given = DEFAULTS | {name: cell for name, cell in trade.items() if not is_blank(cell)}
    pair = one_of("pair", str(given["pair"]), models)
    kind, payoff = (str(given[name]).strip().lower() for name in ("kind", "payoff"))
    strike, expiry, w1, w2, quantity = (
        REAL.scalar(name, given[name]) for name in (*REQUIRED, "weight1", "weight2", "quantity")
    )
    kind = {"c": "call", "p": "put"}.get(kind, kind)
    SpreadOption(strike, expiry, kind, (w1, w2), payoff)
    market = markets[pair]
    if market.spot is not None and ("forward1" in given or "forward2" in given):
        raise InputError(f"a trade has its own forward, but the market of {pair!r} is in spots")
    first, second, rate = (
        REAL.scalar(name, given.get(name, default))
        for name, default in zip(OVERRIDES, (*market._prices, market.rate), strict=True)
    )
    if not abs(quantity) * (1.0 + w1 * abs(first) + w2 * abs(second) + abs(strike)) < 1e150:
        raise InputError(f"quantity = {quantity:g} times the trade's size could overflow a total")
    return (pair, expiry, payoff), (quantity, strike, kind, w1, w2, first, second, rate)
