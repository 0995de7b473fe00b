"""Observe: the fixings of each row give its legs a time and a scale, and their copula an overlap.

The rule itself is in `_core/contracts/`. A contract with no fixings needs only its checks.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._arrays import Array, Values, distinct_rows, flat, flat_or_float
from .._core import core
from .._errors import warn
from .._parameters import array_parameters
from ..copulas import Independence
from ..copulas.weakened import Weakened
from ..marginals import Marginal, Normal
from ..marginals.interface import check_forward
from .cases import GROWTH, OVERLAP, SCALE, TIME, WIDTH, Cases
from .joint import JointModel, some_of
from .rows import Rows, Terms, numbers_in, rows_at_expiry

# An average's width is about half of the variance that its leg gains while it fixes. This is that
# of a year at a vol of 108%, beyond which the rule's gap can pass 0.2% of the forward.
WIDEST_MEASURED = 0.6
TOO_WIDE = (
    "the variance grows so much within an average that its rule is outside its measured range, and "
    "the price may be off by 1% or more"
)


def observed(model: JointModel, terms: Terms) -> tuple[JointModel, Rows]:
    """The rows, and the model that joins their legs as they are observed."""
    if terms.fixings is None:
        return model, plain_rows(model, terms)
    observation = Observation(model, terms)
    return observation.model, observation.rows


def plain_rows(model: JointModel, terms: Terms) -> Rows:
    rows = rows_at_expiry(terms)
    _check(model, terms, rows)
    return rows


class Observation:
    """Contracts with fixings, as `rows` that `model` prices as it would any others."""

    def __init__(self, model: JointModel, terms: Terms) -> None:
        assert terms.fixings is not None
        schedules, places, known = terms.fixings
        self.shape = terms.shape
        # The expiry matters only to a leg that fixes then.
        expiry = terms.expiry if any(np.any(np.less(own, 0.0)) for own in places) else 0.0
        columns = [*places, expiry, *(terms.carries or (0.0, 0.0))]
        self.cases = self._distinct(model, schedules, columns)
        found, numbers = self.cases.found, numbers_in(rows_at_expiry(terms))._asdict()
        self.growth: list[Values] = []  # the derivative of each forward by its quoted price
        legs: list[Marginal] = []
        for side, leg in enumerate((model.leg1, model.leg2)):
            fixed, price = (flat_or_float(x[side], self.shape) for x in (known, terms.prices))
            if self.cases.is_live[side]:
                growth = self.by_row(np.exp(found[GROWTH + side]))
                share = self.by_row(self.cases.shares[side])
                own = {"forward": growth * price, "known": fixed, "share": share}
                own["scale"] = share * self.by_row(found[SCALE + side])
            else:  # it is a constant, which needs neither its marginal nor its forward
                leg, growth, own = Normal(0.0), 0.0, {"forward": fixed}
            own["time"] = self.by_row(found[TIME + side])
            numbers |= {f"{name}{side + 1}": values for name, values in own.items()}
            self.growth.append(growth)
            legs.append(leg)
        copula = Weakened(model.copula, self._shaped(found[OVERLAP]))
        is_joined = all(self.cases.is_live)
        self.model = type(model)(legs[0], legs[1], copula if is_joined else Independence())
        self.rows = core.rows_of(tuple(numbers.values()), terms.payoff, self.shape)
        _check(self.model, terms, self.rows)
        self.is_too_wide = self.by_row(found[WIDTH]) > WIDEST_MEASURED
        if np.any(self.is_too_wide):
            warn(TOO_WIDE)

    def by_row(self, values: Array) -> Any:
        """From a value for each case, along the last axis, to one for each flat row. A sole case
        is left to broadcast."""
        if self._case_of is None:
            return values.item() if values.ndim == 1 else values
        return values[..., np.broadcast_to(self._case_of, self.shape).ravel()]

    def growth_slopes(self, cause: str) -> list[Values]:
        """The derivative of the logarithm of each leg's `growth`."""
        (slopes,) = self.cases.slopes([cause])
        return [self.by_row(slopes[GROWTH + side]) for side in (0, 1)]

    def _distinct(self, model: JointModel, schedules: Any, columns: Sequence[Values]) -> Cases:
        keys = [x for x in (*columns, *array_parameters(model).values()) if np.ndim(x)]
        self._case_of: Any = None
        if not keys:
            return Cases(model, schedules, columns, 1)
        shape = np.broadcast_shapes(*map(np.shape, keys))
        first, codes = distinct_rows([flat(key, shape) for key in keys])
        self._case_of = codes.reshape(shape)
        columns = [flat(x, shape)[first] if np.ndim(x) else x for x in columns]
        return Cases(some_of(model, shape, first), schedules, columns, first.size)

    def _shaped(self, values: Array) -> Values:
        return values.item() if self._case_of is None else values[self._case_of]


def _check(model: JointModel, terms: Terms, rows: Rows) -> None:
    """Refuse a price or a time that a leg cannot have."""
    if rows.suit(model.leg1.compiled, model.leg2.compiled):
        return
    numbers, quoted = numbers_in(rows), "spot" if terms.carries else "forward"
    legs = zip(
        (model.leg1, model.leg2),
        terms.prices,
        (numbers.forward1, numbers.forward2),
        rows.times(),
        strict=True,
    )
    for side, (leg, price, forward, time) in enumerate(legs):
        if not (terms.carries and np.any(leg.lowest_price)):  # a spot has its forward's sign
            check_forward(f"{quoted}[{side}]", leg, price)
        forward, time = (np.reshape(x, rows.shape) if np.ndim(x) else x for x in (forward, time))
        check_forward(f"the forward of spot[{side}]", leg, forward)
        leg.check_expiry(time if terms.fixings else terms.expiry)
