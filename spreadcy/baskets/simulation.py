"""A basket by simulation: the independent check on its integral."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._base.arrays import Array, finite, flat, rows_alike
from .._base.checks import open_uniform
from .._base.errors import AccuracyError
from .._core import core
from .._parameters import array_parameters, element_of
from ..copulas import Vine
from ..marginals.distribution import Paths, UnitLaw
from ..pricing import MonteCarlo
from ..pricing.monte_carlo import TIE, mean_and_error
from ..pricing.observe import Observed

COMBINE: dict[int, Any] = {0: np.sum, 1: np.max, -1: np.min}  # by a payoff's `extreme`


@finite
def simulated(basket: Observed, method: MonteCarlo) -> Array:
    """Price a basket that has no fixings by simulation: a flat row of prices, and one of their
    standard errors."""
    shape, legs, payoff = basket.shape, basket.legs, basket.payoff
    strike, sign, expiry = (flat(x, shape) for x in (basket.strike, basket.sign, legs[0].time))
    weights = np.array([flat(weight, shape) for weight in basket.weights])
    forwards = np.array([flat(leg.forward, shape) for leg in legs])
    scale = np.abs(weights * forwards).sum(axis=0) + np.abs(strike)
    parts: list[Any] = [*(leg.marginal for leg in legs), *filter(None, [basket.copula])]
    arrays = [flat(x, shape) for part in parts for x in array_parameters(part).values()]
    result = np.empty((2, strike.size))
    for rows in rows_alike([expiry, *arrays]):

        def payoffs(n: int, rng: np.random.Generator, rows: Any = rows) -> Iterator[Array]:
            own = [element_of(part, shape, rows[0]) for part in parts]
            laws = [UnitLaw(leg, expiry[rows[0]]) for leg in own[: len(legs)]]
            paths = _draws(laws, own[-1], n, rng)
            for i in rows:
                prices = [leg(forward) for leg, forward in zip(paths, forwards[:, i], strict=True)]
                level = COMBINE[payoff.extreme](weights[:, [i]] * prices, axis=0)
                intrinsic = sign[i] * (level - strike[i])
                intrinsic[np.abs(intrinsic) <= TIE * scale[i]] = 0.0
                yield np.heaviside(intrinsic, 0.5) * (1.0 if payoff.is_digital else intrinsic)

        result[:, rows] = mean_and_error(method, rows.size, payoffs)
    return result * flat(basket.discount, shape)


def _draws(laws: Sequence[UnitLaw], copula: Any, n: int, rng: np.random.Generator) -> list[Paths]:
    """Draw n paths of every leg. The first follows its own dynamics, and the others come from
    the copula, given the first."""
    for unit in laws:
        if unit.law.is_capped:  # no sample would reach its mean
            raise AccuracyError(f"{unit.marginal} cannot be simulated: {core.HEAVY_TAIL}")
    first = laws[0].simulate(n, rng)
    u, ranks = laws[0].probabilities(first)[0], []
    if isinstance(copula, Vine):
        second = open_uniform(rng, n)
        third = copula.c23.draw_other(0, second, rng)
        ranks = [copula.c12.hinv1(u, second), copula.c13.hinv1(u, third)]
    elif len(laws) == 2:
        ranks = [copula.draw_other(0, u, rng)]
    inside = (np.clip(own, 2.0**-53, 1.0 - 2.0**-53) for own in ranks)
    others = (law.paths(law.quantiles(own)) for law, own in zip(laws[1:], inside, strict=True))
    return [laws[0].paths(first), *others]
