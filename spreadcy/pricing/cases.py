"""The distinct pairs of schedules and models in a call, which the core observes once each.

What it finds needs only the legs' clocks, so its derivatives are differences with no integral.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array, Values, each_value
from .._core import core
from .._differences import Room, room_in, slope_in
from .._parameters import element_of, parameters_of, with_parameters
from ..copulas import Gaussian, StudentT
from ..copulas.weakened import correlation_of
from ..marginals.ageing import compile_aged, quoted_expiries
from . import causes
from .average import Schedule
from .joint import JointModel

# The rows of what the core finds. Each of the first four is followed by that of leg 2. The growth
# is a logarithm, and the vol is the size of a vega's step.
TIME, SCALE, GROWTH, VOL, OVERLAP, WIDTH = 0, 2, 4, 6, 8, 9
# Times move by this share of the soonest, and only down: that is the side which lies ahead.
TIME_STEP = 1e-4
# A clock that is flat within an average has no one time for its variance. A stencil's two points
# then land further from the time than this share of it, where they otherwise move by about 1e-5.
TIME_JUMP = 1e-2


class Variation(NamedTuple):
    """A small change to every case, as `core.observe` takes it."""

    leg1: core.Leg
    leg2: core.Leg
    lift1: float = 0.0  # added to all of that leg's vols, as a share of the largest
    lift2: float = 0.0
    lag: float = 0.0  # added to every time after today, as a share of the soonest
    carry: float = 0.0
    correlation: float = 0.0


class Cases:
    """`columns` are each leg's place in `schedules`, the expiry, and each leg's carry. They, and
    the model's parameters, are floats or have a value for each of the `count` cases."""

    def __init__(
        self, model: JointModel, schedules: list[Schedule], columns: Sequence[Values], count: int
    ) -> None:
        self.legs, self.copula = (model.leg1, model.leg2), model.copula
        self.schedules, self.columns, self.count = schedules, columns, count
        self._kind = type(model)
        # The last line is for a leg with one fixing at expiry, whose place is -1.
        table = np.array([*map(_summary, schedules), (np.nan, np.nan, 1.0, 1.0)])
        both = np.empty((2, count), np.intp)
        both[0], both[1] = columns[:2]
        soonest, last, self.shares, sizes = np.moveaxis(table[both], 2, 0)
        soonest, last = (np.where(both < 0, columns[2], x) for x in (soonest, last))
        self.is_live, self.is_averaged = sizes.all(axis=1), (sizes > 1.0).any(axis=1)
        for leg, latest in zip(self.legs, last, strict=True):
            leg.check_expiry(latest if count != 1 else latest.item())
        soonest = np.where(soonest > 0.0, soonest, last.max(axis=0) + 1.0).min(axis=0)
        self._span = 0.99 * soonest.min(initial=np.inf), 1.01 * last.max(initial=0.0)
        self._lag_unit: Any = each_value(causes.round_time, soonest)
        self._table = core.table_of((*columns, correlation_of(self.copula), self._lag_unit))
        self.found: Array = self._observe([])[0]

    def slopes(self, names: Sequence[str]) -> Array:
        """The derivatives of `found` by each cause. That of a time by `causes.TIME` is less 1."""
        if self.count > 1 and not all(map(self._moves_in_bulk, names)):
            return np.concatenate([self._case(i).slopes(names) for i in range(self.count)], axis=2)
        stencils = [self._stencil(name) for name in names]
        moved = self._observe([own for points, _ in stencils for own in points])
        changes = (moved[1:] - moved[0]).reshape(len(names), 2, *self.found.shape)
        times = slice(TIME, TIME + 2)
        changes[:, :, times][np.abs(changes[:, :, times]) > TIME_JUMP * self.found[times]] = np.nan
        weights = np.empty((len(names), 2, 1, self.count))
        for own, (_, (first, second)) in zip(weights, stencils, strict=True):
            own[0], own[1] = first, second
        return np.asarray((weights * changes).sum(axis=1))

    @property
    def _unmoved(self) -> Variation:
        return Variation(self.legs[0].compiled, self.legs[1].compiled)

    def _observe(self, variations: list[Variation]) -> Array:
        variations = [self._unmoved, *variations]
        return core.observe(self.schedules, self._table, self.count, variations, *self._span)

    def _case(self, index: int) -> "Cases":
        model = element_of(self._kind(*self.legs, self.copula), (self.count,), index)
        columns = [float(x[index]) if isinstance(x, np.ndarray) else x for x in self.columns]
        places = [int(place) for place in columns[:2]]
        schedules = [self.schedules[place] for place in places]
        own = [place if place < 0 else side for side, place in enumerate(places)]
        return Cases(model, schedules, [*map(float, own), *columns[2:]], 1)

    def _lifted_leg(self, name: str) -> int | None:
        """The leg whose vols all move together with this cause, unless they are quotes."""
        for side, (leg, part) in enumerate(zip(self.legs, causes.LEGS, strict=True)):
            if name == causes.VOLS[side] or name.startswith(part):
                is_vol = name == causes.VOLS[side] or name.partition(".")[2] in leg.vol_names()
                return side if is_vol and not quoted_expiries(leg) else None
        return None

    def _moves_in_bulk(self, name: str) -> bool:
        """Whether one variation serves all the cases, each with a step of its own size."""
        if name == causes.TIME:
            return not any(map(quoted_expiries, self.legs))
        if name.startswith("copula"):
            return isinstance(self.copula, Gaussian | StudentT) or not self.copula.shape
        return name == causes.CARRY or self._lifted_leg(name) is not None

    def _stencil(self, name: str) -> tuple[list[Variation], list[Values]]:
        """Two variations, and the weights that turn their changes into the derivative."""
        unmoved: Any = self._unmoved
        part, _, own = name.partition(".")
        rate: Values = 1.0  # at which the stencil's variable moves with the cause
        moves, weights = core.stencil_of(Room(1.0))
        if name == causes.TIME:
            moves, weights = core.stencil_of(Room(1.0, above=0.0), TIME_STEP)
            rate, unit = 1.0 / self._lag_unit, float(self._lag_unit[0]) if self.count else 0.0
            aged = [[compile_aged(leg, -move * unit) for leg in self.legs] for move in moves]
            points = [Variation(a, b, lag=move) for (a, b), move in zip(aged, moves, strict=True)]
        elif name == causes.CARRY:
            points = [unmoved._replace(carry=move) for move in moves]
        elif part == "copula":
            rate = self._correlation_slope(own)
            points = [unmoved._replace(correlation=move) for move in moves]
        elif (side := self._lifted_leg(name)) is not None:
            vol = self.found[VOL + side]  # with next to none, the rule does not depend on it
            rate = np.where(vol > 1e-12, 1.0 / np.maximum(vol, 1e-12), 0.0)
            points = [unmoved._replace(**{f"lift{side + 1}": move}) for move in moves]
        else:
            side = int(part in ("leg2", causes.VOL2))
            leg = self.legs[side]
            known = parameters_of(leg)
            cause = causes.cause_of(leg, own, known[own]) if own else causes.vol_of(leg, known)
            moves, weights = core.stencil_of(cause.room)
            legs = (leg.compiled.moved(cause.mover, move) for move in moves)
            points = [unmoved._replace(**{causes.LEGS[side]: moved}) for moved in legs]
        return points, [rate * weight for weight in weights]

    def _correlation_slope(self, name: str) -> float:
        """The derivative of the copula's sin(pi tau / 2) by one of its parameters."""
        if isinstance(self.copula, Gaussian | StudentT):
            return float(name == "rho")
        value, domain, _ = parameters_of(self.copula)[name]

        def moved(move: float) -> Any:
            return correlation_of(with_parameters(self.copula, {name: value + move}))

        return float(slope_in(room_in(domain, value), moved, correlation_of(self.copula)))


def _summary(schedule: Schedule) -> tuple[float, float, float, float]:
    """The soonest time after today, or 0; the last time; the share to come; and the count."""
    times, shares = schedule
    if not times.size:
        return 0.0, 0.0, 0.0, 0.0
    soonest = times[min(int(times.searchsorted(0.0, "right")), times.size - 1)]
    return soonest, times[-1], shares.sum(), times.size
