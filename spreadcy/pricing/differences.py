"""Derivatives that the quadrature's nodes do not give, by Ridders' extrapolation of differences.

The prices are taken at a tolerance so tight that a change of grid moves them by about 1e-14 of
scale. Each contract stops at its own step, so its result does not depend on the rest of the batch.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._arrays import Array, Values, finite, flat
from .._errors import AccuracyError, InputError
from .._parameters import parameters_of, with_parameters
from .joint import JointModel, for_each_model
from .methods import Adaptive
from .rows import Rows, changed, columns_of

TIGHT = Adaptive(1e-11)
NOISE = 1e-13  # of a tight price, as a share of scale
FIRST_STEP, HALVINGS = 0.01, 14
# A derivative stops at the first share of its own size, and is refused beyond the second.
AIM, LIMIT = 1e-7, 1e-4


def tight_prices(model: JointModel, rows: Rows) -> Array:
    return np.ravel(TIGHT.prices(model, rows))


def price_unit(rows: Rows) -> Array:
    return flat(rows.payoff.unit(columns_of(rows).scale), (rows.size,))


@finite
def extrapolate(
    quotient: Callable[[float], Array], step: float, power: int, noise: Callable[[float], Values]
) -> Array:
    """The limit of `quotient(step)`, whose error is a series in step**power."""
    row: list[Array] = []
    best, error, settled = np.array(0.0), np.array(np.inf), np.array(False)
    fault = "its difference quotients do not settle"
    for _ in range(HALVINGS):
        try:
            above, row = row, [quotient(step)]
        except (InputError, AccuracyError) as cause:  # the step has left the model's range
            row, fault = [], str(cause)
        for order, coarse in enumerate(above if row else [], 1):
            row.append(row[-1] + (row[-1] - coarse) / (2.0 ** (power * order) - 1.0))
            change = np.abs(row[-1] - coarse) + noise(step)
            better = (change < error) & ~settled
            best, error = np.where(better, row[-1], best), np.where(better, change, error)
        settled = error <= AIM * np.abs(best) + 4.0 * noise(step)
        if len(row) > 1 and settled.all():
            return best
        step *= 0.5
    if not np.all(settled | (error <= LIMIT * np.abs(best))):
        raise AccuracyError(f"a sensitivity is infinite or undefined at these inputs: {fault}")
    return best


def slope(
    prices: Callable[[float], Array], x: float, size: float, span: tuple[float, float], unit: Array
) -> Array:
    """The derivative at `x`, which moves on a scale of `size`, from points inside `span`."""
    below, above = x - span[0], span[1] - x
    if min(below, above) > 2e-5 * size:
        step = min(FIRST_STEP * size, 0.25 * below, 0.25 * above)
        return extrapolate(
            lambda h: (prices(x + h) - prices(x - h)) / ((x + h) - (x - h)),
            step,
            2,
            lambda h: NOISE * unit / h,
        )
    here, side = prices(x), 1.0 if above > below else -1.0
    return extrapolate(
        lambda h: (prices(x + side * h) - here) / (x + side * h - x),
        min(FIRST_STEP * size, 0.5 * max(below, above)),
        1,
        lambda h: 4.0 * NOISE * unit / h,
    )


def by_parameter(model: JointModel, rows: Rows, name: str) -> Array:
    return np.asarray(for_each_model(model, rows, 1, partial(_by_parameter, name))[0])


def _by_parameter(name: str, model: JointModel, rows: Rows, expiry: float) -> Array:
    value, domain, _ = parameters_of(model)[name]
    size = value if domain.low == 0.0 < domain.least else max(abs(value), domain.typical)

    def prices(moved: float) -> Array:
        return tight_prices(with_parameters(model, {name: moved}), rows)

    tight_prices(model, rows)  # a fault at the point itself is reported as it is
    try:
        return slope(prices, value, size, (domain.low, domain.high), price_unit(rows))
    except AccuracyError as error:
        raise AccuracyError(f"{name}: {error}") from None


def by_variance_time(model: JointModel, rows: Rows) -> Array:
    """The derivative by the time left to the laws, with forwards and the discount held."""

    def at(model: JointModel, part: Rows, expiry: float) -> Array:
        if expiry == 0.0:
            return np.zeros((1, part.size))
        starts, ends = zip(
            *(leg.smooth_span(expiry) for leg in (model.leg1, model.leg2)), strict=True
        )
        span = max(starts), min(ends)

        def prices(moved: float) -> Array:
            return tight_prices(model, changed(part, expiry=moved))

        return slope(prices, expiry, expiry, span, price_unit(part))[np.newaxis]

    return np.asarray(for_each_model(model, rows, 1, at)[0])
