"""The distinct pairs of schedules and models in a call, which the core observes once each.

The core finds each leg's time and scale, and the pair's overlap. These need only the legs' variance
clocks, so their derivatives are differences with no integral.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._base.arrays import Array, Values
from .._core import core
from .._parameters import Parameter, element_of, parameters_of
from ..contracts.average import Schedule
from ..copulas import Gaussian, StudentT
from ..copulas.weakened import correlation_derivative, correlation_of
from . import bumps
from .base import JointModel

# The rows of what the core finds. Each of the first four is followed by that of leg 2. The strain
# is over 1 where an average is outside the measured range of its rule.
FOUND_TIME, FOUND_SCALE, FOUND_GROWTH, FOUND_SHARE = 0, 2, 4, 6
FOUND_OVERLAP, FOUND_STRAIN = 8, 9


class Cases:
    """The distinct schedules and models of a call, with the times, scales and overlap that the
    core finds for each.

    `columns` are each leg's place in `schedules`, the expiry, and each leg's carry. They, and the
    model's parameters, are floats or have a value for each of the `count` cases.
    """

    def __init__(
        self, model: JointModel, schedules: list[Schedule], columns: Sequence[Values], count: int
    ) -> None:
        self.legs, self.copula = (model.leg1, model.leg2), model.copula
        self.schedules, self.columns, self.count = schedules, columns, count
        self._kind = type(model)
        self._table = core.table_of((*columns, correlation_of(self.copula)))
        # The most fixings to come that each leg has in any case, and its last in each.
        self.sizes, last = core.outline(schedules, self._table, count)
        for leg, latest in zip(self.legs, last, strict=True):
            leg.check_expiry(latest if count != 1 else latest.item())
        self.found: Array = self._observe([])[0]

    def derivatives(
        self, names: Sequence[str], known: Mapping[str, Parameter] | None = None
    ) -> Array:
        """The derivatives of the times, scales and overlap by each named variable.

        For the scales, and for a spot's growth to its forward, the derivatives are of the
        logarithm. Every time grows at the rate 1 with `bumps.TIME`, and that 1 is left out. `known`
        has the model's parameters, if the caller has already listed them.
        """
        if self.count != 1 and not all(map(self._moves_in_bulk, names)):
            each = [self._case(index).derivatives(names) for index in range(self.count)]
            return np.concatenate([np.empty((len(names), len(self.found), 0)), *each], axis=2)
        if self.count == 1 and (self.copula.shape or self.legs[0].shape or self.legs[1].shape):
            return self._case(0).derivatives(names)
        known = known or parameters_of(self._kind(*self.legs, self.copula))
        return self._observe([self._variable(name, known) for name in names])[1:]

    def lifted(self, side: int, lift: float) -> Array:
        """The times, scales and overlap with `lift` added to all of one leg's vols, to first
        order."""
        rates = self.derivatives([f"leg{side + 1}"])[0]
        rates[FOUND_SCALE : FOUND_SCALE + 2] *= self.found[FOUND_SCALE : FOUND_SCALE + 2]
        return np.asarray(self.found + lift * rates)

    def _observe(self, moved: list[Any]) -> Array:
        legs = self.legs[0].compiled, self.legs[1].compiled
        return core.observe(self.schedules, self._table, self.count, legs, moved)

    def _case(self, index: int) -> "Cases":
        model = element_of(self._kind(*self.legs, self.copula), (self.count,), index)
        columns = [float(x[index]) if isinstance(x, np.ndarray) else x for x in self.columns]
        places = [int(place) for place in columns[:2]]
        schedules = [self.schedules[place] for place in places]
        own = [place if place < 0 else side for side, place in enumerate(places)]
        return Cases(model, schedules, [*map(float, own), *columns[2:]], 1)

    def _is_lift(self, name: str) -> bool:
        """Whether a leg's variable moves all its vols together, and these are not quotes."""
        part, _, own = name.partition(".")
        leg = self.legs[part.endswith("2")]
        return not bumps.has_quotes(leg) and (not own or own in leg.vol_names())

    def _moves_in_bulk(self, name: str) -> bool:
        """Whether the core can move this variable in all the cases at once."""
        if name in (bumps.TIME, bumps.CARRY):
            return True
        if name.startswith("copula"):
            return isinstance(self.copula, Gaussian | StudentT) or not self.copula.shape
        leg = self.legs[name.partition(".")[0].endswith("2")]
        return self._is_lift(name) or (bumps.has_quotes(leg) and not name.endswith("shift"))

    def _variable(self, name: str, known: Mapping[str, Parameter]) -> tuple[str, int, Any]:
        """Describe a variable for the core, as its kind, its leg and a detail.

        For the kind "correlation", the detail is the rate at which sin(pi tau / 2) moves. For "leg"
        it is a `Bump`. The kinds "time" and "carry" have no detail.
        """
        part, _, own = name.partition(".")
        if name in (bumps.TIME, bumps.CARRY):
            return name, 0, None
        if part == "copula":
            return "correlation", 0, correlation_derivative(self.copula, own, known[name])
        side = int(part.endswith("2"))
        if self._is_lift(name):
            return "lift", side, None
        leg = self.legs[side]
        return (
            "leg",
            side,
            bumps.parameter_bump(leg, own, known[name]) if own else bumps.vol_bump(leg),
        )
