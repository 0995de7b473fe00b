"""SciPy's SLSQP, within bounds, as the likelihoods use it."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..._base.arrays import Array


def minimize_within(
    cost: Callable[[Array], Any],
    start: Array,
    bounds: Sequence[tuple[float, float]],
    jac: bool | str,
    **options: float,
) -> Any:
    """Minimise a function within bounds, by SLSQP. The bounds go in as constraints and each
    point is clipped, because SLSQP can step past a bound by a rounding error, and older SciPy
    then warns."""
    from scipy.optimize import minimize

    low, high = np.transpose(bounds)
    derivatives = np.vstack([np.eye(start.size), -np.eye(start.size)])
    box = {
        "type": "ineq",
        "fun": lambda x: np.append(x - low, high - x),
        "jac": lambda _: derivatives,
    }
    best = minimize(
        lambda point: cost(np.minimum(np.maximum(point, low), high)),
        start,
        method="SLSQP",
        jac=jac,
        constraints=box,
        options=options,
    )
    best.x = np.clip(best.x, low, high)
    return best
