"""A table of trades with their models and markets."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np

from .._base.arrays import check_size
from .._base.checks import instance, one_of, whole
from .._base.errors import InputError, warn
from .._display.progress import progress_bar
from .._input.vocabulary import DAYS_PER_YEAR, counted, listing
from ..market import Market
from ..market.market_data import MarketData
from ..pricing import Adaptive, CopulaModel
from .explanation import WAYS_TO_EXPLAIN, Explanation, TwoDays, explained
from .factors import Factors
from .pairs import Pairs
from .positions import Positions, pruned
from .resolve.dated import checked_dates, resolve_dated
from .resolve.fixing_days import Calendars
from .resolve.to_positions import Resolved
from .resolve.trade_table import Trades
from .resolve.undated import resolve_undated
from .scenarios import Scenarios, revalue
from .shocks.shock_table import ShockTable, range_faults
from .shocks.tasks import tasks_of
from .value.book_value import BookValue, assemble
from .value.ladder import ladder
from .value.points import Summed, greek_points, price_points
from .value.revaluation import Compute, revalued
from .value.sensitivities import summed_sensitivities
from .workers import Workers, in_order

HELD_CORRELATIONS = "the matrix of some legs' correlations"


class Book:
    """Options, swaps and futures on one or more pairs of underlyings.

    A trade that cannot be valued does not stop a run: it is left out, with its reason. Results are
    the same to the bit for any `workers` and any `chunk_size`.

    Parameters
    ----------
    trades : DataFrame or dict of array_like
        The columns ``strike`` and ``expiry``, and any of ``id``, ``pair``, ``quantity``, ``side``,
        ``multiplier``, ``kind``, ``payoff``, ``exercise``, ``payment``, ``currency``, ``weight1``
        and ``weight2``. The kind is a call, a put, a swap or a future; the last two pay their legs
        less the strike, which may be given as ``trade_price``. A trade's own ``forward1``,
        ``forward2``, ``rate`` or ``discount``, ``vol1``, ``vol2`` and ``correlation`` replace those
        of its pair. `read_trades` reads such a table.
        The columns ``leg1`` and ``leg2`` may stand for ``pair``. A
        ``description`` may give the side, kind, payoff and style, as "Short Put" does. An
        ``average_month``, like any other date of an average, needs `from_market_data`.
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
    _resolve: Callable[..., Resolved]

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
        self._hold(resolve_undated(Trades(trades, columns, ignore), models, markets, today), method)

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
        """Build a book of dated trades on named underlyings, in one day's market.

        A trade that lacks a forward, a marginal, a copula or a past fixing is left out.

        Parameters
        ----------
        trades : DataFrame or dict of array_like
            As for `Book`, with ``pair`` such as ``"BZ Mar25/CL Mar25"``, or one leg such as
            ``"CL Mar25"``. In ``"RB Mar25 + HO Mar25/CL Mar25"``, the legs before the slash are
            added and those after it subtracted, with ``weight1`` to ``weight3`` in that order.
            With the market's `contracts`, a leg may be a nearby future, as in ``"RB/CL"``.
            These columns hold dates: ``expiry``, ``payment``, ``fixing1`` to ``fixing3``,
            ``average_start`` and ``average_end``. The dates of an average apply to every leg,
            unless the column ends in a leg's number, as ``average_start1`` does.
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
        pairs = Pairs(*table.words("pair", str.strip, ""))
        self._resolve = partial(resolve_dated, table, checked_dates(table, pairs, data), pairs)
        self._data = data
        self._hold(self._resolve(data, keeps_paid=False), method)

    def _hold(self, resolved: Resolved, method: Adaptive | None) -> None:
        method = Adaptive() if method is None else method
        instance("method", method, Adaptive, "Adaptive, for a book")
        self._tol, (self._positions, self._factors, self._pairs, table) = method.tol, resolved
        self._ids = np.arange(table.size)
        if "id" in table.cells:
            self._ids = np.fromiter(table.cells["id"], object, table.size)
        self._problems, self._given = table.problems, table.frame
        for note in table.notes:
            warn(note)

    def __repr__(self) -> str:
        names = self._pairs.modelled()
        pairs = ", ".join(names) if len(names) <= 3 else f"{len(names)} pairs"
        return f"<Book of {counted(len(self._ids), 'trade')} on {pairs or 'no pair'}>"

    def value(
        self, workers: Workers = None, progress: bool | None = None, *, greeks: bool = True
    ) -> BookValue:
        """Every trade's price and Greeks, and their totals.

        Parameters
        ----------
        workers : int or Executor, optional
            A number of threads, any `concurrent.futures` executor, or a Dask client. By default
            the work is done in the calling thread.
        progress : bool, optional
            Whether to show a bar; by default, on a terminal. It needs the extra ``progress``.
        greeks : bool
            If false, there are only prices and values, which is several times as quick.
        """
        positions, factors = self._positions, self._factors
        compute = greek_points if greeks else price_points
        summed, outcome = revalued(compute, positions, factors, self._tol, workers, progress)
        _warn_of_range(outcome.out_of_range)
        problems = self._problems | outcome.reasons
        value = assemble(self._ids, self._pairs, positions, factors, summed, problems, greeks)
        positions = _without(positions, outcome.faults)
        # An executor may be closed by the time that these are read.
        later = partial(summed_sensitivities, positions, factors, _threads_of(workers))
        listings = Calendars(self._data).listings if self._data else {}
        risks = value.trades, value.deltas, value.vegas
        rungs = partial(ladder, positions, factors, *risks, listings) if greeks else None
        return replace(value, _given=self._given, _sensitivities=later, _ladder=rungs)

    def explain(
        self, later: MarketData, workers: Workers = None, *, by: str = "revaluation"
    ) -> Explanation:
        """The change in value to a later market, by cause and by trade.

        If a trade is paid between the two days, the cash stands for its later value.

        Parameters
        ----------
        later : MarketData
            The market of the same or a later day.
        workers
            As for `value`.
        by : {"revaluation", "greeks"}
            With "revaluation", the market is changed in five steps, and the book is valued after
            each, so nothing is left over. The steps are time, prices, marginals, copulas and
            interest rates. With "greeks", each of today's Greeks is multiplied by the day's move,
            and the rest of the change is ``unexplained``.
        """
        method = WAYS_TO_EXPLAIN[one_of("by", by, WAYS_TO_EXPLAIN)]
        instance("later", later, MarketData, "a MarketData")
        if self._data is None:
            raise InputError("explain needs a book from Book.from_market_data")
        if later.today < self._data.today:
            raise InputError(f"later is of {later.today}, which is before {self._data.today}")
        after, later_factors, later_pairs, table = self._resolve(later, keeps_paid=True)
        if bool(self._factors.currencies) != bool(later_factors.currencies):
            raise InputError("fx is given in only one of the two markets")
        pairs = zip(self._pairs.each, later_pairs.each, strict=True)
        has_changed = self._pairs.for_trades(one[:3] != two[:3] for one, two in pairs)
        changed = "a leg is a nearby future in one market, and a name of its own in the other"
        table.leave_out(has_changed, changed)
        problems, doubts = table.problems | self._problems, set[tuple[str, int]]()
        before, after = _without(self._positions, problems), _without(after, problems)
        after = replace(after, rate=before.rate)  # a trade's own discount factor keeps its rate

        def sums_of(compute: Compute, positions: Positions, factors: Factors) -> Summed:
            sound = _without(positions, problems)
            summed, outcome = revalued(compute, sound, factors, self._tol, workers)
            problems.update(outcome.reasons)
            doubts.update(outcome.out_of_range)
            return summed

        years = (later.today - self._data.today).days / DAYS_PER_YEAR
        markets = before, self._factors, after, later_factors
        amounts = method(TwoDays(*markets, years, sums_of))
        _warn_of_range(doubts)
        pair = np.array(self._pairs.names, object)[self._pairs.code_of]
        return explained({"id": self._ids.copy(), "pair": pair}, amounts, problems, self._given)

    def scenarios(
        self,
        shocks: Any,
        *,
        relative: bool = True,
        workers: Workers = None,
        chunk_size: int | None = None,
        progress: bool | None = None,
        by_trade: bool = False,
        unused: str = "raise",
        clip: bool = False,
    ) -> Scenarios:
        """Revalue the whole book in each scenario.

        Parameters
        ----------
        shocks : DataFrame or dict of array_like
            A row for each scenario. A column named after an underlying, as ``"wti"``, moves its
            price in every pair. A column such as ``"brent/wti.copula.theta"`` is added to that
            parameter. A pattern, as ``"CL*"``, moves a whole curve, and ``"wti.vol"`` or
            ``"CL*.vol"`` is added to all of a leg's vols. ``"rate"`` is added to the rate, and
            ``"days"`` lets time pass. A currency's name moves its rate of exchange, as it would a
            price. A column ``"scenario"`` may label the rows. `read_shocks` reads such a table.
        relative : bool
            If true, a price shock of 0.05 is a rise of 5%. If false, it is a rise of five cents.
        workers, progress
            As for `value`.
        chunk_size : int, optional
            The scenarios in one task; by default, enough for about 30,000 prices.
        by_trade : bool
            Whether to keep each trade's P&L too.
        unused : {"raise", "ignore"}
            What to do with a column that moves nothing in this book. Those ignored are named in
            one warning.
        clip : bool
            Whether to hold a shocked parameter within its range, as a correlation at 1, with one
            warning. If not, such a scenario is refused.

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
        positions, pairs = self._positions, self._pairs
        ignores = one_of("unused", unused, ("raise", "ignore")) == "ignore"
        table = ShockTable(shocks, pairs, self._factors, relative, ignores, bool(clip))
        held = [*range_faults(table.moves, pruned(positions, table.factors), pairs)]
        if held and not clip:
            raise InputError(f"{held[0]}; clip=True would hold it there")
        count, size = table.count, len(self._ids)
        check_size("the P&L by trade", count * size * by_trade)
        each = np.full((count, size), np.nan) if by_trade else None
        chunk = None if chunk_size is None else whole("chunk_size", chunk_size, 1, 10**9)
        threads = _threads_of(workers)
        summed, today = revalued(price_points, positions, self._factors, self._tol, threads)
        prices, positions = summed.columns["price"], _without(positions, today.faults)

        def tasks() -> Iterator[tuple[tuple[Any, ...], tuple[Any, ...]]]:
            for task in tasks_of(positions, table.factors, prices, table.moves, chunk):
                codes = np.unique(task.positions.pair)
                names = {code: pairs.names[code] for code in codes.tolist()}
                place = task.positions.row, codes, task.moves.first
                yield place, (self._tol, task, names, by_trade)

        totals = np.zeros((len(pairs.names), count))
        with (
            progress_bar(count * positions.size, "price", progress) as advance,
            closing(in_order(revalue, tasks(), workers)) as results,
        ):
            for (rows, codes, start), (pnl, is_held) in results:
                totals[codes, start : start + len(pnl)] += pnl[:, : codes.size].T
                if each is not None:
                    each[start : start + len(pnl), rows] = pnl[:, codes.size :]
                if is_held and HELD_CORRELATIONS not in held:
                    held.insert(0, HELD_CORRELATIONS)
                advance(len(pnl) * rows.size)
        if held:
            warn(listing("shocks: held {} within range", held, "parameter"))
        _warn_of_range(today.out_of_range)
        by_name = dict(zip(pairs.names, totals, strict=True))
        by_pair = {name: by_name[name] for name in pairs.modelled()}
        left_out = dict(sorted((self._problems | today.reasons).items()))
        return Scenarios(sum(by_pair.values(), np.zeros(count)), by_pair, left_out, each)


def _threads_of(workers: Workers) -> int | None:
    return workers if isinstance(workers, int) else None


def _without(positions: Positions, rows: Collection[int]) -> Positions:
    return positions.take(~np.isin(positions.row, [*rows])) if rows else positions


def _warn_of_range(doubts: Collection[tuple[str, int]]) -> None:
    for text in sorted({text for text, _ in doubts}):
        warn(listing(f"{text}, in {{}}", sorted(row for own, row in doubts if own == text)))
