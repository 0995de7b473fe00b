"""An option on a normal variable, and the inverses of Black's and Bachelier's formulas."""

import numpy as np

from .._base.arrays import Array, Values
from .._core import core


def normal_time_value(distance: Array, deviation: Array) -> Array:
    """E[max(deviation * Z - |distance|, 0)], for a positive deviation."""
    scores = np.clip(distance / deviation, -40.0, 40.0)
    core.time_values(core.normal_law(1.0), scores, scores)
    return deviation * scores


def implied_deviations(forward: Values, strikes: Array, time_values: Array, linear: bool) -> Array:
    """The standard deviation that each time value implies: of the price if `linear`, and else of
    its logarithm."""
    result = np.empty(strikes.size)
    if linear:
        core.implied_deviations(strikes - forward, time_values, True, result)
    else:
        # Near the money, the difference has more digits than the ratio.
        near = np.log1p(np.maximum((strikes - forward) / forward, -0.5))
        distances = np.where(strikes > 0.5 * forward, near, np.log(strikes / forward))
        core.implied_deviations(distances, time_values / forward, False, result)
    return result
