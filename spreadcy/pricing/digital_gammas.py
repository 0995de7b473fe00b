"""A digital's gammas. They would need the derivative of a density, which the nodes do not have, so
they are extrapolated differences of the deltas that the nodes give."""

from functools import partial

import numpy as np

from .._base.arrays import Array
from .._parameters.differences import Room, extrapolated_derivative
from ..marginals.distribution import UnitLaw
from .base import JointModel, Times, outputs_of
from .resolve import Rows, changed, columns_of

TOL = 1e-10  # a delta is then good to about 1e-12 of its size, or ten times a tight price's noise


def digital_gammas(model: JointModel, rows: Rows, times: Times) -> Array:
    """A digital's three gammas by the forwards, under one model; NaN where one does not settle."""
    if not any(times):
        return np.zeros((3, rows.size))
    row = columns_of(rows)

    def deltas(name: str, size: Array, move: float) -> Array:
        moved = changed(rows, **{name: getattr(row, name) + move * size})
        return outputs_of(model, moved, TOL, 7, faults={})[2:4]

    laws = UnitLaw(model.leg1, times[0]), UnitLaw(model.leg2, times[1])
    # The forward of a Normal leg may be zero, and is then no measure of its moves.
    scale = row.scale + sum(law.law.deviation for law in laws if law.law.linear)
    here = deltas("forward1", scale, 0.0)
    unit, derivatives = 10.0 * (np.abs(here) + rows.payoff.unit(scale) / scale), []
    for name, weight, law in zip(("forward1", "forward2"), row[2:4], laws, strict=True):
        # A digital turns over as quickly as the spread is narrow.
        size = scale / weight if law.law.linear else getattr(row, name) + law.shift
        size = min(max(times) ** 0.5, 1.0) * size
        derivatives.append(
            extrapolated_derivative(partial(deltas, name, size), Room(2.0), unit) / size
        )
    return np.stack([derivatives[0][0], derivatives[0][1], derivatives[1][1]])
