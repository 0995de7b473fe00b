"""Turn options with fixings, such as averages, into plain options on two prices.

Each leg becomes its price at one *time*, with its moves multiplied by a *scale*, and the legs'
correlation is multiplied by a factor, the *overlap*. `_core/contracts/` computes those three. A
contract with no fixings needs only its checks.
"""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from .._base.arrays import Array, Values, distinct_rows, everywhere, flat, flat_or_float
from .._base.errors import warn
from .._core import core
from .._parameters import array_parameters
from ..contracts.average import Fixings
from ..copulas import Independence
from ..copulas.weakened import Weakened
from ..marginals import Normal
from ..marginals.interface import check_forward
from .american import warn_of_long_wait
from .base import JointModel, some_of
from .observe_rolling import RollingCases
from .observe_schedules import (
    FOUND_GROWTH,
    FOUND_OVERLAP,
    FOUND_SCALE,
    FOUND_SHARE,
    FOUND_STRAIN,
    FOUND_TIME,
    Cases,
)
from .resolve import Rows, Terms, numbers_in, rows_at_expiry

OUT_OF_RANGE = (
    "an average is outside the measured range of its rule, as its leg's variance grows too much "
    "while it fixes, or comes from rare jumps; so its price may be off by several percent"
)


def observed(model: JointModel, terms: Terms) -> tuple[JointModel, Rows]:
    """The plain rows that stand for some contracts, with the model that prices those rows."""
    if terms.fixings is None:
        return model, plain_rows(model, terms)
    observation = Observation(model, terms)
    return observation.model, observation.rows


def plain_rows(model: JointModel, terms: Terms) -> Rows:
    rows = rows_at_expiry(terms)
    _check(model, terms, rows)
    warn_of_long_wait(rows)
    return rows


class Observation:
    """Contracts with fixings, turned into plain `rows` and a `model` that gives those rows the same
    price.

    For a vega, `lift` holds an index and an amount. The amount is added to the vols of the leg, or
    the futures contract, at that index.
    """

    def __init__(
        self, model: JointModel, terms: Terms, lift: tuple[int, float] | None = None
    ) -> None:
        assert terms.fixings is not None
        _, places, known, rolling = terms.fixings
        self.shape = terms.shape
        # The expiry matters only to a leg that fixes then.
        expiry = terms.expiry if not all(everywhere(own >= 0.0) for own in places) else 0.0
        columns = [*places, expiry, *(terms.carries or (0.0, 0.0))]
        self.cases = self._distinct(model, terms.fixings, rolling.prices if rolling else columns)
        found = self.cases.lifted(*lift) if lift else self.cases.found
        legs = [model.leg1, model.leg2]
        each = found[:, 0].tolist() if self._case_of is None else self.by_row(found)
        self.growth: list[Values] = []  # the derivative of each forward by its quoted price
        by_leg = []  # the time, the forward, the known part, the share and the scale
        for side, size in enumerate(self.cases.sizes):
            fixed, share = flat_or_float(known[side], self.shape), each[FOUND_SHARE + side]
            self.growth.append(each[FOUND_GROWTH + side] if size else 0.0)
            if size:
                forward = self.growth[side] * flat_or_float(terms.prices[side], self.shape)
                by_leg.append(
                    (
                        each[FOUND_TIME + side],
                        forward,
                        fixed,
                        share,
                        share * each[FOUND_SCALE + side],
                    )
                )
            else:  # it is a constant, which needs neither its marginal nor its forward
                legs[side] = Normal(0.0)
                by_leg.append((0.0, fixed, 0.0, 1.0, 1.0))
        times, forwards, *observation = zip(*by_leg, strict=True)
        plain = rows_at_expiry(terms).numbers()
        numbers = *plain[:4], *times, *forwards, plain[8], *chain(*observation)
        self.rows = core.rows_of(numbers, terms.payoff, self.shape)
        overlap = (
            each[FOUND_OVERLAP] if self._case_of is None else found[FOUND_OVERLAP, self._case_of]
        )
        copula = Weakened(model.copula, overlap) if all(self.cases.sizes) else Independence()
        self.model = type(model)(legs[0], legs[1], copula)
        _check(self.model, terms, self.rows)
        self.is_out_of_range = each[FOUND_STRAIN] > 1.0
        if not everywhere(each[FOUND_STRAIN] <= 1.0):
            warn(OUT_OF_RANGE)

    def by_row(self, values: Array) -> Any:
        """Spread each distinct case's value, along the last axis, over the rows that are of that
        case. A sole case is left to broadcast."""
        if self._case_of is None:
            return values.item() if values.ndim == 1 else values
        return values[..., np.broadcast_to(self._case_of, self.shape).ravel()]

    def _distinct(
        self, model: JointModel, fixings: Fixings, columns: Sequence[Values]
    ) -> Cases | RollingCases:
        keys = [x for x in (*columns, *array_parameters(model).values()) if type(x) is np.ndarray]
        self._case_of: Any = None
        count = 1
        if keys:
            shape = np.broadcast_shapes(*map(np.shape, keys))
            first, codes = distinct_rows([flat(key, shape) for key in keys])
            self._case_of, count = codes.reshape(shape), first.size
            columns = [flat(x, shape)[first] if np.ndim(x) else x for x in columns]
            model = some_of(model, shape, first)
        if fixings.rolling:
            return RollingCases(fixings.rolling, columns, count)
        return Cases(model, fixings.schedules, columns, count)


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
