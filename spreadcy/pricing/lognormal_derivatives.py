"""The derivatives of a call or a put on lognormal legs under a Gaussian copula, in closed form.

The price solves the heat equation in each covariance of the log-prices: its derivative by one is
half a gamma times the two forwards.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Array, flat_or_float
from .._core import core
from ..contracts.payoffs import PAYOFFS
from ..copulas import Comonotonic, Gaussian
from ..copulas.weakened import Weakened, correlation_of
from ..marginals import Lognormal
from .base import JointModel, outputs_of
from .bumps import Variable
from .methods import DEFAULT_TOL
from .resolve import Rows, numbers_in

# Nearer to 1, the closed forms are small differences of large gammas.
MOST_CORRELATION = 0.9999


def has_closed_forms(model: JointModel, rows: Rows) -> bool:
    copula = model.copula.base if isinstance(model.copula, Weakened) else model.copula
    is_lognormal = type(model.leg1) is type(model.leg2) is Lognormal
    return is_lognormal and type(copula) in (Gaussian, Comonotonic) and not rows.payoff.is_digital


def closed_forms(
    model: Any, rows: Rows, variables: Sequence[Variable], gammas: Array | None
) -> tuple[list[Array], NDArray[np.intp]]:
    """The derivative by each variable, and the rows where the closed forms do not serve.
    `gammas` are those of rows with no fixings, if they are at hand."""
    row, copula = numbers_in(rows), model.copula
    base, overlap = (copula.base, copula.overlap) if type(copula) is Weakened else (copula, 1.0)
    vol1, vol2, whole_rho, overlap = (
        flat_or_float(value, rows.shape)
        for value in (model.leg1.sigma, model.leg2.sigma, correlation_of(base), overlap)
    )

    def outputs(payoff: str, count: int) -> Array:
        """The price and Greeks of each row's plain option, in which a forward moves only what is
        random."""
        plain = row._replace(
            known1=row.known1 + (row.share1 - row.scale1) * row.forward1,
            known2=row.known2 + (row.share2 - row.scale2) * row.forward2,
            share1=row.scale1,
            share2=row.scale2,
        )
        frozen = core.rows_of(tuple(plain), PAYOFFS[payoff], rows.shape)
        return outputs_of(model, frozen, DEFAULT_TOL, count, faults={})

    if gammas is None:
        _, _, delta1, delta2, *gammas = outputs("vanilla", 7)  # type: ignore[assignment]
    assert gammas is not None
    has_scales = any(variable.kind == "scale" for variable in variables)
    exercised = row.sign * outputs("cash", 1)[0] if has_scales else np.nan
    with np.errstate(all="ignore"):
        rho, root1, root2 = overlap * whole_rho, np.sqrt(row.time1), np.sqrt(row.time2)
        deviation1, deviation2 = vol1 * root1, vol2 * root2
        cross = row.forward1 * gammas[1] * row.forward2
        # The derivatives by the two deviations.
        first = deviation1 * (row.forward1 * gammas[0] * row.forward1) + rho * deviation2 * cross
        second = deviation2 * (row.forward2 * gammas[2] * row.forward2) + rho * deviation1 * cross
        vols, roots, by_deviation = (vol1, vol2), (root1, root2), (first, second)

        def by_time(leg: int) -> Array:
            rate = np.where(roots[leg], 0.5 * vols[leg] / roots[leg], 0.0)
            return np.asarray(by_deviation[leg] * rate)

        def by_scale(leg: int) -> Array:
            if leg == 0:
                return np.asarray(row.forward1 * (delta1 - row.weight1 * row.scale1 * exercised))
            return np.asarray(row.forward2 * (delta2 + row.weight2 * row.scale2 * exercised))

        forms: dict[str, Callable[[int], Array]] = {
            "time": by_time,
            "passing": lambda _: by_time(0) + by_time(1),
            "scale": by_scale,
            "vol": lambda leg: roots[leg] * by_deviation[leg],
            "copula": lambda _: overlap * deviation1 * deviation2 * cross,
            "overlap": lambda _: whole_rho * deviation1 * deviation2 * cross,
        }
        serves = (np.abs(rho) <= MOST_CORRELATION) & (vol1 + vol2 > 0.0) & np.isfinite(cross)
        # A leg's sole parameter is its vol.
        keys = [("vol" if x.kind == "parameter" else x.kind, x.leg) for x in variables]
        rows_of = {(kind, leg): forms[kind](leg) for kind, leg in set(keys)}
        return [rows_of[key] for key in keys], np.flatnonzero(~serves)
