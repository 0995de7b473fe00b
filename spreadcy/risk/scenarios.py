"""Full revaluation under shocks to prices and parameters."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._arrays import Array, finite
from .._checks import Domain
from .._errors import AccuracyError, InputError, quietly
from .._parameters import parameters_of, with_parameters
from .._plots import draw_losses
from .._reports import Report, Reported
from .._vocabulary import DAYS_PER_YEAR, counted
from ..pricing import Adaptive
from ..pricing.average import after
from ..pricing.market import quoted_prices, with_prices
from ..pricing.option import SpreadOption
from .groups import Group
from .shocks import Shocks
from .valuation import left_out_text

LEVEL = Domain(0.0, 1.0)


@dataclass(frozen=True, eq=False, repr=False)
class Scenarios(Reported):
    """A book's profit and loss in each scenario.

    Attributes
    ----------
    pnl : ndarray
        The shocked value less today's; a loss is negative.
    by_pair : mapping of str to ndarray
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
        losses = ", ".join(f"{name} {loss:.6g}" for name, loss in self._losses().items())
        title = f"Scenarios, {self.pnl.size:,} in all: {losses}{left_out_text(self.left_out)}"
        return Report(
            title, {"scenario": np.arange(self.pnl.size), "pnl": self.pnl, **self.by_pair}
        )

    def _tail(self, level: float) -> tuple[Array, float]:
        """The losses, worst first, and how many lie in the tail."""
        tail = (1.0 - LEVEL.scalar("level", level)) * self.pnl.size
        return 0.0 - np.sort(self.pnl), round(tail, 9) or tail  # 1 - 0.9 is just under 0.1


def revalue(method: Adaptive, group: Group, today: Array, shocks: Shocks, by_trade: bool) -> Array:
    """A row for each scenario: the group's P&L, and then perhaps each trade's."""
    count = shocks.prices[0].size
    try:
        return _pnl(method, group, today, shocks, by_trade)
    except (InputError, AccuracyError) as error:
        if count == 1:
            is_percent = shocks.relative and min(shocks.prices[0][0], shocks.prices[1][0]) < -1.0
            hint = "price shocks are fractions, so -0.1 is -10%: " if is_percent else ""
            where = f"scenario {shocks.first}, on {group.pair!r}"
            raise type(error)(f"{where}: {hint}{error}") from None
        halves = shocks.between(0, count // 2), shocks.between(count // 2, count)
        return np.vstack([revalue(method, group, today, half, by_trade) for half in halves])


@finite
def _pnl(method: Adaptive, group: Group, today: Array, shocks: Shocks, by_trade: bool) -> Array:
    changes = (_prices(method, group, shocks) - today) * group.quantity
    # A running sum, whose order cannot depend on how many scenarios there are.
    totals = np.cumsum(changes, axis=1)[:, -1:]
    return np.hstack([totals, changes]) if by_trade else np.asarray(totals.copy())


def _prices(method: Adaptive, group: Group, shocks: Shocks) -> Array:
    """A row of prices for each scenario."""
    first, second = (
        price + shock[:, np.newaxis] * (price if shocks.relative else 1.0)
        for price, shock in zip(quoted_prices(group.market), shocks.prices, strict=True)
    )
    rows_of: defaultdict[tuple[float, ...], list[int]] = defaultdict(list)
    for row in range(len(first)):
        rows_of[shocks.days[row], *(x[row] for x in shocks.parameters.values())].append(row)
    known, prices = parameters_of(group.model), np.empty(first.shape)
    for (days, *moves), rows in rows_of.items():
        moved = {n: known[n].value + move for n, move in zip(shocks.parameters, moves, strict=True)}
        rate = group.market.rate + (shocks.rate[rows, np.newaxis] if shocks.rate.any() else 0.0)
        market = with_prices(group.market, first[rows], second[rows], rate)
        option = _later(group, days / DAYS_PER_YEAR) if days else group.option
        prices[rows] = with_parameters(group.model, moved).price(option, market, method)
    return prices


@quietly()
def _later(group: Group, years: float) -> SpreadOption:
    """The fixings that pass are at today's prices. An option that expires in the meantime, with no
    fixings of its own, pays at the shocked ones."""
    option = group.option
    fixings: Any = None
    if option.fixings:
        if any(np.ptp(price) for price in quoted_prices(group.market)):
            raise InputError("days cannot pass for averages whose trades have their own forwards")
        legs = zip(option.fixings, quoted_prices(group.market), strict=True)
        expiry = float(np.max(option.expiry))
        fixings = [after(own, years, float(np.max(price)), expiry) for own, price in legs]
    payment = None if option.payment is None else np.maximum(option.payment - years, 0.0)
    expiries = np.maximum(option.expiry - years, 0.0)
    return replace(option, expiry=expiries, fixings=fixings, payment=payment)
