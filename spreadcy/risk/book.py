"""A table of trades with their models and markets."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np

from .._arrays import Array
from .._checks import instance, one_of, whole
from .._errors import InputError, warn
from .._parameters import require_one
from .._progress import progress_bar
from ..pricing import Adaptive, CopulaModel, Market
from .groups import Group, gather
from .scenarios import Scenarios, checked_shocks, revalue
from .trades import Trades
from .valuation import RESULTS, BookValue, assemble, greeks_of, isolating, prices_of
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
        own ``forward1``, ``forward2``, ``rate``, ``vol1``, ``vol2`` and ``correlation`` replace
        those of its pair. `read_trades` reads such a table.
    models : CopulaModel, or mapping of pair to CopulaModel
        Name a pair after its underlyings, as in ``"brent/wti"``.
    markets : Market, or mapping of pair to Market
    method : Adaptive, optional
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
    """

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
        self._models = _by_pair("models", models, pairs, CopulaModel)
        by_pair = _by_pair("markets", markets, pairs, Market)
        for pair, market in by_pair.items():
            if market.shape:
                raise InputError(f"the market of {pair!r} must hold numbers, not arrays")
            require_one(f"the model of {pair!r}", self._models[pair], "a Book")
        unknown = np.array([pair not in pairs for pair in self._pairs], bool)[self._pair_of]
        table.leave_out(unknown, lambda row: one_of("pair", self._pairs[self._pair_of[row]], pairs))
        self._method = Adaptive() if method is None else method
        instance("method", self._method, Adaptive, "Adaptive, for a book")
        self._ids = np.fromiter(table.cells.get("id", range(table.size)), object, table.size)
        self._groups = gather(table, self._pairs, self._pair_of, self._models, by_pair, today)
        self._problems = table.problems
        for note in table.notes:
            warn(note)

    def __repr__(self) -> str:
        return f"<Book of {len(self._ids)} trades on {', '.join(self._models)}>"

    def value(self, workers: Workers = None, progress: bool | None = None) -> BookValue:
        """Every trade's price and Greeks, and their totals.

        Parameters
        ----------
        workers : int or Executor, optional
            A number of threads, any `concurrent.futures` executor, or a Dask client. By default
            the work is done in the calling thread.
        progress : bool, optional
            Whether to show a bar; by default, on a terminal. It needs the extra ``progress``.

        Returns
        -------
        BookValue
            With ``trades``, ``totals``, ``deltas``, ``vegas``, ``left_out`` and ``to_pandas()``.
        """
        greeks, problems = self._each_trade(greeks_of, len(RESULTS), workers, progress)
        quantity = np.full(len(self._ids), np.nan)
        for group in self._groups:
            quantity[group.rows] = group.quantity
        return assemble(self._ids, self._pairs, self._pair_of, quantity, greeks, problems)

    def scenarios(
        self,
        shocks: Any,
        *,
        relative: bool = True,
        workers: Workers = None,
        chunk_size: int | None = None,
        progress: bool | None = None,
    ) -> Scenarios:
        """Revalue the whole book in each scenario.

        Parameters
        ----------
        shocks : DataFrame or dict of array_like
            A row for each scenario. A column named after an underlying, as ``"wti"``, moves its
            price in every pair. One such as ``"brent/wti.copula.theta"`` is added to a parameter.
            A column ``"scenario"`` may label the rows. `read_shocks` reads such a table.
        relative : bool
            Whether a price shock of 0.05 means 5% or five cents.
        workers, progress
            As for `value`.
        chunk_size : int, optional
            The scenarios in one task; by default, enough for about 30,000 prices.

        Returns
        -------
        Scenarios
            With ``pnl``, ``by_pair``, ``left_out``, ``var(level)``, ``expected_shortfall(level)``.

        Raises
        ------
        InputError, AccuracyError
            Naming the scenario, if a trade that has a price today has none there.
        """
        moves, count = checked_shocks(shocks, self._models, relative)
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
                        yield (group, start), (self._method, group, today[sound], part)

        by_pair = {pair: np.zeros(count) for pair in self._models}
        total = count * (len(self._ids) - len(problems))
        with (
            progress_bar(total, "price", progress) as advance,
            closing(in_order(revalue, tasks(), workers)) as results,
        ):
            for (group, start), pnl in results:
                by_pair[group.pair][start : start + pnl.size] += pnl
                advance(pnl.size * group.rows.size)
        return Scenarios(
            sum(by_pair.values(), np.zeros(count)), by_pair, dict(sorted(problems.items()))
        )

    def _each_trade(
        self,
        compute: Callable[[Adaptive, Group], Array],
        count: int,
        workers: Workers,
        progress: bool | None,
    ) -> tuple[Array, dict[int, str]]:
        table, problems = np.full((count, len(self._ids)), np.nan), dict(self._problems)
        tasks = ((g.rows, (partial(compute, self._method), count, g)) for g in self._groups)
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
