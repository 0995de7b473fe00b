"""The work on a book's groups, in which a trade that fails does not stop the others."""

from collections.abc import Callable
from contextlib import closing
from typing import NamedTuple

import numpy as np

from ..._base.errors import AccuracyError, InputError, quietly
from ..._display.progress import progress_bar
from ...pricing.american import LONG_WAIT, is_long_wait
from ...pricing.base import Faults
from ...pricing.greeks import GREEKS, THIRD_LEG, VEGAS
from ...pricing.observe import OUT_OF_RANGE
from ...pricing.resolve import rows_at_expiry
from ..factors import Factors
from ..positions import Positions, pruned
from ..workers import Workers, in_order
from .groups import Group, groups_of
from .points import Points, Summed, greek_points, price_points
from .priced import Priced, refused_prices

RESULTS = (*GREEKS, *VEGAS)
# It takes a tolerance, and a dict for the errors of the trades that have no result, by place.
Compute = Callable[[Priced, float, Faults], list[Points]]


class Outcome(NamedTuple):
    """Some results for some trades, which are known by their rows in the table of trades."""

    points: list[Points]
    faults: Faults  # the error of each trade that has no price
    out_of_range: list[tuple[str, int]]  # a warning, for each row that is beyond a rule's range

    def take_in(self, part: "Outcome") -> None:
        self.points.extend(part.points)
        self.faults.update(part.faults)
        self.out_of_range.extend(part.out_of_range)

    @property
    def reasons(self) -> dict[int, str]:
        return {row: str(error) for row, error in self.faults.items()}


def revalued(
    compute: Compute,
    positions: Positions,
    factors: Factors,
    tol: float,
    workers: Workers = None,
    progress: bool | None = False,
) -> tuple[Summed, Outcome]:
    """Run `compute` on every group of some positions. Return the sums of their points, and the rest
    of their outcome."""

    def task_of(group: Group) -> tuple[int, tuple[Compute, Group, Factors, float]]:
        if workers is None or isinstance(workers, int):
            return group.trades.size, (compute, group, factors, tol)
        trades, own, _, _ = pruned(group.trades, factors)  # for it may go to another process
        return trades.size, (compute, Group(trades, group.is_observed, group.has_one_law), own, tol)

    summed, whole = Summed(positions.table_size), Outcome([], {}, [])
    tasks = map(task_of, groups_of(positions, factors))
    with (
        progress_bar(positions.size, "trade", progress) as advance,
        closing(in_order(outcome_of, tasks, workers)) as results,
    ):
        for size, outcome in results:
            summed.add(outcome.points)
            whole.take_in(outcome._replace(points=[]))
            advance(size)
    return summed, whole


@quietly()
def outcome_of(
    compute: Compute, group: Group, factors: Factors, tol: float, clips: bool = False
) -> Outcome:
    """Run `compute` on a group. Trades that fail are recorded, and the rest are valued again. A
    trade whose Greeks cannot be had keeps its price."""
    outcome, waiting = Outcome([], {}, []), [group]
    while waiting:
        some = waiting.pop()
        try:
            if not (faults := refused_prices(some, factors)):
                priced = Priced(some, factors, clips=clips)
                points = compute(priced, tol, faults)
        except (InputError, AccuracyError) as error:  # of a model or a date that some share
            if halves := some.halves():
                waiting += halves
                continue
            faults = dict.fromkeys(range(some.trades.size), error)
        if not faults:
            outcome.take_in(Outcome(points, {}, _out_of_range(priced)))
            continue
        has_failed = np.isin(np.arange(some.trades.size), [*faults])
        if not has_failed.all():
            waiting.append(some.take(~has_failed))
        if compute is greek_points:
            outcome.take_in(_without_greeks(some.take(has_failed), factors, tol))
        else:
            outcome.faults.update({int(some.trades.row[x]): error for x, error in faults.items()})
    return outcome


def _without_greeks(group: Group, factors: Factors, tol: float) -> Outcome:
    outcome, rows = outcome_of(price_points, group, factors, tol), group.trades.row
    names = RESULTS[1:] + (THIRD_LEG if len(group.legs) == 3 else ())
    outcome.points.extend(Points(name, rows, np.full(rows.size, np.nan)) for name in names)
    return outcome


def _out_of_range(priced: Priced) -> list[tuple[str, int]]:
    rows = priced.group.trades.row
    flags = {OUT_OF_RANGE: priced.observation.is_out_of_range if priced.observation else False}
    if priced.terms.payoff.is_american:
        flags[LONG_WAIT] = is_long_wait(rows_at_expiry(priced.terms))
    return [
        (text, row)
        for text, is_flagged in flags.items()
        if np.any(is_flagged)
        for row in rows[np.broadcast_to(is_flagged, (1, rows.size))[0]].tolist()
    ]
