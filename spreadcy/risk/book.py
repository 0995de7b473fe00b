"""A table of trades with their models and markets."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any, Self

import numpy as np

from .._arrays import Array, check_size
from .._checks import instance, one_of, whole
from .._errors import InputError, warn
from .._parameters import require_one
from .._progress import progress_bar
from .._trade_columns import DATE_FIELDS
from .._vocabulary import counted, listing
from ..pricing import Adaptive, CopulaModel, Market
from ..pricing.market_data import MarketData
from .dated import Bound, bind, checked_dates
from .explanation import Explanation, explained, steps
from .groups import Group, Timing, gather
from .scenarios import Scenarios, revalue
from .shocks import check_ranges, checked_shocks
from .trades import Trades
from .valuation import (
    RESULTS,
    BookValue,
    assemble,
    greeks_of,
    isolating,
    prices_of,
    sensitivities_of,
)
from .workers import Workers, in_order

PRICES_PER_TASK = 1 << 15
SOLE_PAIR = "first/second"


class Book:
    """Spread options on one or more pairs of underlyings.

    A trade that cannot be valued does not stop a run: it is left out, with its reason. Results are
    the same to the bit for any `workers` and any `chunk_size`.

    Parameters
    ----------
    trades : DataFrame or dict of array_like
        The columns ``strike`` and ``expiry``, and any of ``id``, ``pair``, ``quantity``, ``side``,
        ``multiplier``, ``kind``, ``payoff``, ``exercise``, ``weight1`` and ``weight2``. A trade's
        own ``forward1``, ``forward2``, ``rate`` or ``discount``, ``vol1``, ``vol2`` and
        ``correlation`` replace those of its pair. `read_trades` reads such a table.
    models : CopulaModel, or mapping of pair to CopulaModel
        Name a pair after its underlyings, as in ``"brent/wti"``.
    markets : Market, or mapping of pair to Market
        Each pair's prices and rate today.
    method : Adaptive, optional
        By default ``Adaptive(tol=1e-9)``.
    today : date or "YYYY-MM-DD", optional
        The date of the valuation, if the expiries are dates. A year has 365 days.
    columns : mapping, optional
        What a column holds, such as ``{"Volume bbl": "quantity"}``.
    ignore : sequence, optional
        The names of columns that are not needed.

    Raises
    ------
    InputError
        If a side, a kind, a quantity or a weight would come from its default while a column that is
        not read could hold it.

    Warns
    -----
    InputWarning
        Naming every other column that is not read, and every blank that takes a default.

    Examples
    --------
    >>> model = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.25), sc.Gaussian(0.8))
    >>> trades = {"strike": [4, 6], "expiry": [0.25, 0.5], "quantity": [100, -50]}
    >>> book = sc.Book(trades, {"brent/wti": model}, sc.Market(forward=(55, 50)))
    >>> book.value()
    <BookValue of 2 trades: 132.05>
    """

    _data: MarketData | None = None
    _bind: Callable[..., Bound]

    def __init__(
        self,
        trades: Any,
        models: CopulaModel | Mapping[str, CopulaModel],
        markets: Market | Mapping[str, Market],
        method: Adaptive | None = None,
        *,
        today: Any = None,
        columns: Mapping[Any, str] | None = None,
        ignore: Iterable[Any] | None = None,
    ) -> None:
        table = Trades(trades, columns, ignore)
        named, self._pair_of = table.words("pair", str, "")
        pairs = _pairs(named if "pair" in table.cells else None, models, markets)
        self._pairs = named if "pair" in table.cells else pairs
        models = _by_pair("models", models, pairs, CopulaModel)
        by_pair = _by_pair("markets", markets, pairs, Market)
        for pair, market in by_pair.items():
            if market.shape:
                raise InputError(f"the market of {pair!r} must hold numbers, not arrays")
            require_one(f"the model of {pair!r}", models[pair], "a Book")
            if market.discount is not None:
                raise InputError(f"the market of {pair!r} must have a rate: a discount is by trade")
        unknown = np.array([pair not in pairs for pair in self._pairs], bool)[self._pair_of]
        table.leave_out(unknown, lambda row: one_of("pair", self._pairs[self._pair_of[row]], pairs))
        for field in DATE_FIELDS.keys() & table.cells.keys() - {"payment"}:
            dated = f"it has {field}, which needs Book.from_market_data"
            table.leave_out(~np.isnat(table.dates(field)), dated)
        if "payment" in table.cells:
            table.notes.append(listing("passed over {}", [table.names["payment"]], "column"))
        expiries = table.expiries(today)
        groups = gather(
            table, self._pairs, self._pair_of, models, by_pair, Timing(expiries, expiries)
        )
        self._hold(table, Bound(groups, table.problems, models, {}, []), method)

    @classmethod
    def from_market_data(
        cls,
        trades: Any,
        data: MarketData,
        method: Adaptive | None = None,
        *,
        columns: Mapping[Any, str] | None = None,
        ignore: Iterable[Any] | None = None,
    ) -> Self:
        """Dated trades on named underlyings.

        A trade that lacks a forward, a marginal, a copula or a past fixing is left out.

        Parameters
        ----------
        trades : DataFrame or dict of array_like
            As for `Book`, with ``pair`` such as ``"BZ Mar25/CL Mar25"``. These are dates:
            ``expiry``, ``payment``, ``fixing1``, ``fixing2``, and ``average_start`` and
            ``average_end``, which serve both legs or, ending in 1 or 2, one.
        data : MarketData
            The day's forwards, marginals, copulas, rate and fixings.
        method, columns, ignore
            As for `Book`.
        """
        instance("data", data, MarketData, "a MarketData")
        book = cls.__new__(cls)
        book._take_dated(Trades(trades, columns, ignore), data, method)
        return book

    def _take_dated(self, table: Trades, data: MarketData, method: Adaptive | None) -> None:
        if "pair" not in table.cells:
            raise InputError('trades needs a column "pair", such as "BZ Mar25/CL Mar25"')
        self._pairs, self._pair_of = table.words("pair", str.strip, "")
        self._bind = partial(bind, table, checked_dates(table), self._pairs, self._pair_of)
        self._data = data
        self._hold(table, self._bind(data), method)

    def _hold(self, table: Trades, bound: Bound, method: Adaptive | None) -> None:
        self._method = Adaptive() if method is None else method
        instance("method", self._method, Adaptive, "Adaptive, for a book")
        self._ids = np.fromiter(table.cells.get("id", range(table.size)), object, table.size)
        self._groups, self._problems, self._models, self._aliases, notes = bound
        self._given = table.frame
        for note in (*table.notes, *notes):
            warn(note)

    def __repr__(self) -> str:
        pairs = ", ".join(self._models) if len(self._models) <= 3 else f"{len(self._models)} pairs"
        return f"<Book of {counted(len(self._ids), 'trade')} on {pairs or 'no pair'}>"

    def value(self, workers: Workers = None, progress: bool | None = None) -> BookValue:
        """Every trade's price and Greeks, and their totals.

        Parameters
        ----------
        workers : int or Executor, optional
            A number of threads, any `concurrent.futures` executor, or a Dask client. By default
            the work is done in the calling thread.
        progress : bool, optional
            Whether to show a bar; by default, on a terminal. It needs the extra ``progress``.
        """
        greeks, problems = self._each_trade(
            self._groups, self._problems, greeks_of, len(RESULTS), workers, progress
        )
        value = assemble(
            self._ids, self._pairs, self._pair_of, self._quantities(), greeks, problems
        )
        later = partial(sensitivities_of, self._groups, problems, self._aliases)
        return replace(value, _given=self._given, _sensitivities=later)

    def explain(self, later: MarketData, workers: Workers = None) -> Explanation:
        """The change in value to a later market, by cause and by trade.

        The book is valued again after each of these, so that nothing is left over: time, with
        the fixings in between at today's forwards; the later prices and fixings; its marginals;
        its copulas; and its rates. A trade that pays in between counts with its cash.

        Parameters
        ----------
        later : MarketData
            The market of the same or a later day.
        workers
            As for `value`.
        """
        instance("later", later, MarketData, "a MarketData")
        if self._data is None:
            raise InputError("explain needs a book from Book.from_market_data")
        if later.today < self._data.today:
            raise InputError(f"later is of {later.today}, which is before {self._data.today}")
        after = (self._bind(step, keeps_paid=True)[:2] for step in steps(self._data, later))
        values, problems = [], dict[int, str]()
        for groups, unsound in chain([(self._groups, self._problems)], after):
            (prices,), reasons = self._each_trade(groups, unsound, prices_of, 1, workers, False)
            values.append(prices * self._quantities())
            problems = reasons | problems
        labels = {"id": self._ids.copy(), "pair": np.array(self._pairs, object)[self._pair_of]}
        return explained(labels, np.array(values), problems, self._given)

    def scenarios(
        self,
        shocks: Any,
        *,
        relative: bool = True,
        workers: Workers = None,
        chunk_size: int | None = None,
        progress: bool | None = None,
        by_trade: bool = False,
    ) -> Scenarios:
        """Revalue the whole book in each scenario.

        Parameters
        ----------
        shocks : DataFrame or dict of array_like
            A row for each scenario. A column named after an underlying, as ``"wti"``, moves its
            price in every pair. One such as ``"brent/wti.copula.theta"`` is added to a parameter.
            A pattern, as ``"CL*"``, moves a whole curve, and ``"wti.vol"`` or ``"CL*.vol"`` is
            added to all of a leg's vols. ``"rate"`` is added to the rate, and ``"days"`` pass.
            A column ``"scenario"`` may label the rows. `read_shocks` reads such a table.
        relative : bool
            Whether a price shock of 0.05 means 5% or five cents.
        workers, progress
            As for `value`.
        chunk_size : int, optional
            The scenarios in one task; by default, enough for about 30,000 prices.
        by_trade : bool
            Whether to keep each trade's P&L too.

        Raises
        ------
        InputError, AccuracyError
            Naming the scenario, if a trade that has a price today has none there.

        Examples
        --------
        >>> model = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.25), sc.Gaussian(0.8))
        >>> trades = {"strike": [4, 6], "expiry": [0.25, 0.5], "quantity": [100, -50]}
        >>> book = sc.Book(trades, {"brent/wti": model}, sc.Market(forward=(55, 50)))
        >>> book.scenarios({"brent": [0.05, -0.05], "wti": [0.04, -0.06]}).pnl.round(1)
        array([30.3,  6.4])
        """
        moves, count = checked_shocks(shocks, self._models, self._aliases, relative)
        for group in self._groups:
            check_ranges(group, moves[group.pair])
        check_size("the P&L by trade", count * len(self._ids) * by_trade)
        each = np.full((count, len(self._ids)), np.nan) if by_trade else None
        chunk = None if chunk_size is None else whole("chunk_size", chunk_size, 1, 10**9)
        problems = dict(self._problems)

        def tasks() -> Iterator[tuple[tuple[Group, int], tuple[Any, ...]]]:
            # One group at a time, today and in every scenario, so that its laws are built once.
            for whole_group in self._groups:
                (today,), reasons = isolating(partial(prices_of, self._method), 1, whole_group)
                problems.update(reasons)
                sound = ~np.isnan(today)
                if sound.any():
                    group = whole_group.take(sound)
                    laws = 64 if moves[group.pair].parameters else 0  # a law costs some 30 prices
                    step = chunk or max(PRICES_PER_TASK // (group.rows.size + laws), 1)
                    for start in range(0, count, step):
                        part = moves[group.pair].between(start, start + step)
                        yield (group, start), (self._method, group, today[sound], part, by_trade)

        by_pair = {pair: np.zeros(count) for pair in self._models}
        total = count * (len(self._ids) - len(problems))
        with (
            progress_bar(total, "price", progress) as advance,
            closing(in_order(revalue, tasks(), workers)) as results,
        ):
            for (group, start), pnl in results:
                by_pair[group.pair][start : start + len(pnl)] += pnl[:, 0]
                if each is not None:
                    each[start : start + len(pnl), group.rows] = pnl[:, 1:]
                advance(len(pnl) * group.rows.size)
        return Scenarios(
            sum(by_pair.values(), np.zeros(count)), by_pair, dict(sorted(problems.items())), each
        )

    def _quantities(self) -> Array:
        quantities = np.full(len(self._ids), np.nan)
        for group in self._groups:
            quantities[group.rows] = group.quantity
        return quantities

    def _each_trade(
        self,
        groups: list[Group],
        unsound: Mapping[int, str],
        compute: Callable[[Adaptive, Group], Array],
        count: int,
        workers: Workers,
        progress: bool | None,
    ) -> tuple[Array, dict[int, str]]:
        table, problems = np.full((count, len(self._ids)), np.nan), dict(unsound)
        tasks = ((g.rows, (partial(compute, self._method), count, g)) for g in groups)
        with (
            progress_bar(len(self._ids) - len(problems), "trade", progress) as advance,
            closing(in_order(isolating, tasks, workers)) as results,
        ):
            for rows, (values, reasons) in results:
                table[:, rows] = values
                problems |= reasons
                advance(rows.size)
        return table, problems


def _pairs(named: list[str] | None, models: object, markets: object) -> list[str]:
    """The names of the pairs that have a model. `named` are those of the trades, if they say."""
    keyed = models if isinstance(models, Mapping) else markets
    if isinstance(keyed, Mapping):
        pairs = sorted(map(str, keyed))
    else:
        pairs = [SOLE_PAIR] if named is None else [pair for pair in named if pair]
        if len(pairs) > 1:
            raise InputError(
                f"the trades are on {len(pairs)} pairs: give models or markets by pair"
            )
    if len(pairs) != 1 and named is None:
        raise InputError("trades needs a column 'pair' to say which model each trade has")
    return pairs


def _by_pair(name: str, given: Any, pairs: list[str], kind: type) -> dict[str, Any]:
    keyed = {str(k): v for k, v in given.items()} if isinstance(given, Mapping) else None
    found = {pair: given if keyed is None else keyed.get(pair) for pair in pairs}
    for pair, value in found.items():
        instance(f"{name}[{pair!r}]", value, kind, f"a {kind.__name__}")
    return found
