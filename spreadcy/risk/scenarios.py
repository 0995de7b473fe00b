"""Full revaluation under shocks to prices and parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Array, Places
from .._base.checks import Domain
from .._base.errors import AccuracyError, InputError, quietly
from .._display.plots import draw_losses
from .._display.reports import MONEY, Report, Reported, money
from .._input.vocabulary import DAYS_PER_YEAR, counted
from .factors import Factors
from .shocks.moves import RefusedPart
from .shocks.tasks import Task
from .value.book_value import FEW_PAIRS, left_out_text
from .value.groups import Group, groups_of
from .value.points import price_points
from .value.priced import Priced, refused_prices
from .value.revaluation import outcome_of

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


class Fault(NamedTuple):
    """Why a task has no result."""

    scenario: int  # among the task's
    pair: int
    error: Exception


def revalue(tol: float, task: Task, names: Mapping[int, str], by_trade: bool) -> tuple[Array, bool]:
    """Price one task, whose pairs have these `names`.

    The table that is returned has a row for each scenario, with the P&L of each pair and then, if
    `by_trade`, of each trade. The flag says whether any correlations were held within their range.
    """
    with quietly(), np.errstate(all="ignore"):  # a shock may overflow, which is then refused
        return _revalued(tol, task, names, by_trade)


def _revalued(
    tol: float, task: Task, names: Mapping[int, str], by_trade: bool
) -> tuple[Array, bool]:
    positions, factors, today, moves = task
    codes, pair_of = np.unique(positions.pair, return_inverse=True)
    count, order = moves.days.size, np.argsort(positions.row)
    prices, faults, is_held = np.full((count, positions.size), np.nan), [], False
    groups_after: dict[float, list[Group]] = {}
    for rows in moves.with_one_model():
        years = float(moves.days[rows[0]]) / DAYS_PER_YEAR
        if years not in groups_after:  # today's fixings stay at today's prices
            groups_after = {years: groups_of(positions.later(years, factors), factors)}
        try:
            market = moves.applied(factors, rows).later(years)
        except RefusedPart as refusal:
            faults.append(Fault(rows[0], refusal.pair, refusal.error))
            continue
        for group in groups_after[years]:
            try:
                values, has_held = _prices(tol, group, market, moves.clips)
            except (InputError, AccuracyError) as error:
                fault = _first_fault(tol, task, group, rows, years)
                faults.append(fault or Fault(rows[0], group.trades.pair[0], error))
                continue
            places = order[positions.row.searchsorted(group.trades.row, sorter=order)]
            prices[rows[:, np.newaxis], places] = group.trades.converted(values, market)
            is_held |= has_held
    changes = (prices - positions.converted(today, factors)) * positions.quantity
    # The sums run in the trades' order, so that they cannot depend on the number of scenarios.
    places = np.arange(count)[:, np.newaxis] * codes.size + pair_of
    totals = np.bincount(places.ravel(), changes.ravel()).reshape(count, codes.size)
    if not faults and not np.isfinite(totals).all():
        row, pair = np.argwhere(~np.isfinite(totals))[0]
        faults.append(Fault(row, codes[pair], AccuracyError("the P&L overflows")))
    if faults:
        scenario, pair, cause = min(faults, key=lambda fault: fault[:2])
        kind = InputError if isinstance(cause, InputError) else AccuracyError
        raise kind(f"scenario {moves.first + scenario}, on {names[pair]!r}: {cause}")
    return np.asarray(np.hstack([totals, changes]) if by_trade else totals, float), is_held


def _prices(tol: float, group: Group, market: Factors, clips: bool) -> tuple[Array, bool]:
    """A group's prices in some scenarios, and whether a correlation was held within its range."""
    if not (faults := refused_prices(group, market)):
        priced = Priced(group, market, clips=clips)
        prices = priced.kernel.prices(tol, faults).reshape(priced.kernel.shape)
    if faults:
        raise faults[min(faults)]
    return prices, bool(priced.dependence and priced.dependence.is_held)


def _first_fault(tol: float, task: Task, group: Group, rows: Places, years: float) -> Fault | None:
    """The fault of the first of some scenarios in which one of a group's trades has no price; None
    if they fail only together."""
    moves = task.moves
    while rows.size > 1:
        half, rest = np.split(rows, [rows.size // 2])
        try:
            _prices(tol, group, moves.applied(task.factors, half).later(years), moves.clips)
            rows = rest
        except (InputError, AccuracyError):
            rows = half
    market = moves.applied(task.factors, rows).later(years)
    if not (faults := outcome_of(price_points, group, market, tol, moves.clips).faults):
        return None
    failed, error = group.take(group.trades.row == min(faults)), faults[min(faults)]
    columns = moves.by_row["price"][failed.underlyings] if "price" in moves.by_row else 0
    if moves.relative and np.min(moves.table[rows[0], columns]) < -1.0:
        error = InputError(f"price shocks are fractions, so -0.1 is -10%: {error}")
    return Fault(rows[0], failed.trades.pair[0], error)
