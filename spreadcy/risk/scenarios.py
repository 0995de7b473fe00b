"""Full revaluation under shocks to prices and parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._base.checks import Domain
from .._base.errors import AccuracyError, InputError, quietly
from .._display.plots import draw_losses
from .._display.reports import MONEY, Report, Reported, money
from .._input.vocabulary import counted
from ..pricing.base import Faults
from .positions import Positions
from .shocks.moves import Moves, RefusedPart
from .shocks.tasks import Task
from .value.basket_trades import BasketGroup
from .value.book_value import FEW_PAIRS, left_out_text
from .value.groups import by_pair, group_rows, model_and_terms, refused_inputs
from .value.linear import linear_prices
from .value.revaluation import flat_prices

LEVEL = Domain(0.0, 1.0)


@dataclass(frozen=True, eq=False, repr=False)
class Scenarios(Reported):
    """A book's profit and loss in each scenario.

    Attributes
    ----------
    pnl : ndarray
        The shocked value less today's; a loss is negative.
    by_pair : mapping of str to ndarray
        The part of `pnl` that is due to the trades on each pair.
    left_out : mapping of int to str
        The reason for each trade that has no price today, and so is in no scenario.
    by_trade : ndarray or None
        If it was asked for, a row for each scenario and a column for each trade.
    """

    pnl: Array
    by_pair: Mapping[str, Array]
    left_out: Mapping[int, str]
    by_trade: Array | None = None

    def var(self, level: float = 0.99) -> float:
        """The value at risk: the least loss that a share `level` of the scenarios do not exceed.

        Parameters
        ----------
        level : float
            Between 0 and 1.
        """
        losses, tail = self._tail(level)
        return float(losses[min(int(tail), losses.size - 1)])

    def expected_shortfall(self, level: float = 0.975) -> float:
        """The mean loss over the worst ``1 - level`` of the scenarios.

        Parameters
        ----------
        level : float
            Between 0 and 1.
        """
        losses, tail = self._tail(level)
        shares = np.clip(tail - np.arange(losses.size), 0.0, 1.0)
        return float((shares * losses).sum() / tail)

    def plot(self, ax: Any = None) -> Any:
        """Draw a histogram of the P&L, with the value at risk and the expected shortfall.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure. The axes are returned.
        """
        return draw_losses(ax, counted(self.pnl.size, "scenario"), self.pnl, self._losses())

    def _losses(self) -> dict[str, float]:
        return {"99% value at risk": self.var(), "97.5% shortfall": self.expected_shortfall()}

    def _report(self) -> Report:
        losses = ", ".join(f"{name} {money(loss)}" for name, loss in self._losses().items())
        title = f"Scenarios, {self.pnl.size:,} in all: {losses}{left_out_text(self.left_out)}"
        columns = {"scenario": np.arange(self.pnl.size), "pnl": self.pnl, **self.by_pair}
        shown = [*columns] if len(self.by_pair) <= FEW_PAIRS else ["scenario", "pnl"]
        return Report(title, columns, dict.fromkeys(columns, MONEY), shown=shown)

    def _tail(self, level: float) -> tuple[Array, float]:
        """The scenarios' losses, worst first, and how many of them lie beyond the confidence
        level."""
        tail = (1.0 - LEVEL.scalar("level", level)) * self.pnl.size
        return 0.0 - np.sort(self.pnl), round(tail, 9) or tail  # 1 - 0.9 is just under 0.1


def revalue(tol: float, task: Task, pairs: list[str], by_trade: bool) -> Array:
    """Price one task. The result has a row for each scenario, with the P&L of each of its
    `pairs` and then, if `by_trade`, of each trade."""
    positions, today, moves = task
    pair_of, count = np.unique(positions["pair"], return_inverse=True)[1], moves.days.size
    prices, faults = np.full((count, positions.size), np.nan), dict[Any, Exception]()
    for rows in moves.with_one_model():
        prices[rows] = _prices(tol, positions, moves, rows, faults)
    with np.errstate(all="ignore"):
        changes = (prices - positions.converted(today)) * positions["quantity"]
        # The sums run in the trades' order, so that they cannot depend on the number of scenarios.
        places = np.arange(count)[:, np.newaxis] * len(pairs) + pair_of
        totals = np.bincount(places.ravel(), changes.ravel()).reshape(count, len(pairs))
    if not faults and not np.isfinite(totals).all():
        row, pair = np.argwhere(~np.isfinite(totals))[0]
        faults[row, np.argmax(pair_of == pair)] = AccuracyError("the P&L overflows")
    if faults:
        (row, trade), error = min(faults.items(), key=lambda fault: fault[0])
        is_percent = moves.relative and moves.deepest_fall(positions, row, trade) < -1.0
        hint = "price shocks are fractions, so -0.1 is -10%: " if is_percent else ""
        where = f"scenario {moves.first + row}, on {pairs[pair_of[trade]]!r}"
        raise type(error)(f"{where}: {hint}{error}")
    return np.asarray(np.hstack([totals, changes]) if by_trade else totals, float)


@quietly()
def _prices(
    tol: float, positions: Positions, moves: Moves, rows: Any, faults: dict[Any, Any]
) -> Array:
    """Each trade's price in some scenarios that share their model. `faults` gains the error of a
    trade that has no price, by its scenario and its place."""
    prices = np.full((rows.size, positions.size), np.nan)
    try:
        with np.errstate(over="ignore"):
            moved = moves.applied(positions, rows)
    except RefusedPart as refusal:
        faults[rows[0], refusal.trade] = refusal.error
        return prices
    waiting = group_rows(moved)
    for some in waiting:
        group = moved if some.size == moved.size and (np.diff(some) > 0).all() else moved.take(some)
        try:
            if group.is_linear[0]:
                with np.errstate(all="ignore"):
                    prices[:, some] = linear_prices(group)
                continue
            if group.roll and group.roll.signs:
                baskets, found = BasketGroup(group), Faults()
                prices[:, some] = baskets.prices(tol, found).reshape(baskets.shape)
            else:
                model, terms = model_and_terms(group)
                if not (found := refused_inputs(model, terms, limit=1)):
                    prices[:, some] = flat_prices(model, terms, tol, found)[0].reshape(terms.shape)
        except (InputError, AccuracyError) as error:
            pairs = by_pair(group)
            waiting += [some[own] for own in pairs if len(pairs) > 1]
            found = {0: error} if len(pairs) == 1 else {}
        faults |= {(rows[i // some.size], some[i % some.size]): x for i, x in found.items()}
    return moved.converted(prices)
