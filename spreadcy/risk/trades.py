"""A table of trades, checked row by row and gathered into groups that share their laws."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array, brief
from .._checks import REAL, one_of
from .._errors import InputError
from ..pricing import CopulaModel, Market, SpreadOption
from ..pricing.market import quoted_prices, with_prices

REQUIRED = ("strike", "expiry")
DEFAULTS = {"kind": "call", "payoff": "vanilla", "quantity": 1.0, "weight1": 1.0, "weight2": 1.0}
OVERRIDES = ("forward1", "forward2", "rate")
COLUMNS = ("id", "pair", *REQUIRED, *DEFAULTS, "side", *OVERRIDES)
SYNONYMS = {
    "tradeid": "id", "trade": "id", "underlying": "pair", "qty": "quantity", "position": "quantity",
    "type": "kind", "callput": "kind", "putcall": "kind", "optiontype": "kind", "cp": "kind",
    "buysell": "side", "longshort": "side", "direction": "side",
    "maturity": "expiry", "expiration": "expiry", "expirydate": "expiry", "strikeprice": "strike",
}  # fmt: skip
# These may count lots or money, and not units of the spread, so they are not synonyms.
LIKE_QUANTITY = ("lots", "contracts", "notional", "amount", "size", "volume", "units")
KINDS = {"call": "call", "c": "call", "put": "put", "p": "put"}
SIDES = {"buy": 1.0, "b": 1.0, "long": 1.0, "sell": -1.0, "s": -1.0, "short": -1.0}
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
                *quoted_prices(self.market),
                self.market.rate,
            )
        )
        return self._replace(
            option=SpreadOption(strike, option.expiry, kind, (w1, w2), option.payoff),
            market=with_prices(self.market, first, second, rate),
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
    names = column_names(list(trades.keys()))
    for key, name in names.items():
        if name is None:
            _check_unused(key, trades[key], set(names.values()))
            continue
        if name in columns or name in single:
            raise InputError(f"trades has two columns named {name!r}")
        values = _cells(trades[key])
        if isinstance(values, list):
            columns[name] = values
        else:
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


def column_names(keys: Sequence[Any]) -> dict[Any, str | None]:
    """What each column is. A synonym counts only where the name itself is absent."""
    plain = [_plain(key) for key in keys]
    meant = (name if SYNONYMS.get(name) in plain else SYNONYMS.get(name, name) for name in plain)
    if len(set(keys)) < len(keys):
        raise InputError(f"trades has two columns of one name: {brief(keys)}")
    return {key: name if name in COLUMNS else None for key, name in zip(keys, meant, strict=True)}


def _plain(name: object) -> str:
    return "".join(filter(str.isalnum, str(name).lower()))


def _check_unused(key: object, column: Any, present: Collection[str | None]) -> None:
    """An unknown column is passed over, unless a default would then stand in for what it says."""
    import difflib

    name, cells = _plain(key), _cells(column)
    words = set(map(_plain, cells[:100] if isinstance(cells, list) else [cells]))
    suspects = {
        "quantity": name in LIKE_QUANTITY,
        "kind": words and words <= KINDS.keys(),
        "side": words - {"b"} and words <= SIDES.keys(),
    }
    likely = [meant for meant, fits in suspects.items() if fits and meant not in present]
    if name not in SYNONYMS:
        likely += difflib.get_close_matches(name, set(COLUMNS) - {"side"}, 1, 0.8)
    if likely:
        raise InputError(f"trades has an unknown column {brief(key)}; did you mean {likely[0]!r}?")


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
            market = with_prices(markets[pair], first, second, rate)
            groups.append(Group(pair, models[pair], option, market, quantity, rows))
    return groups, problems


def _check(
    trade: Mapping[str, Any], models: Mapping[str, CopulaModel], markets: Mapping[str, Market]
) -> tuple[tuple[str, float, str], tuple[Any, ...]]:
    for name, cell in trade.items():
        if isinstance(cell, InputError):  # a reader could not make sense of it
            raise cell
        # An empty quantity or kind is a gap in the data, and no default could be trusted.
        if name in ("pair", "quantity", "kind", "side", *REQUIRED) and is_blank(cell):
            raise InputError(f"{name} is missing")
    given = DEFAULTS | {name: cell for name, cell in trade.items() if not is_blank(cell)}
    pair = one_of("pair", str(given["pair"]), models)
    kind, payoff = (str(given[name]).strip().lower() for name in ("kind", "payoff"))
    strike, expiry, w1, w2, quantity = (
        REAL.scalar(name, given[name]) for name in (*REQUIRED, "weight1", "weight2", "quantity")
    )
    kind = KINDS.get(kind, kind)
    if "side" in given:
        if quantity < 0.0:
            raise InputError(f"quantity = {quantity:g} must not be negative beside a side")
        quantity *= SIDES[one_of("side", _plain(given["side"]), SIDES)]
    SpreadOption(strike, expiry, kind, (w1, w2), payoff)
    market = markets[pair]
    if market.spot is not None and ("forward1" in given or "forward2" in given):
        raise InputError(f"a trade has its own forward, but the market of {pair!r} is in spots")
    first, second, rate = (
        REAL.scalar(name, given.get(name, default))
        for name, default in zip(OVERRIDES, (*quoted_prices(market), market.rate), strict=True)
    )
    if not abs(quantity) * (1.0 + w1 * abs(first) + w2 * abs(second) + abs(strike)) < 1e150:
        raise InputError(f"quantity = {quantity:g} times the trade's size could overflow a total")
    return (pair, expiry, payoff), (quantity, strike, kind, w1, w2, first, second, rate)
