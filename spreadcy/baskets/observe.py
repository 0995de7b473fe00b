"""A basket's legs as the core prices them, once any fixings are allowed for.

The rule for fixings is that of a spread. It is applied to each two legs in turn.
"""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Shape, Values
from .._base.errors import InputError, LawError
from .._core import core
from .._parameters import element_of
from ..copulas import Copula, Gaussian, Independence, Vine
from ..copulas.vine import as_elliptical, elliptical_vine
from ..copulas.weakened import Weakened
from ..marginals import Marginal, Normal
from ..marginals.interface import name_the_leg
from ..pricing.base import Faults
from ..pricing.observe import Observation
from ..pricing.resolve import numbers_in

NOT_ELLIPTICAL = (
    "fixings and averages on three legs are supported only under a Gaussian or a t vine, such as "
    "Vine.from_correlations gives"
)


class ObservedLeg(NamedTuple):
    """A leg that counts as ``known + share * F + scale * (S - F)``, for its forward F and its
    price S at its own time."""

    marginal: Marginal
    time: Values
    forward: Values
    known: Values = 0.0
    share: Values = 1.0
    scale: Values = 1.0


NO_LEG = ObservedLeg(Normal(0.0), 0.0, 0.0)  # makes a pair with a sole leg


class ObservedBasket(NamedTuple):
    """A basket's legs and their dependence, once each leg's fixings are turned into a time and a
    scale."""

    legs: Sequence[ObservedLeg]
    copula: Copula | Vine | None
    is_out_of_range: Any = False  # for the rule for averages

    def outputs(
        self,
        terms: "BasketTerms",
        tol: float,
        faults: Faults | None = None,
        lifts: Sequence[Values] = (0.0, 0.0, 0.0),
    ) -> Any:
        """Price the basket, and return flat rows of the price and of its error, or two floats.
        For a vega, `lifts` raise the at-the-money vol of each leg that has no vol parameter, by
        stretching its log-return."""
        legs, weights, copula = [*self.legs], [*terms.weights], self.copula
        extreme = terms.extreme if len(legs) > 1 else 0
        if copula is None:
            # The sole leg goes last, where a digital reads its probabilities with no quantiles.
            legs, weights, copula = [NO_LEG, *legs], [1.0, *weights], Independence()
            lifts = 0.0, lifts[0]
        columns = [terms.strike, terms.sign, terms.discount]
        for leg, weight, lift in zip(legs, weights, lifts, strict=False):
            offset = weight * (leg.known + (leg.share - leg.scale) * leg.forward)
            columns += offset, weight * leg.scale, leg.forward, leg.time, lift
        links = copula.compiled if isinstance(copula, Vine) else [copula.compiled]
        compiled, table = [leg.marginal.compiled for leg in legs], core.table_of(tuple(columns))
        try:
            return core.price_baskets(
                compiled, links, table, terms.shape, extreme, terms.is_digital, tol, faults
            )
        except LawError as error:
            marginal = element_of(legs[error.leg].marginal, terms.shape, error.row)
            error.leg -= len(legs) - len(self.legs)
            raise name_the_leg(error, marginal) from None


class BasketTerms(NamedTuple):
    """Contracts as plain numbers, which broadcast to `shape`."""

    shape: Shape
    strike: Values
    sign: Values
    discount: Values
    weights: Sequence[Values]
    extreme: int = 0
    is_digital: bool = False


def observed_by_pairs(
    count: int, copula: Any, shape: Shape, observe: Callable[[int, int, Copula], Observation]
) -> ObservedBasket:
    """Turn a basket's fixings into a time and a scale for each leg, by applying the rule for a
    spread to each two of its legs.

    `observe(i, j, copula)` applies that rule to legs i and j. A basket of one leg is paired with a
    second, for which `observe` must give no fixings.
    """
    pairs, copulas, df = [*combinations(range(max(count, 2)), 2)], [copula or Independence()], None
    refusal = None
    if count == 3:
        try:
            correlations, df = as_elliptical(copula, NOT_ELLIPTICAL)
        except InputError as error:  # it may yet do, if the legs all fix together
            correlations, refusal = [np.zeros(())] * 3, error
        copulas = [*map(Gaussian, correlations)]
    found = [observe(*pair, own) for pair, own in zip(pairs, copulas, strict=True)]

    def in_shape(values: Any) -> Any:
        return values.reshape(shape) if isinstance(values, np.ndarray) else values

    legs = {}
    for pair, observation in zip(pairs, found, strict=True):
        row, model = numbers_in(observation.rows), observation.model
        for side, place in enumerate(pair):
            numbers = (getattr(row, f"{name}{side + 1}") for name in ObservedLeg._fields[1:])
            legs[place] = ObservedLeg((model.leg1, model.leg2)[side], *map(in_shape, numbers))
    links = [own.model.copula for own in found]
    if count == 3:
        # A leg that is wholly fixed is a constant, and its copulas have no effect.
        overlaps = [own.overlap if isinstance(own, Weakened) else 1.0 for own in links]
        if refusal and not all(np.all(own == 1.0) for own in overlaps):
            raise refusal
        if not refusal:
            rhos = [
                np.clip(x * own, -1.0, 1.0) for x, own in zip(correlations, overlaps, strict=True)
            ]
            copula = elliptical_vine(rhos[0], rhos[1], rhos[2], df)
    elif count == 2:
        copula = links[0]
    strained = np.any([np.broadcast_to(x.is_out_of_range, x.rows.size) for x in found], axis=0)
    return ObservedBasket([legs[place] for place in range(count)], copula, strained)
