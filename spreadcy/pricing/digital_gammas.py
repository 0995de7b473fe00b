"""A digital's gammas. They would need the derivative of a density, which the nodes do not have, so
they are extrapolated differences of the deltas that the nodes give."""

from functools import partial

import numpy as np

from .._arrays import Array, each_or_nan
from .._core import core
from .._differences import Room, extrapolated_slope
from ..marginals.distribution import UnitLaw
from .joint import JointModel
from .rows import Rows, changed, columns_of, take

TOL = 1e-10  # a delta is then good to about 1e-12 of its size, or ten times a tight price's noise


def digital_gammas(model: JointModel, rows: Rows, expiry: float) -> Array:
    """The three, by the forwards, for one model and expiry; NaN where one does not settle."""
    if expiry == 0.0:
        return np.zeros((3, rows.size))
    row = columns_of(rows)

    def outputs(rows: Rows) -> Array:
        return np.asarray(model.integrate(core.price_adaptively, rows, TOL, 7))

    def deltas(name: str, size: Array, move: float) -> Array:
        moved = changed(rows, **{name: getattr(row, name) + move * size})
        return each_or_nan(lambda i: outputs(take(moved, i)), 7, np.arange(rows.size))[2:4]

    laws = UnitLaw(model.leg1, expiry), UnitLaw(model.leg2, expiry)
    # The forward of a Normal leg may be zero, and is then no measure of its moves.
    scale = row.scale + sum(law.law.deviation for law in laws if law.law.linear)
    here = deltas("forward1", scale, 0.0)
    unit, slopes = 10.0 * (np.abs(here) + rows.payoff.unit(scale) / scale), []
    for name, weight, law in zip(("forward1", "forward2"), row[2:4], laws, strict=True):
        # A digital turns over as quickly as the spread is narrow.
        size = scale / weight if law.law.linear else getattr(row, name) + law.shift
        size = min(expiry**0.5, 1.0) * size
        slopes.append(extrapolated_slope(partial(deltas, name, size), Room(2.0), unit) / size)
    return np.stack([slopes[0][0], slopes[0][1], slopes[1][1]])
