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
from .bumps import LOG_SCALES, OVERLAP, OWN_TIMES, TIME, VOL1, VOL2
from .methods import DEFAULT_TOL
from .resolve import Rows, numbers_in

# Nearer to 1, the closed forms are small differences of large gammas.
MOST_CORRELATION = 0.9999


def has_closed_forms(model: JointModel, rows: Rows) -> bool:
    copula = model.copula.base if isinstance(model.copula, Weakened) else model.copula
    is_lognormal = type(model.leg1) is type(model.leg2) is Lognormal
    return is_lognormal and type(copula) in (Gaussian, Comonotonic) and not rows.payoff.is_digital


def closed_forms(
    model: Any, rows: Rows, names: Sequence[str], gammas: Array | None
) -> tuple[list[Array], NDArray[np.intp]]:
    """The derivative by each named variable, and the rows where the closed forms do not serve.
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
    exercised = row.sign * outputs("cash", 1)[0] if {*LOG_SCALES} & {*names} else np.nan
    with np.errstate(all="ignore"):
        rho, root1, root2 = overlap * whole_rho, np.sqrt(row.time1), np.sqrt(row.time2)
        deviation1, deviation2 = vol1 * root1, vol2 * root2
        cross = row.forward1 * gammas[1] * row.forward2
        # The derivatives by the two deviations.
        first = deviation1 * (row.forward1 * gammas[0] * row.forward1) + rho * deviation2 * cross
        second = deviation2 * (row.forward2 * gammas[2] * row.forward2) + rho * deviation1 * cross
        forms: dict[str, Callable[[], Array]] = {
            OWN_TIMES[0]: lambda: first * np.where(root1, 0.5 * vol1 / root1, 0.0),
            OWN_TIMES[1]: lambda: second * np.where(root2, 0.5 * vol2 / root2, 0.0),
            TIME: lambda: forms[OWN_TIMES[0]]() + forms[OWN_TIMES[1]](),
            LOG_SCALES[0]: lambda: row.forward1 * (delta1 - row.weight1 * row.scale1 * exercised),
            LOG_SCALES[1]: lambda: row.forward2 * (delta2 + row.weight2 * row.scale2 * exercised),
            **dict.fromkeys((VOL1, "leg1.sigma"), lambda: root1 * first),
            **dict.fromkeys((VOL2, "leg2.sigma"), lambda: root2 * second),
            **dict.fromkeys(
                ("copula.rho", "copula.base.rho"), lambda: overlap * deviation1 * deviation2 * cross
            ),
            OVERLAP: lambda: whole_rho * deviation1 * deviation2 * cross,
        }
        serves = (np.abs(rho) <= MOST_CORRELATION) & (vol1 + vol2 > 0.0) & np.isfinite(cross)
        return [forms[name]() for name in names], np.flatnonzero(~serves)
